use wayray_protocol::desk::Keyboard;
use xkbcommon::xkb;

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a keyboard layout known here; use an XKB name such as us, de or fr(bepo)")]
pub struct UnknownLayout(String);

/// A keymap compiled from its name.
pub struct Layout {
    pub name: String,
    pub keymap: xkb::Keymap,
}

impl Layout {
    pub fn named(name: &str) -> Result<Self, UnknownLayout> {
        let plain = !name.is_empty() && Keyboard { layout: name.into(), ..Keyboard::default() }.validate().is_ok();
        let compile = |name: &str| {
            let options = Some(String::new());
            xkb::Keymap::new_from_names(&Self::context(), "evdev", "pc105", name, "", options, xkb::COMPILE_NO_FLAGS)
                .map(|keymap| Self { name: name.into(), keymap })
        };
        let layout = plain.then(|| compile(name).or_else(|| compile(&name.to_ascii_lowercase()))).flatten();
        layout.ok_or_else(|| UnknownLayout(name.into()))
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
        Keyboard { layout: self.name.clone(), keymap, ..Keyboard::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layouts_are_found_by_name() {
        for name in ["us", "DE", "fr(bepo)", "us,ru"] {
            Layout::named(name).unwrap().keyboard().validate().unwrap();
        }
        for name in ["", "klingon", "de(klingon)", "../us", "u\0s"] {
            assert!(Layout::named(name).is_err(), "{name:?}");
        }
    }
}
