//! What the gateway must know of this terminal, kept so that each new connection hears it. No I/O and no clock.

use std::collections::BTreeSet;
use std::time::Instant;

use wayray_protocol::desk::{InputEvent, KeyState, Keyboard, Locks, Monitors, Motion};
use wayray_protocol::wire::{Barrier, FromTerminal, Hello};

use crate::keys::Repeat;

pub struct Desk {
    monitors: Monitors,
    keyboard: Keyboard,
    pub locks: Locks,
    visible: bool,
    pointer: Option<Motion>,
    unanswered_sync: Option<Barrier>,
    /// The keys that went down during this connection.
    held: BTreeSet<u32>,
    repeat: Repeat,
}

impl Desk {
    pub fn new(monitors: Monitors, keyboard: Keyboard, locks: Locks) -> Self {
        let (held, repeat) = Default::default();
        Self { monitors, keyboard, locks, visible: true, pointer: None, unanswered_sync: None, held, repeat }
    }

    /// The first messages of a connection. Keys and buttons are never replayed.
    pub fn greeting(&mut self, hello: Hello) -> Vec<FromTerminal> {
        self.release_all();
        let mut messages = vec![
            FromTerminal::Hello(Hello { monitors: Some(self.monitors.clone()), ..hello }),
            FromTerminal::Keyboard(self.keyboard.clone()),
            InputEvent::Locks(self.locks).into(),
        ];
        messages.extend(self.pointer.map(|motion| InputEvent::Motion(motion).into()));
        messages.extend((!self.visible).then_some(FromTerminal::Visible(false)));
        messages.extend(self.unanswered_sync.map(FromTerminal::Sync));
        messages
    }

    /// Takes note of a message, and says whether the gateway needs it.
    pub fn note(&mut self, message: &FromTerminal) -> bool {
        match message {
            FromTerminal::Input(input) => input.event.is_some_and(|event| self.note_input(event)),
            FromTerminal::Monitors(monitors) => {
                self.pointer.take_if(|motion| motion.monitor as usize >= monitors.monitors.len());
                change(&mut self.monitors, monitors)
            }
            FromTerminal::Keyboard(keyboard) => change(&mut self.keyboard, keyboard),
            FromTerminal::Visible(visible) => change(&mut self.visible, visible),
            FromTerminal::Sync(barrier) => change(&mut self.unanswered_sync, &Some(*barrier)),
            FromTerminal::Hello(_) | FromTerminal::Presented(_) | FromTerminal::Report(_) => true,
            FromTerminal::Viewing(_) | FromTerminal::Card(_) | FromTerminal::Lock(_) => true,
        }
    }

    pub fn synced(&mut self, id: u64) {
        self.unanswered_sync.take_if(|barrier| barrier.id <= id);
    }

    pub fn start_repeat(&mut self, now: Instant, code: u32) {
        if self.held.contains(&code) {
            self.repeat.start(now, code);
        }
    }

    pub fn next_repeat(&self) -> Option<Instant> {
        self.repeat.deadline()
    }

    pub fn due_repeat(&mut self, now: Instant) -> Option<FromTerminal> {
        self.repeat.poll(now).map(|code| InputEvent::key(code, KeyState::Repeated).into())
    }

    fn note_input(&mut self, event: InputEvent) -> bool {
        // The gateway would end the connection over it.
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
            InputEvent::Button(_) | InputEvent::Scroll(_) => {}
        }
        true
    }

    fn release_all(&mut self) {
        (self.held, self.repeat) = Default::default();
    }
}

fn change<T: Clone + PartialEq>(kept: &mut T, new: &T) -> bool {
    let differs = kept != new;
    kept.clone_from(new);
    differs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn desk() -> Desk {
        Desk::new("800x600".parse().unwrap(), Keyboard::default(), Locks::default())
    }

    #[test]
    fn a_new_connection_hears_the_newest_of_everything() {
        let mut desk = desk();
        let monitors: Monitors = "1024x768".parse().unwrap();
        let news = [
            FromTerminal::Keyboard(Keyboard { layout: "de".into(), ..Keyboard::default() }),
            InputEvent::Locks(Locks { caps: true, ..Locks::default() }).into(),
            InputEvent::Motion(Motion { monitor: 0, x: 1.0, y: 2.0 }).into(),
            FromTerminal::Visible(false),
            FromTerminal::Sync(Barrier { id: 3 }),
        ];
        assert!(news.iter().all(|message| desk.note(message)));
        assert!(desk.note(&FromTerminal::Monitors(monitors.clone())));
        assert!(!desk.note(&FromTerminal::Monitors(monitors.clone())));
        desk.synced(2);
        let greeting = desk.greeting(Hello::default());
        assert_eq!(greeting[0], FromTerminal::Hello(Hello { monitors: Some(monitors), ..Hello::default() }));
        assert_eq!(greeting[1..], news);
        desk.synced(3);
        assert_eq!(desk.greeting(Hello::default())[1..], news[..4]);
    }

    #[test]
    fn a_key_held_as_the_link_died_stays_dead() {
        let (mut desk, now) = (desk(), Instant::now());
        let key = |state| InputEvent::key(30, state).into();
        assert!(desk.note(&key(KeyState::Pressed)) && desk.note(&key(KeyState::Repeated)));
        desk.start_repeat(now, 30);
        assert!(desk.next_repeat().is_some());
        desk.greeting(Hello::default());
        assert_eq!(desk.next_repeat(), None);
        assert!(!desk.note(&key(KeyState::Repeated)) && !desk.note(&key(KeyState::Released)));
    }
}
