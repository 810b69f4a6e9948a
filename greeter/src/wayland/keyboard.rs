//! Turns key codes into [`GreeterKey`]s, by the compositor's keymap and with dead keys and compose.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;

use xkbcommon::xkb::{self, Keycode, Keysym, compose};

use crate::key::GreeterKey;
use crate::layouts::InstalledLayout;

/// The difference between an XKB key code and an evdev one.
const XKB_OFFSET: u32 = 8;
const MAX_KEYMAP_BYTES: u32 = 4 << 20;
/// The locale whose table of dead keys nearly all others include.
const COMPOSE_LOCALE: &str = "en_US.UTF-8";

/// The names from which the compositor compiles a keymap.
pub struct KeymapNames {
    pub layout: String,
    pub variant: String,
    pub options: String,
}

/// The XKB state of the seat's keyboard.
pub struct KeyTranslator {
    context: xkb::Context,
    /// The keymap and modifiers, once the compositor has sent a keymap that compiles.
    state: Option<xkb::State>,
    /// The compose state. Its table takes longer to load than all else, so it waits for the first key that needs it.
    compose: Option<compose::State>,
}

impl KeyTranslator {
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

    pub fn set_modifiers(&mut self, depressed: u32, latched: u32, locked: u32, group: u32) {
        if let Some(state) = &mut self.state {
            state.update_mask(depressed, latched, locked, 0, 0, group);
        }
    }

    pub fn caps_lock(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.mod_name_is_active(xkb::MOD_NAME_CAPS, xkb::STATE_MODS_LOCKED))
    }

    /// Returns the description of the layout in use, which is empty while there is no keymap.
    pub fn layout(&self) -> String {
        let Some(state) = &self.state else { return String::new() };
        state.get_keymap().layout_get_name(state.serialize_layout(xkb::STATE_LAYOUT_EFFECTIVE)).into()
    }

    /// Returns the XKB names that select `layout`. User names are Latin, so a layout that is not gets US beside it.
    pub fn names_for(&self, layout: InstalledLayout) -> KeymapNames {
        let InstalledLayout { name, variant, .. } = layout;
        let keymap = xkb::Keymap::new_from_names(&self.context, "", "", &name, &variant, None, xkb::COMPILE_NO_FLAGS);
        let has_a = |keymap: xkb::Keymap| {
            (1..128).any(|code| keymap.key_get_syms_by_level(Keycode::new(code + XKB_OFFSET), 0, 0) == [Keysym::a])
        };
        if keymap.is_none_or(has_a) {
            KeymapNames { layout: name, variant, options: String::new() }
        } else {
            KeymapNames {
                layout: format!("{name},us"),
                variant: format!("{variant},"),
                options: "grp:alt_shift_toggle".into(),
            }
        }
    }

    /// Translates the press of an evdev key code, and calls `emit` with each key that it types.
    pub fn handle_press(&mut self, code: u32, mut emit: impl FnMut(GreeterKey)) {
        let Some(state) = &self.state else { return };
        let code = Keycode::new(code.saturating_add(XKB_OFFSET));
        let keysym = state.key_get_one_sym(code);
        let held = |name| state.mod_name_is_active(name, xkb::STATE_MODS_EFFECTIVE);
        let key = match keysym {
            Keysym::u | Keysym::a | Keysym::w | Keysym::BackSpace if held(xkb::MOD_NAME_CTRL) => {
                Some(GreeterKey::Clear)
            }
            _ if held(xkb::MOD_NAME_CTRL) || held(xkb::MOD_NAME_ALT) || held(xkb::MOD_NAME_LOGO) => control_key(keysym),
            _ => {
                control_key(keysym).or_else(|| keysym.key_char().filter(|c| !c.is_control()).map(GreeterKey::Character))
            }
        };
        if self.compose.is_none() && begins_sequence(keysym) {
            let table = compose::Table::new_from_locale(&self.context, COMPOSE_LOCALE.as_ref(), 0);
            self.compose = table.ok().map(|table| compose::State::new(&table, compose::STATE_NO_FLAGS));
        }
        let Some(compose) = &mut self.compose else {
            if let Some(key) = key {
                emit(key);
            }
            return;
        };
        if compose.feed(keysym) == compose::FeedResult::Ignored {
            return;
        }
        match compose.status() {
            compose::Status::Composing => return,
            compose::Status::Composed => {
                for character in compose.utf8().unwrap_or_default().chars() {
                    emit(GreeterKey::Character(character));
                }
            }
            compose::Status::Nothing => {
                if let Some(key) = key {
                    emit(key);
                }
            }
            // The key that cancels a sequence types nothing, as in the desktop's programs, where the password was set.
            compose::Status::Cancelled => {
                if key == Some(GreeterKey::Enter) {
                    emit(GreeterKey::Enter);
                }
            }
        }
        compose.reset();
    }
}

/// Returns whether a keysym is the Compose key or a dead key.
fn begins_sequence(keysym: Keysym) -> bool {
    keysym == Keysym::Multi_key || (Keysym::dead_grave..=Keysym::dead_longsolidusoverlay).contains(&keysym)
}

/// Returns the key for a keysym that edits or navigates, and does not type a character.
fn control_key(keysym: Keysym) -> Option<GreeterKey> {
    Some(match keysym {
        Keysym::Return | Keysym::KP_Enter => GreeterKey::Enter,
        Keysym::Escape => GreeterKey::Escape,
        Keysym::Tab => GreeterKey::Tab,
        Keysym::BackSpace => GreeterKey::Backspace,
        Keysym::Delete | Keysym::KP_Delete => GreeterKey::Delete,
        Keysym::Left | Keysym::KP_Left => GreeterKey::Left,
        Keysym::Right | Keysym::KP_Right => GreeterKey::Right,
        Keysym::Up | Keysym::KP_Up => GreeterKey::Up,
        Keysym::Down | Keysym::KP_Down => GreeterKey::Down,
        Keysym::Home | Keysym::KP_Home => GreeterKey::Home,
        Keysym::End | Keysym::KP_End => GreeterKey::End,
        Keysym::Page_Up | Keysym::KP_Page_Up => GreeterKey::PageUp,
        Keysym::Page_Down | Keysym::KP_Page_Down => GreeterKey::PageDown,
        Keysym::F2 => GreeterKey::TogglePicker,
        _ => return None,
    })
}
