//! What lies over the windows: the error notice, and whichever overlay is open.

use wayray_paint::{Colour, palette};

use super::paint::{self, text_width};
use super::surface::{Icon, SurfaceKey, SurfaceSpec, TextStyle};
use super::{accent, focused_scale, keys, menu, text_on_accent};
use crate::geometry::LogicalRect;
use crate::policy::{ErrorNotice, HitTarget, ModalOverlay, WindowId, WindowManager};

const NOTICE_LINE_HEIGHT: i32 = 21;
const MAX_NOTICE_LINES: usize = 8;
const SWITCHER_ROW_HEIGHT: i32 = 38;

/// Returns the card that shows a notice at the top of the focused output.
pub fn notice_card(wm: &WindowManager, notice: &ErrorNotice) -> SurfaceSpec {
    let work_area = wm.outputs().focused_work_area();
    let width = (work_area.width - 32).min(560);
    let mut lines = paint::font(TextStyle::Plain, Colour::CLEAR, 1.0).wrap(&notice.text, (width - 44) as f32);
    lines.truncate(MAX_NOTICE_LINES);
    let height = 56 + lines.len() as i32 * NOTICE_LINE_HEIGHT;
    let area = LogicalRect::new(work_area.centre().0 - width / 2, work_area.y + 16, width, height);
    let mut card = SurfaceSpec::card(SurfaceKey::Notice, area, focused_scale(wm), palette::AMBER);
    card.text(LogicalRect::new(18, 8, width - 60, 32), &notice.heading, TextStyle::Bold, palette::AMBER);
    card.icon(LogicalRect::new(width - 40, 8, 32, 32), Icon::Close, palette::MUTED);
    for (index, line) in (0..).zip(lines) {
        let row = LogicalRect::new(18, 40 + index * NOTICE_LINE_HEIGHT, width - 24, NOTICE_LINE_HEIGHT);
        card.text(row, line, TextStyle::Plain, palette::BRIGHT);
    }
    card.with_target(HitTarget::Notice)
}

/// Returns the surfaces of the open overlay. A menu or the list of keys comes with a scrim on every output.
pub fn surfaces(wm: &WindowManager) -> Vec<SurfaceSpec> {
    let card = match wm.overlay() {
        ModalOverlay::None => return Vec::new(),
        ModalOverlay::Switcher(switcher) => return vec![switcher_card(wm, switcher.candidates())],
        ModalOverlay::Menu(open_menu) => menu::card(wm, open_menu),
        ModalOverlay::Help => keys::help_card(wm),
    };
    let mut surfaces = Vec::new();
    for (index, output) in wm.outputs().iter().enumerate() {
        let scrim = SurfaceSpec::solid(SurfaceKey::Scrim(index), output.area, Colour::CLEAR);
        surfaces.push(scrim.with_target(HitTarget::Dismiss));
    }
    surfaces.push(card);
    surfaces
}

/// Returns the switcher's list of windows, scrolled so that the focused one is in view.
fn switcher_card(wm: &WindowManager, candidates: &[WindowId]) -> SurfaceSpec {
    let work_area = wm.outputs().focused_work_area();
    let selected = candidates.iter().position(|&id| wm.windows().focused_root() == Some(id)).unwrap_or(0);
    let rows = candidates.len().min(((work_area.height - 48) / SWITCHER_ROW_HEIGHT).max(1) as usize);
    let size = ((work_area.width - 32).min(520), rows as i32 * SWITCHER_ROW_HEIGHT + 16);
    let area = work_area.sized(size).centred_on(work_area);
    let mut card = SurfaceSpec::card(SurfaceKey::Overlay, area, focused_scale(wm), palette::BORDER);
    let first_shown = (selected + 1).saturating_sub(rows);
    let mut row = LogicalRect::new(8, 8, area.width - 16, SWITCHER_ROW_HEIGHT);
    for (index, &id) in candidates.iter().enumerate().skip(first_shown).take(rows) {
        let window = &wm.windows()[id];
        let name_colour = if index == selected { text_on_accent(wm) } else { palette::BRIGHT };
        let detail_colour = if index == selected { text_on_accent(wm) } else { palette::MUTED };
        if index == selected {
            card.fill(row, 6, accent(wm));
        }
        let application = window.properties.app_id.rsplit('.').next().unwrap_or_default();
        let detail = if window.minimized { "minimized" } else { application };
        let detail_width = text_width(detail, TextStyle::Plain).min(row.width / 3);
        let name_area = LogicalRect { x: row.x + 14, width: row.width - detail_width - 40, ..row };
        let detail_area = LogicalRect { x: row.right() - detail_width - 14, width: detail_width, ..row };
        card.text(name_area, window.name(), TextStyle::Bold, name_colour);
        card.text(detail_area, detail, TextStyle::Plain, detail_colour);
        card.add_target(wm, row, HitTarget::Task(id));
        row.y += SWITCHER_ROW_HEIGHT;
    }
    card
}
