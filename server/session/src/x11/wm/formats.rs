//! X11's names for a copy's formats, and Wayland's. They differ only for text.

use wayray_protocol::clipboard::Format;

/// Of one copy. LibreOffice offers about 20.
pub const MAX_FORMATS: usize = 256;
const MAX_NAME_BYTES: usize = 256;
const UTF8: &str = "UTF8_STRING";
const LATIN1: &str = "STRING";

/// One format under both its names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    pub wayland: String,
    pub x11: String,
}

impl Pair {
    fn new(wayland: &str, x11: &str) -> Self {
        Self { wayland: wayland.into(), x11: x11.into() }
    }

    pub fn is_latin1(&self) -> bool {
        self.x11 == LATIN1
    }
}

/// What to offer to X11 programs, for a copy that has these names on Wayland.
pub fn for_x11(names: &[String]) -> Vec<Pair> {
    let text = Format::Text.among(names).into_iter();
    text.flat_map(|text| [UTF8, "TEXT", LATIN1].map(|x11| Pair::new(text, x11))).chain(media_types(names)).collect()
}

/// What to offer to Wayland programs, for a copy that has these names on X11.
pub fn for_wayland(names: &[String]) -> Vec<Pair> {
    // Some programs escape all but ASCII in `text/plain`, so the choice is not left to the one that pastes.
    let best = [UTF8, "text/plain;charset=utf-8", LATIN1, "text/plain"];
    let text = best.into_iter().find(|best| names.iter().any(|name| name == best));
    let text = text.into_iter().flat_map(|x11| Format::Text.names().iter().map(move |name| Pair::new(name, x11)));
    text.chain(media_types(names).filter(|pair| Format::named(&pair.x11) != Some(Format::Text))).collect()
}

fn media_types(names: &[String]) -> impl Iterator<Item = Pair> {
    let fits = |name: &&String| name.contains('/') && !name.contains('\0') && name.len() <= MAX_NAME_BYTES;
    names.iter().filter(fits).take(MAX_FORMATS).map(|name| Pair::new(name, name))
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
        assert_eq!(offered.iter().map(|pair| &pair.x11).collect::<Vec<_>>(), [UTF8, UTF8, UTF8, "image/png"]);
        assert!(for_wayland(&["STRING".into()]).iter().all(Pair::is_latin1));
        assert_eq!(for_x11(&["text/plain".into()])[0], Pair::new("text/plain", UTF8));
        assert_eq!(from_latin1(&to_latin1("é€".as_bytes())), "é?");
    }
}
