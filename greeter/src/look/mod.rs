//! How the screen looks. Every surface is one flat colour, which costs the codec next to nothing.

mod login;
mod picker;
mod scene;
mod sheet;
#[cfg(test)]
mod tests;

use wayray_paint::palette::{BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Colour, Face, Style};

pub use self::scene::Scene;
use self::sheet::RAISED;
pub use self::sheet::Sheet;
use crate::clock::Clock;
use crate::field::Key;
use crate::greeter::{Greeter, Target};

/// From the outermost in: each one's radius as a share of the screen's height, and its colour.
const DAWN: [(f32, u32); 3] = [(0.95, 0x14_1c_29), (0.72, 0x16_20_30), (0.50, 0x19_25_39)];
const PANEL_WIDTH: f32 = 408.0;
const MARGIN: f32 = 16.0;
/// The strip along the bottom, with the layout in it.
const FOOTER: f32 = 68.0;
const CLOCK_HEIGHT: f32 = 168.0;

pub fn compose(mut sheet: Sheet, greeter: &Greeter, clock: &Clock, can_change_layout: bool) -> Scene {
    for (share, colour) in DAWN {
        sheet.disc((sheet.width / 2.0, sheet.height * 1.22), sheet.height * share, Colour::rgb(colour));
    }
    let column = Area::new((sheet.width - PANEL_WIDTH) / 2.0, MARGIN, PANEL_WIDTH, sheet.height - FOOTER - MARGIN);
    let top = match &greeter.picker {
        Some(picker) => picker::draw(&mut sheet, column, picker, &greeter.layout),
        None => login::draw(&mut sheet, column, greeter),
    };
    let footer = Area::new(MARGIN, sheet.height - FOOTER + 12.0, sheet.width - 2.0 * MARGIN, 40.0);
    if top >= CLOCK_HEIGHT + MARGIN && greeter.picker.is_none() {
        let above = Area { y: top - CLOCK_HEIGHT, height: 100.0, ..column };
        sheet.text(above, 0.5, Style::new(100.0, BRIGHT).with_face(Face::Light), &clock.time);
        sheet.text(Area { y: above.bottom(), height: 28.0, ..above }, 0.5, Style::new(21.0, MUTED), &clock.date);
    } else {
        sheet.text(Area { width: footer.width - 8.0, ..footer }, 1.0, Style::new(22.0, BRIGHT), &clock.time);
    }
    layout_button(&mut sheet, Area { width: footer.width - 88.0, ..footer }, &greeter.layout, can_change_layout);
    sheet.scene
}

fn layout_button(sheet: &mut Sheet, room: Area, layout: &str, can_change: bool) {
    let (style, before, after) = (Style::new(16.0, BRIGHT), 48.0, if can_change { 56.0 } else { 14.0 });
    let area = Area { width: room.width.min(before + style.width(layout) + after), ..room };
    let hovered = can_change && sheet.target(area, Target::Key(Key::Layouts));
    sheet.rimmed(area, 10.0, (1.0, RAISED), if hovered { RAISED } else { PANEL });
    let (x, y) = (area.x + 25.0, area.centre().1);
    sheet.rimmed(Area::new(x - 12.0, y - 8.0, 24.0, 16.0), 3.0, (1.4, MUTED), PANEL);
    for across in [-6.0, -2.0, 2.0, 6.0] {
        sheet.disc((x + across, y - 2.5), 1.1, MUTED);
    }
    sheet.line((x, y), &[(-5.0, 2.5), (5.0, 2.5)], 1.6, MUTED);
    sheet.text(Area { x: area.x + before, width: area.width - before - after, ..area }, 0.0, style, layout);
    if can_change {
        sheet.key_cap((area.right() - 27.0, y), "F2");
    }
}
