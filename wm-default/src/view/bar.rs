//! The bar at the foot of each screen: the menu, workspaces, windows and the layout.

use wayray_paint::palette;

use super::{Icon, Lettering, RAISED, Sheet, SheetId, accent, on_accent, text_width};
use crate::desk::{BAR_HEIGHT, Desk, Target};
use crate::geometry::Area;

const MENU_WIDTH: i32 = 92;
const LAYOUT_WIDTH: i32 = 116;
const SQUARE: i32 = 32;
const TASK_WIDTHS: (i32, i32) = (72, 200);
/// On a narrower screen, the two buttons go without words.
const WIDE: i32 = 720;

/// The layout's button is a sheet of its own, so that a change of layout paints no more than that.
pub fn sheets(desk: &Desk, place: usize) -> [Sheet; 2] {
    let (screen, room) = (&desk.screens[place], desk.room(place));
    let (menu_width, layout_width) = if room.width >= WIDE { (MENU_WIDTH, LAYOUT_WIDTH) } else { (42, 42) };
    let (layout, right) = (desk.layout_of(&screen.workspace), room.width - layout_width);
    let [mut bar, mut end] = [(SheetId::Bar(place), 0, right), (SheetId::BarEnd(place), right, layout_width)]
        .map(|(id, x, width)| Sheet::blank(id, Area::new(room.x + x, room.bottom(), width, BAR_HEIGHT), screen.scale));
    for (sheet, width, target, icon, colour, label) in [
        (&mut bar, menu_width, Target::MenuButton(place), Icon::Sun, palette::AMBER, "Menu"),
        (&mut end, layout_width, Target::LayoutButton(place), Icon::Layout(layout), palette::MUTED, layout.label()),
    ] {
        sheet.fill(sheet.bounds(), 0, palette::BACKGROUND);
        if sheet.spot(desk, cell(0, width), target) {
            sheet.fill(face(cell(0, width)), 6, RAISED);
        }
        sheet.icon(cell(0, 42), icon, colour);
        sheet.text(cell(38, width - 42), label, Lettering::Plain, palette::BRIGHT);
    }
    let left = workspaces(desk, place, &mut bar, cell(menu_width + 4, (right - menu_width) * 2 / 3));
    tasks(desk, place, &mut bar, cell(left + 12, right - left - 16));
    [bar, end]
}

/// The whole height answers, so that the pointer can be thrown against the edge.
fn cell(x: i32, width: i32) -> Area {
    Area::new(x, 0, width, BAR_HEIGHT)
}

fn face(cell: Area) -> Area {
    Area::new(cell.x + 2, 5, cell.width - 4, BAR_HEIGHT - 10)
}

/// Gives the place where they end.
fn workspaces(desk: &Desk, place: usize, bar: &mut Sheet, space: Area) -> i32 {
    let (screen, mut left) = (&desk.screens[place], space.x);
    let widest = (space.width / desk.workspaces.len().max(1) as i32).clamp(1, 140);
    for name in desk.workspaces.iter().map(|workspace| &workspace.name) {
        let area = cell(left, (text_width(name, Lettering::Plain) + 18).max(SQUARE).min(widest));
        let hovered = bar.spot(desk, area, Target::Workspace(place, name.clone()));
        let (active, occupied) = (screen.workspace == *name, desk.is_occupied(name));
        let lit = active && desk.screen == place;
        if lit {
            bar.fill(face(area), 6, accent(desk));
        } else if active || screen.guests.contains(name) {
            bar.fill(face(area), 6, palette::BORDER);
        } else if hovered {
            bar.fill(face(area), 6, RAISED);
        }
        let ink = if lit {
            on_accent(desk)
        } else if occupied || active {
            palette::BRIGHT
        } else {
            palette::MUTED
        };
        bar.text(face(area), name, Lettering::Centred, ink);
        if occupied && !active {
            bar.fill(Area::new(area.centre().0 - 2, BAR_HEIGHT - 10, 4, 4), 2, palette::BLUE);
        }
        left = area.right();
    }
    left
}

fn tasks(desk: &Desk, place: usize, bar: &mut Sheet, space: Area) {
    let mut ids = desk.listed(place);
    ids.retain(|id| desk.windows[id].size.is_some());
    let mut width = space.width;
    if ids.len() as i32 * TASK_WIDTHS.0 > width {
        width -= SQUARE + 12;
        let shown = (width / TASK_WIDTHS.0).max(0) as usize;
        let more = cell(space.x + width, SQUARE + 12);
        if bar.spot(desk, more, Target::MoreTasks(place)) {
            bar.fill(face(more), 6, RAISED);
        }
        bar.text(face(more), &format!("+{}", ids.len().saturating_sub(shown)), Lettering::Centred, palette::BRIGHT);
        ids.truncate(shown);
    }
    let width = (width / ids.len().max(1) as i32).min(TASK_WIDTHS.1);
    for (index, id) in (0..).zip(ids) {
        let (window, area) = (&desk.windows[&id], cell(space.x + index * width, width));
        let (hovered, face) = (bar.spot(desk, area, Target::Task(id)), face(area));
        let focused = desk.focus.is_some_and(|focus| desk.root(focus) == id);
        bar.fill(face, 6, if focused || hovered { RAISED } else { palette::PANEL });
        if focused {
            bar.fill(Area::new(face.x + 6, face.bottom() - 2, face.width - 12, 2), 0, palette::BLUE);
        } else if window.minimized && !hovered {
            bar.fill(face.inset(1), 5, palette::BACKGROUND);
        }
        let ink =
            if focused { palette::BRIGHT } else { palette::MUTED.faded(if window.minimized { 0.7 } else { 1.0 }) };
        bar.text(cell(face.x + 10, face.width - 16), window.name(), Lettering::Plain, ink);
    }
}
