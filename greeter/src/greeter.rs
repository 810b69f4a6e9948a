//! All that the screen shows, and where each key and click goes.

use std::time::Instant;

use wayray_protocol::login::greetd::Screen;

use crate::conversation::{Conversation, LONG_PAUSE, Stage};
use crate::field::Key;
use crate::layouts::{self, Layout};
use crate::picker::Picker;

/// What a part of the screen does when it is clicked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Key(Key),
    /// A place among the picker's matches.
    Layout(usize),
    Nothing,
}

pub struct Greeter {
    pub conversation: Conversation,
    pub picker: Option<Picker>,
    /// The description of the layout in use.
    pub layout: String,
    pub caps_lock: bool,
    /// For the compositor to be told of.
    pub chosen: Option<Layout>,
    picker_closes: Option<Instant>,
}

impl Greeter {
    pub fn new() -> Self {
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let conversation = Conversation::new(Screen { server_name: host.trim().into(), ..Screen::default() });
        Self { conversation, picker: None, layout: String::new(), caps_lock: false, chosen: None, picker_closes: None }
    }

    pub fn key(&mut self, now: Instant, key: Key) {
        match (&mut self.picker, key) {
            (None, Key::Layouts) => self.picker = Some(Picker::new(layouts::installed(), &self.layout)),
            (None, _) => self.conversation.key(now, key),
            (Some(_), Key::Layouts | Key::Escape) => self.picker = None,
            (Some(picker), Key::Enter) => {
                let place = picker.selected;
                self.choose(place);
            }
            (Some(picker), _) => picker.key(key, &self.layout),
        }
        self.picker_closes = Some(now + LONG_PAUSE);
    }

    pub fn click(&mut self, now: Instant, target: Target) {
        match target {
            Target::Key(key) => self.key(now, key),
            Target::Layout(place) => self.choose(place),
            Target::Nothing => {}
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.conversation.deadline().into_iter().chain(self.picker.as_ref().and(self.picker_closes)).min()
    }

    pub fn advance(&mut self, now: Instant) {
        self.conversation.advance(now);
        self.picker.take_if(|_| self.picker_closes.is_some_and(|at| now >= at));
    }

    /// What is asked for, or what is going on.
    pub fn label(&self) -> &str {
        match &self.conversation.stage {
            Stage::Name => "User name",
            Stage::Known => "Password",
            Stage::Prompt { label, .. } => label,
            Stage::Waiting => "Checking…",
            Stage::Refused => "Cannot log in",
            Stage::Reading | Stage::Starting => "Opening your desktop…",
        }
    }

    /// The screen in words, for the window's title: scripts wait on it. It never holds an answer.
    pub fn summary(&self) -> String {
        let Conversation { screen, user, notes, .. } = &self.conversation;
        let label = if self.picker.is_some() { "Keyboard layout" } else { self.label() };
        let parts = [label].into_iter().chain(notes.iter().map(|(_, text)| text)).chain(screen.notice.as_deref());
        let parts = parts.chain(self.caps_lock.then_some("Caps Lock is on"));
        let parts = parts.chain([user, &screen.server_name, &self.layout].map(String::as_str));
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" | ").replace(char::is_control, " ")
    }

    fn choose(&mut self, place: usize) {
        if let Some(layout) = self.picker.as_ref().and_then(|picker| picker.get(place)) {
            (self.chosen, self.picker) = (Some(layout.clone()), None);
        }
    }
}
