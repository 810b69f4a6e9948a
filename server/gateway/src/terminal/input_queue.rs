//! The input that waits for a terminal's session to take it. It has no I/O and no clock.

use std::collections::VecDeque;

use wayray_protocol::seat::{InputEvent, Keyboard};
use wayray_protocol::wire::Barrier;

/// The size past which the queue is full. The terminal is then left unread, and loses nothing.
const MAX_BYTES: usize = 512 << 10;
/// The size that an item counts for, beside any keymap.
const BYTES_PER_ITEM: usize = 64;

/// Something that a terminal has sent for its session, which must reach it in order.
#[derive(Debug, PartialEq)]
pub enum InputItem {
    Event(InputEvent),
    Keyboard(Keyboard),
    Sync(Barrier),
}

impl InputItem {
    /// Returns whether the item says how things are, so that even a session which is not ready can use it.
    pub fn is_state(&self) -> bool {
        matches!(self, Self::Keyboard(_) | Self::Event(InputEvent::Locks(_)))
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Keyboard(keyboard) => BYTES_PER_ITEM + keyboard.keymap.len(),
            Self::Event(_) | Self::Sync(_) => BYTES_PER_ITEM,
        }
    }
}

/// A queue of input that knows its size.
#[derive(Default)]
pub struct PendingInput {
    items: VecDeque<InputItem>,
    bytes: usize,
}

impl PendingInput {
    /// Adds an item. A pointer motion replaces one that waits directly before it.
    pub fn push(&mut self, item: InputItem) {
        if matches!(item, InputItem::Event(InputEvent::Motion(_)))
            && let Some(last @ InputItem::Event(InputEvent::Motion(_))) = self.items.back_mut()
        {
            *last = item;
            return;
        }
        self.bytes += item.bytes();
        self.items.push_back(item);
    }

    /// Takes the oldest item, if it is `wanted`.
    pub fn pop_if(&mut self, wanted: impl FnOnce(&InputItem) -> bool) -> Option<InputItem> {
        let item = self.items.pop_front_if(|item| wanted(item))?;
        self.bytes -= item.bytes();
        Some(item)
    }

    pub fn is_full(&self) -> bool {
        self.bytes > MAX_BYTES
    }
}
