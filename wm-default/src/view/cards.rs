//! What lies over the windows: notices, the switcher, menus and the list of keys.

use wayray_paint::{Colour, palette};

use super::{Icon, Lettering, Sheet, SheetId, accent, keys, menu, on_accent, paint};
use crate::desk::{Desk, Overlay, Target, WindowId};
use crate::geometry::Area;

const LINE: i32 = 21;
const MAX_LINES: usize = 8;
const SWITCHER_ROW: i32 = 38;

pub fn notice(desk: &Desk) -> Option<Sheet> {
    let (notice, room) = (desk.notice.as_ref()?, desk.room(desk.screen));
    let width = (room.width - 32).min(560);
    let mut lines = paint::style(Lettering::Plain, Colour::CLEAR, 1.0).wrap(&notice.text, (width - 44) as f32);
    lines.truncate(MAX_LINES);
    let area = Area::new(room.centre().0 - width / 2, room.y + 16, width, 56 + lines.len() as i32 * LINE);
    let mut card = Sheet::card(SheetId::Notice, area, desk.screens[desk.screen].scale, palette::AMBER);
    card.text(Area::new(18, 8, width - 60, 32), &notice.heading, Lettering::Bold, palette::AMBER);
    card.icon(Area::new(width - 40, 8, 32, 32), Icon::Close, palette::MUTED);
    for (index, line) in (0..).zip(lines) {
        card.text(Area::new(18, 40 + index * LINE, width - 24, LINE), line, Lettering::Plain, palette::BRIGHT);
    }
    Some(card.answering(Target::Notice))
}

pub fn overlay(desk: &Desk) -> Vec<Sheet> {
    let sheet = match &desk.overlay {
        Overlay::None => return Vec::new(),
        Overlay::Switcher(open) => return vec![switcher(desk, &open.windows)],
        Overlay::Menu(open) => menu::sheet(desk, open),
        Overlay::Help => keys::help(desk),
    };
    let shield = |(place, screen): (usize, &crate::desk::Screen)| {
        Sheet::solid(SheetId::Shield(place), screen.area, Colour::CLEAR).answering(Target::Outside)
    };
    desk.screens.iter().enumerate().map(shield).chain([sheet]).collect()
}

fn switcher(desk: &Desk, windows: &[WindowId]) -> Sheet {
    let room = desk.room(desk.screen);
    let chosen = windows.iter().position(|&id| desk.focus.is_some_and(|focus| desk.root(focus) == id)).unwrap_or(0);
    let rows = windows.len().min(((room.height - 48) / SWITCHER_ROW).max(1) as usize);
    let area = room.sized(((room.width - 32).min(520), rows as i32 * SWITCHER_ROW + 16)).centred_on(room);
    let mut card = Sheet::card(SheetId::Overlay, area, desk.screens[desk.screen].scale, palette::BORDER);
    let shown = windows.iter().enumerate().skip((chosen + 1).saturating_sub(rows)).take(rows);
    for (y, (index, id)) in (8..).step_by(SWITCHER_ROW as usize).zip(shown) {
        let (window, row) = (&desk.windows[id], Area::new(8, y, area.width - 16, SWITCHER_ROW));
        let (ink, faint) =
            if index == chosen { (on_accent(desk), on_accent(desk)) } else { (palette::BRIGHT, palette::MUTED) };
        if index == chosen {
            card.fill(row, 6, accent(desk));
        }
        let application = window.facts.app_id.rsplit('.').next().unwrap_or_default();
        let aside = if window.minimized { "minimized" } else { application };
        let aside_width = super::text_width(aside, Lettering::Plain).min(row.width / 3);
        card.text(
            Area { x: row.x + 14, width: row.width - aside_width - 40, ..row },
            window.name(),
            Lettering::Bold,
            ink,
        );
        card.text(
            Area { x: row.right() - aside_width - 14, width: aside_width, ..row },
            aside,
            Lettering::Plain,
            faint,
        );
        card.spot(desk, row, Target::Task(*id));
    }
    card
}
