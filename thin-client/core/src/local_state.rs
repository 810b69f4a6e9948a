//! What the gateway must know of this terminal, kept so that each new connection is told it.

use std::collections::BTreeSet;

use wayray_protocol::seat::{InputEvent, KeyState, Keyboard, Locks, Monitors, Motion};
use wayray_protocol::wire::{Barrier, Card, CardAction, FIRST_EPOCH, FromTerminal, Hello, View};
use zeroize::Zeroizing;

use crate::repeat::RepeatTimer;
use crate::{Timestamp, hot_keys};

/// The terminal's monitors, input devices and card, and its resume secret.
///
/// The methods that record a change return whether the gateway needs to be told of it.
pub struct LocalState {
    monitors: Monitors,
    keyboard: Keyboard,
    locks: Locks,
    visible: bool,
    pointer: Option<Motion>,
    unanswered_sync: Option<Barrier>,
    /// The keys that went down in this view and are still down.
    held: BTreeSet<u32>,
    repeat: RepeatTimer,
    /// The id of the card in the reader. It is empty if there is none.
    card: String,
    /// The secret that brings the desktop back after a drop. It is never written anywhere.
    resume: Zeroizing<Vec<u8>>,
}

impl LocalState {
    pub fn new(monitors: Monitors, keyboard: Keyboard, locks: Locks) -> Self {
        Self {
            monitors,
            keyboard,
            locks,
            visible: true,
            pointer: None,
            unanswered_sync: None,
            held: BTreeSet::new(),
            repeat: RepeatTimer::default(),
            card: String::new(),
            resume: Zeroizing::default(),
        }
    }

    /// Returns the first messages of a new connection. Keys and buttons are never replayed.
    pub fn handle_connected(&mut self, hello: Hello) -> Vec<FromTerminal> {
        self.release_all();
        let hello = Hello {
            monitors: Some(self.monitors.clone()),
            resume: self.resume.to_vec(),
            card: self.card.clone(),
            ..hello
        };
        let mut messages = vec![FromTerminal::Hello(hello), FromTerminal::Keyboard(self.keyboard.clone())];
        self.push_input_state(&mut messages);
        if !self.visible {
            messages.push(FromTerminal::Visible(false));
        }
        if let Some(barrier) = self.unanswered_sync {
            messages.push(FromTerminal::Sync(barrier));
        }
        messages
    }

    /// Drops all that belongs to the last view, and returns the answer to this one.
    pub fn handle_view(&mut self, view: View) -> Vec<FromTerminal> {
        // Keys that went down before the first view have gone to it, and it must get their release.
        if view.epoch != FIRST_EPOCH {
            self.release_all();
        }
        self.resume = view.resume.into();
        let mut messages = vec![FromTerminal::Viewing(view.epoch)];
        self.push_input_state(&mut messages);
        messages
    }

    /// Adopts the layout that was chosen at the login screen.
    pub fn handle_chosen_keyboard(&mut self, keyboard: Keyboard) {
        self.keyboard = keyboard;
        self.locks.group = 0;
    }

    /// Returns whether `event` completes the hot key that locks.
    pub fn is_lock_key(&self, event: InputEvent) -> bool {
        event == InputEvent::key(hot_keys::LOCK, KeyState::Pressed) && hot_keys::modifiers_held(&self.held)
    }

    pub fn handle_input(&mut self, event: InputEvent) -> bool {
        // The gateway would end the connection over an invalid event.
        if event.validate().is_err() {
            return false;
        }
        match event {
            InputEvent::Key(key) => match key.state() {
                KeyState::Pressed => return self.held.insert(key.code),
                KeyState::Repeated => return self.held.contains(&key.code),
                KeyState::Released => {
                    self.repeat.release(key.code);
                    return self.held.remove(&key.code);
                }
            },
            InputEvent::Motion(motion) => self.pointer = Some(motion),
            InputEvent::Locks(locks) => self.locks = locks,
            InputEvent::ReleaseAll(_) => self.release_all(),
            InputEvent::Button(_) | InputEvent::Scroll(_) | InputEvent::Touch(_) | InputEvent::Relative(_) => {}
        }
        true
    }

    pub fn handle_card(&mut self, card: &Card) -> bool {
        let is_change =
            card.validate().is_ok() && (card.action() == CardAction::Tapped || update(&mut self.card, &card.id));
        // Each change may mean that the user has left, and must lock even while there is no connection.
        if is_change {
            self.drop_resume_secret();
        }
        is_change
    }

    pub fn drop_resume_secret(&mut self) {
        self.resume = Zeroizing::default();
    }

    pub fn set_monitors(&mut self, monitors: &Monitors) -> bool {
        self.pointer.take_if(|motion| motion.monitor as usize >= monitors.monitors.len());
        update(&mut self.monitors, monitors)
    }

