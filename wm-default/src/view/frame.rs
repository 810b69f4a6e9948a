//! A window's title bar, and the margin around it that resizes it.

use wayray_paint::{Colour, palette};

use super::{Icon, Lettering, RADIUS, Sheet, SheetId, accent, on_accent, text_width};
use crate::command::{Command, Switch};
use crate::desk::{Desk, TITLE_HEIGHT, Target, Window, WindowId};
use crate::geometry::{Area, BOTTOM, LEFT, RIGHT, TOP};
use crate::layout::Layout;

const BUTTON_WIDTH: i32 = 32;
/// How far outside a frame its edge can be taken, and how far along an edge a corner reaches.
const HANDLE: i32 = 8;
const CORNER: i32 = 28;
const DANGER: Colour = Colour::rgb(0xd9_3f_3f);

pub fn border_colour(desk: &Desk, id: WindowId) -> Colour {
    if desk.focus == Some(id) { accent(desk) } else { palette::BORDER }
}

pub fn sheets(desk: &Desk, id: WindowId, window: &Window) -> impl Iterator<Item = Sheet> {
    let (frame, content) = (window.slot.frame, window.content());
    let falls_short = window.is_held() && content.intersection(window.inside(frame)) != window.inside(frame);
    let backing = falls_short.then(|| Sheet::solid(SheetId::Backing(id), frame, palette::BACKGROUND));
    [edges(desk, id, window), backing, window.facts.titled.then(|| title(desk, id, window))].into_iter().flatten()
}

fn title(desk: &Desk, id: WindowId, window: &Window) -> Sheet {
    let area = Area { height: TITLE_HEIGHT, ..window.slot.frame };
    let mut sheet = Sheet::blank(SheetId::Title(id), area, desk.screens[window.slot.screen].scale);
    let focused = desk.focus == Some(id);
    let (ground, ink) = if focused { (accent(desk), on_accent(desk)) } else { (palette::PANEL, palette::MUTED) };
    let room = desk.room(window.slot.screen);
    let flush = window.is_held() && (!window.slot.tiled || window.slot.frame.y == room.y);
    let radius = if flush { 0 } else { RADIUS };
    // It runs on past the sheet, so that only the upper corners are round.
    let tab = Area::new(0, 0, area.width, 2 * TITLE_HEIGHT);
    sheet.fill(tab, radius, border_colour(desk, id));
    sheet.fill(tab.inset(1), (radius - 1).max(0), ground);
    sheet.spot(desk, tab, Target::Title(id));

    let mut buttons = vec![(Command::Close, Icon::Close)];
    if window.parent.is_none() && area.width >= 5 * BUTTON_WIDTH {
        let icon = if window.maximized { Icon::Restore } else { Icon::Maximize };
        buttons.extend((!window.has_fixed_size()).then_some((Command::Maximize(Switch::Toggle), icon)));
        buttons.push((Command::Minimize, Icon::Minimize));
    }
    let mut right = area.width - 2;
    for (command, icon) in buttons {
        right -= BUTTON_WIDTH;
        let button = Area::new(right, 0, BUTTON_WIDTH, TITLE_HEIGHT);
        let hovered = sheet.spot(desk, button, Target::TitleButton(id, command, button.shifted(area.x, area.y)));
        let warns = hovered && icon == Icon::Close;
        if hovered {
            sheet.fill(button.inset(4), TITLE_HEIGHT / 2 - 4, if warns { DANGER } else { ink.faded(0.2) });
        }
        sheet.icon(button, icon, if warns { palette::BRIGHT } else { ink });
    }
    // In the middle of the bar if it fits there, and else in the room that the buttons leave.
    let margin = area.width - right;
    let fits = area.width - 2 * margin >= text_width(window.name(), Lettering::Title);
    let (left, lettering) = if fits { (margin, Lettering::Title) } else { (12, Lettering::Bold) };
    sheet.text(Area::new(left, 0, right - left, TITLE_HEIGHT), window.name(), lettering, ink);
    if window.dragged_edges == 0 && !window.is_held() && !window.has_fixed_size() {
        sheet.spot(desk, Area::new(0, 0, area.width, 2), Target::Edge(id, TOP));
    }
    sheet
}

fn edges(desk: &Desk, id: WindowId, window: &Window) -> Option<Sheet> {
    let (frame, room) = (window.slot.frame, desk.room(window.slot.screen));
    if window.maximized || window.has_fixed_size() {
        return None;
    }
    let (usable, reach) = match desk.layout_of(desk.host_of(window)) {
        _ if !window.slot.tiled => window.facts.titled.then_some((TOP | BOTTOM | LEFT | RIGHT, HANDLE))?,
        Layout::Monocle => return None,
        Layout::Scrolling => (RIGHT, desk.settings.gap),
        Layout::Floating | Layout::Tiling => {
            let is_main = frame.x == room.x + desk.settings.gap && frame.right() < room.right() - desk.settings.gap;
            is_main.then_some((RIGHT, desk.settings.gap))?
        }
    };
    let mut sheet = Sheet::solid(SheetId::Edges(id), frame.inset(-reach), Colour::CLEAR);
    let bounds = sheet.bounds();
    let sides = [LEFT, RIGHT, TOP, BOTTOM].map(|edge| (edge, reach + 2));
    let corners = [TOP | LEFT, TOP | RIGHT, BOTTOM | LEFT, BOTTOM | RIGHT].map(|edges| (edges, CORNER));
    for (edges, depth) in sides.into_iter().chain(corners).filter(|(edges, _)| usable & edges == *edges) {
        let side = |length: i32, pair: u32| if edges & pair != 0 { depth } else { length };
        let size = (side(bounds.width, LEFT | RIGHT), side(bounds.height, TOP | BOTTOM));
        sheet.spot(desk, bounds.resized_by(!edges, size), Target::Edge(id, edges));
    }
    Some(sheet)
}
