//! What the WM draws, as a list of surfaces that is worked out from the policy's state. It does no I/O.
//!
//! The list is made afresh in every phase, and the client paints only the surfaces that differ from the last.

mod bar;
mod decorations;
mod keys;
mod menu;
mod overlays;
pub mod paint;
mod surface;

use wayray_paint::{Colour, palette};

pub use self::decorations::border_colour;
pub use self::surface::{SurfaceContent, SurfaceKey, SurfaceSpec};
use crate::policy::{HitTarget, WindowManager};

/// The radius of the corners of cards and title bars.
const CORNER_RADIUS: i32 = 8;
/// The background of a control that stands out from its panel, such as one with the pointer on it.
const RAISED: Colour = Colour::rgb(0x2d_3a_4e);

/// Returns every surface that the WM should show, sorted by key.
pub fn surfaces(wm: &WindowManager) -> Vec<SurfaceSpec> {
    let windows = wm.windows();
    let outputs = wm.outputs();
    let mut surfaces = Vec::new();
    for (id, window) in windows.iter() {
        if window.placement.visible && window.size.is_some() && !window.fullscreen {
            surfaces.extend(decorations::surfaces(wm, id, window));
        }
    }
    let stacking_order = windows.stacking_order();
    for (index, output) in outputs.iter().enumerate() {
        let is_visible_here = |&id: &_| windows[id].placement.visible && windows[id].placement.output == index;
        let topmost = stacking_order.iter().copied().rfind(is_visible_here);
        if topmost.is_some_and(|id| windows[windows.root(id)].fullscreen) {
            continue;
        }
        let desktop = SurfaceSpec::solid(SurfaceKey::Desktop(index), output.area, Colour::CLEAR);
        surfaces.push(desktop.with_target(HitTarget::Desktop(index)));
        if topmost.is_none() && index == outputs.focused() {
            surfaces.push(keys::welcome_card(wm, index));
        }
        if outputs.has_bar() {
            surfaces.extend(bar::surfaces(wm, index));
        }
    }
    if !outputs.is_empty() {
        if let Some(area) = wm.drop_preview() {
            surfaces.push(SurfaceSpec::solid(SurfaceKey::DropPreview, area, accent(wm).faded(0.4)));
        }
        if let Some(notice) = wm.notice() {
            surfaces.push(overlays::notice_card(wm, notice));
        }
        if let Some(mode) = wm.special_mode() {
            surfaces.push(keys::mode_card(wm, mode));
        }
        surfaces.extend(overlays::surfaces(wm));
    }
    surfaces.retain(|surface| !surface.area.is_empty());
    surfaces.sort_by_key(|surface| surface.key);
    surfaces
}

fn accent(wm: &WindowManager) -> Colour {
    Colour::rgb(wm.settings().accent)
}

/// Returns a colour for text that can be read on the accent colour.
fn text_on_accent(wm: &WindowManager) -> Colour {
    let [_, red, green, blue] = wm.settings().accent.to_be_bytes().map(u32::from);
    let is_light = 3 * red + 6 * green + blue > 1600;
    if is_light { palette::BACKGROUND } else { Colour::rgb(0xff_ff_ff) }
}

/// Returns the scale of the focused output, in 120ths.
fn focused_scale(wm: &WindowManager) -> u32 {
    wm.outputs()[wm.outputs().focused()].scale
}
