//! Reads a script line by line, as it comes and however it was saved.

use std::io::{BufRead, Read};

use anyhow::{Context, Result, ensure};
use wayray_protocol::text;

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_UTF16_BYTES: usize = 16 << 20;

/// Passes each line to `on_line`, and stops early if that returns false.
pub fn read_lines(mut source: impl BufRead, mut on_line: impl FnMut(&str) -> bool) -> Result<()> {
    // A byte 10 may be half of any UTF-16 character, so such a script is read whole.
    let utf16 = matches!(source.fill_buf()?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, ..] | [_, 0, ..]);
    let limit = if utf16 { MAX_UTF16_BYTES } else { MAX_LINE_BYTES };
    for number in 1u64.. {
        let mut piece = source.by_ref().take(limit as u64 + 1);
        let mut bytes = Vec::new();
        let length = if utf16 { piece.read_to_end(&mut bytes)? } else { piece.read_until(b'\n', &mut bytes)? };
        ensure!(length <= limit, "line {number} runs on for more than {} MiB", limit >> 20);
        if length == 0 || !text::decode(&bytes).with_context(|| format!("line {number}"))?.lines().all(&mut on_line) {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: &[u8]) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        read_lines(bytes, |line| {
            lines.push(line.to_owned());
            true
        })?;
        Ok(lines)
    }

    #[test]
    fn every_common_encoding_gives_the_same_lines() {
        for text in ["type Ċé\nsync", "\u{feff}type Ċé\r\nsync\r\n", "type Ċé\rsync\r"] {
            let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
            for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                assert_eq!(lines(&bytes).unwrap(), ["type Ċé", "sync"]);
            }
        }
    }

    #[test]
    fn a_line_that_cannot_be_read_is_named() {
        assert!(lines(b"sync\ntype caf\xe9\n").unwrap_err().to_string().contains("line 2"));
    }

    #[test]
    fn a_line_may_have_1_mib_and_a_script_in_utf_16_16_mib() {
        assert_eq!([0, 1].map(|more| lines(&vec![b'a'; (1 << 20) + more]).is_ok()), [true, false]);
        let wide = |more: usize| b"a\0".repeat((8 << 20) - 1 + more);
        assert_eq!([0, 1].map(|more| lines(&[&[0xff, 0xfe], &wide(more)[..]].concat()).is_ok()), [true, false]);
    }
}
