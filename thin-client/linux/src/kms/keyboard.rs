//! Passes keys on, with repeat, and tracks the locks that they set.

use std::collections::BTreeSet;

use wayray_client_core::hot_keys;
use wayray_protocol::seat::{Empty, InputEvent, Keyboard, Locks};

use crate::client::Client;
use crate::keys::{NamedKeymap, XkbKeyboard};

const KEY_ENTER: u32 = 28;
const KEY_NUMLOCK: u32 = 69;
const KEY_KPENTER: u32 = 96;
/// The codes of Ctrl and Alt, left and right.
const CTRL_AND_ALT: [[u32; 2]; 2] = [[29, 97], [56, 100]];
/// The codes of F1 to F12.
const FUNCTION_KEYS: [u32; 12] = [59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 87, 88];

/// A key that the terminal itself acts on.
pub enum KmsHotKey {
    Overlay,
    /// A request to switch to the virtual console of this number.
    Console(i32),
    /// The Enter key, which is also passed on.
    Enter,
}

pub struct KmsKeyboard {
    xkb: XkbKeyboard,
    held: BTreeSet<u32>,
}

impl KmsKeyboard {
    pub fn new(layout: NamedKeymap, num_lock: bool) -> Self {
        let mut xkb = XkbKeyboard::new(layout);
        if num_lock {
            xkb.tap(&[KEY_NUMLOCK]);
        }
        Self { xkb, held: BTreeSet::new() }
    }

    pub fn locks(&self) -> Locks {
        self.xkb.locks()
    }

    /// Adopts the layout that was chosen at the login screen.
    pub fn set_layout(&mut self, keyboard: Keyboard) {
        match NamedKeymap::chosen(keyboard) {
            Ok(layout) => self.xkb.set_layout(layout),
            Err(error) => tracing::warn!("{error}"),
        }
    }

    pub fn press(&mut self, client: &Client, code: u32) -> Option<KmsHotKey> {
        if code == hot_keys::OVERLAY && hot_keys::modifiers_held(&self.held) {
            return Some(KmsHotKey::Overlay);
        }
        if let Some(index) = FUNCTION_KEYS.iter().position(|&key| key == code)
            && CTRL_AND_ALT.iter().all(|sides| sides.iter().any(|side| self.held.contains(side)))
        {
            return Some(KmsHotKey::Console(index as i32 + 1));
        }
        self.held.insert(code);
        client.send_input(self.xkb.set_key(code, true));
        if self.xkb.repeats(code) {
            client.start_repeat(code);
        }
        matches!(code, KEY_ENTER | KEY_KPENTER).then_some(KmsHotKey::Enter)
    }

    pub fn release(&mut self, client: &Client, code: u32) {
        self.held.remove(&code);
        client.send_input(self.xkb.set_key(code, false));
    }

    pub fn release_all(&mut self, client: &Client) {
        self.held.clear();
        self.xkb.release_all();
        client.send_input([InputEvent::ReleaseAll(Empty {})]);
    }
}
