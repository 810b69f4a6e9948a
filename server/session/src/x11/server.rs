//! One run of Xwayland.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Arc;

use anyhow::{Context, Result};
use rustix::io::{FdFlags, fcntl_setfd};
use smithay::reexports::calloop::channel::{self, Event};
use smithay::reexports::calloop::generic::Generic;
use smithay::reexports::calloop::{Interest, Mode, PostAction, RegistrationToken};
use smithay::reexports::wayland_server::Client;
use smithay::reexports::wayland_server::backend::DisconnectReason;
use wayray_host::{descriptors, inherit, program};

use super::display::{Authority, Sockets, Transient};
use super::marks::Marks;
use super::messages::Xid;
use super::windows::XWindow;
use super::wm::{self, Orders};
use crate::session::Session;
use crate::wayland::ClientState;

const XWAYLAND: &str = "Xwayland";
/// With this many unread, the thread waits.
const MAX_REPORTS: usize = 256;

/// Where X11 programs connect.
pub struct Display {
    sockets: Sockets,
    authority: Authority,
    /// Xwayland's own messages, which would swamp the server's log.
    log: (Transient, File),
    /// None while Xwayland runs.
    watcher: Option<RegistrationToken>,
}

impl Display {
    /// Its files are named after the Wayland socket, whose lock makes them this session's.
    fn open(wayland_socket: &OsStr) -> Result<Self> {
        let folder = std::env::var_os("XDG_RUNTIME_DIR").context("XDG_RUNTIME_DIR is not set")?;
        let path = |ending| std::path::Path::new(&folder).join(wayland_socket).with_extension(ending);
        let sockets = Sockets::claim("/tmp".as_ref()).context("cannot listen on an X display")?;
        let authority = Authority::create(path("xauthority"), sockets.number).context("cannot write an X authority")?;
        let log = Transient::create(path("xwayland.log")).context("cannot make Xwayland's log")?;
        Ok(Self { sockets, authority, log, watcher: None })
    }

    /// For the session's programs.
    fn environment(&self) -> Vec<(&'static str, OsString)> {
        vec![
            ("DISPLAY", format!(":{}", self.sockets.number).into()),
            ("XAUTHORITY", self.authority.file.0.clone().into()),
            // Java draws nothing until its window is put in a frame, unless it is told that none will come.
            ("_JAVA_AWT_WM_NONREPARENTING", "1".into()),
        ]
    }

    fn spawn(&self, wayland: UnixStream, manager: UnixStream, on_gpu: bool) -> Result<()> {
        let mut command = Command::new(program::find(XWAYLAND)?);
        command.arg(format!(":{}", self.sockets.number)).args(["-rootless", "-nolisten", "tcp"]);
        // Else another user's refused connections could fill the log.
        command.args(["-audit", "0"]);
        command.arg("-auth").arg(&self.authority.file.0).args((!on_gpu).then_some("-shm"));
        inherit::pass(&mut command, "-wm", manager.into());
        inherit::pass(&mut command, "-listenfd", self.sockets.listener.try_clone()?.into());
        command.env("WAYLAND_SOCKET", wayland.as_raw_fd().to_string()).env_remove("DISPLAY");
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(move || Ok(fcntl_setfd(&wayland, FdFlags::empty())?)) };
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(self.log.1.try_clone()?).process_group(0);
        descriptors::restore_limit(&mut command);
        // It ends with its Wayland connection, and is reaped with the session's other programs.
        Ok(command.spawn().map(drop)?)
    }

    /// Else each would start another Xwayland that fails, without end.
    fn refuse_those_waiting(&self) {
        if self.sockets.listener.set_nonblocking(true).is_ok() {
            while self.sockets.listener.accept().is_ok() {}
        }
    }
}

pub struct Server {
    pub client: Client,
    pub orders: Orders,
    pub ready: bool,
    pub marks: Marks,
    /// In the order in which they were mapped.
    pub windows: Vec<XWindow>,
    pub told_stack: Vec<Xid>,
    pub told_focus: Option<Xid>,
}

