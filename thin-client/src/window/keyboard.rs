//! Passes keys on, and keeps the session's keymap and locks equal to the host's.

use std::collections::BTreeSet;

use wayray_protocol::desk::{InputEvent, KeyState, Keyboard, Locks, Nothing};
use wayray_protocol::wire::FromTerminal;
use winit::event::KeyEvent;
use winit::platform::scancode::PhysicalKeyExtScancode;

use super::host::Host;
use crate::keys::{Layout, hot};
use crate::link::Link;

const KEY_ENTER: u32 = 28;
const KEY_KPENTER: u32 = 96;

pub enum HotKey {
    Overlay,
    Fullscreen,
    /// Also passed on.
    Enter,
}

pub struct Keys {
    host: Box<dyn Host>,
    keyboard: Keyboard,
    /// `--layout` was given, so the host's keymap does not count.
    fixed: bool,
    locks: Locks,
    /// The session's locks may differ from the host's, even if those have not changed.
    locks_in_doubt: bool,
    held: BTreeSet<u32>,
}

impl Keys {
    pub fn new(mut host: Box<dyn Host>, layout: Option<&Layout>) -> Self {
        let keyboard = layout.map_or_else(|| Keyboard { layout: "us".into(), ..Keyboard::default() }, Layout::keyboard);
        let (fixed, locks) = (layout.is_some(), host.locks());
        let mut keys = Self { host, keyboard, fixed, locks, locks_in_doubt: false, held: BTreeSet::new() };
        keys.adopt_keymap();
        keys
    }

    pub fn host(&mut self) -> &mut dyn Host {
        &mut *self.host
    }

    pub fn keyboard(&self) -> Keyboard {
        self.keyboard.clone()
    }

    pub fn locks(&self) -> Locks {
        Locks { group: if self.fixed { 0 } else { self.locks.group }, ..self.locks }
    }

    /// Repeats come from the host, at the rate that the user has set there.
    pub fn key(&mut self, link: &Link, event: &KeyEvent) -> Option<HotKey> {
        let code = event.physical_key.to_scancode()?;
        if !event.state.is_pressed() {
            self.held.remove(&code);
            link.send(InputEvent::key(code, KeyState::Released));
            return None;
        }
        if event.repeat {
            link.send(InputEvent::key(code, KeyState::Repeated));
            return None;
        }
        match code {
            hot::FULLSCREEN if hot::modifiers_held(&self.held) => return Some(HotKey::Fullscreen),
            hot::OVERLAY if hot::modifiers_held(&self.held) => return Some(HotKey::Overlay),
            _ => {}
        }
        self.follow_keymap(link);
        // The host's news of a lock may have overtaken the very key that set it, which would then undo it.
        self.locks_in_doubt |= event.text.is_none();
        self.held.insert(code);
        link.send(InputEvent::key(code, KeyState::Pressed));
        matches!(code, KEY_ENTER | KEY_KPENTER).then_some(HotKey::Enter)
    }

    pub fn focus(&mut self, link: &Link, focused: bool) {
        self.held.clear();
        if focused {
            self.locks_in_doubt = true;
            self.settle(link);
        } else {
            link.send(InputEvent::ReleaseAll(Nothing {}));
        }
    }

    /// Once every waiting key has been passed on.
    pub fn settle(&mut self, link: &Link) {
        self.follow_keymap(link);
        self.follow_locks(link);
    }

    fn follow_keymap(&mut self, link: &Link) {
        if self.adopt_keymap() {
            link.send_all([FromTerminal::Keyboard(self.keyboard()), InputEvent::Locks(self.locks()).into()]);
        }
    }

    /// The session works its locks from the keys by itself, so they are set only while no key is down.
    fn follow_locks(&mut self, link: &Link) {
        if self.held.is_empty() && (self.host.changed_locks() | std::mem::take(&mut self.locks_in_doubt)) {
            self.locks = self.host.locks();
            link.send(InputEvent::Locks(self.locks()));
        }
    }

    /// Says whether the keymap is a new one.
    fn adopt_keymap(&mut self) -> bool {
        let Some(keymap) = self.host.changed_keymap().filter(|new| !self.fixed && *new != self.keyboard.keymap) else {
            return false;
        };
        let keyboard = Keyboard { keymap, ..Keyboard::default() };
        let checked = keyboard.validate().inspect_err(|error| tracing::warn!("{error}; pass --layout"));
        checked.map(|()| self.keyboard = keyboard).is_ok()
    }
}
