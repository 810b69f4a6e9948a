//! What the gateway must know of this terminal, kept so that each new connection hears it. No I/O and no clock.

use std::collections::BTreeSet;
use std::time::Instant;

use wayray_protocol::desk::{InputEvent, KeyState, Keyboard, Locks, Monitors, Motion, Nothing};
use wayray_protocol::wire::{Barrier, Card, CardAction, FIRST_EPOCH, FromTerminal, Hello, View};
use zeroize::Zeroizing;

use crate::keys::{Repeat, hot};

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
    /// The id of the card in the reader, or empty.
    card: String,
    /// Brings the desktop back after a drop. It is never written anywhere.
    resume: Zeroizing<Vec<u8>>,
}

impl Desk {
    pub fn new(monitors: Monitors, keyboard: Keyboard, locks: Locks) -> Self {
        let (pointer, unanswered_sync, held, repeat, card, resume) = Default::default();
        Self { monitors, keyboard, locks, visible: true, pointer, unanswered_sync, held, repeat, card, resume }
    }

    /// The first messages of a connection. Keys and buttons are never replayed.
    pub fn greeting(&mut self, hello: Hello) -> Vec<FromTerminal> {
        self.release_all();
        let (monitors, resume, card) = (Some(self.monitors.clone()), self.resume.to_vec(), self.card.clone());
        let hello = Hello { monitors, resume, card, ..hello };
        let mut messages = vec![FromTerminal::Hello(hello), FromTerminal::Keyboard(self.keyboard.clone())];
        messages.extend(self.input_state());
        messages.extend((!self.visible).then_some(FromTerminal::Visible(false)));
        messages.extend(self.unanswered_sync.map(FromTerminal::Sync));
        messages
    }

    /// Drops all that belongs to the last view, and gives the answer to this one.
    pub fn enter(&mut self, view: View) -> Vec<FromTerminal> {
        // Keys that went down before the first view have gone to it, and it must hear their release.
        if view.epoch != FIRST_EPOCH {
            self.release_all();
        }
        self.resume = view.resume.into();
        [FromTerminal::Viewing(view.epoch)].into_iter().chain(self.input_state()).collect()
    }

    /// The layout that was chosen at the login screen.
    pub fn adopt(&mut self, keyboard: Keyboard) {
        (self.keyboard, self.locks.group) = (keyboard, 0);
    }

    /// Turns the lock's hot key into a request to lock, for every front end.
    pub fn interpret(&self, message: FromTerminal) -> FromTerminal {
        let lock_key = InputEvent::key(hot::LOCK, KeyState::Pressed).into();
        if message == lock_key && hot::modifiers_held(&self.held) { FromTerminal::Lock(Nothing {}) } else { message }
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
            FromTerminal::Card(card) => self.note_card(card),
            FromTerminal::Lock(_) => {
                self.resume = Zeroizing::default();
                true
            }
            FromTerminal::Hello(_) | FromTerminal::Presented(_) | FromTerminal::Report(_) => true,
            FromTerminal::Viewing(_) | FromTerminal::Clipboard(_) => true,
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

    fn input_state(&self) -> impl Iterator<Item = FromTerminal> {
        [InputEvent::Locks(self.locks)].into_iter().chain(self.pointer.map(InputEvent::Motion)).map(Into::into)
    }

    /// Each change may mean that the user has left, and must lock even while the link is down.
    fn note_card(&mut self, card: &Card) -> bool {
        let is_news =
            card.validate().is_ok() && (card.action() == CardAction::Tapped || change(&mut self.card, &card.id));
        if is_news {
            self.resume = Zeroizing::default();
        }
        is_news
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
            InputEvent::Button(_) | InputEvent::Scroll(_) | InputEvent::Touch(_) | InputEvent::Relative(_) => {}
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

    fn hello(desk: &mut Desk) -> Hello {
        let FromTerminal::Hello(hello) = desk.greeting(Hello::default()).remove(0) else { panic!() };
        hello
    }

    fn view(epoch: u64, resume: &[u8]) -> View {
        View { epoch, resume: resume.into(), ..View::default() }
    }

    #[test]
    fn leaving_voids_the_resume_secret_even_with_no_link() {
        let card = |action, id| FromTerminal::Card(Card::new(action, id));
        for (leaving, in_reader) in [
            (FromTerminal::Lock(Nothing {}), "a"),
            (card(CardAction::Removed, ""), ""),
            (card(CardAction::Inserted, "b"), "b"),
            (card(CardAction::Tapped, "c"), "a"),
        ] {
            let mut desk = desk();
            desk.note(&card(CardAction::Inserted, "a"));
            desk.enter(view(2, b"secret"));
            assert!(!desk.note(&card(CardAction::Inserted, "a")));
            assert_eq!(hello(&mut desk).resume, b"secret");
            assert!(desk.note(&leaving));
            assert_eq!((hello(&mut desk).resume, hello(&mut desk).card), (vec![], in_reader.into()));
        }
    }

    #[test]
    fn no_key_and_no_secret_crosses_into_the_next_view() {
        let (mut desk, key) = (desk(), |state| InputEvent::key(30, state).into());
        desk.note(&key(KeyState::Pressed));
        desk.enter(view(FIRST_EPOCH, b"secret"));
        desk.start_repeat(Instant::now(), 30);
        assert!(desk.next_repeat().is_some());
        assert_eq!(desk.enter(view(2, b"")), [FromTerminal::Viewing(2), InputEvent::Locks(Locks::default()).into()]);
        assert!(desk.next_repeat().is_none() && !desk.note(&key(KeyState::Repeated)));
        assert!(hello(&mut desk).resume.is_empty());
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
