//! The terminal's input, in order. It waits here only while it is not yet known where it should go.

use std::collections::VecDeque;

use wayray_protocol::seat::{Empty, InputEvent, Keyboard};

/// The most input that waits. Past this, it is delivered without waiting.
const MAX_QUEUED: usize = 4096;

pub enum QueuedInput {
    Event(InputEvent),
    /// Use this keymap for the keys that follow.
    Keymap(Keyboard),
    /// Change between the keyboards of a user and of a helper who shares control.
    SwapKeyboards,
    /// Forget the helper's keyboard, since the helper has gone.
    ForgetOtherKeyboard,
    /// Start the gateway's sync with this id, which covers all the input before it.
    Sync(u64),
}

impl QueuedInput {
    /// The event that lets go of every key, button and finger.
    pub const RELEASE_ALL: Self = Self::Event(InputEvent::ReleaseAll(Empty {}));
}

pub struct InputQueue {
    queue: VecDeque<QueuedInput>,
    /// Keys are kept until some window has had the keyboard.
    awaits_first_window: bool,
}

impl InputQueue {
    pub(super) fn new(awaits_first_window: bool) -> Self {
        Self { queue: VecDeque::new(), awaits_first_window }
    }

    pub fn push(&mut self, input: QueuedInput) {
        self.queue.push_back(input);
    }

    pub fn pop(&mut self) -> Option<QueuedInput> {
        self.queue.pop_front()
    }

    /// Returns whether the next input may be delivered. `is_held` says that the WM or Xwayland wants input to wait.
    pub fn is_deliverable(&self, is_held: bool) -> bool {
        let Some(next) = self.queue.front() else { return false };
        let needs_window = matches!(next, QueuedInput::Event(InputEvent::Key(_)) | QueuedInput::Sync(_));
        let waits = is_held || (self.awaits_first_window && needs_window);
        !waits || self.queue.len() > MAX_QUEUED
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn awaits_first_window(&self) -> bool {
        self.awaits_first_window
    }

    /// Notes that some surface has the keyboard, so that keys need not wait for the first window any longer.
    pub fn stop_awaiting_first_window(&mut self) {
        self.awaits_first_window = false;
    }

    /// Drops the syncs of a gateway that has gone, since their ids mean nothing to the next.
    pub fn forget_syncs(&mut self) {
        self.queue.retain(|input| !matches!(input, QueuedInput::Sync(_)));
    }
}
