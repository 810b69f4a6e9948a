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

use super::clients::is_trusted;
use crate::engine::{ClientRequest, Engine, WindowId};
use crate::scene::{Scene, VirtualOutputs};

pub trait TaskbarHandler: Dispatch<Manager, ()> + Dispatch<Handle, WindowId> + 'static {
    fn taskbars(&mut self) -> &mut Taskbars;
    fn outputs(&self) -> &VirtualOutputs;
    /// Calls [`Taskbars::refresh`].
    fn refresh_taskbars(&mut self);
    fn handle_taskbar_request(&mut self, window: WindowId, request: TaskbarRequest);
}

/// Something that a taskbar asks for a window.
pub enum TaskbarRequest {
    Activate,
    Close,
    /// The taskbar asks what the window's application could ask itself.
    OnBehalf(ClientRequest),
    /// The request has no effect here.
    Ignored,
}

/// The things that a taskbar is told about a window.
#[derive(PartialEq)]
struct TaskbarEntry {
    title: String,
    app_id: String,
    states: Vec<State>,
    outputs: Vec<WlOutput>,
    parent: Option<Handle>,
}

struct ListedWindow {
    handle: Handle,
    sent: Option<TaskbarEntry>,
}

struct Taskbar {
    manager: Manager,
    /// The taskbar wants to be told of no new window.
    stopped: bool,
    windows: BTreeMap<WindowId, ListedWindow>,
}

#[derive(Default)]
pub struct Taskbars(Vec<Taskbar>);

impl Taskbars {
    /// Tells every taskbar what has changed, and forgets those that have gone.
    pub fn refresh<D: TaskbarHandler>(&mut self, display: &DisplayHandle, scene: &Scene, engine: &Engine) {
        self.0.retain_mut(|taskbar| taskbar.refresh::<D>(display, scene, engine));
    }
}

impl Taskbar {
    /// Tells the taskbar what has changed, and returns whether it is still there.
    fn refresh<D: TaskbarHandler>(&mut self, display: &DisplayHandle, scene: &Scene, engine: &Engine) -> bool {
        for (_, closed) in self.windows.extract_if(.., |&id, _| engine.placement(id).is_none()) {
            closed.handle.closed();
        }
        let client = self.manager.client().or_else(|| self.windows.values().find_map(|listed| listed.handle.client()));
        let Some(client) = client else { return false };
        for (id, _) in scene.windows().iter() {
            if self.stopped || engine.placement(id).is_none() || self.windows.contains_key(&id) {
                continue;
            }
            let Ok(handle) = client.create_resource::<Handle, _, D>(display, self.manager.version(), id) else {
                return false;
            };
            self.manager.toplevel(&handle);
            self.windows.insert(id, ListedWindow { handle, sent: None });
        }
        let entries: Vec<_> = self.windows.keys().map(|&id| self.entry(id, &client, scene, engine)).collect();
        for (listed, entry) in self.windows.values_mut().zip(entries) {
            if let Some(entry) = entry.filter(|entry| Some(entry) != listed.sent.as_ref()) {
                send_changes(&listed.handle, listed.sent.as_ref(), &entry);
                listed.sent = Some(entry);
            }
        }
        true
    }

    fn entry(&self, id: WindowId, client: &Client, scene: &Scene, engine: &Engine) -> Option<TaskbarEntry> {
        let properties = engine.properties(id)?;
        let placement = engine.placement(id)?;
        let states = [
            (State::Maximized, engine.is_maximized(id)),
            (State::Minimized, placement.hidden),
            (State::Activated, engine.focus() == Some(id)),
            (State::Fullscreen, placement.fullscreen.is_some()),
        ];
        // A window on another workspace is on no output, and so drops out of a taskbar.
        let outputs = match scene.outputs().get(scene.output_of(id, engine).unwrap_or(0)) {
            Some(output) if !placement.off_workspace => output.output().client_outputs(client).collect(),
            _ => Vec::new(),
        };
        let parent = properties.parent.and_then(|parent| self.windows.get(&parent));
        Some(TaskbarEntry {
            title: properties.title.clone(),
            app_id: properties.app_id.clone(),
            states: states.into_iter().filter_map(|(state, on)| on.then_some(state)).collect(),
            outputs,
            parent: parent.map(|listed| listed.handle.clone()).filter(Resource::is_alive),
        })
    }
}

fn send_changes(handle: &Handle, old: Option<&TaskbarEntry>, new: &TaskbarEntry) {
    if old.is_none_or(|old| old.title != new.title) {
        handle.title(new.title.clone());
    }
    if old.is_none_or(|old| old.app_id != new.app_id) {
        handle.app_id(new.app_id.clone());
    }
    let before = old.map_or(&[][..], |old| &old.outputs);
    for output in before.iter().filter(|output| output.is_alive() && !new.outputs.contains(output)) {
        handle.output_leave(output);
    }
    for output in new.outputs.iter().filter(|output| !before.contains(output)) {
        handle.output_enter(output);
    }
    if old.is_none_or(|old| old.states != new.states) {
        let known = new.states.iter().filter(|&&state| state != State::Fullscreen || handle.version() > 1);
        handle.state(known.flat_map(|&state| (state as u32).to_ne_bytes()).collect());
    }
    if handle.version() >= handle::EVT_PARENT_SINCE && old.and_then(|old| old.parent.as_ref()) != new.parent.as_ref() {
        handle.parent(new.parent.as_ref());
    }
    handle.done();
}

impl<D: TaskbarHandler> GlobalDispatch<Manager, (), D> for Taskbars {
    fn can_view(client: Client, _: &()) -> bool {
        is_trusted(&client)
    }

    fn bind(state: &mut D, _: &DisplayHandle, _: &Client, new: New<Manager>, _: &(), init: &mut DataInit<'_, D>) {
        state.taskbars().0.push(Taskbar { manager: init.init(new, ()), stopped: false, windows: BTreeMap::new() });
        state.refresh_taskbars();
    }
}

impl<D: TaskbarHandler> Dispatch<Manager, (), D> for Taskbars {
    fn request(
        state: &mut D,
        _: &Client,
        manager: &Manager,
        _stop: manager::Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        if let Some(taskbar) = state.taskbars().0.iter_mut().find(|taskbar| taskbar.manager == *manager) {
            taskbar.stopped = true;
        }
        manager.finished();
    }
}

impl<D: TaskbarHandler> Dispatch<Handle, WindowId, D> for Taskbars {
    fn request(
        state: &mut D,
        _: &Client,
        _: &Handle,
        request: handle::Request,
        &id: &WindowId,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        use handle::Request::*;
        let request = match request {
            Activate { .. } | UnsetMinimized => TaskbarRequest::Activate,
            Close => TaskbarRequest::Close,
            SetMinimized => TaskbarRequest::OnBehalf(ClientRequest::Minimize),
            SetMaximized => TaskbarRequest::OnBehalf(ClientRequest::Maximize(true)),
            UnsetMaximized => TaskbarRequest::OnBehalf(ClientRequest::Maximize(false)),
            SetFullscreen { output } => {
                let output = output.and_then(|output| state.outputs().index_of(&output));
                TaskbarRequest::OnBehalf(ClientRequest::Fullscreen { wanted: true, output })
            }
            UnsetFullscreen => TaskbarRequest::OnBehalf(ClientRequest::Fullscreen { wanted: false, output: None }),
            _ => TaskbarRequest::Ignored,
        };
        state.handle_taskbar_request(id, request);
    }
}
