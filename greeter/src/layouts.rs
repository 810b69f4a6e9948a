//! The keyboard layouts that this server has.

use std::path::PathBuf;

/// An XKB layout, or a variant of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InstalledLayout {
    pub name: String,
    /// The name of the variant, which is empty for the layout itself.
    pub variant: String,
    /// The name for people, such as `English (US)`.
    pub description: String,
}

impl InstalledLayout {
    /// Returns the layout as `--layout` takes it, such as `de` or `fr(bepo)`.
    pub fn code(&self) -> String {
        if self.variant.is_empty() { self.name.clone() } else { format!("{}({})", self.name, self.variant) }
    }
}

/// Returns the layouts in XKB's list, sorted by description. Returns none if the list is missing.
pub fn installed() -> Vec<InstalledLayout> {
    let root = std::env::var_os("XKB_CONFIG_ROOT").map_or_else(|| "/usr/share/X11/xkb".into(), PathBuf::from);
    parse(&std::fs::read_to_string(root.join("rules/evdev.lst")).unwrap_or_default())
}

/// Parses the text of XKB's `evdev.lst`, and returns its layouts and variants sorted by description.
pub fn parse(list: &str) -> Vec<InstalledLayout> {
    let mut section = "";
    let mut layouts = Vec::new();
    for (word, rest) in list.lines().filter_map(|line| line.trim().split_once(char::is_whitespace)) {
        let rest = rest.trim();
        if word == "!" {
            section = rest;
            continue;
        }
        let (name, variant, description) = match (section, rest.split_once(": ")) {
            // XKB lists `custom` as a name for a file of one's own, and ships none.
            ("layout", _) if word != "custom" => (word, "", rest),
            ("variant", Some((name, description))) => (name, word, description),
            _ => continue,
        };
        layouts.push(InstalledLayout { name: name.into(), variant: variant.into(), description: description.into() });
    }
    layouts.sort_by(|one, other| one.description.cmp(&other.description));
    layouts
}
