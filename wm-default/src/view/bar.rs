//! The bar at the foot of each output, with buttons for the menu, the workspaces, the windows and the layout.

use wayray_paint::{Colour, palette};

use super::paint::text_width;
use super::surface::{Icon, SurfaceKey, SurfaceSpec, TextStyle};
use super::{RAISED, accent, text_on_accent};
use crate::geometry::LogicalRect;
use crate::policy::{BAR_HEIGHT, HitTarget, WindowManager};

const MENU_BUTTON_WIDTH: i32 = 92;
const LAYOUT_BUTTON_WIDTH: i32 = 116;
/// The width of the menu and layout buttons when they have only an icon.
const ICON_WIDTH: i32 = 42;
/// The least width of a bar on which the menu and layout buttons have labels.
const MIN_WIDTH_FOR_LABELS: i32 = 720;
/// The width of the button of a workspace that has a short name, if there is room.
const WORKSPACE_WIDTH: i32 = 32;
const MAX_WORKSPACE_WIDTH: i32 = 140;
const MIN_TASK_WIDTH: i32 = 72;
const MAX_TASK_WIDTH: i32 = 200;
const MORE_TASKS_WIDTH: i32 = 44;

/// Returns the surfaces of an output's bar. The layout button has its own, so that a change of layout paints no more.
pub fn surfaces(wm: &WindowManager, output: usize) -> [SurfaceSpec; 2] {
    let work_area = wm.outputs().work_area(output);
    let scale = wm.outputs()[output].scale;
    let has_labels = work_area.width >= MIN_WIDTH_FOR_LABELS;
    let menu_width = if has_labels { MENU_BUTTON_WIDTH } else { ICON_WIDTH };
    let layout_width = if has_labels { LAYOUT_BUTTON_WIDTH } else { ICON_WIDTH };
    let bar_width = work_area.width - layout_width;
    let segment = |key, x: i32, width| {
        let area = LogicalRect::new(work_area.x + x, work_area.bottom(), width, BAR_HEIGHT);
        let mut surface = SurfaceSpec::blank(key, area, scale);
        surface.fill(surface.bounds(), 0, palette::BACKGROUND);
        surface
    };

    let mut bar = segment(SurfaceKey::Bar(output), 0, bar_width);
    draw_icon_button(wm, &mut bar, menu_width, HitTarget::MenuButton(output), Icon::Sun, palette::AMBER, "Menu");
    let workspaces_end = draw_workspaces(wm, output, &mut bar, cell(menu_width + 4, (bar_width - menu_width) * 2 / 3));
    draw_tasks(wm, output, &mut bar, cell(workspaces_end + 12, bar_width - workspaces_end - 16));

    let mut button = segment(SurfaceKey::LayoutButton(output), bar_width, layout_width);
    let layout = wm.workspaces().layout_of(&wm.outputs()[output].workspace);
    let target = HitTarget::LayoutButton(output);
    draw_icon_button(wm, &mut button, layout_width, target, Icon::Layout(layout), palette::MUTED, layout.label());
    [bar, button]
}

/// Returns a part of the bar at its full height. All of it takes input, so that the pointer can be thrown against the
/// edge of the output.
fn cell(x: i32, width: i32) -> LogicalRect {
    LogicalRect::new(x, 0, width, BAR_HEIGHT)
}

/// Returns the part of a cell that is drawn as a button.
fn button_face(cell: LogicalRect) -> LogicalRect {
    LogicalRect::new(cell.x + 2, 5, cell.width - 4, BAR_HEIGHT - 10)
}

/// Draws a button at the left end of a surface, with an icon and as much of a label as fits.
fn draw_icon_button(
    wm: &WindowManager,
    surface: &mut SurfaceSpec,
    width: i32,
    target: HitTarget,
    icon: Icon,
    icon_colour: Colour,
    label: &str,
) {
    if surface.add_target(wm, cell(0, width), target) {
        surface.fill(button_face(cell(0, width)), 6, RAISED);
    }
    surface.icon(cell(0, ICON_WIDTH), icon, icon_colour);
    surface.text(cell(38, width - ICON_WIDTH), label, TextStyle::Plain, palette::BRIGHT);
}

