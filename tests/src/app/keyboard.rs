//! Turns keys into text as a toolkit does: by the compositor's keymap, with dead keys and with repeat.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use xkbcommon::xkb::{self, compose};

use super::{AppEvent, Seen};

/// The amount by which an XKB keycode exceeds the evdev code of the same key.
const EVDEV_OFFSET: u32 = 8;

/// The XKB, compose and repeat state of the application's keyboard.
pub struct KeyboardState {
    context: xkb::Context,
    state: Option<xkb::State>,
    compose: compose::State,
    /// The repeat delay and interval, unless the compositor has turned repeat off.
    repeat_timing: Option<(Duration, Duration)>,
    /// The key that repeats, and the time of its next repeat.
    repeating: Option<(xkb::Keycode, Instant)>,
}

impl KeyboardState {
    pub fn new() -> Self {
        let context = xkb::Context::new(xkb::CONTEXT_NO_FLAGS);
        let table = compose::Table::new_from_locale(&context, "en_US.UTF-8".as_ref(), compose::COMPILE_NO_FLAGS);
        let compose = compose::State::new(&table.expect("libx11-data is missing"), compose::STATE_NO_FLAGS);
        Self { context, state: None, compose, repeat_timing: None, repeating: None }
    }

    pub fn set_keymap(&mut self, fd: OwnedFd, size: u32) {
        let mut bytes = vec![0; size as usize];
        File::from(fd).read_exact_at(&mut bytes, 0).unwrap();
        let text = String::from_utf8_lossy(&bytes).trim_end_matches('\0').into();
        let keymap = xkb::Keymap::new_from_string(&self.context, text, xkb::KEYMAP_FORMAT_TEXT_V1, 0);
        self.state = Some(xkb::State::new(&keymap.expect("the keymap does not compile")));
    }

    pub fn set_repeat(&mut self, rate: i32, delay: i32) {
        self.repeat_timing =
            (rate > 0).then(|| (Duration::from_millis(delay as u64), Duration::from_secs(1) / rate as u32));
    }

    /// Applies a `modifiers` event, and returns the names of the real modifiers that are then in effect.
    pub fn set_modifiers(&mut self, [depressed, latched, locked]: [u32; 3], group: u32) -> Vec<String> {
        let Some(state) = &mut self.state else { return Vec::new() };
        state.update_mask(depressed, latched, locked, 0, 0, group);
        let keymap = state.get_keymap();
        let real = (0..8).filter(|&index| state.mod_index_is_active(index, xkb::STATE_MODS_EFFECTIVE));
        real.map(|index| keymap.mod_get_name(index).into()).collect()
    }

    /// Records a press or release of the key with the evdev code `code`, and the text that it types.
    pub fn handle_key(&mut self, code: u32, pressed: bool, seen: &mut Seen) {
        let state = self.state.as_ref().expect("a key came before the keymap");
        let key = xkb::Keycode::new(code + EVDEV_OFFSET);
        seen.events.push(AppEvent::Key { name: xkb::keysym_get_name(state.key_get_one_sym(key)), pressed });
        if pressed {
            seen.held.insert(code);
            if state.get_keymap().key_repeats(key) {
                self.repeating = self.repeat_timing.map(|(delay, _)| (key, Instant::now() + delay));
            }
            self.append_text(key, seen);
        } else {
            seen.held.remove(&code);
            if self.repeating.is_some_and(|(repeating, _)| repeating == key) {
                self.stop_repeat();
            }
        }
    }

    pub fn next_repeat(&self) -> Option<Instant> {
        self.repeating.map(|(_, at)| at)
    }

    /// Types the held key once more, if its repeat is due.
    pub fn repeat(&mut self, seen: &mut Seen) {
        if let Some((key, at)) = self.repeating.filter(|(_, at)| *at <= Instant::now()) {
            self.repeating = self.repeat_timing.map(|(_, interval)| (key, at + interval));
            self.append_text(key, seen);
        }
    }

    pub fn stop_repeat(&mut self) {
        self.repeating = None;
    }

    fn append_text(&mut self, key: xkb::Keycode, seen: &mut Seen) {
        let Some(state) = &self.state else { return };
        if self.compose.feed(state.key_get_one_sym(key)) == compose::FeedResult::Ignored {
            return;
        }
        match self.compose.status() {
            compose::Status::Nothing => seen.text += &state.key_get_utf8(key),
            compose::Status::Composed => seen.text.extend(self.compose.utf8()),
            compose::Status::Composing | compose::Status::Cancelled => {}
        }
    }
}
