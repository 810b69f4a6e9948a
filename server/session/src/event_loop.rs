//! Start-up, and the loop that waits on descriptors and deadlines.

use std::cell::RefCell;
use std::io::Read;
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
use smithay::reexports::calloop::{EventLoop, Interest, LoopHandle, Mode, PostAction};
use smithay::reexports::wayland_server::{Display, ListeningSocket};
use wayray_host::{descriptors, inherit};
use wayray_protocol::login::greetd;

use crate::programs::{SessionPrograms, WmCommand, WmProcess};
use crate::session::Session;
use crate::{Options, ipc, sound, wayland};

pub fn run(options: Options) -> Result<ExitCode> {
    let mode = options.mode();
    if mode.may_be_greeter() {
        // Greeters share one account, and passwords pass through here.
        set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    }
    // Each pool of every application's keeps one open here.
    descriptors::raise_limit();
    let tab_listener = inherit::adopt(options.tab_fd).context("--tab-fd")?;
    // Not `wayland-N`: a host compositor that starts later expects to find its usual name free.
    let socket = ListeningSocket::bind_auto("wayray", 0..4096)
        .context("cannot make a Wayland socket; set XDG_RUNTIME_DIR to a writable folder with a short path")?;
    let socket_name = socket.socket_name().context("the Wayland socket has no name")?.to_owned();
    let is_greeter = mode.may_be_greeter() && std::env::var_os(greetd::SOCKET_VARIABLE).is_some();
    // SAFETY: no thread has been started yet.
    let sound = (!is_greeter).then(|| unsafe { sound::Daemon::choose(&socket_name) }).flatten();
    let wm = mode.has_window_manager().then(|| WmCommand::choose(options.wm.as_deref(), options.default_wm.as_deref()));
    let scripts = mode.has_ipc().then(|| ipc::Listener::bind(&socket_name)).and_then(|bound| {
        bound
            .inspect_err(|error| tracing::warn!("scripts cannot reach this desktop, for want of a socket: {error}"))
            .ok()
    });
    let ipc_path = scripts.as_ref().map(|listener| listener.path.clone());
    let wm = WmProcess::new(wm.transpose()?, options.lock_wm);
    let programs = SessionPrograms::new(mode, wm, options.exec, socket_name.clone(), ipc_path)?;
    if options.unthrottled {
        tracing::info!("unthrottled: applications may draw faster than the monitor refreshes");
    }

    let mut event_loop = EventLoop::<Session>::try_new()?;
    let events = event_loop.handle();
    let mut display = Display::<Session>::new()?;
    let mut session =
        Session::new(display.handle(), events.clone(), programs, options.session_id, options.unthrottled, mode)?;

    if mode.has_xwayland() {
        session.open_x11_display(&socket_name);
    }

    let stop = watch_signals(&events)?;
    session.start_sound(sound);
    session.listen(tab_listener, "the gateway", Session::accept_gateway)?;
    session.listen(socket, "an application", Session::accept_client)?;
    if let Some(listener) = scripts {
        session.listen(listener, "a script", Session::accept_script)?;
    }
    if let Some(socket) = session.programs.bus_socket()? {
        // By edge, since it is dbus-daemon that accepts.
        let watching = events.insert_source(Generic::new(socket, Interest::READ, Mode::Edge), |_, _, session| {
            session.programs.serve_bus();
            Ok(PostAction::Continue)
        });
        watching.map_err(|refusal| refusal.error)?;
    }
    let applications = display.backend().poll_fd().try_clone_to_owned()?;
    let display = Rc::new(RefCell::new(display));
    let reader = display.clone();
    watch(&events, applications, move |_, session| {
        session.wayland.readings = session.wayland.readings.wrapping_add(1);
        if let Err(error) = reader.borrow_mut().dispatch_clients(session) {
            tracing::warn!("cannot read from applications: {error}");
        }
    })?;

    while !stop.load(Ordering::Relaxed) {
        session.turn();
        if let Some(outcome) = session.programs.take_exit() {
            // Ending the programs takes a while, and the terminal need not watch.
            session.drop_link();
            return outcome;
        }
        if let Some(client) = wayland::take_expelled() {
            // It fails, since the client is gone, and cleans up all the same.
            let _ = display.borrow_mut().backend().dispatch_single_client(&mut session, client);
            continue;
        }
        let timeout = session.deadline().map(|deadline| deadline.saturating_sub(session.now()));
        event_loop.dispatch(timeout, &mut session)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn watch<Source: AsFd + 'static>(
    events: &LoopHandle<'static, Session>,
    source: Source,
    mut readable: impl FnMut(&Source, &mut Session) + 'static,
) -> Result<()> {
    let inserted =
        events.insert_source(Generic::new(source, Interest::READ, Mode::Level), move |_, source, session| {
            readable(source, session);
            Ok(PostAction::Continue)
        });
    inserted.map(drop).map_err(|refusal| refusal.error.into())
}

/// The flag rises when the session is told to end.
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
    watch(events, wakeups, |mut wakeups, session| {
        while wakeups.read(&mut [0; 64]).is_ok_and(|count| count > 0) {}
        session.programs.reap(session.now());
    })?;
    Ok(stop)
}
