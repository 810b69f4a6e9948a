//! The messages beneath the text field, and the wording of prompts.

const MAX_MESSAGES: usize = 8;
const MAX_MESSAGE_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageSeverity {
    Info,
    Error,
}

/// The latest messages of a login, whether they are PAM's, the server's or the screen's own.
#[derive(Default)]
pub struct MessageList {
    messages: Vec<(MessageSeverity, String)>,
    /// Whether a message has come since the user last had to stop and type.
    has_unread: bool,
}

impl MessageList {
    /// Returns the messages, with the oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (MessageSeverity, &str)> {
        self.messages.iter().map(|(severity, text)| (*severity, text.as_str()))
    }

    /// Adds a message unless it is blank. It replaces any with the same text, and the oldest if the list is full.
    pub(super) fn add(&mut self, severity: MessageSeverity, text: &str) {
        let text = truncate_and_trim(text);
        if text.is_empty() {
            return;
        }
        self.messages.retain(|(_, earlier)| earlier != text);
        self.messages.drain(..self.messages.len().saturating_sub(MAX_MESSAGES - 1));
        self.messages.push((severity, text.into()));
        self.has_unread = true;
    }

    pub(super) fn has_unread(&self) -> bool {
        self.has_unread
    }

    pub(super) fn mark_read(&mut self) {
        self.has_unread = false;
    }

    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }
}

/// Returns the label for a prompt of PAM's, which is written for a console, as in `Password: `.
pub(super) fn prompt_label(prompt: &str) -> String {
    let label = truncate_and_trim(prompt).trim_end_matches(':').trim_end();
    if label.is_empty() { "Answer".into() } else { label.into() }
}

fn truncate_and_trim(text: &str) -> &str {
    text[..text.floor_char_boundary(MAX_MESSAGE_BYTES)].trim()
}
