//! The running WM's I/O: the Wayland connection, the watch on the settings files, and the programs that keys start.
//!
//! This file has the event loop. `events` passes the compositor's events to the policy, and `phases` sends the policy's
//! decisions back.

mod events;
mod phases;
mod pointer;
mod programs;
mod surfaces;
mod watcher;

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use wayland_client::backend::WaylandError;
use wayland_client::globals::registry_queue_init;
use wayland_client::{Connection, DispatchError, EventQueue};

use self::phases::{SentDesktopState, WindowProxy};
use self::pointer::SurfacePointer;
use self::programs::RunningPrograms;
use self::surfaces::SurfaceSet;
use self::watcher::SettingsWatcher;
use crate::config::files;
use crate::policy::{ErrorNotice, PolicyEvent, WindowId, WindowManager};
use crate::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use crate::protocol::wayray_wm_seat_v1::WayrayWmSeatV1;
use crate::protocol::wayray_wm_workspace_v1::WayrayWmWorkspaceV1;

/// The heading of the notice about a settings file that has an error.
const SETTINGS_ERROR_HEADING: &str = "A settings file was not applied";

/// The policy with its connection to the compositor. Wayland events are dispatched on it.
pub struct WmClient {
    wm: WindowManager,
    /// The events that the next manage phase will handle.
    pending_events: Vec<PolicyEvent>,
    manager: WayrayWmManagerV1,
    seat: WayrayWmSeatV1,
    workspaces: WayrayWmWorkspaceV1,
    /// The protocol's object for each of the policy's windows.
    windows: BTreeMap<WindowId, WindowProxy>,
    sent: SentDesktopState,
    surfaces: SurfaceSet,
    pointer: SurfacePointer,
    programs: RunningPrograms,
    connection: Connection,
    /// Whether another WM has taken over.
    replaced: bool,
}

/// Manages the session's windows until the session ends or another WM takes over.
pub fn run() -> Result<()> {
    let connection = Connection::connect_to_env().context("cannot reach a desktop; run this in a WayRay session")?;
    let (globals, mut queue) = registry_queue_init(&connection)?;
    let handle = queue.handle();
    let paths = files::paths(None);
    let mut watcher = SettingsWatcher::new(&paths)
        .inspect_err(|error| eprintln!("wayray-wm: changed settings will not be noticed: {error}"))
        .ok();
    let (settings, settings_error) = files::load(&paths);
    let manager: WayrayWmManagerV1 =
        globals.bind(&handle, 1..=1, ()).ok().context("this desktop is not a WayRay session")?;
    let mut client = WmClient {
        wm: WindowManager::new(settings),
        pending_events: Vec::new(),
        seat: manager.get_seat(&handle, ()),
        workspaces: manager.get_workspaces(&handle, ()),
        windows: BTreeMap::new(),
        sent: SentDesktopState::default(),
        surfaces: SurfaceSet::new(&globals, &manager, &handle)?,
        pointer: SurfacePointer::new(&globals, &handle)?,
        programs: RunningPrograms::default(),
        replaced: false,
        manager,
        connection,
    };
    client.apply_settings(settings_error);
    while !client.replaced {
        match client.dispatch(&mut queue, watcher.as_mut(), &paths) {
            // The session has ended.
            Err(DispatchError::Backend(WaylandError::Io(_))) => break,
            result => result?,
        }
    }
    Ok(())
}

impl WmClient {
    /// Waits for the compositor, a settings file or a program, and handles whatever has happened.
    fn dispatch(
        &mut self,
        queue: &mut EventQueue<Self>,
        watcher: Option<&mut SettingsWatcher>,
        paths: &[PathBuf],
    ) -> Result<(), DispatchError> {
        flush(&self.connection)?;
        if let Some(read_guard) = queue.prepare_read() {
            let readable = |descriptor| PollFd::from_borrowed_fd(descriptor, PollFlags::IN);
            let mut poll_fds = vec![readable(read_guard.connection_fd())];
            if let Some(watcher) = &watcher {
                poll_fds.push(readable(watcher.as_fd()));
            }
            poll_fds.extend(self.programs.pidfds().map(readable));
            _ = poll(&mut poll_fds, None);
            let watcher_or_program_is_ready = poll_fds[1..].iter().any(|poll_fd| !poll_fd.revents().is_empty());
            match read_guard.read() {
                Ok(_) => {}
                Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error.into()),
            }
            if watcher_or_program_is_ready {
                if watcher.is_some_and(|watcher| watcher.take_changes(paths)) {
                    self.reload_settings(paths);
                }
                if let Some(notice) = self.programs.reap() {
                    self.show_notice(notice);
                }
            }
        }
        queue.dispatch_pending(self)?;
        Ok(())
    }

    /// Reads the settings files again. If one has an error, the settings stay as they were.
    fn reload_settings(&mut self, paths: &[PathBuf]) {
        let (settings, error) = files::load(paths);
        let have_changed = error.is_none() && settings != *self.wm.settings();
        if have_changed {
            self.wm.configure(settings);
        }
        self.apply_settings(error);
        self.manager.request_manage();
        // The change is logged only once the compositor has been sent the new bindings.
        if have_changed && flush(&self.connection).is_ok() {
            eprintln!("wayray-wm: the settings have changed");
        }
    }

    /// Looks for the launcher, sends the bindings, and shows or clears the notice about an error in the settings.
    fn apply_settings(&mut self, error: Option<String>) {
        self.wm.set_has_launcher(programs::is_installed(&self.wm.settings().launcher));
        self.send_bindings();
        if let Some(text) = error {
            self.show_notice(ErrorNotice { heading: SETTINGS_ERROR_HEADING.into(), text });
        } else if self.wm.notice().is_some_and(|notice| notice.heading == SETTINGS_ERROR_HEADING) {
            self.wm.set_notice(None);
        }
    }

    /// Logs a notice and shows it, unless it is showing already.
    fn show_notice(&mut self, notice: ErrorNotice) {
        if self.wm.notice() != Some(&notice) {
            eprintln!("wayray-wm: {}: {}", notice.heading, notice.text);
            self.wm.set_notice(Some(notice));
            self.manager.request_manage();
        }
    }
}

/// Sends all queued requests. Waits for room if the socket is full, as it may be when many windows change at once.
fn flush(connection: &Connection) -> Result<(), WaylandError> {
    loop {
        match connection.flush() {
            Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => {
                _ = poll(&mut [PollFd::new(connection, PollFlags::OUT)], None);
            }
            result => return result,
        }
    }
}
