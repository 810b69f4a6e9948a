//! What follows a terminal from session to session, and the input that waits for the next one. No I/O.

use std::collections::VecDeque;

use wayray_protocol::desk::{InputEvent, Keyboard, Locks, Monitor, Monitors};
use wayray_protocol::wire::{Barrier, FIRST_EPOCH};

/// Past this the terminal is left unread, and loses nothing.
const MAX_WAITING_BYTES: usize = 512 << 10;
const BYTES_PER_ITEM: usize = 64;
/// What a login screen may cost: one 5K monitor, or seven of 1080p.
const MAX_LOGIN_PIXELS: u64 = 5120 * 2880;
const MAX_LOGIN_MILLIHERTZ: u32 = 60_000;

/// Something for the session, in its turn.
#[derive(Debug, PartialEq)]
pub enum Waiting {
    Input(InputEvent),
    Keyboard(Keyboard),
    Sync(Barrier),
}

impl Waiting {
    /// Whether it says how things are, so that even a session which is not ready can use it.
    pub fn is_state(&self) -> bool {
        matches!(self, Self::Keyboard(_) | Self::Input(InputEvent::Locks(_)))
    }

    fn bytes(&self) -> usize {
        BYTES_PER_ITEM + if let Self::Keyboard(keyboard) = self { keyboard.keymap.len() } else { 0 }
    }
}

pub struct Desk {
    pub monitors: Monitors,
    pub visible: bool,
    pub keyboard: Option<Keyboard>,
    locks: Option<Locks>,
    /// Asked again in each view, since an answer may have been lost with the last one's pictures.
    barrier: Option<Barrier>,
    /// Of the newest view, and of the one that the terminal has answered.
    epoch: u64,
    viewing: u64,
    waiting: VecDeque<Waiting>,
    waiting_bytes: usize,
}

impl Desk {
    pub fn new(monitors: Monitors) -> Self {
        Self {
            monitors,
            visible: true,
            keyboard: None,
            locks: None,
            barrier: None,
            epoch: FIRST_EPOCH - 1,
            viewing: FIRST_EPOCH,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
        }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Discards the input that waits, and all that comes until the terminal has answered.
    pub fn next_epoch(&mut self) {
        (self.epoch, self.waiting, self.waiting_bytes) = (self.epoch + 1, VecDeque::new(), 0);
        let locks = self.locks.map(|locks| Waiting::Input(InputEvent::Locks(locks)));
        for item in [self.keyboard.clone().map(Waiting::Keyboard), locks, self.barrier.map(Waiting::Sync)] {
            item.into_iter().for_each(|item| self.push(item));
        }
    }

    /// An answer to a view that has not been sent counts for nothing.
    pub fn viewing(&mut self, epoch: u64) {
        if epoch == self.epoch {
            self.viewing = epoch;
        }
    }

    /// Whether what the terminal sends now is meant for the newest view.
    pub fn is_viewing(&self) -> bool {
        self.viewing == self.epoch
    }

    /// Whether a person did it, in this view.
    pub fn input(&mut self, event: InputEvent) -> bool {
        match (event, self.waiting.back_mut()) {
            (InputEvent::Locks(locks), _) => self.locks = Some(locks),
            _ if self.viewing != self.epoch => return false,
            (InputEvent::Motion(_), Some(Waiting::Input(last @ InputEvent::Motion(_)))) => {
                *last = event;
                return true;
            }
            _ => {}
        }
        self.push(Waiting::Input(event));
        !matches!(event, InputEvent::Locks(_) | InputEvent::ReleaseAll(_))
    }

    pub fn set_keyboard(&mut self, keyboard: Keyboard) {
        self.keyboard = Some(keyboard.clone());
        self.push(Waiting::Keyboard(keyboard));
    }

    pub fn sync(&mut self, barrier: Barrier) {
        self.barrier = Some(barrier);
        self.push(Waiting::Sync(barrier));
    }

    pub fn is_full(&self) -> bool {
        self.waiting_bytes > MAX_WAITING_BYTES
    }

    pub fn pop_if(&mut self, wanted: impl FnOnce(&Waiting) -> bool) -> Option<Waiting> {
        let item = self.waiting.pop_front_if(|item| wanted(item))?;
        self.waiting_bytes -= item.bytes();
        Some(item)
    }

    /// The leading monitors, as far as a stranger may have them. Too large a first one is used in part.
    pub fn login_monitors(&self) -> Monitors {
        let (mut monitors, mut left) = (Vec::new(), MAX_LOGIN_PIXELS);
        for &monitor in &self.monitors.monitors {
            let share = (left as f64 / pixels(&monitor) as f64).sqrt().min(1.0);
            if share < 1.0 && !monitors.is_empty() {
                break;
            }
            let [width, height] = [monitor.width, monitor.height].map(|side| (f64::from(side) * share) as u32);
            let refresh_millihertz = monitor.refresh_millihertz.min(MAX_LOGIN_MILLIHERTZ);
            let monitor = Monitor { width, height, refresh_millihertz, ..monitor };
            left = left.saturating_sub(pixels(&monitor));
            monitors.push(monitor);
        }
        Monitors { monitors }
    }

    fn push(&mut self, item: Waiting) {
        self.waiting_bytes += item.bytes();
        self.waiting.push_back(item);
    }
}

pub fn pixels(monitor: &Monitor) -> u64 {
    u64::from(monitor.width) * u64::from(monitor.height)
}

#[cfg(test)]
mod tests {
    use wayray_protocol::desk::KeyState;

    use super::*;

    fn key(code: u32) -> InputEvent {
        InputEvent::key(code, KeyState::Pressed)
    }

    fn drain(desk: &mut Desk) -> Vec<Waiting> {
        std::iter::from_fn(|| desk.pop_if(|_| true)).collect()
    }

    #[test]
    fn only_state_and_the_barrier_cross_a_change_of_view() {
        let mut desk = Desk::new("800x600".parse().unwrap());
        let locks = InputEvent::Locks(Locks { caps: true, ..Locks::default() });
        desk.next_epoch();
        assert!(desk.input(key(1)));
        desk.set_keyboard(Keyboard::default());
        desk.sync(Barrier { id: 4 });
        desk.viewing(2);
        desk.next_epoch();
        assert!(!desk.input(key(2)) && !desk.input(locks));
        desk.viewing(2);
        assert!(desk.input(key(3)));
        let (keyboard, barrier) = (Waiting::Keyboard(Keyboard::default()), Waiting::Sync(Barrier { id: 4 }));
        assert_eq!(drain(&mut desk), [keyboard, barrier, Waiting::Input(locks), Waiting::Input(key(3))]);
    }

    #[test]
    fn waiting_input_is_bounded_and_none_is_lost() {
        let mut desk = Desk::new("800x600".parse().unwrap());
        desk.next_epoch();
        let count = (0..).take_while(|_| !desk.is_full() && desk.input(key(1))).count();
        assert_eq!((count, drain(&mut desk).len(), desk.is_full()), (8193, 8193, false));
    }

    #[test]
    fn a_login_screen_has_a_bounded_number_of_pixels() {
        for (real, used) in [
            ("1920x1080,1920x1080,3840x2160@2", "1920x1080,1920x1080,3840x2160@2"),
            ("3840x2160,3840x2160,800x600", "3840x2160"),
            ("7680x4320@2,800x600", "5120x2880@2"),
        ] {
            assert_eq!(Desk::new(real.parse().unwrap()).login_monitors(), used.parse().unwrap());
        }
    }
}
