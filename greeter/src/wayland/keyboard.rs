//! Turns key codes into [`Key`]s, by the compositor's keymap and with dead keys and compose.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;

use xkbcommon::xkb::{self, Keycode, Keysym, compose};

use crate::field::Key;
use crate::layouts::Layout;

const XKB_OFFSET: u32 = 8;
const MAX_KEYMAP_BYTES: u32 = 4 << 20;
/// The locale whose table of dead keys nearly all others include.
const COMPOSE_LOCALE: &str = "en_US.UTF-8";

pub struct Keyboard {
    context: xkb::Context,
    state: Option<xkb::State>,
    /// Its table takes longer to load than all else, so it waits for the first key that needs it.
    compose: Option<compose::State>,
}

impl Keyboard {
    pub fn new() -> Self {
        let mut context = xkb::Context::new(xkb::CONTEXT_NO_ENVIRONMENT_NAMES);
        context.set_log_level(xkb::LogLevel::Critical);
        Self { context, state: None, compose: None }
    }

    pub fn set_keymap(&mut self, descriptor: OwnedFd, size: u32) {
        let mut bytes = vec![0; size.min(MAX_KEYMAP_BYTES) as usize];
        if File::from(descriptor).read_exact_at(&mut bytes, 0).is_ok() {
            let text = String::from_utf8_lossy(&bytes).trim_end_matches('\0').into();
            let keymap = xkb::Keymap::new_from_string(&self.context, text, xkb::KEYMAP_FORMAT_TEXT_V1, 0);
            self.state = keymap.as_ref().map(xkb::State::new);
        }
    }

    pub fn set_modifiers(&mut self, [depressed, latched, locked]: [u32; 3], group: u32) {
        if let Some(state) = &mut self.state {
            state.update_mask(depressed, latched, locked, 0, 0, group);
        }
    }

    pub fn caps_lock(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.mod_name_is_active(xkb::MOD_NAME_CAPS, xkb::STATE_MODS_LOCKED))
    }

    /// The description of the layout in use.
    pub fn layout(&self) -> String {
        let Some(state) = &self.state else { return String::new() };
        state.get_keymap().layout_get_name(state.serialize_layout(xkb::STATE_LAYOUT_EFFECTIVE)).into()
    }

    /// XKB's layout, variant and options. User names are Latin, so a layout that is not gets US beside it.
    pub fn names_for(&self, Layout { name, variant, .. }: Layout) -> [String; 3] {
        let keymap = xkb::Keymap::new_from_names(&self.context, "", "", &name, &variant, None, xkb::COMPILE_NO_FLAGS);
        let has_a = |keymap: xkb::Keymap| {
            (1..128).any(|code| keymap.key_get_syms_by_level(Keycode::new(code + XKB_OFFSET), 0, 0) == [Keysym::a])
        };
        match keymap.is_none_or(has_a) {
            true => [name, variant, String::new()],
            false => [format!("{name},us"), format!("{variant},"), "grp:alt_shift_toggle".into()],
        }
    }

    pub fn press(&mut self, code: u32, take: impl FnMut(Key)) {
        let Some(state) = &self.state else { return };
        let code = Keycode::new(code.saturating_add(XKB_OFFSET));
        let symbol = state.key_get_one_sym(code);
        let held = |name| state.mod_name_is_active(name, xkb::STATE_MODS_EFFECTIVE);
        let key = match symbol {
            Keysym::u | Keysym::a | Keysym::w | Keysym::BackSpace if held(xkb::MOD_NAME_CTRL) => Some(Key::Clear),
            _ if held(xkb::MOD_NAME_CTRL) || held(xkb::MOD_NAME_ALT) || held(xkb::MOD_NAME_LOGO) => control_key(symbol),
            _ => control_key(symbol).or_else(|| symbol.key_char().filter(|c| !c.is_control()).map(Key::Character)),
        };
        if self.compose.is_none() && begins_sequence(symbol) {
            let table = compose::Table::new_from_locale(&self.context, COMPOSE_LOCALE.as_ref(), 0);
            self.compose = table.ok().map(|table| compose::State::new(&table, compose::STATE_NO_FLAGS));
        }
        let Some(compose) = &mut self.compose else { return key.into_iter().for_each(take) };
        if compose.feed(symbol) == compose::FeedResult::Ignored {
            return;
        }
        match compose.status() {
            compose::Status::Composing => return,
            compose::Status::Composed => {
                compose.utf8().iter().flat_map(|s| s.chars()).map(Key::Character).for_each(take)
            }
            compose::Status::Nothing => key.into_iter().for_each(take),
            // As in the desktop's programs, where the password was set: the key that spoils a sequence types nothing.
            compose::Status::Cancelled => key.filter(|&key| key == Key::Enter).into_iter().for_each(take),
        }
        compose.reset();
    }
}

fn begins_sequence(symbol: Keysym) -> bool {
    symbol == Keysym::Multi_key || (Keysym::dead_grave..=Keysym::dead_longsolidusoverlay).contains(&symbol)
}

fn control_key(symbol: Keysym) -> Option<Key> {
    Some(match symbol {
        Keysym::Return | Keysym::KP_Enter => Key::Enter,
        Keysym::Escape => Key::Escape,
        Keysym::Tab => Key::Tab,
        Keysym::BackSpace => Key::Backspace,
        Keysym::Delete | Keysym::KP_Delete => Key::Delete,
        Keysym::Left | Keysym::KP_Left => Key::Left,
        Keysym::Right | Keysym::KP_Right => Key::Right,
        Keysym::Up | Keysym::KP_Up => Key::Up,
        Keysym::Down | Keysym::KP_Down => Key::Down,
        Keysym::Home | Keysym::KP_Home => Key::Home,
        Keysym::End | Keysym::KP_End => Key::End,
        Keysym::Page_Up | Keysym::KP_Page_Up => Key::PageUp,
        Keysym::Page_Down | Keysym::KP_Page_Down => Key::PageDown,
        Keysym::F2 => Key::Layouts,
        _ => return None,
    })
}
