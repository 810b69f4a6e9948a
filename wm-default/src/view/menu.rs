//! The card of an open menu.

use wayray_paint::palette;

use super::paint::text_width;
use super::surface::{Icon, SurfaceKey, SurfaceSpec, TextStyle};
use super::{accent, text_on_accent};
use crate::geometry::LogicalRect;
use crate::policy::{HitTarget, Menu, WindowManager};

const ROW_HEIGHT: i32 = 30;
const PADDING: i32 = 6;
const SEPARATOR_HEIGHT: i32 = 9;
/// The width of the space before each label, in which a checked item has its tick.
const TICK_WIDTH: i32 = 30;
const HEADING_HEIGHT: i32 = 44;

/// Returns the card of a menu, which takes more columns where it would be taller than its output.
pub fn card(wm: &WindowManager, menu: &Menu) -> SurfaceSpec {
    let limits = wm.outputs().work_area(menu.output).inset(4);
    let top = if menu.heading.is_some() { PADDING + HEADING_HEIGHT } else { PADDING };

    // Each item gets a column and a distance from the top.
    let mut positions = Vec::new();
    let mut column = 0;
    let mut y = top;
    let mut height = top;
    for item in &menu.items {
        if item.starts_group {
            y += SEPARATOR_HEIGHT;
        }
        if y + ROW_HEIGHT + PADDING > limits.height && y > top {
            column += 1;
            y = top;
        }
        positions.push((column, y));
        y += ROW_HEIGHT;
        height = height.max(y + PADDING);
    }
    let columns = column + 1;

    let label_widths = menu.items.iter().map(|item| text_width(&item.label, TextStyle::Plain).clamp(130, 360));
    let heading_width = menu.heading.map_or(0, |heading| text_width(heading, TextStyle::Bold));
    let widest = label_widths.max().unwrap_or(0).max(heading_width);
    let column_width = (widest + 2 * TICK_WIDTH).min((limits.width - 2 * PADDING) / columns);
    let area = limits.sized((columns * column_width + 2 * PADDING, height));
    let area = match menu.position {
        Some((x, y)) => area.at(x + 1, y + 1),
        None => area.centred_on(limits),
    };

    let scale = wm.outputs()[menu.output].scale;
    let mut card = SurfaceSpec::card(SurfaceKey::Overlay, area.moved_into(limits), scale, palette::BORDER);
    if let Some(heading) = menu.heading {
        let area = LogicalRect::new(PADDING + TICK_WIDTH, PADDING, column_width - TICK_WIDTH, HEADING_HEIGHT - PADDING);
        card.text(area, heading, TextStyle::Bold, palette::BRIGHT);
    }
    for (index, (item, (column, y))) in menu.items.iter().zip(positions).enumerate() {
        let row = LogicalRect::new(PADDING + column * column_width, y, column_width, ROW_HEIGHT);
        card.add_target(wm, row, HitTarget::MenuItem(index));
        if item.starts_group && y > top {
            let separator = LogicalRect::new(row.x + 8, y - SEPARATOR_HEIGHT / 2 - 1, column_width - 16, 1);
            card.fill(separator, 0, palette::BORDER);
        }
        let selected = menu.selected == Some(index);
        let foreground = if selected { text_on_accent(wm) } else { palette::BRIGHT };
        if selected {
            card.fill(row, 5, accent(wm));
        }
        if item.checked {
            let colour = if selected { foreground } else { palette::BLUE };
            card.icon(LogicalRect { width: TICK_WIDTH, ..row }, Icon::Tick, colour);
        }
        let label_area = LogicalRect::new(row.x + TICK_WIDTH, y, column_width - TICK_WIDTH - 6, ROW_HEIGHT);
        card.text(label_area, &item.label, TextStyle::Plain, foreground);
    }
    card
}
