//! The panel with the question in it.

use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL, RED};
use wayray_paint::{Area, Colour, Face, Style};

use super::sheet::{FIELD_HEIGHT, RAISED, Sheet};
use crate::conversation::{Conversation, Stage, Tone};
use crate::field::Key;
use crate::greeter::{Greeter, Target};

const PADDING: f32 = 28.0;
const HEADER: f32 = 52.0;
const LINE: f32 = 22.0;
const GAP: f32 = 12.0;
const ICON_COLUMN: f32 = 26.0;
const TEXT_SIZE: f32 = 16.0;
/// With no line of label or of notes.
const BARE_HEIGHT: f32 = 2.0 * PADDING + HEADER + 2.0 * GAP + FIELD_HEIGHT;

/// One line of a note. Only the first has the icon.
struct NoteLine<'a> {
    text: &'a str,
    colour: Colour,
    icon: Option<&'static str>,
}

/// Gives the panel's top. The panel grows downwards while there is room, so that the field stays where it is.
pub fn draw(sheet: &mut Sheet, column: Area, greeter: &Greeter) -> f32 {
    let (width, style) = (column.width - 2.0 * PADDING, Style::new(TEXT_SIZE, MUTED));
    let room = ((column.height - BARE_HEIGHT - GAP) / LINE) as usize;
    let (mut label, mut notes) = (style.wrap(greeter.label(), width), note_lines(greeter, width - ICON_COLUMN));
    // The end of a question, and the newest notes, matter most.
    label.drain(..label.len().saturating_sub(room.saturating_sub(notes.len().min(room / 2))));
    notes.drain(..notes.len().saturating_sub(room - label.len()));
    let height = BARE_HEIGHT + LINE * (label.len() + notes.len()) as f32 + if notes.is_empty() { 0.0 } else { GAP };
    let wanted = if sheet.height < 600.0 { sheet.height / 2.0 - 140.0 } else { sheet.height / 2.0 - 64.0 };
    let top = wanted.min(column.bottom() - height).round();
    sheet.panel(Area { y: top, height, ..column });

    let mut row = Area::new(column.x + PADDING, top + PADDING, width, HEADER);
    header(sheet, row, &greeter.conversation);
    row = Area { y: row.bottom() + 1.5 * GAP, height: LINE, ..row };
    for line in label {
        sheet.text(row, 0.0, style, line);
        row.y += LINE;
    }
    answer(sheet, Area { y: row.y + GAP / 2.0, height: FIELD_HEIGHT, ..row }, &greeter.conversation);
    row.y += FIELD_HEIGHT + 1.75 * GAP;
    for NoteLine { text, colour, icon } in notes {
        if let Some(sign) = icon {
            let centre = (row.x + 9.0, row.centre().1);
            sheet.disc(centre, 8.5, colour);
            sheet.text(Area::around(centre, 8.5), 0.5, Style::new(14.0, PANEL).with_face(Face::Bold), sign);
        }
        let beside = Area { x: row.x + ICON_COLUMN, width: width - ICON_COLUMN, ..row };
        sheet.text(beside, 0.0, Style::new(TEXT_SIZE, if colour == BLUE { BRIGHT } else { colour }), text);
        row.y += LINE;
    }
    top
}

fn note_lines(greeter: &Greeter, width: f32) -> Vec<NoteLine<'_>> {
    let Conversation { screen, notes, .. } = &greeter.conversation;
    let notes = screen.notice.iter().map(|notice| (Tone::Info, notice.as_str())).chain(notes.iter());
    let notes = notes.map(|(tone, text)| if tone == Tone::Info { (BLUE, "i", text) } else { (RED, "!", text) });
    let mut lines = Vec::new();
    for (colour, icon, text) in notes.chain(greeter.caps_lock.then_some((AMBER, "A", "Caps Lock is on."))) {
        let mut icon = Some(icon);
        let wrapped = Style::new(TEXT_SIZE, colour).wrap(text, width);
        lines.extend(wrapped.into_iter().map(|text| NoteLine { text, colour, icon: icon.take() }));
    }
    lines
}

fn header(sheet: &mut Sheet, row: Area, Conversation { screen, user, stage, .. }: &Conversation) {
    let badge = Area { width: HEADER, ..row };
    let mut words = Area { x: badge.right() + 16.0, width: row.width - HEADER - 16.0, height: 30.0, ..row };
    let (title, subtitle) = match user.chars().next() {
        None => {
            sheet.sun(badge, AMBER);
            (screen.server_name.as_str(), "Log in to your desktop")
        }
        Some(initial) => {
            sheet.disc(badge.centre(), HEADER / 2.0, RAISED);
            sheet.text(badge, 0.5, Style::new(28.0, AMBER).with_face(Face::Bold), &initial.to_uppercase().to_string());
            (user.as_str(), screen.server_name.as_str())
        }
    };
    if !user.is_empty() && !matches!(stage, Stage::Reading | Stage::Starting) {
        let button = Area::new(row.right() - 48.0, row.y - 2.0, 56.0, HEADER + 4.0);
        if sheet.target(button, Target::Key(Key::Escape)) {
            sheet.rounded(button, 8.0, RAISED);
        }
        sheet.key_cap((button.centre().0, row.y + 16.0), "Esc");
        sheet.text(Area { y: row.y + 30.0, height: 20.0, ..button }, 0.5, Style::new(14.0, MUTED), "Back");
        words.width -= button.width;
    }
    // A long name shrinks a little before it is cut short.
    let bold = Style::new(25.0, BRIGHT).with_face(Face::Bold);
    let size = (bold.size * words.width / bold.width(title).max(1.0)).clamp(17.0, bold.size).floor();
    sheet.text(words, 0.0, Style { size, ..bold }, title);
    sheet.text(Area { y: words.bottom(), height: 20.0, ..words }, 0.0, Style::new(TEXT_SIZE, MUTED), subtitle);
}

fn answer(sheet: &mut Sheet, area: Area, Conversation { stage, field, .. }: &Conversation) {
    let secret = match stage {
        Stage::Name => false,
        Stage::Known => true,
        Stage::Prompt { secret, .. } => *secret,
        Stage::Waiting | Stage::Starting => {
            sheet.rimmed(area, 10.0, (1.0, RAISED), BACKGROUND);
            let (x, y) = area.centre();
            return [(-16.0, BORDER), (0.0, MUTED), (16.0, BLUE)].into_iter().for_each(|(across, colour)| {
                sheet.disc((x + across, y), 4.0, colour);
            });
        }
        Stage::Refused | Stage::Reading => {
            let hovered = sheet.target(area, Target::Key(Key::Enter));
            sheet.rounded(area, 10.0, if hovered { BRIGHT } else { BLUE });
            let words = if *stage == Stage::Refused { "Start over" } else { "Continue" };
            return sheet.text(area, 0.5, Style::new(18.0, BACKGROUND).with_face(Face::Bold), words);
        }
    };
    sheet.field(area, FIELD_HEIGHT - 10.0, field, secret);
    let button = Area { x: area.right() - FIELD_HEIGHT, width: FIELD_HEIGHT, ..area };
    let (face, arrow) = match (sheet.target(button, Target::Key(Key::Enter)), field.text().is_empty()) {
        (true, _) => (BRIGHT, BACKGROUND),
        (_, false) => (BLUE, BACKGROUND),
        (_, true) => (RAISED, MUTED),
    };
    sheet.rounded(button.inset(7.0), 6.0, face);
    sheet.line(button.centre(), &[(-7.0, 0.0), (7.0, 0.0), (1.0, -6.0), (7.0, 0.0), (1.0, 6.0)], 2.0, arrow);
}