impl Session {
    /// Gives the session's programs an X display, if there can be one.
    pub fn open_x11_display(&mut self, wayland_socket: &OsStr) {
        if program::find(XWAYLAND).is_err() {
            return tracing::info!("X11 programs cannot run on this desktop, since Xwayland is not installed");
        }
        match Display::open(wayland_socket) {
            Ok(display) => {
                display.environment().into_iter().for_each(|(name, value)| self.programs.set_variable(name, value));
                self.x11.display = Some(display);
                self.await_x11_programs();
            }
            Err(error) => tracing::warn!("X11 programs cannot run on this desktop: {error:#}"),
        }
    }

    /// Starts Xwayland when a program connects. The connection waits meanwhile, and Xwayland accepts it.
    fn await_x11_programs(&mut self) {
        let Some(display) = &mut self.x11.display else { return };
        let watcher = display.sockets.listener.try_clone().map_err(anyhow::Error::from).and_then(|listener| {
            let source = Generic::new(listener, Interest::READ, Mode::Level);
            let inserted = self.events.insert_source(source, |_, _, session| {
                session.start_xwayland();
                Ok(PostAction::Continue)
            });
            Ok(inserted.map_err(|refusal| refusal.error)?)
        });
        display.watcher = watcher.inspect_err(|error| tracing::warn!("cannot wait for X11 programs: {error}")).ok();
    }

    fn start_xwayland(&mut self) {
        let started = self.try_start_xwayland();
        let Some(display) = &mut self.x11.display else { return };
        match started {
            Ok(server) => {
                display.watcher.take().into_iter().for_each(|watcher| self.events.remove(watcher));
                self.x11.server = Some(server);
            }
            Err(error) => {
                tracing::warn!("cannot start Xwayland: {error:#}");
                display.refuse_those_waiting();
                // With no descriptor to spare, they cannot even be refused.
                display.watcher.into_iter().for_each(|watcher| self.rest(watcher));
            }
        }
    }

    fn try_start_xwayland(&mut self) -> Result<Server> {
        let display = self.x11.display.as_ref().context("there is no display")?;
        let ((wayland, its_wayland), (manager, its_manager)) = (UnixStream::pair()?, UnixStream::pair()?);
        rustix::net::sockopt::set_socket_send_buffer_size(&wayland, crate::wayland::SEND_BUFFER_BYTES)?;
        display.spawn(its_wayland, its_manager, self.painter.acceleration.is_offered())?;
        let (reports, inbox) = channel::sync_channel(MAX_REPORTS);
        let orders = wm::start(manager, display.authority.cookie, self.x11.offers(), reports)?;
        let client = self.wayland.display.insert_client(wayland, Arc::new(ClientState::default()))?;
        let inserted = self.events.insert_source(inbox, |event, _, session| match event {
            Event::Msg(report) => session.hear_from_x11(report),
            Event::Closed => session.xwayland_ended(),
        });
        inserted.map_err(|refusal| refusal.error)?;
        let (marks, windows, told_stack, told_focus) = Default::default();
        Ok(Server { client, orders, ready: false, marks, windows, told_stack, told_focus })
    }

    fn xwayland_ended(&mut self) {
        let (Some(server), Some(display)) = (self.x11.server.take(), &self.x11.display) else { return };
        self.wayland.display.backend_handle().kill_client(server.client.id(), DisconnectReason::ConnectionClosed);
        let log = display.log.0.0.display();
        if server.ready {
            tracing::warn!("Xwayland has ended, and starts again with the next X11 program; see {log}");
        } else {
            tracing::warn!("Xwayland does not start; see {log}");
            display.refuse_those_waiting();
        }
        server.windows.into_iter().for_each(|window| self.forget_x11_window(window));
        self.forget_x11_selections();
        self.await_x11_programs();
    }
}
