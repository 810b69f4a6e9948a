//! Hands xdg-shell's requests to smithay, mending those on which it departs from the protocol.

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_popup::XdgPopup;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_positioner::{self, XdgPositioner};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_surface::XdgSurface;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::XdgToplevel;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::{self, XdgWmBase};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};
use smithay::reexports::wayland_server::{delegate_dispatch, delegate_global_dispatch};
use smithay::wayland::compositor::get_role;
use smithay::wayland::shell::xdg::{
    XDG_POPUP_ROLE, XDG_TOPLEVEL_ROLE, XdgPositionerUserData, XdgShellState, XdgShellSurfaceUserData,
    XdgSurfaceUserData, XdgWmBaseUserData,
};

use crate::session::Session;

impl Dispatch<XdgWmBase, XdgWmBaseUserData> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        shell: &XdgWmBase,
        request: xdg_wm_base::Request,
        data: &XdgWmBaseUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        if let xdg_wm_base::Request::GetXdgSurface { surface, .. } = &request
            && get_role(surface).is_some_and(|role| ![XDG_TOPLEVEL_ROLE, XDG_POPUP_ROLE].contains(&role))
        {
            shell.post_error(xdg_wm_base::Error::Role, "the surface has another role");
        }
        <XdgShellState as Dispatch<_, _, Self>>::request(session, client, shell, request, data, display, init);
    }

    fn destroyed(session: &mut Self, client: ClientId, shell: &XdgWmBase, data: &XdgWmBaseUserData) {
        <XdgShellState as Dispatch<_, _, Self>>::destroyed(session, client, shell, data);
    }
}

impl Dispatch<XdgPositioner, XdgPositionerUserData> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        positioner: &XdgPositioner,
        mut request: xdg_positioner::Request,
        data: &XdgPositionerUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        // A menu may be anchored to a point, for which smithay would end the application.
        if let xdg_positioner::Request::SetAnchorRect { width, height, .. } = &mut request {
            [width, height].into_iter().filter(|side| **side == 0).for_each(|side| *side = 1);
        }
        <XdgShellState as Dispatch<_, _, Self>>::request(session, client, positioner, request, data, display, init);
    }
}

delegate_global_dispatch!(Session: [XdgWmBase: ()] => XdgShellState);
delegate_dispatch!(Session: [XdgPopup: XdgShellSurfaceUserData] => XdgShellState);
delegate_dispatch!(Session: [XdgSurface: XdgSurfaceUserData] => XdgShellState);
delegate_dispatch!(Session: [XdgToplevel: XdgShellSurfaceUserData] => XdgShellState);
