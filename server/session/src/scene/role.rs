//! What a surface is for, which the surface itself remembers.

use std::sync::Mutex;

use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::compositor::{get_parent, with_states};
use smithay::wayland::input_method::INPUT_POPUP_SURFACE_ROLE;
use smithay::wayland::seat::CURSOR_IMAGE_ROLE;
use smithay::wayland::selection::data_device::DND_ICON_ROLE;
use smithay::wayland::shell::wlr_layer::LAYER_SURFACE_ROLE;
use smithay::wayland::shell::xdg::XDG_POPUP_ROLE;

use crate::engine::{SurfaceId, WindowId};

/// The part that the root of a surface tree plays on the desktop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceRole {
    /// The main surface of an xdg-shell window, or of a managed X11 window.
    Window(WindowId),
    /// A decoration or a shell surface, which the WM draws.
    WmSurface(SurfaceId),
    /// A cursor, or the icon of a drag and drop, whether or not it is in use.
    PointerImage,
    /// A menu or a tooltip of xdg-shell's, or an input method's list of candidates.
    Popup,
    Layer,
    /// Any other surface, such as an X11 menu, or one whose window has closed.
    Other,
}

/// The user data for the roles that carry one of our ids. smithay keeps the others there by name.
#[derive(Default)]
struct AssignedRole(Mutex<Option<SurfaceRole>>);

impl SurfaceRole {
    /// Returns a surface's role. This takes the surface's lock, so it must not be called within `with_states`.
    pub fn of(surface: &WlSurface) -> Self {
        with_states(surface, |states| {
            let assigned = states.data_map.get::<AssignedRole>().and_then(|role| *role.0.lock().ok()?);
            assigned.unwrap_or(match states.role {
                Some(CURSOR_IMAGE_ROLE | DND_ICON_ROLE) => Self::PointerImage,
                Some(XDG_POPUP_ROLE | INPUT_POPUP_SURFACE_ROLE) => Self::Popup,
                Some(LAYER_SURFACE_ROLE) => Self::Layer,
                _ => Self::Other,
            })
        })
    }

    /// Gives a surface the role of a window or a WM surface, or takes that away.
    pub(super) fn assign(surface: &WlSurface, role: Option<Self>) {
        with_states(surface, |states| {
            if let Ok(mut assigned) = states.data_map.get_or_insert_threadsafe(AssignedRole::default).0.lock() {
                *assigned = role;
            }
        });
    }

    pub fn window(self) -> Option<WindowId> {
        if let Self::Window(id) = self { Some(id) } else { None }
    }

    pub fn wm_surface(self) -> Option<SurfaceId> {
        if let Self::WmSurface(id) = self { Some(id) } else { None }
    }
}

/// Returns the root of the tree of subsurfaces that a surface is in.
pub fn root_of(surface: &WlSurface) -> WlSurface {
    let mut root = surface.clone();
    while let Some(parent) = get_parent(&root) {
        root = parent;
    }
    root
}
