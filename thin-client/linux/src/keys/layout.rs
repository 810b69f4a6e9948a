//! Compiles keyboard layouts from the names that `--layout`, the settings and the login screen give.

use wayray_protocol::seat::Keyboard;
use xkbcommon::xkb;

#[derive(Debug, thiserror::Error)]
#[error(
    "{0:?} is not a keyboard layout known here; use an XKB name such as us, de or fr(bepo), or up to four and any XKB options, as in us,ru,compose:menu"
)]
pub struct UnknownLayout(String);

/// The option that switches between several layouts when no other is given: both Shift keys, which no shortcut needs.
const DEFAULT_SWITCH: &str = "grp:shifts_toggle";
/// An XKB keymap has room for no more layouts than this.
const MAX_LAYOUTS: usize = 4;

/// A keymap compiled from its name: layouts and XKB options, with commas between.
#[derive(Clone)]
pub struct NamedKeymap {
    pub name: String,
    pub keymap: xkb::Keymap,
}

impl NamedKeymap {
    pub fn named(name: &str) -> Result<Self, UnknownLayout> {
        if name.is_empty() || (Keyboard { layout: name.into(), ..Keyboard::default() }).validate().is_err() {
            return Err(UnknownLayout(name.into()));
        }
        let attempt = |name: &str| {
            let (layouts, options) = split(name);
            let is_valid = layouts.split(',').count() <= MAX_LAYOUTS && !layouts.split(',').any(str::is_empty);
            compile(&layouts, options).filter(|_| is_valid).map(|keymap| Self { name: name.into(), keymap })
        };
        let layout = attempt(name).or_else(|| attempt(&name.to_ascii_lowercase()));
        let layout = layout.ok_or_else(|| UnknownLayout(name.into()))?;
        for option in layout.ineffective_options() {
            tracing::warn!("the XKB option {option:?} changes nothing; `man xkeyboard-config` lists the options");
        }
        Ok(layout)
    }

    /// Returns the options that change nothing. XKB skips one that it does not know, and reports nothing to its caller.
    fn ineffective_options(&self) -> Vec<&str> {
        let (layouts, _) = split(&self.name);
        let text = |option: &str| Some(compile(&layouts, option.into())?.get_as_string(xkb::KEYMAP_FORMAT_TEXT_V1));
        self.name.split(',').map(str::trim).filter(|part| part.contains(':') && text(part) == text("")).collect()
    }

    /// Compiles the layout that was chosen at the login screen.
    pub fn chosen(Keyboard { layout, variant, options, .. }: Keyboard) -> Result<Self, UnknownLayout> {
        let context = Self::context();
        let flags = xkb::COMPILE_NO_FLAGS;
        match xkb::Keymap::new_from_names(&context, "evdev", "pc105", &layout, &variant, Some(options), flags) {
            Some(keymap) => Ok(Self { name: layout, keymap }),
            None => Err(UnknownLayout(layout)),
        }
    }

    /// Returns a context that ignores the environment and does not write to standard error.
    pub fn context() -> xkb::Context {
        let mut context = xkb::Context::new(xkb::CONTEXT_NO_ENVIRONMENT_NAMES);
        context.set_log_level(xkb::LogLevel::Critical);
        context
    }

    /// Returns the message for the gateway. It holds the whole keymap, as the server's XKB data may differ from ours.
    pub fn keyboard(&self) -> Keyboard {
        let keymap = self.keymap.get_as_string(xkb::KEYMAP_FORMAT_TEXT_V1);
        let (layout, options) = split(&self.name);
        Keyboard { layout, options, keymap, ..Keyboard::default() }
    }
}

fn compile(layouts: &str, options: String) -> Option<xkb::Keymap> {
    xkb::Keymap::new_from_names(
        &NamedKeymap::context(),
        "evdev",
        "pc105",
        layouts,
        "",
        Some(options),
        xkb::COMPILE_NO_FLAGS,
    )
}

/// Splits a name into its layouts and its options. Only an option has a colon.
fn split(name: &str) -> (String, String) {
    let (mut options, layouts): (Vec<_>, Vec<_>) = name.split(',').map(str::trim).partition(|part| part.contains(':'));
    if layouts.len() > 1 && !options.iter().any(|option| option.starts_with("grp:")) {
        options.push(DEFAULT_SWITCH);
    }
    (layouts.join(","), options.join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_option_is_noticed() {
        assert_eq!(
            NamedKeymap::named("us,ru,grp:caps_togle,compose:menu").unwrap().ineffective_options(),
            ["grp:caps_togle"]
        );
    }

    #[test]
    fn layouts_are_found_by_name() {
        for name in ["us", "DE", "fr(bepo)", "us,ru", "us, de(neo), compose:menu"] {
            NamedKeymap::named(name).unwrap().keyboard().validate().unwrap();
        }
        for name in ["", "klingon", "de(klingon)", "../us", "u\0s", "us,", "compose:menu", "us,de,fr,es,ru"] {
            assert!(NamedKeymap::named(name).is_err(), "{name:?}");
        }
    }
}
