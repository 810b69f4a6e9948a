//! A menu, which takes more columns where it would be taller than the screen.

use wayray_paint::palette;

use super::{Icon, Lettering, Sheet, SheetId, accent, on_accent, text_width};
use crate::desk::{Desk, Menu, Row, Target};
use crate::geometry::Area;

const ROW: i32 = 30;
const PAD: i32 = 6;
const RULE: i32 = 9;
const TICK: i32 = 30;
const HEADING: i32 = 44;

pub fn sheet(desk: &Desk, menu: &Menu) -> Sheet {
    let room = desk.room(menu.screen).inset(4);
    let top = PAD + menu.heading.map_or(0, |_| HEADING);
    let mut places = Vec::new();
    let (mut column, mut y, mut height) = (0, top, top);
    for row in &menu.rows {
        y += if row.starts_group { RULE } else { 0 };
        if y + ROW + PAD > room.height && y > top {
            (column, y) = (column + 1, top);
        }
        places.push((column, y));
        y += ROW;
        height = height.max(y + PAD);
    }
    let widest = menu.rows.iter().map(|row| text_width(&row.label, Lettering::Plain).clamp(130, 360));
    let widest = widest.chain(menu.heading.map(|heading| text_width(heading, Lettering::Bold))).max().unwrap_or(0);
    let width = (widest + 2 * TICK).min((room.width - 2 * PAD) / (column + 1));
    let area = room.sized(((column + 1) * width + 2 * PAD, height));
    let area = menu.corner.map_or(area.centred_on(room), |(x, y)| area.at(x + 1, y + 1)).moved_into(room);
    let mut sheet = Sheet::card(SheetId::Overlay, area, desk.screens[menu.screen].scale, palette::BORDER);
    if let Some(heading) = menu.heading {
        sheet.text(Area::new(PAD + TICK, PAD, width - TICK, HEADING - PAD), heading, Lettering::Bold, palette::BRIGHT);
    }
    for (index, (Row { label, ticked, starts_group, .. }, (column, y))) in menu.rows.iter().zip(places).enumerate() {
        let row = Area::new(PAD + column * width, y, width, ROW);
        sheet.spot(desk, row, Target::MenuRow(index));
        if *starts_group && y > top {
            sheet.fill(Area::new(row.x + 8, y - RULE / 2 - 1, width - 16, 1), 0, palette::BORDER);
        }
        let selected = menu.selected == Some(index);
        let ink = if selected { on_accent(desk) } else { palette::BRIGHT };
        if selected {
            sheet.fill(row, 5, accent(desk));
        }
        if *ticked {
            sheet.icon(Area { width: TICK, ..row }, Icon::Tick, if selected { ink } else { palette::BLUE });
        }
        sheet.text(Area::new(row.x + TICK, y, width - TICK - 6, ROW), label, Lettering::Plain, ink);
    }
    sheet
}
