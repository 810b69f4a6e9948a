//! Decorations and shell surfaces, and the requests on them.

use smithay::backend::renderer::utils::with_renderer_surface_state;
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, New, Resource};
use smithay::wayland::compositor::{BufferAssignment, SurfaceAttributes, get_role, give_role, with_states};

use super::protocol::river_decoration_v1::{self as decoration, RiverDecorationV1};
use super::protocol::river_shell_surface_v1::{self as shell, RiverShellSurfaceV1};
use super::protocol::river_window_manager_v1::{Error, RiverWindowManagerV1};
use super::{RiverAdapter, RiverHandler, RiverNodeData, check_phase, limited_point, post_error, submit};
use crate::engine::{Engine, StackNode, SurfaceChange, SurfaceId, SurfaceLayer, WindowId, WmRequest};
use crate::scene::SurfaceRole;
use crate::wm::WmConnection;

/// The id of a surface that was refused, or that came too late. The engine counts from 1.
const NO_SURFACE: SurfaceId = SurfaceId { owner: None, serial: 0 };

pub struct RiverSurfaceData {
    pub(super) id: SurfaceId,
    pub(super) manager: RiverWindowManagerV1,
}

pub enum RiverSurfaceObject {
    Decoration(RiverDecorationV1),
    Shell { object: RiverShellSurfaceV1, has_node: bool },
}

pub struct RiverSurface {
    pub object: RiverSurfaceObject,
    /// The number of commits that the surface had made when it promised another, with `sync_next_commit`.
    promised_at: Option<u64>,
}

impl RiverSurface {
    fn post_no_commit(&self) {
        let reason = "no commit has followed sync_next_commit";
        match &self.object {
            RiverSurfaceObject::Decoration(object) => object.post_error(decoration::Error::NoCommit, reason),
            RiverSurfaceObject::Shell { object, .. } => object.post_error(shell::Error::NoCommit, reason),
        }
    }
}

/// Makes a decoration. With no `owner` its window has closed, and the object does nothing.
pub fn create_decoration<D: RiverHandler>(
    state: &mut D,
    manager: &RiverWindowManagerV1,
    owner: Option<WindowId>,
    layer: SurfaceLayer,
    surface: WlSurface,
    new: New<RiverDecorationV1>,
    init: &mut DataInit<'_, D>,
) {
    let id = if owner.is_some() { add_to_scene(state, manager, owner, layer, surface) } else { None };
    let object = init.init(new, RiverSurfaceData { id: id.unwrap_or(NO_SURFACE), manager: manager.clone() });
    keep_object(state.wm(), manager, id, RiverSurfaceObject::Decoration(object));
}

pub fn create_shell_surface<D: RiverHandler>(
    state: &mut D,
    manager: &RiverWindowManagerV1,
    surface: WlSurface,
    new: New<RiverShellSurfaceV1>,
    init: &mut DataInit<'_, D>,
) {
    let id = add_to_scene(state, manager, None, SurfaceLayer::Stacked, surface);
    let object = init.init(new, RiverSurfaceData { id: id.unwrap_or(NO_SURFACE), manager: manager.clone() });
    keep_object(state.wm(), manager, id, RiverSurfaceObject::Shell { object, has_node: false });
}

/// Returns whether every surface that promised a commit has made it, and disconnects the WM if not.
pub fn check_promised_commits(state: &mut impl RiverHandler) -> bool {
    let Some(adapter) = state.wm().river() else { return true };
    let promises = adapter.surfaces.iter_mut().filter_map(|(&id, surface)| Some((id, surface.promised_at.take()?)));
    let promises: Vec<_> = promises.collect();
    let broken = promises.into_iter().find(|&(id, commits)| state.wm_surface_commits(id) == Some(commits));
    let Some((id, _)) = broken else { return true };
    if let Some(surface) = state.wm().river().and_then(|adapter| adapter.surfaces.get(&id)) {
        surface.post_no_commit();
    }
    false
}

