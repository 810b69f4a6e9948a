//! Passes keys on, and keeps the session's keymap and locks equal to the host's.

use std::collections::BTreeSet;
use std::mem;

use wayray_client_core::hot_keys;
use wayray_protocol::seat::{Empty, InputEvent, KeyState, Keyboard, Locks};
use winit::event::KeyEvent;
use winit::platform::scancode::PhysicalKeyExtScancode;

use super::host::HostDesktop;
use crate::client::Client;
use crate::keys::{NamedKeymap, XkbKeyboard};

const KEY_ENTER: u32 = 28;
const KEY_KPENTER: u32 = 96;

/// A key that the terminal itself acts on.
pub enum WindowHotKey {
    Overlay,
    Fullscreen,
    /// The Enter key, which is also passed on.
    Enter,
}

pub struct WindowKeyboard {
    layout: Keyboard,
    /// The state of the keys on `--layout`'s keymap, which replaces the host's.
    own_state: Option<XkbKeyboard>,
    /// Whether `--layout` gives the Caps Lock key another job, so that the host's lock means nothing.
    owns_caps: bool,
    host_locks: Locks,
    /// Whether the session's locks may differ from the host's, even if those have not changed.
    locks_are_stale: bool,
    held: BTreeSet<u32>,
}

impl WindowKeyboard {
    pub fn new(host: &mut dyn HostDesktop, own_keymap: Option<NamedKeymap>) -> Self {
        let layout = match &own_keymap {
            Some(keymap) => keymap.keyboard(),
            None => Keyboard { layout: "us".into(), ..Keyboard::default() },
        };
        let mut keyboard = Self {
            own_state: own_keymap.map(XkbKeyboard::new),
            owns_caps: layout.options.contains("caps"),
            layout,
            host_locks: host.locks(),
            locks_are_stale: false,
            held: BTreeSet::new(),
        };
        keyboard.adopt_keymap(host);
        keyboard
    }

    pub fn layout(&self) -> Keyboard {
        self.layout.clone()
    }

    pub fn locks(&self) -> Locks {
        let Some(own) = self.own_state.as_ref().map(XkbKeyboard::locks) else { return self.host_locks };
        let caps = if self.owns_caps { own.caps } else { self.host_locks.caps };
        Locks { caps, num: self.host_locks.num, group: own.group }
    }

    /// Sends a key, unless the terminal keeps it. Repeats come from the host, at the rate that the user has set there.
    pub fn handle_key(
        &mut self,
        client: &Client,
        host: &mut dyn HostDesktop,
        event: &KeyEvent,
    ) -> Option<WindowHotKey> {
        let code = event.physical_key.to_scancode()?;
        if !event.state.is_pressed() {
            self.held.remove(&code);
            self.send_key(client, code, KeyState::Released);
            return None;
        }
        if event.repeat {
            client.send_input([InputEvent::key(code, KeyState::Repeated)]);
            return None;
        }
        match code {
            hot_keys::FULLSCREEN if hot_keys::modifiers_held(&self.held) => return Some(WindowHotKey::Fullscreen),
            hot_keys::OVERLAY if hot_keys::modifiers_held(&self.held) => return Some(WindowHotKey::Overlay),
            _ => {}
        }
        self.sync_keymap(client, host);
        // The host's report of a lock may have overtaken the very key that set it, which would then undo it.
        self.locks_are_stale |= event.text.is_none();
        self.held.insert(code);
        self.send_key(client, code, KeyState::Pressed);
        matches!(code, KEY_ENTER | KEY_KPENTER).then_some(WindowHotKey::Enter)
    }

    /// Releases every key, as the focus has been lost.
    pub fn release_all(&mut self, client: &Client) {
        self.held.clear();
        if let Some(own) = &mut self.own_state {
            own.release_all();
        }
        client.send_input([InputEvent::ReleaseAll(Empty {})]);
    }

    /// Sends the host's locks again, as the focus has come back.
    pub fn resend_locks(&mut self, client: &Client, host: &mut dyn HostDesktop) {
        self.locks_are_stale = true;
        self.sync_with_host(client, host);
    }

    /// Sends any change of the host's keymap or locks. Every waiting key must have been passed on first.
    pub fn sync_with_host(&mut self, client: &Client, host: &mut dyn HostDesktop) {
        self.sync_keymap(client, host);
        self.sync_locks(client, host);
    }

    fn send_key(&mut self, client: &Client, code: u32, state: KeyState) {
        client.send_input([InputEvent::key(code, state)]);
        if let Some(own) = &mut self.own_state {
            own.set_key(code, state == KeyState::Pressed);
        }
    }

    fn sync_keymap(&mut self, client: &Client, host: &mut dyn HostDesktop) {
        if self.adopt_keymap(host) {
            let layout = self.layout();
            let locks = self.locks();
            client.with_terminal(|terminal| {
                terminal.set_keyboard(layout);
                terminal.handle_input(InputEvent::Locks(locks));
            });
        }
    }

    fn sync_locks(&mut self, client: &Client, host: &mut dyn HostDesktop) {
        // The session works its locks from the keys by itself, so they are set only while no key is down.
        if !self.held.is_empty() {
            return;
        }
        let have_changed = host.take_locks_changed();
        let were_stale = mem::take(&mut self.locks_are_stale);
        if have_changed || were_stale {
            self.host_locks = host.locks();
            client.send_input([InputEvent::Locks(self.locks())]);
        }
    }

    /// Adopts the host's keymap unless `--layout` replaces it, and returns whether it is a new one.
    fn adopt_keymap(&mut self, host: &mut dyn HostDesktop) -> bool {
        let Some(keymap) = host.take_keymap() else { return false };
        if self.own_state.is_some() || keymap == self.layout.keymap {
            return false;
        }
        let layout = Keyboard { keymap, ..Keyboard::default() };
        if let Err(error) = layout.validate() {
            tracing::warn!("{error}; pass --layout");
            return false;
        }
        self.layout = layout;
        true
    }
}
