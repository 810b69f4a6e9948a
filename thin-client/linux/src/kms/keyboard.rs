//! Passes keys on, with repeat, and follows the locks that they set.

use std::collections::BTreeSet;

use wayray_protocol::desk::{InputEvent, Keyboard, Locks, Nothing};

use crate::keys::{Layout, Typist, hot};
use crate::link::Link;

const KEY_ENTER: u32 = 28;
const KEY_NUMLOCK: u32 = 69;
const KEY_KPENTER: u32 = 96;
const CTRL_AND_ALT: [[u32; 2]; 2] = [[29, 97], [56, 100]];
const FUNCTION_KEYS: [u32; 12] = [59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 87, 88];

pub enum HotKey {
    Overlay,
    Console(i32),
    /// Also passed on.
    Enter,
}

pub struct Keys {
    typist: Typist,
    held: BTreeSet<u32>,
}

impl Keys {
    pub fn new(layout: Layout, num_lock: bool) -> Self {
        let mut typist = Typist::new(layout);
        if num_lock {
            typist.strike(&[KEY_NUMLOCK]);
        }
        Self { typist, held: BTreeSet::new() }
    }

    pub fn locks(&self) -> Locks {
        self.typist.locks()
    }

    /// The layout that was chosen at the login screen.
    pub fn adopt(&mut self, keyboard: Keyboard) {
        match Layout::chosen(keyboard) {
            Ok(layout) => self.typist.set_layout(layout),
            Err(error) => tracing::warn!("{error}"),
        }
    }

    pub fn press(&mut self, link: &Link, code: u32) -> Option<HotKey> {
        if code == hot::OVERLAY && hot::modifiers_held(&self.held) {
            return Some(HotKey::Overlay);
        }
        if let Some(index) = FUNCTION_KEYS.iter().position(|&key| key == code)
            && CTRL_AND_ALT.iter().all(|sides| sides.iter().any(|side| self.held.contains(side)))
        {
            return Some(HotKey::Console(index as i32 + 1));
        }
        self.held.insert(code);
        link.send_all(self.typist.set(code, true));
        if self.typist.repeats(code) {
            link.start_repeat(code);
        }
        matches!(code, KEY_ENTER | KEY_KPENTER).then_some(HotKey::Enter)
    }

    pub fn release(&mut self, link: &Link, code: u32) {
        self.held.remove(&code);
        link.send_all(self.typist.set(code, false));
    }

    pub fn let_go(&mut self, link: &Link) {
        self.held.clear();
        self.typist.let_go();
        link.send(InputEvent::ReleaseAll(Nothing {}));
    }
}
