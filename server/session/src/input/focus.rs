//! Which surface has the keyboard.

use smithay::desktop::PopupGrab;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;

use crate::engine::{Engine, WindowId};
use crate::scene::Scene;
use crate::session::Session;
use crate::x11::Xwayland;

/// A menu that has grabbed the seat.
struct OpenMenu {
    /// The main surface of the window or the layer surface that the menu belongs to.
    owner: WlSurface,
    grab: PopupGrab<Session>,
}

#[derive(Default)]
pub struct KeyboardFocus {
    /// The window that the engine's last effect has focused.
    window: Option<WindowId>,
    menu: Option<OpenMenu>,
}

impl KeyboardFocus {
    pub fn set_window(&mut self, window: Option<WindowId>) {
        self.window = window;
    }

    pub fn is_on(&self, window: WindowId) -> bool {
        self.window == Some(window)
    }

    pub fn open_menu(&mut self, owner: WlSurface, grab: PopupGrab<Session>) {
        self.menu = Some(OpenMenu { owner, grab });
    }

    /// Forgets the open menu, and returns its grab for the caller to end.
    pub fn take_menu(&mut self) -> Option<PopupGrab<Session>> {
        self.menu.take().map(|menu| menu.grab)
    }

    /// Returns whether a menu is open that does not belong to the focused window.
    pub fn has_menu_of_other_window(&self, scene: &Scene) -> bool {
        let focused = self.window.and_then(|id| scene.windows().get(id)).map(|window| window.surface());
        self.menu.as_ref().is_some_and(|menu| Some(&menu.owner) != focused)
    }

    /// Returns whether a menu is open that belongs to another client than `surface` does.
    pub fn has_menu_of_other_client(&self, surface: &WlSurface) -> bool {
        self.menu.as_ref().is_some_and(|menu| !menu.owner.id().same_client_as(&surface.id()))
    }

    /// Returns the surface that should have the keyboard, if any: the topmost open menu, a layer surface or an X11
    /// launcher that takes it, the focused window, or else a shell surface of the WM's.
    ///
    /// The outer `None` means that the keyboard stays where it is.
    pub fn target(&mut self, scene: &Scene, engine: &Engine, xwayland: &mut Xwayland) -> Option<Option<WlSurface>> {
        self.menu.take_if(|menu| menu.grab.has_ended());
        let menu = self.menu.as_ref().and_then(|menu| menu.grab.current_grab().filter(|top| *top != menu.owner));
        let above_windows = menu
            .or_else(|| scene.layers().focus().cloned())
            .or_else(|| xwayland.overlay_with_keyboard(engine.focus(), scene.outputs()));
        if above_windows.is_some() {
            return Some(above_windows);
        }
        match self.window.and_then(|id| scene.windows().get(id)) {
            // A window that has not drawn itself yet may never do so, and until it does the keys stay where they were.
            Some(window) if !window.is_mapped() => None,
            Some(window) => Some(Some(window.surface().clone())),
            None => Some(engine.focused_surface().and_then(|id| scene.wm_surfaces().surface(id)).cloned()),
        }
    }
}
