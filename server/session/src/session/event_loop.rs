//! Start-up, and the loop that waits on descriptors and deadlines.

use std::cell::{Cell, RefCell};
use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::ExitCode;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use rustix::process::{DumpableBehavior, set_dumpable_behavior};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use smithay::reexports::calloop::generic::Generic;
use smithay::reexports::calloop::{self, EventLoop, Interest, LoopHandle, PostAction, RegistrationToken};
use smithay::reexports::wayland_server::{Display, ListeningSocket};
use wayray_host::{descriptors, inherit};
use wayray_protocol::login::greetd;

use super::Session;
use crate::Options;
use crate::ipc::IpcListener;
use crate::programs::{SessionPrograms, WmCommand, WmProcess};
use crate::reactor::{Reactor, Wakeup};
use crate::sound::PipeWireSetup;
use crate::wayland::clients::{WaylandClientState, take_killed_client};

/// Runs a session until it ends.
pub fn run(options: Options) -> Result<ExitCode> {
    let mode = options.mode();
    if mode.may_be_greeter() {
        // Greeters share one account, and passwords pass through here.
        set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    }
    // Each pool of every application's keeps a descriptor open here.
    descriptors::raise_limit();
    let tab_listener = inherit::adopt(options.tab_fd).context("--tab-fd")?;
    // The name is not `wayland-N`, since a host compositor that starts later expects to find its usual name free.
    let socket = ListeningSocket::bind_auto("wayray", 0..4096)
        .context("cannot make a Wayland socket; set XDG_RUNTIME_DIR to a writable folder with a short path")?;
    let socket_name = socket.socket_name().context("the Wayland socket has no name")?.to_owned();
    let is_greeter = mode.may_be_greeter() && std::env::var_os(greetd::SOCKET_VARIABLE).is_some();
    // SAFETY: no thread has been started yet.
    let pipewire = if is_greeter { None } else { unsafe { PipeWireSetup::choose(&socket_name) } };
    let wm = mode.has_window_manager().then(|| WmCommand::choose(options.wm.as_deref(), options.default_wm.as_deref()));
    let ipc_listener = if mode.has_ipc() { bind_ipc(&socket_name) } else { None };
    let ipc_path = ipc_listener.as_ref().map(|listener| listener.path().to_owned());
    let wm = WmProcess::new(wm.transpose()?, options.lock_wm);
    let programs = SessionPrograms::new(mode, wm, options.exec, socket_name.clone(), ipc_path)?;
    if options.unthrottled {
        tracing::info!("unthrottled: applications may draw faster than the monitor refreshes");
    }

    let mut event_loop = EventLoop::<Session>::try_new()?;
    let events = event_loop.handle();
    let mut display = Display::<Session>::new()?;
    let reactor = Reactor::new(events.clone());
    let mut session = Session::new(display.handle(), reactor, programs, options.session_id, mode, options.unthrottled)?;
    if mode.has_xwayland() {
        session.xwayland.open_display(&socket_name, &mut session.programs, &session.reactor);
    }
    let stop = watch_signals(&events)?;
    if let Some(pipewire) = pipewire {
        session.audio.start(pipewire, &session.reactor);
    }
    listen(&events, tab_listener, "the gateway", Session::accept_gateway)?;
    listen(&events, socket, "an application", |session, socket| {
        if let Some(stream) = socket.accept()? {
            session.clients.insert(stream, WaylandClientState::default());
        }
        Ok(())
    })?;
    if let Some(listener) = ipc_listener {
        listen(&events, listener, "a script", |session, listener| session.ipc.accept(listener, &session.reactor))?;
    }
    if let Some(socket) = session.programs.bus_socket()? {
        // The socket is watched by edge, since it is dbus-daemon that accepts.
        watch(&events, socket, calloop::Mode::Edge, |_, session| session.programs.serve_bus())?;
    }
    let applications = display.backend().poll_fd().try_clone_to_owned()?;
    let display = Rc::new(RefCell::new(display));
    let reader = display.clone();
    watch(&events, applications, calloop::Mode::Level, move |_, session| {
        session.clients.begin_dispatch();
        if let Err(error) = reader.borrow_mut().dispatch_clients(session) {
            tracing::warn!("cannot read from applications: {error}");
        }
    })?;

    while !stop.load(Ordering::Relaxed) {
        session.turn();
        if let Some(exit) = session.programs.take_exit() {
            // Ending the programs takes a while, and the terminal need not watch.
            session.drop_link();
            return exit;
        }
        if let Some(client) = take_killed_client() {
            // It fails, since the client is gone, and cleans up all the same.
            let _ = display.borrow_mut().backend().dispatch_single_client(&mut session, client);
            continue;
        }
        let timeout = session.deadline().map(|deadline| deadline.saturating_sub(session.clock.now()));
        event_loop.dispatch(timeout, &mut session)?;
    }
    Ok(ExitCode::SUCCESS)
}

