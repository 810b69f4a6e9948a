//! Reads text files as people really save them.

pub use crate::deprecated::text::*;

/// The error for bytes that are in no encoding that [`decode`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it is neither UTF-8 nor UTF-16 text; save it as UTF-8")]
pub struct NotText;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).map_err(|_| NotText)?.to_owned(),
    };
    if text.contains('\0') {
        return Err(NotText);
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Returns the number of the line that has the byte at `offset`, counted from 1.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Returns the fix for a line that looks right and does not parse, as one pasted from a document may.
pub fn hint_for_look_alike(text: &str, offset: usize) -> Option<&'static str> {
    text.lines().nth(line_at(text, offset) - 1)?.chars().find_map(|letter| match letter {
        '\u{a0}' | '\u{202f}' => Some("the line has a no-break space, so type its spaces again"),
        '\u{2018}'..='\u{201f}' => Some("the line has curly quotation marks, so type straight ones"),
        _ => None,
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, NotText> {
    let (pairs, []) = bytes.as_chunks() else { return Err(NotText) };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().map_err(|_| NotText)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        for text in ["é a\r\nb\r", "\u{feff}é a\nb\n"] {
            assert_eq!(decode(text.as_bytes()).unwrap(), "é a\nb\n");
        }
        for text in ["\u{feff}a é\r\n", "a é\n"] {
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&text.encode_utf16().flat_map(unit).collect::<Vec<_>>()).unwrap(), "a é\n");
            }
        }
    }

    #[test]
    fn a_look_alike_is_named_only_on_the_line_at_fault() {
        let text = "a =\u{a0}1\nb = c\nd = \u{201c}e\u{201d}";
        let hints = ["1", "c", "e"].map(|fault| hint_for_look_alike(text, text.find(fault).unwrap()));
        assert!(hints[0].unwrap().contains("no-break") && hints[1].is_none() && hints[2].unwrap().contains("curly"));
    }

    #[test]
    fn a_legacy_code_page_is_not_guessed() {
        assert_eq!(decode(b"caf\xe9"), Err(NotText));
    }
}
