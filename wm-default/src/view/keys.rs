//! The cards that list key bindings: on an empty desktop, in a binding mode, and on request.

use wayray_paint::palette;

use super::paint::text_width;
use super::surface::{Icon, SurfaceKey, SurfaceSpec, TextStyle};
use super::{RAISED, focused_scale};
use crate::command::{StateChange, UserCommand, WorkspaceTarget};
use crate::config::{BindingChord, ChordTrigger, DEFAULT_MODE, ModeSettings};
use crate::geometry::LogicalRect;
use crate::policy::{HitTarget, WindowManager};

const ROW_HEIGHT: i32 = 32;
const HEADER_HEIGHT: i32 = 64;
const FOOTER_HEIGHT: i32 = 44;
const MARGIN: i32 = 24;
/// The number of rows beyond which a card takes another column, if there is room for one.
const PREFERRED_MAX_ROWS: i32 = 13;

/// A row of a card, for all the commands that share a label, such as the nine that go to a workspace.
struct BindingRow {
    label: String,
    /// The text of each key cap, such as `Super + 1…9`. Each set of modifiers has its own.
    key_caps: Vec<String>,
    /// The command that a click on the row runs.
    command: Option<UserCommand>,
}

impl BindingRow {
    /// Returns the width of all key caps, each with the gap after it.
    fn key_caps_width(&self) -> i32 {
        self.key_caps.iter().map(|text| key_cap_width(text) + 6).sum()
    }

    fn width(&self) -> i32 {
        text_width(&self.label, TextStyle::Plain).min(280) + 16 + self.key_caps_width()
    }

    fn draw(&self, wm: &WindowManager, card: &mut SurfaceSpec, area: LogicalRect) {
        let highlight = LogicalRect { x: area.x - 10, width: area.width + 20, ..area };
        let hovered = match &self.command {
            Some(command) => card.add_target(wm, highlight, HitTarget::Run(command.clone())),
            None => false,
        };
        if hovered {
            card.fill(highlight, 6, RAISED);
        }
        let mut left = area.right() + 6 - self.key_caps_width();
        card.text(LogicalRect { width: left - area.x - 8, ..area }, &self.label, TextStyle::Plain, palette::BRIGHT);
        for text in &self.key_caps {
            let key_cap = LogicalRect::new(left, area.y + 4, key_cap_width(text), ROW_HEIGHT - 8);
            card.fill(key_cap, 5, if hovered { palette::BORDER } else { RAISED });
            card.text(key_cap, text, TextStyle::Centred, palette::BLUE);
            left = key_cap.right() + 6;
        }
    }
}

/// Returns the card for an empty output, which lists the main commands that have a key.
pub fn welcome_card(wm: &WindowManager, output: usize) -> SurfaceSpec {
    let main_commands = [
        (UserCommand::Terminal, true),
        (UserCommand::Launcher, true),
        (UserCommand::SwitchWindow(1), false),
        (UserCommand::Close, false),
        (UserCommand::Maximize(StateChange::Toggle), false),
        (UserCommand::Layout(None), true),
        (UserCommand::Workspace(WorkspaceTarget::Relative(1)), true),
        (UserCommand::Mode("prefix".into()), false),
        (UserCommand::Lock, true),
        (UserCommand::Help, true),
    ];
    let mut all_rows = binding_rows(wm.settings().default_mode(), 2);
    let mut rows = Vec::new();
    for (command, is_clickable) in main_commands {
        if command == UserCommand::Launcher && !wm.has_launcher() {
            continue;
        }
        let label = command.label();
        if let Some(index) = all_rows.iter().position(|row| row.label == label) {
            rows.push(BindingRow { command: is_clickable.then_some(command), ..all_rows.swap_remove(index) });
        }
    }
    card(wm, SurfaceKey::Welcome(output), "WayRay", rows, "Right-click the desktop for the menu.")
}

/// Returns the card that lists the keys of the default mode.
pub fn help_card(wm: &WindowManager) -> SurfaceSpec {
    let max_key_caps = if wm.outputs().focused_work_area().width >= 1200 { 2 } else { 1 };
    let rows = binding_rows(wm.settings().default_mode(), max_key_caps);
    card(wm, SurfaceKey::Overlay, "Keys", rows, "Change them in ~/.config/wayray/wm.toml.")
}

/// Returns the card that lists the keys of a mode, at the foot of the focused output.
pub fn mode_card(wm: &WindowManager, mode: &ModeSettings) -> SurfaceSpec {
    let mut rows = binding_rows(mode, 1);
    let leave_label = UserCommand::Mode(DEFAULT_MODE.into()).label();
    rows.retain(|row| row.label != leave_label);
    let heading = UserCommand::Mode(mode.name.clone()).label();
    let hint = if mode.stay { "Press Esc when done." } else { "Press one key, or Esc." };
    let mut card = card(wm, SurfaceKey::ModeKeys, &heading, rows, hint);
    let work_area = wm.outputs().focused_work_area();
    card.area = card.area.at(card.area.x, work_area.bottom() - card.area.height - MARGIN).moved_into(work_area);
    card
}

