//! KDE's server-decoration, the only one that GTK speaks. Without it, GTK draws a title bar with just a close button.

use std::sync::atomic::{AtomicBool, Ordering};

use smithay::reexports::wayland_protocols_misc::server_decoration::server::org_kde_kwin_server_decoration::{
    Mode, OrgKdeKwinServerDecoration,
};
use smithay::reexports::wayland_protocols_misc::server_decoration::server::org_kde_kwin_server_decoration_manager as manager;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource, WEnum};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::kde::decoration::{KdeDecorationHandler, KdeDecorationState};

use crate::engine::DecorationHint;
use crate::session::Session;

/// Kept with the surface, which may not be a window yet.
#[derive(Default)]
struct WantsFrame(AtomicBool);

/// A kiosk has no WM to draw a frame.
pub fn advertise(display: &DisplayHandle, framed: bool) -> KdeDecorationState {
    KdeDecorationState::new::<Session>(display, if framed { manager::Mode::Server } else { manager::Mode::Client })
}

impl Session {
    pub(super) fn follow_kde_decoration(&mut self, surface: &WlSurface) {
        let wish = with_states(surface, |s| s.data_map.get::<WantsFrame>().map(|own| own.0.load(Ordering::Relaxed)));
        if let Some((id, framed)) = self.windows.find(surface).zip(wish) {
            let hint = if framed { DecorationHint::PrefersServer } else { DecorationHint::OnlyClient };
            self.engine.update_properties(id, |facts| facts.decoration = hint);
        }
    }

    fn wish_for_frame(&mut self, surface: &WlSurface, framed: bool) {
        if surface.is_alive() {
            with_states(surface, |s| {
                s.data_map.get_or_insert_threadsafe(WantsFrame::default).0.store(framed, Ordering::Relaxed);
            });
            self.follow_kde_decoration(surface);
        }
    }
}

impl KdeDecorationHandler for Session {
    fn kde_decoration_state(&self) -> &KdeDecorationState {
        &self.wayland.kde_decoration
    }

    fn new_decoration(&mut self, surface: &WlSurface, decoration: &OrgKdeKwinServerDecoration) {
        self.wish_for_frame(surface, self.mode.has_window_manager());
        decoration.mode(if !self.mode.has_window_manager() { Mode::Client } else { Mode::Server });
    }

    /// Always granted, since a client that is refused may ask again without end.
    fn request_mode(&mut self, surface: &WlSurface, decoration: &OrgKdeKwinServerDecoration, mode: WEnum<Mode>) {
        if let WEnum::Value(mode) = mode {
            self.wish_for_frame(surface, mode == Mode::Server);
            decoration.mode(mode);
        }
    }

    fn release(&mut self, _: &OrgKdeKwinServerDecoration, surface: &WlSurface) {
        self.wish_for_frame(surface, false);
    }
}

smithay::delegate_kde_decoration!(Session);
