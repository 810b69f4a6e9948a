//! All the I/O: the Wayland connection, the configuration files and the programs that keys start.

mod events;
pub mod files;
mod phases;
mod pointer;
mod programs;
mod surfaces;

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use wayland_client::backend::WaylandError;
use wayland_client::globals::registry_queue_init;
use wayland_client::{Connection, DispatchError, EventQueue};

use self::files::Watcher;
use crate::desk::{Desk, Input, Notice, WindowId};
use crate::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use crate::protocol::wayray_wm_seat_v1::WayrayWmSeatV1;
use crate::protocol::wayray_wm_workspace_v1::WayrayWmWorkspaceV1;

const BAD_FILE: &str = "A settings file was not applied";

pub struct Shell {
    desk: Desk,
    /// For the coming manage phase.
    inputs: Vec<Input>,
    manager: WayrayWmManagerV1,
    seat: WayrayWmSeatV1,
    workspaces: WayrayWmWorkspaceV1,
    windows: BTreeMap<WindowId, phases::Told>,
    told: phases::ToldOfDesk,
    surfaces: surfaces::Surfaces,
    pointer: pointer::Pointer,
    programs: programs::Programs,
    connection: Connection,
    replaced: bool,
}

pub fn run() -> Result<()> {
    let connection = Connection::connect_to_env().context("cannot reach a desktop; run this in a WayRay session")?;
    let (globals, mut queue) = registry_queue_init(&connection)?;
    let (handle, paths) = (queue.handle(), files::paths(None));
    let watcher = Watcher::new(&paths);
    let mut watcher =
        watcher.inspect_err(|error| eprintln!("wayray-wm: changed settings will not be noticed: {error}")).ok();
    let (settings, complaint) = files::load(&paths);
    let manager: WayrayWmManagerV1 =
        globals.bind(&handle, 1..=1, ()).ok().context("this desktop is not a WayRay session")?;
    let mut shell = Shell {
        desk: Desk::new(settings),
        inputs: Vec::new(),
        seat: manager.get_seat(&handle, ()),
        workspaces: manager.get_workspaces(&handle, ()),
        windows: BTreeMap::new(),
        told: phases::ToldOfDesk::default(),
        surfaces: surfaces::Surfaces::new(&globals, &manager, &handle)?,
        pointer: pointer::Pointer::new(&globals, &handle)?,
        programs: programs::Programs::default(),
        replaced: false,
        manager,
        connection,
    };
    shell.take_up_settings(complaint);
    while !shell.replaced {
        match shell.turn(&mut queue, watcher.as_mut(), &paths) {
            // The session has ended.
            Err(DispatchError::Backend(WaylandError::Io(_))) => break,
            result => result?,
        }
    }
    Ok(())
}

impl Shell {
    /// Sleeps until something happens, and deals with it.
    fn turn(
        &mut self,
        queue: &mut EventQueue<Self>,
        watcher: Option<&mut Watcher>,
        paths: &[PathBuf],
    ) -> Result<(), DispatchError> {
        flush(&self.connection)?;
        if let Some(reader) = queue.prepare_read() {
            let sources = [reader.connection_fd()].into_iter().chain(watcher.as_ref().map(|watcher| watcher.as_fd()));
            let sources = sources.chain(self.programs.descriptors());
            let mut sources: Vec<_> = sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
            _ = poll(&mut sources, None);
            let others_stirred = sources[1..].iter().any(|source| !source.revents().is_empty());
            match reader.read() {
                Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => {}
                result => _ = result?,
            }
            if others_stirred {
                if watcher.is_some_and(|watcher| watcher.take_changes(paths)) {
                    self.reload(paths);
                }
                self.programs.reap().into_iter().for_each(|notice| self.show(notice));
            }
        }
        queue.dispatch_pending(self).map(drop)
    }

    fn reload(&mut self, paths: &[PathBuf]) {
        let (settings, complaint) = files::load(paths);
        let have_changed = complaint.is_none() && settings != self.desk.settings;
        if have_changed {
            self.desk.configure(settings);
        }
        self.take_up_settings(complaint);
        self.manager.request_manage();
        // Not before the compositor has been sent the new keys.
        if have_changed && flush(&self.connection).is_ok() {
            eprintln!("wayray-wm: the settings have changed");
        }
    }

    fn take_up_settings(&mut self, complaint: Option<String>) {
        self.desk.can_launch = programs::is_installed(&self.desk.settings.launcher);
        self.bind_keys();
        match complaint {
            Some(text) => self.show(Notice { heading: BAD_FILE.into(), text }),
            None => _ = self.desk.notice.take_if(|notice| notice.heading == BAD_FILE),
        }
    }

    fn show(&mut self, notice: Notice) {
        if self.desk.notice.as_ref() != Some(&notice) {
            eprintln!("wayray-wm: {}: {}", notice.heading, notice.text);
            self.desk.notice = Some(notice);
            self.manager.request_manage();
        }
    }
}

/// Waits for room if the socket is full, as it may be when many windows change at once.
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
