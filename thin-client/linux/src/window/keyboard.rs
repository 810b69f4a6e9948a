//! Passes keys on, and keeps the session's keymap and locks equal to the host's.

use std::collections::BTreeSet;

use wayray_protocol::desk::{InputEvent, KeyState, Keyboard, Locks, Nothing};
use wayray_protocol::wire::FromTerminal;
use winit::event::KeyEvent;
use winit::platform::scancode::PhysicalKeyExtScancode;

use super::host::Host;
use crate::keys::{Layout, Typist, hot};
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
    keyboard: Keyboard,
    /// Follows the keys on `--layout`'s keymap, which replaces the host's.
    own: Option<Typist>,
    /// `--layout` gives the Caps Lock key another job, so the host's lock means nothing.
    owns_caps: bool,
    locks: Locks,
    /// The session's locks may differ from the host's, even if those have not changed.
    locks_in_doubt: bool,
    held: BTreeSet<u32>,
}

impl Keys {
    pub fn new(host: &mut dyn Host, layout: Option<Layout>) -> Self {
        let us = || Keyboard { layout: "us".into(), ..Keyboard::default() };
        let (keyboard, own) = (layout.as_ref().map_or_else(us, Layout::keyboard), layout.map(Typist::new));
        let (owns_caps, locks) = (keyboard.options.contains("caps"), host.locks());
        let mut keys = Self { keyboard, own, owns_caps, locks, locks_in_doubt: false, held: BTreeSet::new() };
        keys.adopt_keymap(host);
        keys
    }

    pub fn keyboard(&self) -> Keyboard {
        self.keyboard.clone()
    }

    pub fn locks(&self) -> Locks {
        let Some(own) = self.own.as_ref().map(Typist::locks) else { return self.locks };
        Locks { caps: if self.owns_caps { own.caps } else { self.locks.caps }, num: self.locks.num, group: own.group }
    }

    /// Repeats come from the host, at the rate that the user has set there.
    pub fn key(&mut self, link: &Link, host: &mut dyn Host, event: &KeyEvent) -> Option<HotKey> {
        let code = event.physical_key.to_scancode()?;
        if !event.state.is_pressed() {
            self.held.remove(&code);
            self.send(link, code, KeyState::Released);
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
        self.follow_keymap(link, host);
        // The host's news of a lock may have overtaken the very key that set it, which would then undo it.
        self.locks_in_doubt |= event.text.is_none();
        self.held.insert(code);
        self.send(link, code, KeyState::Pressed);
        matches!(code, KEY_ENTER | KEY_KPENTER).then_some(HotKey::Enter)
    }

    /// For the loss of the focus.
    pub fn let_go(&mut self, link: &Link) {
        self.held.clear();
        self.own.iter_mut().for_each(Typist::let_go);
        link.send(InputEvent::ReleaseAll(Nothing {}));
    }

    /// For its return.
    pub fn doubt_locks(&mut self, link: &Link, host: &mut dyn Host) {
        self.locks_in_doubt = true;
        self.settle(link, host);
    }

    /// Once every waiting key has been passed on.
    pub fn settle(&mut self, link: &Link, host: &mut dyn Host) {
        self.follow_keymap(link, host);
        self.follow_locks(link, host);
    }

    fn send(&mut self, link: &Link, code: u32, state: KeyState) {
        link.send(InputEvent::key(code, state));
        if let Some(own) = &mut self.own {
            own.set(code, state == KeyState::Pressed);
        }
    }

    fn follow_keymap(&mut self, link: &Link, host: &mut dyn Host) {
        if self.adopt_keymap(host) {
            link.send_all([FromTerminal::Keyboard(self.keyboard()), InputEvent::Locks(self.locks()).into()]);
        }
    }

    /// The session works its locks from the keys by itself, so they are set only while no key is down.
    fn follow_locks(&mut self, link: &Link, host: &mut dyn Host) {
        if self.held.is_empty() && (host.changed_locks() | std::mem::take(&mut self.locks_in_doubt)) {
            self.locks = host.locks();
            link.send(InputEvent::Locks(self.locks()));
        }
    }

    /// Says whether the keymap is a new one.
    fn adopt_keymap(&mut self, host: &mut dyn Host) -> bool {
        let Some(keymap) = host.changed_keymap().filter(|new| self.own.is_none() && *new != self.keyboard.keymap)
        else {
            return false;
        };
        let keyboard = Keyboard { keymap, ..Keyboard::default() };
        let checked = keyboard.validate().inspect_err(|error| tracing::warn!("{error}; pass --layout"));
        checked.map(|()| self.keyboard = keyboard).is_ok()
    }
}
