//! The panel with the list of keyboard layouts.

use wayray_paint::palette::{BLUE, BORDER, BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Colour, Face, Style};

use super::builder::{RAISED, SceneBuilder};
use crate::greeter::ClickAction;
use crate::key::GreeterKey;
use crate::picker::{LayoutPicker, VISIBLE_ROWS};

const PADDING: f32 = 20.0;
const ROW_HEIGHT: f32 = 32.0;
const PANEL_HEIGHT: f32 = 2.0 * PADDING + 96.0 + VISIBLE_ROWS as f32 * ROW_HEIGHT;
const SELECTED: Colour = Colour::rgb(0x28_4a_72);

/// Draws the panel in the middle of `column`, and returns its top. `current` is the description of the layout in use.
pub fn draw(builder: &mut SceneBuilder, column: Area, picker: &LayoutPicker, current: &str) -> f32 {
    let panel = Area { y: (column.centre().1 - PANEL_HEIGHT / 2.0).round(), height: PANEL_HEIGHT, ..column };
    let close = ClickAction::Key(GreeterKey::Escape);
    builder.click_area(Area::new(0.0, 0.0, builder.width, builder.height), close);
    builder.panel(panel);
    let title = Area { height: 28.0, ..panel.inset(PADDING) };
    builder.text(title, 0.0, Style::new(21.0, BRIGHT).with_face(Face::Bold), "Keyboard layout");
    let escape_key = (title.right() - 17.0, title.centre().1);
    builder.click_area(Area::around(escape_key, 20.0), close);
    builder.key_cap(escape_key, "Esc");

    let search = Area { y: title.bottom() + 12.0, height: 44.0, ..title };
    builder.field(search, 0.0, &picker.search, false);
    if picker.search.text().is_empty() {
        builder.text(Area { x: search.x + 22.0, ..search }, 0.0, Style::new(17.0, MUTED), "Type to search");
    }
    let list = Area { y: search.bottom() + 12.0, height: VISIBLE_ROWS as f32 * ROW_HEIGHT, ..title };
    if picker.match_count() == 0 {
        builder.text(list, 0.5, Style::new(17.0, MUTED), "No layout matches.");
    }
    let mut row = Area { height: ROW_HEIGHT, width: list.width - 12.0, ..list };
    for (index, layout) in picker.visible().filter_map(|index| Some((index, picker.get(index)?))) {
        let hovered = builder.click_area(row, ClickAction::ChooseLayout(index));
        let background = if index == picker.selected {
            SELECTED
        } else if hovered {
            RAISED
        } else {
            PANEL
        };
        builder.rounded(row, 7.0, background);
        if layout.description == current {
            builder.line((row.x + 16.0, row.centre().1), &[(-5.0, 0.5), (-1.5, 4.0), (5.0, -4.0)], 2.0, BLUE);
        }
        let text_area = Area { x: row.x + 32.0, width: row.width - 42.0, ..row };
        let name_style = Style::new(14.0, MUTED);
        builder.text(text_area, 1.0, name_style, &layout.name);
        let description_area = Area { width: text_area.width - name_style.width(&layout.name) - 8.0, ..text_area };
        builder.text(description_area, 0.0, Style::new(16.0, BRIGHT), &layout.description);
        row.y += ROW_HEIGHT;
    }
    if picker.match_count() > VISIBLE_ROWS {
        draw_scroll_bar(builder, Area { x: list.right() - 5.0, width: 5.0, ..list }, picker);
    }
    panel.y
}

/// Draws the scroll bar. A click on either side of its thumb turns a page.
fn draw_scroll_bar(builder: &mut SceneBuilder, track: Area, picker: &LayoutPicker) {
    let height = (track.height * VISIBLE_ROWS as f32 / picker.match_count() as f32).max(24.0);
    let travel = (track.height - height) * picker.visible().start as f32 / (picker.match_count() - VISIBLE_ROWS) as f32;
    let thumb = Area { y: track.y + travel, height, ..track };
    builder.click_area(track.inset(-6.0), ClickAction::Key(GreeterKey::PageDown));
    builder.click_area(Area { height: travel, ..track }.inset(-6.0), ClickAction::Key(GreeterKey::PageUp));
    builder.rounded(thumb, 2.5, BORDER);
}