/// Draws a button for each workspace in `space`, and returns the right edge of the last.
fn draw_workspaces(wm: &WindowManager, index: usize, bar: &mut SurfaceSpec, space: LogicalRect) -> i32 {
    let output = &wm.outputs()[index];
    let max_width = (space.width / wm.workspaces().iter().len().max(1) as i32).clamp(1, MAX_WORKSPACE_WIDTH);
    let mut left = space.x;
    for name in wm.workspaces().iter().map(|workspace| &workspace.name) {
        let area = cell(left, (text_width(name, TextStyle::Plain) + 18).max(WORKSPACE_WIDTH).min(max_width));
        let face = button_face(area);
        let hovered = bar.add_target(wm, area, HitTarget::Workspace(index, name.clone()));
        let active = output.workspace == *name;
        let focused = active && wm.outputs().focused() == index;
        let occupied = wm.windows().is_occupied(name);
        if focused {
            bar.fill(face, 6, accent(wm));
        } else if active || output.extra_workspaces.contains(name) {
            bar.fill(face, 6, palette::BORDER);
        } else if hovered {
            bar.fill(face, 6, RAISED);
        }
        let foreground = if focused {
            text_on_accent(wm)
        } else if occupied || active {
            palette::BRIGHT
        } else {
            palette::MUTED
        };
        bar.text(face, name, TextStyle::Centred, foreground);
        if occupied && !active {
            bar.fill(LogicalRect::new(area.centre().0 - 2, BAR_HEIGHT - 10, 4, 4), 2, palette::BLUE);
        }
        left = area.right();
    }
    left
}

/// Draws a button for each of an output's windows that fits in `space`, and one that stands for the rest.
fn draw_tasks(wm: &WindowManager, output: usize, bar: &mut SurfaceSpec, space: LogicalRect) {
    let windows = wm.windows();
    let mut ids = windows.roots_on(output);
    ids.retain(|&id| windows[id].size.is_some());
    let mut total_width = space.width;
    if ids.len() as i32 * MIN_TASK_WIDTH > total_width {
        total_width -= MORE_TASKS_WIDTH;
        let shown = (total_width / MIN_TASK_WIDTH).max(0) as usize;
        let more = cell(space.x + total_width, MORE_TASKS_WIDTH);
        if bar.add_target(wm, more, HitTarget::MoreTasks(output)) {
            bar.fill(button_face(more), 6, RAISED);
        }
        let label = format!("+{}", ids.len().saturating_sub(shown));
        bar.text(button_face(more), &label, TextStyle::Centred, palette::BRIGHT);
        ids.truncate(shown);
    }
    let width = (total_width / ids.len().max(1) as i32).min(MAX_TASK_WIDTH);
    for (index, id) in (0..).zip(ids) {
        let window = &windows[id];
        let area = cell(space.x + index * width, width);
        let face = button_face(area);
        let hovered = bar.add_target(wm, area, HitTarget::Task(id));
        let focused = windows.focused_root() == Some(id);
        bar.fill(face, 6, if focused || hovered { RAISED } else { palette::PANEL });
        if focused {
            bar.fill(LogicalRect::new(face.x + 6, face.bottom() - 2, face.width - 12, 2), 0, palette::BLUE);
        } else if window.minimized && !hovered {
            bar.fill(face.inset(1), 5, palette::BACKGROUND);
        }
        let opacity = if window.minimized { 0.7 } else { 1.0 };
        let foreground = if focused { palette::BRIGHT } else { palette::MUTED.faded(opacity) };
        bar.text(cell(face.x + 10, face.width - 16), window.name(), TextStyle::Plain, foreground);
    }
}
