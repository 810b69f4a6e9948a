//! KDE's server-decoration, the only one that GTK speaks. Without it, GTK draws a title bar with just a close button.

use std::sync::atomic::{AtomicBool, Ordering};

use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::compositor::with_states;

use crate::engine::{DecorationHint, Engine};
use crate::scene::SurfaceRole;

/// A surface's preference for a frame drawn by the WM. It is kept with the surface, which may not be a window yet.
#[derive(Default)]
struct WantsFrame(AtomicBool);

/// Notes whether a surface wants a frame, and reports that if the surface is a window.
pub fn set_preference(surface: &WlSurface, wants_frame: bool, engine: &mut Engine) {
    if surface.is_alive() {
        with_states(surface, |states| {
            states.data_map.get_or_insert_threadsafe(WantsFrame::default).0.store(wants_frame, Ordering::Relaxed);
        });
        report_preference(surface, engine);
    }
}

/// Tells the engine whether a window wants a frame, if its surface has said so by this protocol.
pub fn report_preference(surface: &WlSurface, engine: &mut Engine) {
    let preference = with_states(surface, |s| s.data_map.get::<WantsFrame>().map(|it| it.0.load(Ordering::Relaxed)));
    if let Some(wants_frame) = preference
        && let SurfaceRole::Window(id) = SurfaceRole::of(surface)
    {
        let hint = if wants_frame { DecorationHint::PrefersServer } else { DecorationHint::OnlyClient };
        engine.update_properties(id, |properties| properties.decoration = hint);
    }
}
