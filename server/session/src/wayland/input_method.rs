//! The list of candidates that an input method such as fcitx5 shows. smithay serves the protocols themselves.

use smithay::desktop::utils::bbox_from_surface_tree;
use smithay::utils::Rectangle;
use smithay::wayland::input_method::PopupSurface;

use crate::engine::Engine;
use crate::scene::Scene;

/// Puts the list of candidates under the text cursor, or above it where the output ends.
pub fn place_candidates(popup: &PopupSurface, scene: &Scene, engine: &Engine) {
    let Some(parent) = popup.get_parent() else { return };
    let cursor = popup.text_input_rectangle();
    let origin = parent.location.loc;
    let size = bbox_from_surface_tree(popup.wl_surface(), (0, 0)).size;
    let mut corner = cursor.loc;
    corner.y = corner.y.saturating_add(cursor.size.h);
    let anchor = Rectangle::new(cursor.loc - origin, cursor.size);
    if let Some(mut room) = scene.popup_bounds(&popup.clone().into(), anchor, engine) {
        room.loc += origin;
        corner.x = corner.x.min(room.loc.x + room.size.w - size.w).max(room.loc.x);
        if corner.y.saturating_add(size.h) > room.loc.y + room.size.h {
            corner.y = cursor.loc.y.saturating_sub(size.h).max(room.loc.y);
        }
    }
    popup.set_location(corner);
}
