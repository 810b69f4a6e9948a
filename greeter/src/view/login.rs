//! The login panel: the user or the server, the question, the text field and the messages.

use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BORDER, BRIGHT, MUTED, PANEL, RED};
use wayray_paint::{Area, Colour, Face, Style};

use super::builder::{FIELD_HEIGHT, RAISED, SceneBuilder};
use crate::conversation::{ConversationPhase, LoginConversation, MessageSeverity};
use crate::greeter::{ClickAction, GreeterModel};
use crate::key::GreeterKey;

const PADDING: f32 = 28.0;
const HEADER_HEIGHT: f32 = 52.0;
const LINE_HEIGHT: f32 = 22.0;
const GAP: f32 = 12.0;
const ICON_WIDTH: f32 = 26.0;
const TEXT_SIZE: f32 = 16.0;
/// The height of a panel that has no label and no messages.
const MIN_HEIGHT: f32 = 2.0 * PADDING + HEADER_HEIGHT + 2.0 * GAP + FIELD_HEIGHT;

/// One line of a wrapped message.
struct MessageLine<'a> {
    text: &'a str,
    colour: Colour,
    /// The character in the message's icon, which only its first line has.
    icon: Option<&'static str>,
}

/// Draws the panel in `column`, and returns its top.
///
/// The panel grows downwards while there is room, so that the text field stays where it is.
pub fn draw(builder: &mut SceneBuilder, column: Area, greeter: &GreeterModel) -> f32 {
    let width = column.width - 2.0 * PADDING;
    let style = Style::new(TEXT_SIZE, MUTED);
    let max_lines = ((column.height - MIN_HEIGHT - GAP) / LINE_HEIGHT) as usize;
    let mut label = style.wrap(greeter.label(), width);
    let mut messages = message_lines(greeter, width - ICON_WIDTH);
    // The end of a question, and the newest messages, matter most.
    let max_label_lines = max_lines.saturating_sub(messages.len().min(max_lines / 2));
    label.drain(..label.len().saturating_sub(max_label_lines));
    messages.drain(..messages.len().saturating_sub(max_lines - label.len()));
    let gap = if messages.is_empty() { 0.0 } else { GAP };
    let height = MIN_HEIGHT + LINE_HEIGHT * (label.len() + messages.len()) as f32 + gap;
    let preferred_top = if builder.height < 600.0 { builder.height / 2.0 - 140.0 } else { builder.height / 2.0 - 64.0 };
    let top = preferred_top.min(column.bottom() - height).round();
    builder.panel(Area { y: top, height, ..column });

    let mut row = Area::new(column.x + PADDING, top + PADDING, width, HEADER_HEIGHT);
    draw_header(builder, row, &greeter.conversation);
    row = Area { y: row.bottom() + 1.5 * GAP, height: LINE_HEIGHT, ..row };
    for line in label {
        builder.text(row, 0.0, style, line);
        row.y += LINE_HEIGHT;
    }
    draw_control(builder, Area { y: row.y + GAP / 2.0, height: FIELD_HEIGHT, ..row }, &greeter.conversation);
    row.y += FIELD_HEIGHT + 1.75 * GAP;
    for MessageLine { text, colour, icon } in messages {
        if let Some(icon) = icon {
            let centre = (row.x + 9.0, row.centre().1);
            builder.disc(centre, 8.5, colour);
            builder.text(Area::around(centre, 8.5), 0.5, Style::new(14.0, PANEL).with_face(Face::Bold), icon);
        }
        let text_area = Area { x: row.x + ICON_WIDTH, width: width - ICON_WIDTH, ..row };
        builder.text(text_area, 0.0, Style::new(TEXT_SIZE, if colour == BLUE { BRIGHT } else { colour }), text);
        row.y += LINE_HEIGHT;
    }
    top
}

/// Returns the server's notice, the conversation's messages and the Caps Lock warning, wrapped to `width`.
fn message_lines(greeter: &GreeterModel, width: f32) -> Vec<MessageLine<'_>> {
    let LoginConversation { screen, messages, .. } = &greeter.conversation;
    let mut lines = Vec::new();
    let mut add = |colour, icon, text| {
        for (index, text) in Style::new(TEXT_SIZE, colour).wrap(text, width).into_iter().enumerate() {
            lines.push(MessageLine { text, colour, icon: (index == 0).then_some(icon) });
        }
    };
    if let Some(notice) = &screen.notice {
        add(BLUE, "i", notice.as_str());
    }
    for (severity, text) in messages.iter() {
        match severity {
            MessageSeverity::Info => add(BLUE, "i", text),
            MessageSeverity::Error => add(RED, "!", text),
        }
    }
    if greeter.caps_lock {
        add(AMBER, "A", "Caps Lock is on.");
    }
    lines
}

