//! Requests on a decoration or a shell surface.

use smithay::backend::renderer::utils::with_renderer_surface_state;
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, New, Resource};
use smithay::wayland::compositor::{BufferAssignment, SurfaceAttributes, get_role, give_role, with_states};

use super::protocol::river_decoration_v1::{self as decoration, RiverDecorationV1};
use super::protocol::river_shell_surface_v1::{self as shell, RiverShellSurfaceV1};
use super::protocol::river_window_manager_v1::Error;
use super::{Manager, limited_point};
use crate::engine::{StackNode, SurfaceChange, SurfaceId, SurfaceLayer, WindowId, WmRequest};
use crate::session::Session;

/// Stands in for a surface that was refused, or that came too late. The engine counts from 1.
const NO_SURFACE: SurfaceId = SurfaceId { owner: None, serial: 0 };

pub enum Object {
    Decoration(RiverDecorationV1),
    Shell { object: RiverShellSurfaceV1, has_node: bool },
}

pub struct Surface {
    pub object: Object,
    /// How many commits it had made when it promised another.
    promised_at: Option<u64>,
}

pub struct SurfaceData {
    pub id: SurfaceId,
    manager: Manager,
}

fn has_buffer(surface: &WlSurface) -> bool {
    let attached = with_states(surface, |states| {
        matches!(states.cached_state.get::<SurfaceAttributes>().pending().buffer, Some(BufferAssignment::NewBuffer(_)))
    });
    attached || with_renderer_surface_state(surface, |state| state.buffer().is_some()).unwrap_or(false)
}

impl Session {
    /// With no `owner`, the window has closed.
    pub(super) fn make_decoration(
        &mut self,
        manager: &Manager,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        surface: WlSurface,
        new: New<RiverDecorationV1>,
        init: &mut DataInit<'_, Self>,
    ) {
        let id = owner.and_then(|_| self.take_surface(manager, owner, layer, surface));
        let object = init.init(new, SurfaceData { id: id.unwrap_or(NO_SURFACE), manager: manager.clone() });
        self.keep_surface(manager, id, Object::Decoration(object));
    }

    pub(super) fn make_shell_surface(
        &mut self,
        manager: &Manager,
        surface: WlSurface,
        new: New<RiverShellSurfaceV1>,
        init: &mut DataInit<'_, Self>,
    ) {
        let id = self.take_surface(manager, None, SurfaceLayer::Stacked, surface);
        let object = init.init(new, SurfaceData { id: id.unwrap_or(NO_SURFACE), manager: manager.clone() });
        self.keep_surface(manager, id, Object::Shell { object, has_node: false });
    }

    /// Ends the WM's connection if not.
    pub(super) fn promised_commits_came(&mut self) -> bool {
        let Some(crate::fronts::Front::River(front)) = &mut self.front else { return true };
        let broken = front.surfaces.iter_mut().find_map(|(&id, own)| {
            (Some(own.promised_at.take()?) == self.wm_surfaces.commits(id)).then_some(&own.object)
        });
        let fault = "no commit has followed sync_next_commit";
        match broken {
            Some(Object::Decoration(object)) => object.post_error(decoration::Error::NoCommit, fault),
            Some(Object::Shell { object, .. }) => object.post_error(shell::Error::NoCommit, fault),
            None => return true,
        }
        false
    }

    fn take_surface(
        &mut self,
        manager: &Manager,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        surface: WlSurface,
    ) -> Option<SurfaceId> {
        self.river_of(manager)?;
        let role = if owner.is_some() { "river_decoration_v1" } else { "river_shell_surface_v1" };
        // One that takes its role up again may still have its last picture.
        let is_drawn = get_role(&surface).is_none() && has_buffer(&surface);
        if is_drawn || self.wm_surfaces.find(&surface).is_some() || give_role(&surface, role).is_err() {
            manager.post_error(Error::Role, "the surface has a role or a buffer already");
            return None;
        }
        self.add_wm_surface_role(owner, layer, surface).inspect_err(|&why| self.refuse_river(manager, why, &role)).ok()
    }

    fn keep_surface(&mut self, manager: &Manager, id: Option<SurfaceId>, object: Object) {
        if let Some((front, id)) = self.river_of(manager).zip(id) {
            front.surfaces.insert(id, Surface { object, promised_at: None });
        }
    }

    /// `None` if it does nothing any more.
    fn river_surface(&mut self, SurfaceData { id, manager }: &SurfaceData) -> Option<&mut Surface> {
        let front = self.river_of(manager)?;
        front.surfaces.get_mut(id).filter(|_| id.owner.is_none_or(|owner| front.windows.contains_key(&owner)))
    }

    /// Whatever a WM commits during a transaction appears with it anyway, so only the promise is kept track of.
    fn promise_commit(&mut self, data: &SurfaceData) {
        let commits = self.wm_surfaces.commits(data.id);
        if self.river_surface(data).is_some()
            && self.admit_river(&data.manager, self.engine.accepts_layout(), &"sync_next_commit")
            && let Some(own) = self.river_surface(data)
        {
            own.promised_at = own.promised_at.or(commits);
        }
    }

    fn drop_surface(&mut self, SurfaceData { id, manager }: &SurfaceData) {
        self.river_of(manager).into_iter().for_each(|front| drop(front.surfaces.remove(id)));
        self.remove_wm_surface(*id);
    }
}

impl Dispatch<RiverDecorationV1, SurfaceData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverDecorationV1,
        request: decoration::Request,
        data: &SurfaceData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        match request {
            decoration::Request::SetOffset { x, y } if session.river_surface(data).is_some() => {
                let offset = SurfaceChange::Position(limited_point(x, y));
                session.obey_river(&data.manager, WmRequest::Surface(data.id, offset));
            }
            decoration::Request::SyncNextCommit => session.promise_commit(data),
            decoration::Request::SetOffset { .. } | decoration::Request::Destroy => {}
        }
    }

    fn destroyed(session: &mut Self, _: ClientId, _: &RiverDecorationV1, data: &SurfaceData) {
        session.drop_surface(data);
    }
}

impl Dispatch<RiverShellSurfaceV1, SurfaceData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverShellSurfaceV1,
        request: shell::Request,
        data: &SurfaceData,
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        match request {
            shell::Request::GetNode { id } => {
                init.init(id, (data.manager.clone(), StackNode::Surface(data.id)));
                if let Some(Surface { object: Object::Shell { object, has_node }, .. }) = session.river_surface(data)
                    && std::mem::replace(has_node, true)
                {
                    object.post_error(shell::Error::NodeExists, "the surface has a node already");
                }
            }
            shell::Request::SyncNextCommit => session.promise_commit(data),
            shell::Request::Destroy => {}
        }
    }

    fn destroyed(session: &mut Self, _: ClientId, _: &RiverShellSurfaceV1, data: &SurfaceData) {
        session.drop_surface(data);
    }
}