impl Session {
    /// Hands a wakeup to the part that asked the [`Reactor`] for it.
    pub fn handle_wakeup(&mut self, wakeup: Wakeup) {
        match wakeup {
            Wakeup::GatewayReadable => self.read_link(),
            Wakeup::GatewayWritable => {
                if let Some(link) = &mut self.link {
                    link.handle_writable();
                }
            }
            Wakeup::FenceSignalled(slot) => {
                if let Some(link) = &mut self.link {
                    link.handle_fence(slot);
                }
            }
            Wakeup::Script(id, readiness) => self.ipc.handle_readiness(id, readiness),
            Wakeup::Sound(wakeup) => self.audio.handle_wakeup(wakeup, &self.reactor),
            Wakeup::X11Connection => self.xwayland.start(self.painter.acceleration.offers_dmabuf(), &self.reactor),
            Wakeup::Xwm(event) => self.handle_xwm_event(event),
            Wakeup::XwaylandEnded => {
                self.xwayland.handle_exit(&mut self.scene, &mut self.engine, &self.reactor);
                self.selections.handle_xwayland_ended(&mut self.xwayland);
            }
            Wakeup::Resume(token) => self.reactor.resume(token),
        }
    }
}

fn bind_ipc(wayland_socket: &OsStr) -> Option<IpcListener> {
    let bound = IpcListener::bind(wayland_socket);
    bound.inspect_err(|error| tracing::warn!("scripts cannot reach this desktop, for want of a socket: {error}")).ok()
}

/// Calls `readable` whenever the source is.
fn watch<Source: AsFd + 'static>(
    events: &LoopHandle<'static, Session>,
    source: Source,
    mode: calloop::Mode,
    mut readable: impl FnMut(&Source, &mut Session) + 'static,
) -> calloop::Result<RegistrationToken> {
    Ok(events.insert_source(Generic::new(source, Interest::READ, mode), move |_, source, session| {
        readable(source, session);
        Ok(PostAction::Continue)
    })?)
}

/// Accepts connections, and pauses while the session has no descriptor for another. `caller` is who connects, for the
/// log.
fn listen<Socket: AsFd + 'static>(
    events: &LoopHandle<'static, Session>,
    socket: Socket,
    caller: &'static str,
    accept: fn(&mut Session, &Socket) -> io::Result<()>,
) -> Result<()> {
    let token = Rc::new(Cell::new(None));
    let own_token = token.clone();
    let mut has_warned = false;
    let watcher = watch(events, socket, calloop::Mode::Level, move |socket, session| match accept(session, socket) {
        Ok(()) => has_warned = false,
        Err(error) if descriptors::are_exhausted(&error) => {
            if !has_warned {
                has_warned = true;
                tracing::warn!("{caller} must wait: {error}; close some programs, or {}", descriptors::EXHAUSTION_HINT);
            }
            if let Some(token) = own_token.get() {
                session.reactor.pause(token);
            }
        }
        Err(error) => tracing::warn!("cannot accept {caller}: {error}"),
    })?;
    token.set(Some(watcher));
    Ok(())
}

/// Reaps children as they end, and returns a flag that is set when the session is told to end.
fn watch_signals(events: &LoopHandle<'static, Session>) -> Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    let (wakeups, waker) = UnixStream::pair()?;
    wakeups.set_nonblocking(true)?;
    for signal in [SIGTERM, SIGINT, SIGHUP, SIGCHLD] {
        if signal != SIGCHLD {
            signal_hook::flag::register(signal, stop.clone())?;
        }
        signal_hook::low_level::pipe::register(signal, waker.try_clone()?)?;
    }
    watch(events, wakeups, calloop::Mode::Level, |mut wakeups, session| {
        while wakeups.read(&mut [0; 64]).is_ok_and(|count| count > 0) {}
        session.programs.reap(session.clock.now());
    })?;
    Ok(stop)
}