/// Returns the rows for a mode's keys, in the order of their first bindings.
///
/// Pointer buttons are left out, and so are the keys that go backwards in the switcher.
fn binding_rows(mode: &ModeSettings, max_key_caps: usize) -> Vec<BindingRow> {
    let mut by_label: Vec<(String, Vec<BindingChord>)> = Vec::new();
    for (chord, command) in &mode.keys {
        if matches!(chord.trigger, ChordTrigger::Button(_)) || matches!(command, UserCommand::SwitchWindow(..0)) {
            continue;
        }
        let label = command.label();
        match by_label.iter_mut().find(|(known, _)| *known == label) {
            Some((_, chords)) => chords.push(*chord),
            None => by_label.push((label, vec![*chord])),
        }
    }
    let mut rows = Vec::new();
    for (label, chords) in by_label {
        let key_caps = group_by_modifiers(&chords).iter().take(max_key_caps).map(|group| key_cap_text(group)).collect();
        rows.push(BindingRow { label, key_caps, command: None });
    }
    rows
}

/// Returns a group of chords for each set of modifiers, in the order in which they first appear.
fn group_by_modifiers(chords: &[BindingChord]) -> Vec<Vec<BindingChord>> {
    let mut groups: Vec<Vec<BindingChord>> = Vec::new();
    for &chord in chords {
        match groups.iter_mut().find(|group| group[0].modifiers == chord.modifiers) {
            Some(group) => group.push(chord),
            None => groups.push(vec![chord]),
        }
    }
    groups
}

/// Returns the text for one or more chords that share their modifiers. Five or more keys are written as a range.
fn key_cap_text(chords: &[BindingChord]) -> String {
    let names: Vec<_> = chords.iter().map(|chord| chord.key_name()).collect();
    let keys = match &names[..] {
        [first, .., last] if names.len() >= 5 => format!("{first}…{last}"),
        _ => names.join(" "),
    };
    chords[0].modifier_names().map(|name| format!("{name} + ")).chain([keys]).collect()
}

fn key_cap_width(text: &str) -> i32 {
    text_width(text, TextStyle::Plain) + 16
}

/// Returns a card in the middle of the focused output, in as many columns as it takes. Rows that do not fit are left
/// out.
fn card(wm: &WindowManager, key: SurfaceKey, heading: &str, mut rows: Vec<BindingRow>, hint: &str) -> SurfaceSpec {
    let work_area = wm.outputs().focused_work_area();
    let widest_row = rows.iter().map(BindingRow::width).max().unwrap_or(0);
    let column_width = widest_row.max(text_width(hint, TextStyle::Plain)) + MARGIN;
    let rows_that_fit = ((work_area.height - HEADER_HEIGHT - FOOTER_HEIGHT) / ROW_HEIGHT).max(1);
    let columns_that_fit = ((work_area.width - MARGIN) / column_width) as usize;
    let columns = rows.len().div_ceil(rows_that_fit.min(PREFERRED_MAX_ROWS) as usize).min(columns_that_fit).max(1);
    rows.truncate(columns * rows_that_fit as usize);
    let rows_per_column = rows.len().div_ceil(columns).max(1);
    let width = columns as i32 * column_width + MARGIN;
    let height = HEADER_HEIGHT + rows_per_column as i32 * ROW_HEIGHT + FOOTER_HEIGHT;
    let area = work_area.sized((width, height)).centred_on(work_area).intersection(work_area);

    let background = if key.is_below() { HitTarget::Desktop(wm.outputs().focused()) } else { HitTarget::Dismiss };
    let mut card = SurfaceSpec::card(key, area, focused_scale(wm), palette::BORDER).with_target(background);
    card.icon(LogicalRect::new(MARGIN - 6, 16, 36, 36), Icon::Sun, palette::AMBER);
    card.text(LogicalRect::new(MARGIN + 34, 16, width - 80, 36), heading, TextStyle::Heading, palette::BRIGHT);
    for (index, row) in rows.iter().enumerate() {
        let x = MARGIN + (index / rows_per_column) as i32 * column_width;
        let y = HEADER_HEIGHT + (index % rows_per_column) as i32 * ROW_HEIGHT;
        row.draw(wm, &mut card, LogicalRect::new(x, y, column_width - MARGIN, ROW_HEIGHT));
    }
    let footer = LogicalRect::new(MARGIN, height - FOOTER_HEIGHT, width - MARGIN, FOOTER_HEIGHT - 6);
    card.text(footer, hint, TextStyle::Plain, palette::MUTED);
    card
}
