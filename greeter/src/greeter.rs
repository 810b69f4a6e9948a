//! All that the screen shows, and where each key and click goes.

use std::time::Instant;

use wayray_protocol::login::greetd::LoginScreen;

use crate::conversation::{ConversationPhase, IDLE_TIMEOUT, LoginConversation};
use crate::key::GreeterKey;
use crate::layouts::{self, InstalledLayout};
use crate::picker::LayoutPicker;

/// The action of a part of the screen when it is clicked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClickAction {
    /// The click acts as this key.
    Key(GreeterKey),
    /// The click chooses the layout at this index among the picker's matches.
    ChooseLayout(usize),
    Nothing,
}

/// The state of the login screen.
pub struct GreeterModel {
    pub conversation: LoginConversation,
    /// The layout picker, while it is open.
    pub picker: Option<LayoutPicker>,
    /// The description of the keyboard layout in use.
    pub layout: String,
    pub caps_lock: bool,
    /// The layout that the user has chosen, until it has been sent to the compositor.
    pub chosen_layout: Option<InstalledLayout>,
    /// The time at which an open picker closes, unless a key comes first.
    picker_deadline: Option<Instant>,
}

impl GreeterModel {
    /// Returns a screen that asks for a user name, and shows the host's name until the server sends its own.
    pub fn new() -> Self {
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        Self {
            conversation: LoginConversation::new(LoginScreen {
                server_name: host.trim().into(),
                ..LoginScreen::default()
            }),
            picker: None,
            layout: String::new(),
            caps_lock: false,
            chosen_layout: None,
            picker_deadline: None,
        }
    }

    /// Passes a key to the picker if that is open, and otherwise to the conversation.
    pub fn handle_key(&mut self, now: Instant, key: GreeterKey) {
        match (&mut self.picker, key) {
            (None, GreeterKey::TogglePicker) => {
                self.picker = Some(LayoutPicker::new(layouts::installed(), &self.layout));
            }
            (None, _) => self.conversation.handle_key(now, key),
            (Some(_), GreeterKey::TogglePicker | GreeterKey::Escape) => self.picker = None,
            (Some(picker), GreeterKey::Enter) => {
                let index = picker.selected;
                self.choose_layout(index);
            }
            (Some(picker), _) => picker.handle_key(key, &self.layout),
        }
        self.picker_deadline = Some(now + IDLE_TIMEOUT);
    }

    pub fn handle_click(&mut self, now: Instant, action: ClickAction) {
        match action {
            ClickAction::Key(key) => self.handle_key(now, key),
            ClickAction::ChooseLayout(index) => self.choose_layout(index),
            ClickAction::Nothing => {}
        }
    }

    /// Returns the time at which to call [`Self::handle_timeout`], or `None` if nobody is using the screen.
    pub fn deadline(&self) -> Option<Instant> {
        let picker_deadline = if self.picker.is_some() { self.picker_deadline } else { None };
        [self.conversation.deadline(), picker_deadline].into_iter().flatten().min()
    }

    /// Acts on each deadline that has passed. It may be called at any time.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.conversation.handle_timeout(now);
        if self.picker_deadline.is_some_and(|deadline| now >= deadline) {
            self.picker = None;
        }
    }

    /// Returns the words above the text field, which say what is asked for or what is going on.
    pub fn label(&self) -> &str {
        match &self.conversation.phase {
            ConversationPhase::AskingName => "User name",
            ConversationPhase::UserKnown => "Password",
            ConversationPhase::Prompt { label, .. } => label,
            ConversationPhase::Waiting => "Checking…",
            ConversationPhase::Refused => "Cannot log in",
            ConversationPhase::LastMessage | ConversationPhase::Starting => "Opening your desktop…",
        }
    }

    /// Returns the screen in words, for the window's title, on which scripts wait. It never holds an answer.
    pub fn title(&self) -> String {
        let LoginConversation { screen, user, messages, .. } = &self.conversation;
        let label = if self.picker.is_some() { "Keyboard layout" } else { self.label() };
        let mut parts = vec![label];
        parts.extend(messages.iter().map(|(_, text)| text));
        if let Some(notice) = &screen.notice {
            parts.push(notice);
        }
        if self.caps_lock {
            parts.push("Caps Lock is on");
        }
        parts.push(user);
        parts.push(&screen.server_name);
        parts.push(&self.layout);
        parts.retain(|part| !part.is_empty());
        parts.join(" | ").replace(char::is_control, " ")
    }

    /// Chooses the picker's match at `index` and closes the picker, if there is such a match.
    fn choose_layout(&mut self, index: usize) {
        if let Some(layout) = self.picker.as_ref().and_then(|picker| picker.get(index)) {
            self.chosen_layout = Some(layout.clone());
            self.picker = None;
        }
    }
}
