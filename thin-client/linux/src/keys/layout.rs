use wayray_protocol::desk::Keyboard;
use xkbcommon::xkb;

#[derive(Debug, thiserror::Error)]
#[error(
    "{0:?} is not a keyboard layout known here; use an XKB name such as us, de or fr(bepo), or up to four and any XKB options, as in us,ru,compose:menu"
)]
pub struct UnknownLayout(String);

/// With several layouts and no other way to switch: both Shift keys, which no shortcut needs.
const DEFAULT_SWITCH: &str = "grp:shifts_toggle";
/// An XKB keymap has room for no more.
const MAX_LAYOUTS: usize = 4;

/// A keymap compiled from its name: layouts and XKB options, with commas between.
#[derive(Clone)]
pub struct Layout {
    pub name: String,
    pub keymap: xkb::Keymap,
}

impl Layout {
    pub fn named(name: &str) -> Result<Self, UnknownLayout> {
        let plain = !name.is_empty() && Keyboard { layout: name.into(), ..Keyboard::default() }.validate().is_ok();
        let attempt = |name: &str| {
            let (layouts, options) = split(name);
            let is_sound = layouts.split(',').count() <= MAX_LAYOUTS && !layouts.split(',').any(str::is_empty);
            compile(&layouts, options).filter(|_| is_sound).map(|keymap| Self { name: name.into(), keymap })
        };
        let layout = plain.then(|| attempt(name).or_else(|| attempt(&name.to_ascii_lowercase()))).flatten();
        let layout = layout.ok_or_else(|| UnknownLayout(name.into()))?;
        for option in layout.idle_options() {
            tracing::warn!("the XKB option {option:?} changes nothing; `man xkeyboard-config` lists the options");
        }
        Ok(layout)
    }

    /// XKB skips an option that it does not know, and reports nothing to its caller.
    fn idle_options(&self) -> Vec<&str> {
        let (layouts, _) = split(&self.name);
        let text = |option: &str| Some(compile(&layouts, option.into())?.get_as_string(xkb::KEYMAP_FORMAT_TEXT_V1));
        self.name.split(',').map(str::trim).filter(|part| part.contains(':') && text(part) == text("")).collect()
    }

    /// The layout that was chosen at the login screen.
    pub fn chosen(Keyboard { layout, variant, options, .. }: Keyboard) -> Result<Self, UnknownLayout> {
        let (context, flags) = (Self::context(), xkb::COMPILE_NO_FLAGS);
        match xkb::Keymap::new_from_names(&context, "evdev", "pc105", &layout, &variant, Some(options), flags) {
            Some(keymap) => Ok(Self { name: layout, keymap }),
            None => Err(UnknownLayout(layout)),
        }
    }

    /// A context that ignores the environment and does not write to standard error.
    pub fn context() -> xkb::Context {
        let mut context = xkb::Context::new(xkb::CONTEXT_NO_ENVIRONMENT_NAMES);
        context.set_log_level(xkb::LogLevel::Critical);
        context
    }

    /// With the whole keymap, as the server's XKB data may differ from ours.
    pub fn keyboard(&self) -> Keyboard {
        let keymap = self.keymap.get_as_string(xkb::KEYMAP_FORMAT_TEXT_V1);
        let (layout, options) = split(&self.name);
        Keyboard { layout, options, keymap, ..Keyboard::default() }
    }
}

fn compile(layouts: &str, options: String) -> Option<xkb::Keymap> {
    xkb::Keymap::new_from_names(&Layout::context(), "evdev", "pc105", layouts, "", Some(options), xkb::COMPILE_NO_FLAGS)
}

/// Into layouts and options. Only an option has a colon.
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
        assert_eq!(Layout::named("us,ru,grp:caps_togle,compose:menu").unwrap().idle_options(), ["grp:caps_togle"]);
    }

    #[test]
    fn layouts_are_found_by_name() {
        for name in ["us", "DE", "fr(bepo)", "us,ru", "us, de(neo), compose:menu"] {
            Layout::named(name).unwrap().keyboard().validate().unwrap();
        }
        for name in ["", "klingon", "de(klingon)", "../us", "u\0s", "us,", "compose:menu", "us,de,fr,es,ru"] {
            assert!(Layout::named(name).is_err(), "{name:?}");
        }
    }
}