/// Gives a surface its role, and returns its id. It disconnects the WM if the surface cannot have that role.
fn add_to_scene(
    state: &mut impl RiverHandler,
    manager: &RiverWindowManagerV1,
    owner: Option<WindowId>,
    layer: SurfaceLayer,
    surface: WlSurface,
) -> Option<SurfaceId> {
    state.wm().river_of(manager)?;
    let role = if owner.is_some() { "river_decoration_v1" } else { "river_shell_surface_v1" };
    // A surface that takes its role up again may still have its last picture.
    let is_drawn = get_role(&surface).is_none() && has_buffer(&surface);
    if is_drawn || SurfaceRole::of(&surface).wm_surface().is_some() || give_role(&surface, role).is_err() {
        manager.post_error(Error::Role, "the surface has a role or a buffer already");
        return None;
    }
    state.add_wm_surface(owner, layer, surface).inspect_err(|&error| post_error(manager, error, &role)).ok()
}

fn has_buffer(surface: &WlSurface) -> bool {
    let attached = with_states(surface, |states| {
        matches!(states.cached_state.get::<SurfaceAttributes>().pending().buffer, Some(BufferAssignment::NewBuffer(_)))
    });
    attached || with_renderer_surface_state(surface, |state| state.buffer().is_some()).unwrap_or(false)
}

fn keep_object(
    wm: &mut WmConnection,
    manager: &RiverWindowManagerV1,
    id: Option<SurfaceId>,
    object: RiverSurfaceObject,
) {
    if let Some(id) = id
        && let Some(adapter) = wm.river_of(manager)
    {
        adapter.surfaces.insert(id, RiverSurface { object, promised_at: None });
    }
}

/// Takes `sync_next_commit`. Whatever a WM commits during a transaction appears with it anyway, so only the promise is
/// kept track of.
fn promise_commit(state: &mut impl RiverHandler, data: &RiverSurfaceData) {
    let commits = state.wm_surface_commits(data.id);
    if state.wm().river_surface(data).is_some()
        && check_phase(state, &data.manager, Engine::accepts_layout, "sync_next_commit")
        && let Some(surface) = state.wm().river_surface(data)
    {
        surface.promised_at = surface.promised_at.or(commits);
    }
}

fn remove_surface(state: &mut impl RiverHandler, RiverSurfaceData { id, manager }: &RiverSurfaceData) {
    if let Some(adapter) = state.wm().river_of(manager) {
        adapter.surfaces.remove(id);
    }
    state.remove_wm_surface(*id);
}

impl<D: RiverHandler> Dispatch<RiverDecorationV1, RiverSurfaceData, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverDecorationV1,
        request: decoration::Request,
        data: &RiverSurfaceData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        match request {
            decoration::Request::SetOffset { x, y } if state.wm().river_surface(data).is_some() => {
                let offset = SurfaceChange::Position(limited_point(x, y));
                submit(state, &data.manager, WmRequest::Surface(data.id, offset));
            }
            decoration::Request::SyncNextCommit => promise_commit(state, data),
            decoration::Request::SetOffset { .. } | decoration::Request::Destroy => {}
        }
    }

    fn destroyed(state: &mut D, _: ClientId, _: &RiverDecorationV1, data: &RiverSurfaceData) {
        remove_surface(state, data);
    }
}

impl<D: RiverHandler> Dispatch<RiverShellSurfaceV1, RiverSurfaceData, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverShellSurfaceV1,
        request: shell::Request,
        data: &RiverSurfaceData,
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        match request {
            shell::Request::GetNode { id } => {
                init.init(id, RiverNodeData { node: StackNode::Surface(data.id), manager: data.manager.clone() });
                if let Some(surface) = state.wm().river_surface(data)
                    && let RiverSurfaceObject::Shell { object, has_node } = &mut surface.object
                {
                    if *has_node {
                        object.post_error(shell::Error::NodeExists, "the surface has a node already");
                    }
                    *has_node = true;
                }
            }
            shell::Request::SyncNextCommit => promise_commit(state, data),
            shell::Request::Destroy => {}
        }
    }

    fn destroyed(state: &mut D, _: ClientId, _: &RiverShellSurfaceV1, data: &RiverSurfaceData) {
        remove_surface(state, data);
    }
}
