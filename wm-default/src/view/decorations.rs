//! A window's decorations: its title bar, its resize handles, and a backdrop where it does not fill its frame.

use wayray_paint::{Colour, palette};

use super::paint::text_width;
use super::surface::{Icon, SurfaceKey, SurfaceSpec, TextStyle};
use super::{CORNER_RADIUS, accent, text_on_accent};
use crate::command::{StateChange, UserCommand};
use crate::geometry::{ALL_EDGES, BOTTOM, LEFT, LogicalRect, RIGHT, TOP};
use crate::layout::WorkspaceLayout;
use crate::policy::{ClientWindow, HitTarget, TITLE_HEIGHT, WindowId, WindowManager};

const BUTTON_WIDTH: i32 = 32;
/// The distance outside a floating window's frame within which its edge can be dragged.
const HANDLE_WIDTH: i32 = 8;
/// The length of each side of a corner's handle.
const CORNER_HANDLE_SIZE: i32 = 28;
/// The background of the close button while the pointer is on it.
const CLOSE_HOVER: Colour = Colour::rgb(0xd9_3f_3f);

pub fn border_colour(wm: &WindowManager, id: WindowId) -> Colour {
    if wm.windows().focus() == Some(id) { accent(wm) } else { palette::BORDER }
}

/// Returns those of a window's decorations that it needs.
pub fn surfaces(wm: &WindowManager, id: WindowId, window: &ClientWindow) -> impl Iterator<Item = SurfaceSpec> {
    [resize_handles(wm, id, window), backdrop(id, window), title_bar(wm, id, window)].into_iter().flatten()
}

/// Returns the background for a window that is smaller than the size that is forced on it.
fn backdrop(id: WindowId, window: &ClientWindow) -> Option<SurfaceSpec> {
    let frame = window.placement.frame;
    let interior = window.interior_of(frame);
    let is_too_small = window.has_forced_size() && window.content().intersection(interior) != interior;
    is_too_small.then(|| SurfaceSpec::solid(SurfaceKey::Backdrop(id), frame, palette::BACKGROUND))
}

/// Returns a window's title bar, unless its application draws its own.
fn title_bar(wm: &WindowManager, id: WindowId, window: &ClientWindow) -> Option<SurfaceSpec> {
    if !window.properties.server_decorated {
        return None;
    }
    let placement = window.placement;
    let area = LogicalRect { height: TITLE_HEIGHT, ..placement.frame };
    let mut surface = SurfaceSpec::blank(SurfaceKey::TitleBar(id), area, wm.outputs()[placement.output].scale);
    let focused = wm.windows().focus() == Some(id);
    let background = if focused { accent(wm) } else { palette::PANEL };
    let foreground = if focused { text_on_accent(wm) } else { palette::MUTED };
    let work_area = wm.outputs().work_area(placement.output);
    let has_square_corners = window.has_forced_size() && (!placement.tiled || placement.frame.y == work_area.y);
    let radius = if has_square_corners { 0 } else { CORNER_RADIUS };
    // The rectangle runs on past the surface, so that only its upper corners are round.
    let tab = LogicalRect::new(0, 0, area.width, 2 * TITLE_HEIGHT);
    surface.fill(tab, radius, border_colour(wm, id));
    surface.fill(tab.inset(1), (radius - 1).max(0), background);
    surface.add_target(wm, tab, HitTarget::Title(id));

    let mut buttons_left = area.width - 2;
    for (command, icon) in title_buttons(window) {
        buttons_left -= BUTTON_WIDTH;
        let button = LogicalRect::new(buttons_left, 0, BUTTON_WIDTH, TITLE_HEIGHT);
        let target = HitTarget::TitleButton(id, command, button.shifted(area.x, area.y));
        let hovered = surface.add_target(wm, button, target);
        let is_hovered_close = hovered && icon == Icon::Close;
        if hovered {
            let highlight = if is_hovered_close { CLOSE_HOVER } else { foreground.faded(0.2) };
            surface.fill(button.inset(4), TITLE_HEIGHT / 2 - 4, highlight);
        }
        surface.icon(button, icon, if is_hovered_close { palette::BRIGHT } else { foreground });
    }

    // The title goes in the middle of the bar if it fits there, and otherwise in the space that the buttons leave.
    let margin = area.width - buttons_left;
    let fits = area.width - 2 * margin >= text_width(window.name(), TextStyle::BoldCentred);
    let left = if fits { margin } else { 12 };
    let style = if fits { TextStyle::BoldCentred } else { TextStyle::Bold };
    surface.text(LogicalRect::new(left, 0, buttons_left - left, TITLE_HEIGHT), window.name(), style, foreground);
    if window.resize_edges == 0 && !window.has_forced_size() && !window.has_fixed_size() {
        surface.add_target(wm, LogicalRect::new(0, 0, area.width, 2), HitTarget::Edge(id, TOP));
    }
    Some(surface)
}

