//! The messages beneath the field, and the wording of prompts.

const MAX_NOTES: usize = 8;
const MAX_NOTE_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Info,
    Error,
}

#[derive(Default)]
pub struct Notes {
    all: Vec<(Tone, String)>,
    /// One has come since the person last had to stop and type.
    news: bool,
}

impl Notes {
    /// The oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (Tone, &str)> {
        self.all.iter().map(|(tone, text)| (*tone, text.as_str()))
    }

    pub(super) fn add(&mut self, tone: Tone, text: &str) {
        let text = cut(text);
        if text.is_empty() {
            return;
        }
        self.all.retain(|(_, earlier)| earlier != text);
        self.all.drain(..self.all.len().saturating_sub(MAX_NOTES - 1));
        self.all.push((tone, text.into()));
        self.news = true;
    }

    pub(super) fn has_news(&self) -> bool {
        self.news
    }

    pub(super) fn mark_read(&mut self) {
        self.news = false;
    }

    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }
}

/// PAM writes its prompts for a console, as in `Password: `.
pub(super) fn label(prompt: &str) -> String {
    Some(cut(prompt).trim_end_matches(':').trim_end()).filter(|label| !label.is_empty()).unwrap_or("Answer").into()
}

fn cut(text: &str) -> &str {
    text[..text.floor_char_boundary(MAX_NOTE_BYTES)].trim()
}
