//! X11's names for a copy's formats, and Wayland's. They differ only for text.

use wayray_protocol::clipboard::Format;

/// The most formats of one copy. LibreOffice offers about 20.
pub const MAX_FORMATS: usize = 256;
const MAX_NAME_BYTES: usize = 256;
const UTF8: &str = "UTF8_STRING";
const LATIN1: &str = "STRING";

/// One format under both its names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormatNames {
    pub wayland: String,
    pub x11: String,
}

impl FormatNames {
    fn new(wayland: &str, x11: &str) -> Self {
        Self { wayland: wayland.into(), x11: x11.into() }
    }

    pub fn is_latin1(&self) -> bool {
        self.x11 == LATIN1
    }
}

/// Returns what to offer to X11 programs, for a copy that has these names on Wayland.
pub fn for_x11(names: &[String]) -> Vec<FormatNames> {
    let mut formats = Vec::new();
    if let Some(text) = Format::Text.among(names) {
        formats.extend([UTF8, "TEXT", LATIN1].map(|x11| FormatNames::new(text, x11)));
    }
    formats.extend(media_types(names));
    formats
}

/// Returns what to offer to Wayland programs, for a copy that has these names on X11.
pub fn for_wayland(names: &[String]) -> Vec<FormatNames> {
    // Some programs escape all but ASCII in `text/plain`, so the choice is not left to the one that pastes.
    let best = [UTF8, "text/plain;charset=utf-8", LATIN1, "text/plain"];
    let mut formats = Vec::new();
    if let Some(x11) = best.into_iter().find(|best| names.iter().any(|name| name == best)) {
        formats.extend(Format::Text.names().iter().map(|name| FormatNames::new(name, x11)));
    }
    formats.extend(media_types(names).filter(|format| Format::named(&format.x11) != Some(Format::Text)));
    formats
}

/// Returns the formats that are MIME types, and so have the same name on both sides.
fn media_types(names: &[String]) -> impl Iterator<Item = FormatNames> {
    let fits = |name: &&String| name.contains('/') && !name.contains('\0') && name.len() <= MAX_NAME_BYTES;
    names.iter().filter(fits).take(MAX_FORMATS).map(|name| FormatNames::new(name, name))
}

pub fn from_latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub fn to_latin1(utf8: &[u8]) -> Vec<u8> {
    String::from_utf8_lossy(utf8).chars().map(|character| character.try_into().unwrap_or(b'?')).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_goes_by_its_best_name_and_the_rest_by_its_own() {
        let names = ["TARGETS", "text/plain", "STRING", "UTF8_STRING", "image/png", "a/\0"].map(String::from);
        let offered = for_wayland(&names);
        assert_eq!(offered.iter().map(|format| &format.x11).collect::<Vec<_>>(), [UTF8, UTF8, UTF8, "image/png"]);
        assert!(for_wayland(&["STRING".into()]).iter().all(FormatNames::is_latin1));
        assert_eq!(for_x11(&["text/plain".into()])[0], FormatNames::new("text/plain", UTF8));
        assert_eq!(from_latin1(&to_latin1("é€".as_bytes())), "é?");
    }
}
