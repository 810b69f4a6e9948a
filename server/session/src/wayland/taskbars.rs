//! wlr-foreign-toplevel-management: the list of windows that a taskbar shows and acts on.

use std::collections::BTreeMap;

use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::zwlr_foreign_toplevel_handle_v1::{
    self as handle, State, ZwlrForeignToplevelHandleV1 as Handle,
};
use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::zwlr_foreign_toplevel_manager_v1::{
    self as manager, ZwlrForeignToplevelManagerV1 as Manager,
};
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use crate::engine::{ClientRequest, WindowId};
use crate::session::Session;

#[derive(Clone, Default, PartialEq)]
struct Entry {
    title: String,
    app_id: String,
    states: Vec<State>,
    outputs: Vec<WlOutput>,
    parent: Option<Handle>,
}

pub struct Taskbar {
    manager: Manager,
    /// It wants to hear of no new window.
    stopped: bool,
    told: BTreeMap<WindowId, (Handle, Option<Entry>)>,
}

impl Taskbar {
    pub fn advertise(display: &DisplayHandle) {
        display.create_global::<Session, Manager, ()>(3, ());
    }

    fn refresh(&mut self, session: &Session) -> Option<()> {
        let closed = self.told.extract_if(.., |&id, _| session.engine.placement(id).is_none());
        closed.for_each(|(_, (handle, _))| handle.closed());
        let client = self.manager.client().or_else(|| self.told.values().find_map(|(handle, _)| handle.client()))?;
        for (id, _) in session.windows.iter().filter(|&(id, _)| !self.stopped && session.engine.placement(id).is_some())
        {
            if let std::collections::btree_map::Entry::Vacant(vacant) = self.told.entry(id) {
                let made =
                    client.create_resource::<_, _, Session>(&session.wayland.display, self.manager.version(), id);
                self.manager.toplevel(&vacant.insert((made.ok()?, None)).0);
            }
        }
        let entries: Vec<_> = self.told.keys().map(|&id| self.entry(session, &client, id)).collect();
        for ((handle, told), entry) in self.told.values_mut().zip(entries) {
            if let Some(entry) = entry.filter(|entry| Some(entry) != told.as_ref()) {
                tell(handle, told.as_ref(), &entry);
                *told = Some(entry);
            }
        }
        Some(())
    }

    fn entry(&self, session: &Session, client: &Client, id: WindowId) -> Option<Entry> {
        let (facts, look) = (session.engine.properties(id)?, session.engine.placement(id)?);
        let states = [
            (State::Maximized, session.engine.is_maximized(id)),
            (State::Minimized, look.hidden),
            (State::Activated, session.engine.focus() == Some(id)),
            (State::Fullscreen, look.fullscreen.is_some()),
        ];
        // A window on another workspace is on no output, and so drops out of a taskbar.
        let screen = session.outputs.screens.get(session.screen_of(id).unwrap_or(0)).filter(|_| !look.off_workspace);
        let parent = facts.parent.and_then(|parent| self.told.get(&parent));
        Some(Entry {
            title: facts.title.clone(),
            app_id: facts.app_id.clone(),
            states: states.into_iter().filter_map(|(state, on)| on.then_some(state)).collect(),
            outputs: screen.into_iter().flat_map(|screen| screen.output.client_outputs(client)).collect(),
            parent: parent.map(|(handle, _)| handle.clone()).filter(Resource::is_alive),
        })
    }
}

fn tell(handle: &Handle, old: Option<&Entry>, new: &Entry) {
    if old.is_none_or(|old| old.title != new.title) {
        handle.title(new.title.clone());
    }
    if old.is_none_or(|old| old.app_id != new.app_id) {
        handle.app_id(new.app_id.clone());
    }
    let before = old.map_or(&[][..], |old| &old.outputs);
    let left = before.iter().filter(|output| output.is_alive() && !new.outputs.contains(output));
    left.for_each(|output| handle.output_leave(output));
    new.outputs.iter().filter(|output| !before.contains(output)).for_each(|output| handle.output_enter(output));
    if old.is_none_or(|old| old.states != new.states) {
        let known = new.states.iter().filter(|&&state| state != State::Fullscreen || handle.version() > 1);
        handle.state(known.flat_map(|&state| (state as u32).to_ne_bytes()).collect());
    }
    if handle.version() >= handle::EVT_PARENT_SINCE && old.and_then(|old| old.parent.as_ref()) != new.parent.as_ref() {
        handle.parent(new.parent.as_ref());
    }
    handle.done();
}

impl Session {
    pub fn refresh_taskbars(&mut self) {
        let mut taskbars = std::mem::take(&mut self.wayland.taskbars);
        taskbars.retain_mut(|taskbar| taskbar.refresh(self).is_some());
        self.wayland.taskbars = taskbars;
    }
}

impl GlobalDispatch<Manager, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        super::is_trusted(&client)
    }

    fn bind(
        session: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<Manager>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        session.wayland.taskbars.push(Taskbar { manager: init.init(new, ()), stopped: false, told: BTreeMap::new() });
        session.refresh_taskbars();
    }
}

impl Dispatch<Manager, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        manager: &Manager,
        _stop: manager::Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let taskbars = session.wayland.taskbars.iter_mut();
        taskbars.filter(|taskbar| taskbar.manager == *manager).for_each(|taskbar| taskbar.stopped = true);
        manager.finished();
    }
}

impl Dispatch<Handle, WindowId> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &Handle,
        request: handle::Request,
        &id: &WindowId,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        use handle::Request::*;
        match request {
            Activate { .. } | UnsetMinimized => session.bring_forward(id),
            Close => session.engine.close(id),
            SetMinimized => session.engine.handle_client_request(id, ClientRequest::Minimize),
            SetMaximized => session.engine.handle_client_request(id, ClientRequest::Maximize(true)),
            UnsetMaximized => session.engine.handle_client_request(id, ClientRequest::Maximize(false)),
            SetFullscreen { output } => {
                let screen = output.and_then(|output| session.outputs.place_of(&output));
                session.engine.handle_client_request(id, ClientRequest::Fullscreen { wanted: true, output: screen });
            }
            UnsetFullscreen => {
                session.engine.handle_client_request(id, ClientRequest::Fullscreen { wanted: false, output: None })
            }
            _ => {}
        }
        session.sync.barrier.stir();
    }
}