/// Draws the user's name with a button that goes back, or the server's name while there is no user.
fn draw_header(builder: &mut SceneBuilder, row: Area, conversation: &LoginConversation) {
    let LoginConversation { screen, user, phase, .. } = conversation;
    let badge = Area { width: HEADER_HEIGHT, ..row };
    let mut title_area = Area { x: badge.right() + 16.0, width: row.width - HEADER_HEIGHT - 16.0, height: 30.0, ..row };
    let (title, subtitle) = match user.chars().next() {
        None => {
            builder.sun(badge, AMBER);
            (screen.server_name.as_str(), "Log in to your desktop")
        }
        Some(initial) => {
            builder.disc(badge.centre(), HEADER_HEIGHT / 2.0, RAISED);
            builder.text(
                badge,
                0.5,
                Style::new(28.0, AMBER).with_face(Face::Bold),
                &initial.to_uppercase().to_string(),
            );
            (user.as_str(), screen.server_name.as_str())
        }
    };
    if !user.is_empty() && !matches!(phase, ConversationPhase::LastMessage | ConversationPhase::Starting) {
        let button = Area::new(row.right() - 48.0, row.y - 2.0, 56.0, HEADER_HEIGHT + 4.0);
        if builder.click_area(button, ClickAction::Key(GreeterKey::Escape)) {
            builder.rounded(button, 8.0, RAISED);
        }
        builder.key_cap((button.centre().0, row.y + 16.0), "Esc");
        builder.text(Area { y: row.y + 30.0, height: 20.0, ..button }, 0.5, Style::new(14.0, MUTED), "Back");
        title_area.width -= button.width;
    }
    // A long name shrinks a little before it is cut short.
    let bold = Style::new(25.0, BRIGHT).with_face(Face::Bold);
    let size = (bold.size * title_area.width / bold.width(title).max(1.0)).clamp(17.0, bold.size).floor();
    builder.text(title_area, 0.0, Style { size, ..bold }, title);
    builder.text(
        Area { y: title_area.bottom(), height: 20.0, ..title_area },
        0.0,
        Style::new(TEXT_SIZE, MUTED),
        subtitle,
    );
}

/// Draws the control for the phase: a text field with its Enter button, three dots while waiting, or one wide button.
fn draw_control(builder: &mut SceneBuilder, area: Area, conversation: &LoginConversation) {
    let LoginConversation { phase, field, .. } = conversation;
    let secret = match phase {
        ConversationPhase::AskingName => false,
        ConversationPhase::UserKnown => true,
        ConversationPhase::Prompt { secret, .. } => *secret,
        ConversationPhase::Waiting | ConversationPhase::Starting => {
            builder.bordered(area, 10.0, (1.0, RAISED), BACKGROUND);
            let (x, y) = area.centre();
            for (dx, colour) in [(-16.0, BORDER), (0.0, MUTED), (16.0, BLUE)] {
                builder.disc((x + dx, y), 4.0, colour);
            }
            return;
        }
        ConversationPhase::Refused | ConversationPhase::LastMessage => {
            let hovered = builder.click_area(area, ClickAction::Key(GreeterKey::Enter));
            builder.rounded(area, 10.0, if hovered { BRIGHT } else { BLUE });
            let label = if *phase == ConversationPhase::Refused { "Start over" } else { "Continue" };
            builder.text(area, 0.5, Style::new(18.0, BACKGROUND).with_face(Face::Bold), label);
            return;
        }
    };
    builder.field(area, FIELD_HEIGHT - 10.0, field, secret);
    let button = Area { x: area.right() - FIELD_HEIGHT, width: FIELD_HEIGHT, ..area };
    let hovered = builder.click_area(button, ClickAction::Key(GreeterKey::Enter));
    let (background, arrow) = match (hovered, field.text().is_empty()) {
        (true, _) => (BRIGHT, BACKGROUND),
        (_, false) => (BLUE, BACKGROUND),
        (_, true) => (RAISED, MUTED),
    };
    builder.rounded(button.inset(7.0), 6.0, background);
    builder.line(button.centre(), &[(-7.0, 0.0), (7.0, 0.0), (1.0, -6.0), (7.0, 0.0), (1.0, 6.0)], 2.0, arrow);
}