    pub fn set_keyboard(&mut self, keyboard: &Keyboard) -> bool {
        update(&mut self.keyboard, keyboard)
    }

    pub fn set_locks(&mut self, locks: Locks) {
        self.locks = locks;
    }

    pub fn set_visible(&mut self, visible: bool) -> bool {
        update(&mut self.visible, &visible)
    }

    pub fn request_sync(&mut self, barrier: Barrier) -> bool {
        update(&mut self.unanswered_sync, &Some(barrier))
    }

    pub fn handle_synced(&mut self, id: u64) {
        self.unanswered_sync.take_if(|barrier| barrier.id <= id);
    }

    pub fn start_repeat(&mut self, now: Timestamp, code: u32) {
        if self.held.contains(&code) {
            self.repeat.start(now, code);
        }
    }

    pub fn repeat_deadline(&self) -> Option<Timestamp> {
        self.repeat.deadline()
    }

    pub fn poll_repeat(&mut self, now: Timestamp) -> Option<InputEvent> {
        self.repeat.poll(now).map(|code| InputEvent::key(code, KeyState::Repeated))
    }

    fn push_input_state(&self, messages: &mut Vec<FromTerminal>) {
        messages.push(InputEvent::Locks(self.locks).into());
        if let Some(motion) = self.pointer {
            messages.push(InputEvent::Motion(motion).into());
        }
    }

    fn release_all(&mut self) {
        self.held.clear();
        self.repeat = RepeatTimer::default();
    }
}

/// Stores `new`, and returns whether it differs from what was there.
fn update<T: Clone + PartialEq>(stored: &mut T, new: &T) -> bool {
    let differs = stored != new;
    stored.clone_from(new);
    differs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn local_state() -> LocalState {
        LocalState::new("800x600".parse().unwrap(), Keyboard::default(), Locks::default())
    }

    fn key(state: KeyState) -> InputEvent {
        InputEvent::key(30, state)
    }

    fn view(epoch: u64, resume: &[u8]) -> View {
        View { epoch, resume: resume.into(), ..View::default() }
    }

    #[test]
    fn a_new_connection_is_told_the_newest_of_everything() {
        let mut local = local_state();
        let monitors: Monitors = "1024x768".parse().unwrap();
        let keyboard = Keyboard { layout: "de".into(), ..Keyboard::default() };
        let locks = InputEvent::Locks(Locks { caps: true, ..Locks::default() });
        let motion = InputEvent::Motion(Motion { monitor: 0, x: 1.0, y: 2.0 });
        assert!(local.set_keyboard(&keyboard) && local.handle_input(locks) && local.handle_input(motion));
        assert!(local.set_visible(false) && local.request_sync(Barrier { id: 3 }));
        assert!(local.set_monitors(&monitors));
        assert!(!local.set_monitors(&monitors));
        local.handle_synced(2);
        let expected = [
            FromTerminal::Hello(Hello { monitors: Some(monitors), ..Hello::default() }),
            FromTerminal::Keyboard(keyboard),
            locks.into(),
            motion.into(),
            FromTerminal::Visible(false),
            FromTerminal::Sync(Barrier { id: 3 }),
        ];
        assert_eq!(local.handle_connected(Hello::default()), expected);
        local.handle_synced(3);
        assert_eq!(local.handle_connected(Hello::default()), expected[..5]);
    }

    #[test]
    fn no_key_and_no_secret_crosses_into_the_next_view() {
        let mut local = local_state();
        local.handle_input(key(KeyState::Pressed));
        local.handle_view(view(FIRST_EPOCH, b"secret"));
        local.start_repeat(Timestamp::START, 30);
        assert!(local.repeat_deadline().is_some());
        let answer = [FromTerminal::Viewing(2), InputEvent::Locks(Locks::default()).into()];
        assert_eq!(local.handle_view(view(2, b"")), answer);
        assert!(local.repeat_deadline().is_none() && !local.handle_input(key(KeyState::Repeated)));
        assert!(matches!(&local.handle_connected(Hello::default())[0], FromTerminal::Hello(h) if h.resume.is_empty()));
    }

    #[test]
    fn a_key_held_as_the_connection_died_stays_dead() {
        let mut local = local_state();
        assert!(local.handle_input(key(KeyState::Pressed)) && local.handle_input(key(KeyState::Repeated)));
        local.start_repeat(Timestamp::START, 30);
        assert!(local.repeat_deadline().is_some());
        local.handle_connected(Hello::default());
        assert_eq!(local.repeat_deadline(), None);
        assert!(!local.handle_input(key(KeyState::Repeated)) && !local.handle_input(key(KeyState::Released)));
    }
}
