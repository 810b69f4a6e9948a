//! A session whose pixels say whose it is, and which draws again for each key.

use std::sync::Arc;

use wayray_host::memory::{SharedPixels, WritablePixels};
use wayray_protocol::Rect;
use wayray_protocol::clipboard::{Direction, Offer};
use wayray_protocol::seat::{InputEvent, KeyState, Monitor};

use crate::clipboard::rules::ClipboardRules;
use crate::frame_source::{FrameSource, SourceFrame};

/// The person, or the login screen, that a session belongs to. Its number is the red of each of the session's pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Account {
    Greeter = 1,
    Alice = 2,
    Bob = 3,
}

impl Account {
    pub fn of_pixel(pixel: u32) -> Self {
        let all = [Self::Greeter, Self::Alice, Self::Bob];
        all.into_iter().find(|&account| account as u32 == (pixel >> 16) & 0xff).expect("no session drew this pixel")
    }
}

pub struct TestSession {
    pub account: Account,
    /// The code of each key that has gone down, in order.
    pub keys: Vec<u32>,
    pub clipboard: ClipboardRules,
    /// The terminal's copy, as the session was last told of it.
    pub terminal_offer: Offer,
    /// The first monitor of the terminal, while the session is awake.
    monitor: Option<Monitor>,
    is_dirty: bool,
    front: Option<Arc<SharedPixels>>,
}

impl TestSession {
    pub fn new(account: Account) -> Self {
        Self {
            account,
            keys: Vec::new(),
            clipboard: ClipboardRules::new(Direction::Both),
            terminal_offer: Offer::default(),
            monitor: None,
            is_dirty: false,
            front: None,
        }
    }

    /// Returns what the session shows now. Every pixel differs, and all of them change with each key.
    pub fn pixels(&self) -> Vec<u32> {
        let count = self.monitor.map_or(0, |monitor| monitor.width * monitor.height);
        (0..count).map(|index| (self.account as u32) << 16 | ((index + self.keys.len() as u32) & 0xffff)).collect()
    }

    /// Starts afresh on this monitor, or with none goes to sleep.
    pub fn set_monitor(&mut self, monitor: Option<Monitor>) {
        self.monitor = monitor;
        self.is_dirty = monitor.is_some();
        self.front = None;
    }

    pub fn handle_input(&mut self, event: InputEvent) {
        if let InputEvent::Key(key) = event
            && key.state() == KeyState::Pressed
        {
            self.keys.push(key.code);
            self.is_dirty = self.monitor.is_some();
        }
    }
}

impl FrameSource for TestSession {
    fn monitor_count(&self) -> usize {
        1
    }

    fn has_pending(&self, monitor: usize) -> bool {
        monitor == 0 && self.is_dirty
    }

    fn take(&mut self, monitor: usize) -> Option<SourceFrame> {
        let Monitor { width, height, .. } = self.monitor.filter(|_| self.has_pending(monitor))?;
        self.is_dirty = false;
        let (mut buffer, descriptor) = WritablePixels::create(width, height).unwrap();
        buffer.pixels_mut().copy_from_slice(&self.pixels());
        let current = Arc::new(SharedPixels::map(descriptor, width, height).unwrap());
        let previous = self.front.replace(current.clone());
        Some(SourceFrame { current, previous, damage: vec![Rect::sized(width, height)] })
    }

    fn finish(&mut self, _monitor: usize) {}

    fn front(&self, monitor: usize) -> Option<Arc<SharedPixels>> {
        self.front.clone().filter(|_| monitor == 0)
    }
}