/// Returns the command and icon of each button on a window's title bar, from right to left.
fn title_buttons(window: &ClientWindow) -> Vec<(UserCommand, Icon)> {
    let mut buttons = vec![(UserCommand::Close, Icon::Close)];
    if window.parent.is_none() && window.placement.frame.width >= 5 * BUTTON_WIDTH {
        if !window.has_fixed_size() {
            let icon = if window.maximized { Icon::Restore } else { Icon::Maximize };
            buttons.push((UserCommand::Maximize(StateChange::Toggle), icon));
        }
        buttons.push((UserCommand::Minimize, Icon::Minimize));
    }
    buttons
}

/// Returns the transparent surface by whose margin a window is resized, unless it has no edge that can be dragged.
fn resize_handles(wm: &WindowManager, id: WindowId, window: &ClientWindow) -> Option<SurfaceSpec> {
    let resizable = resizable_edges(wm, window);
    if resizable == 0 {
        return None;
    }
    let margin = if window.placement.tiled { wm.settings().gap } else { HANDLE_WIDTH };
    let area = window.placement.frame.inset(-margin);
    let mut surface = SurfaceSpec::solid(SurfaceKey::ResizeHandles(id), area, Colour::CLEAR);
    let bounds = surface.bounds();
    let sides = [LEFT, RIGHT, TOP, BOTTOM].map(|edge| (edge, margin + 2));
    let corners = [TOP | LEFT, TOP | RIGHT, BOTTOM | LEFT, BOTTOM | RIGHT].map(|edges| (edges, CORNER_HANDLE_SIZE));
    for (edges, thickness) in sides.into_iter().chain(corners) {
        if resizable & edges == edges {
            let width = if edges & (LEFT | RIGHT) != 0 { thickness } else { bounds.width };
            let height = if edges & (TOP | BOTTOM) != 0 { thickness } else { bounds.height };
            surface.add_target(wm, bounds.resized_by(!edges, (width, height)), HitTarget::Edge(id, edges));
        }
    }
    Some(surface)
}

/// Returns the edges of a window for which the WM offers handles.
fn resizable_edges(wm: &WindowManager, window: &ClientWindow) -> u32 {
    if window.maximized || window.has_fixed_size() {
        return 0;
    }
    if !window.placement.tiled {
        return if window.properties.server_decorated { ALL_EDGES } else { 0 };
    }
    match wm.workspaces().layout_for(window, wm.outputs()) {
        WorkspaceLayout::Monocle => 0,
        WorkspaceLayout::Scrolling => RIGHT,
        WorkspaceLayout::Floating | WorkspaceLayout::Tiling => {
            let frame = window.placement.frame;
            let tiled_area = wm.outputs().work_area(window.placement.output).inset(wm.settings().gap);
            let is_main_beside_others = frame.x == tiled_area.x && frame.right() < tiled_area.right();
            if is_main_beside_others { RIGHT } else { 0 }
        }
    }
}
