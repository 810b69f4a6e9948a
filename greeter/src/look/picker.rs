//! The panel with the list of layouts.

use wayray_paint::palette::{BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Colour, Face, Style};

use super::sheet::{RAISED, Sheet};
use crate::field::Key;
use crate::greeter::Target;
use crate::picker::{Picker, ROWS};

const PADDING: f32 = 20.0;
const ROW: f32 = 32.0;
const HEIGHT: f32 = 2.0 * PADDING + 96.0 + ROWS as f32 * ROW;
const SELECTED: Colour = Colour::rgb(0x28_4a_72);

/// Gives the panel's top.
pub fn draw(sheet: &mut Sheet, column: Area, picker: &Picker, current: &str) -> f32 {
    let panel = Area { y: (column.centre().1 - HEIGHT / 2.0).round(), height: HEIGHT, ..column };
    let close = Target::Key(Key::Escape);
    sheet.target(Area::new(0.0, 0.0, sheet.width, sheet.height), close);
    sheet.panel(panel);
    let title = Area { height: 28.0, ..panel.inset(PADDING) };
    sheet.text(title, 0.0, Style::new(21.0, BRIGHT).with_face(Face::Bold), "Keyboard layout");
    let cap = (title.right() - 17.0, title.centre().1);
    sheet.target(Area::around(cap, 20.0), close);
    sheet.key_cap(cap, "Esc");

    let search = Area { y: title.bottom() + 12.0, height: 44.0, ..title };
    sheet.field(search, 0.0, &picker.search, false);
    if picker.search.text().is_empty() {
        sheet.text(Area { x: search.x + 22.0, ..search }, 0.0, Style::new(17.0, MUTED), "Type to search");
    }
    let list = Area { y: search.bottom() + 12.0, height: ROWS as f32 * ROW, ..title };
    if picker.count() == 0 {
        sheet.text(list, 0.5, Style::new(17.0, MUTED), "No layout matches.");
    }
    let mut row = Area { height: ROW, width: list.width - 12.0, ..list };
    for (place, layout) in picker.shown().filter_map(|place| Some((place, picker.get(place)?))) {
        let hovered = sheet.target(row, Target::Layout(place));
        sheet.rounded(
            row,
            7.0,
            if place == picker.selected {
                SELECTED
            } else if hovered {
                RAISED
            } else {
                PANEL
            },
        );
        if layout.description == current {
            sheet.line((row.x + 16.0, row.centre().1), &[(-5.0, 0.5), (-1.5, 4.0), (5.0, -4.0)], 2.0, BLUE);
        }
        let (words, code) = (Area { x: row.x + 32.0, width: row.width - 42.0, ..row }, Style::new(14.0, MUTED));
        sheet.text(words, 1.0, code, &layout.name);
        let words = Area { width: words.width - code.width(&layout.name) - 8.0, ..words };
        sheet.text(words, 0.0, Style::new(16.0, BRIGHT), &layout.description);
        row.y += ROW;
    }
    if picker.count() > ROWS {
        scroll_bar(sheet, Area { x: list.right() - 5.0, width: 5.0, ..list }, picker);
    }
    panel.y
}

/// A click on either side of the thumb turns a page.
fn scroll_bar(sheet: &mut Sheet, track: Area, picker: &Picker) {
    let height = (track.height * ROWS as f32 / picker.count() as f32).max(24.0);
    let travel = (track.height - height) * picker.shown().start as f32 / (picker.count() - ROWS) as f32;
    let thumb = Area { y: track.y + travel, height, ..track };
    sheet.target(track.inset(-6.0), Target::Key(Key::PageDown));
    sheet.target(Area { height: travel, ..track }.inset(-6.0), Target::Key(Key::PageUp));
    sheet.rounded(thumb, 2.5, BORDER);
}
