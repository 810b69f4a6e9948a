//! The X display that programs connect to, and the starting of an Xwayland on it.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use anyhow::{Context, Result};
use rustix::io::{FdFlags, fcntl_setfd};
use smithay::reexports::calloop::channel::{self, Event};
use smithay::reexports::calloop::{Interest, RegistrationToken};
use smithay::reexports::wayland_server::{Client, DisplayHandle};
use wayray_host::{descriptors, inherit, program};

use super::display::{DisplaySockets, OwnedPath, XAuthority};
use super::messages::XwmRequest;
use super::xwm::{self, XwmSender};
use crate::reactor::{Reactor, Wakeup};
use crate::wayland::clients::{SEND_BUFFER_BYTES, WaylandClientState};

const XWAYLAND: &str = "Xwayland";
/// The most events that may be unread before the X window manager's thread waits.
const MAX_EVENTS: usize = 256;

pub fn is_installed() -> bool {
    program::find(XWAYLAND).is_ok()
}

pub struct XDisplay {
    sockets: DisplaySockets,
    authority: XAuthority,
    /// The file for Xwayland's own messages, which would swamp the server's log.
    log_path: OwnedPath,
    log: File,
    /// The watch for a program's connection, or `None` while Xwayland runs.
    watcher: Option<RegistrationToken>,
}

impl XDisplay {
    /// Claims a display. Its files are named after the Wayland socket, whose lock makes them this session's.
    pub fn open(wayland_socket: &OsStr) -> Result<Self> {
        let folder = std::env::var_os("XDG_RUNTIME_DIR").context("XDG_RUNTIME_DIR is not set")?;
        let path = |extension| Path::new(&folder).join(wayland_socket).with_extension(extension);
        let sockets = DisplaySockets::claim("/tmp".as_ref()).context("cannot listen on an X display")?;
        let authority =
            XAuthority::create(path("xauthority"), sockets.number).context("cannot write an X authority")?;
        let (log_path, log) = OwnedPath::create(path("xwayland.log")).context("cannot make Xwayland's log")?;
        Ok(Self { sockets, authority, log_path, log, watcher: None })
    }

    /// Returns the variables by which the session's programs find the display.
    pub fn environment(&self) -> Vec<(&'static str, OsString)> {
        vec![
            ("DISPLAY", format!(":{}", self.sockets.number).into()),
            ("XAUTHORITY", self.authority.file.path().into()),
            // Java draws nothing until its window is put in a frame, unless it is told that none will come.
            ("_JAVA_AWT_WM_NONREPARENTING", "1".into()),
        ]
    }

    pub fn log_path(&self) -> &Path {
        self.log_path.path()
    }

    /// Waits for a program to connect. Its connection waits in turn, until Xwayland accepts it.
    pub fn watch(&mut self, reactor: &Reactor) {
        let watcher = reactor.watch_copy(&self.sockets.listener, Interest::READ, || Wakeup::X11Connection);
        self.watcher = watcher.inspect_err(|error| tracing::warn!("cannot wait for X11 programs: {error}")).ok();
    }

    /// Refuses the programs that wait, each of which would else start another Xwayland that fails, without end.
    pub fn refuse_waiting_programs(&self) {
        if self.sockets.listener.set_nonblocking(true).is_ok() {
            while self.sockets.listener.accept().is_ok() {}
        }
    }

    /// Starts Xwayland and its window manager, which carries out `first` before any program is let in. It logs a
    /// failure.
    pub fn launch(
        &mut self,
        has_dmabuf: bool,
        first: Vec<XwmRequest>,
        wayland: &mut DisplayHandle,
        reactor: &Reactor,
    ) -> Option<(Client, XwmSender)> {
        match self.try_launch(has_dmabuf, first, wayland, reactor) {
            Ok(launched) => {
                if let Some(watcher) = self.watcher.take() {
                    reactor.remove(watcher);
                }
                Some(launched)
            }
            Err(error) => {
                tracing::warn!("cannot start Xwayland: {error:#}");
                self.refuse_waiting_programs();
                // With no descriptor to spare, they cannot even be refused.
                if let Some(watcher) = self.watcher {
                    reactor.pause(watcher);
                }
                None
            }
        }
    }

    fn try_launch(
        &self,
        has_dmabuf: bool,
        first: Vec<XwmRequest>,
        wayland: &mut DisplayHandle,
        reactor: &Reactor,
    ) -> Result<(Client, XwmSender)> {
        let (our_wayland, its_wayland) = UnixStream::pair()?;
        let (our_wm, its_wm) = UnixStream::pair()?;
        rustix::net::sockopt::set_socket_send_buffer_size(&our_wayland, SEND_BUFFER_BYTES)?;
        self.spawn(its_wayland, its_wm, has_dmabuf)?;
        let (events, inbox) = channel::sync_channel(MAX_EVENTS);
        let xwm = xwm::start(our_wm, self.authority.cookie, first, events)?;
        let client = wayland.insert_client(our_wayland, Arc::new(WaylandClientState::default()))?;
        reactor.watch_channel(inbox, |event| match event {
            Event::Msg(event) => Wakeup::Xwm(event),
            Event::Closed => Wakeup::XwaylandEnded,
        })?;
        Ok((client, xwm))
    }

    fn spawn(&self, wayland: UnixStream, wm: UnixStream, has_dmabuf: bool) -> Result<()> {
        let mut command = Command::new(program::find(XWAYLAND)?);
        command.arg(format!(":{}", self.sockets.number)).args(["-rootless", "-nolisten", "tcp"]);
        // Another user's refused connections could else fill the log.
        command.args(["-audit", "0"]);
        command.arg("-auth").arg(self.authority.file.path());
        if !has_dmabuf {
            command.arg("-shm");
        }
        inherit::pass(&mut command, "-wm", wm.into());
        inherit::pass(&mut command, "-listenfd", self.sockets.listener.try_clone()?.into());
        command.env("WAYLAND_SOCKET", wayland.as_raw_fd().to_string()).env_remove("DISPLAY");
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(move || Ok(fcntl_setfd(&wayland, FdFlags::empty())?)) };
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(self.log.try_clone()?).process_group(0);
        descriptors::restore_limit(&mut command);
        // It ends with its Wayland connection, and is reaped with the session's other programs.
        command.spawn()?;
        Ok(())
    }
}
