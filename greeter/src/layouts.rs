//! The keyboard layouts that this server has.

use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub name: String,
    pub variant: String,
    pub description: String,
}

impl Layout {
    /// As `--layout` takes it.
    pub fn code(&self) -> String {
        if self.variant.is_empty() { self.name.clone() } else { format!("{}({})", self.name, self.variant) }
    }
}

/// Sorted by description. Empty if XKB's list is missing.
pub fn installed() -> Vec<Layout> {
    let root = std::env::var_os("XKB_CONFIG_ROOT").map_or_else(|| "/usr/share/X11/xkb".into(), PathBuf::from);
    parse(&std::fs::read_to_string(root.join("rules/evdev.lst")).unwrap_or_default())
}

pub fn parse(list: &str) -> Vec<Layout> {
    let (mut section, mut layouts) = ("", Vec::new());
    for (word, rest) in list.lines().filter_map(|line| line.trim().split_once(char::is_whitespace)) {
        let (name, variant, description) = match (section, word, rest.trim().split_once(": ")) {
            (_, "!", _) => {
                section = rest.trim();
                continue;
            }
            // XKB lists `custom` as a place for a file of one's own, and ships none.
            ("layout", name, _) if name != "custom" => (name, "", rest.trim()),
            ("variant", variant, Some((name, description))) => (name, variant, description),
            _ => continue,
        };
        layouts.push(Layout { name: name.into(), variant: variant.into(), description: description.into() });
    }
    layouts.sort_by(|one, other| one.description.cmp(&other.description));
    layouts
}
