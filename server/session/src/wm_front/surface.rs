//! Requests on a decoration or a shell surface.

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, New, Resource, WEnum};
use smithay::wayland::compositor::give_role;

use super::protocol::wayray_wm_manager_v1::{Error, WayrayWmManagerV1};
use super::protocol::wayray_wm_surface_v1::{self, Request, WayrayWmSurfaceV1};
use super::refuse;
use crate::engine::{Point, RequestError, SurfaceChange, SurfaceId, SurfaceLayer, WindowId, WmRequest};
use crate::session::Session;

pub struct SurfaceData {
    /// `None` if it was refused, or its WM had been replaced.
    id: Option<SurfaceId>,
    manager: WayrayWmManagerV1,
}

impl Session {
    pub(super) fn make_surface(
        &mut self,
        manager: &WayrayWmManagerV1,
        owner: Option<WindowId>,
        surface: WlSurface,
        new: New<WayrayWmSurfaceV1>,
        init: &mut DataInit<'_, Self>,
    ) {
        let mut id = None;
        if self.wm_surfaces.find(&surface).is_some() || give_role(&surface, "wayray_wm_surface_v1").is_err() {
            manager.post_error(Error::Role, "the surface has another role, or is in use");
        } else if self.front_of(manager).is_some() {
            let added = self.add_wm_surface_role(owner, SurfaceLayer::Above, surface);
            id = added.inspect_err(|&why| refuse(manager, why, &"a surface")).ok();
        }
        init.init(new, SurfaceData { id, manager: manager.clone() });
    }
}

impl Dispatch<WayrayWmSurfaceV1, SurfaceData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayWmSurfaceV1,
        request: Request,
        SurfaceData { id, manager }: &SurfaceData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let change = match request {
            Request::Destroy => return,
            Request::SetPosition { x, y } => SurfaceChange::Position(Point { x, y }),
            Request::SetLayer { layer: WEnum::Value(layer) } => SurfaceChange::Layer(match layer {
                wayray_wm_surface_v1::Layer::Below => SurfaceLayer::Below,
                wayray_wm_surface_v1::Layer::Above => SurfaceLayer::Above,
            }),
            Request::SetLayer { .. } => return refuse(manager, RequestError::OutOfRange, &request),
        };
        id.iter().for_each(|&id| session.obey(manager, WmRequest::Surface(id, change)));
    }

    fn destroyed(session: &mut Self, _: ClientId, _: &WayrayWmSurfaceV1, data: &SurfaceData) {
        data.id.into_iter().for_each(|id| session.remove_wm_surface(id));
    }
}
