//! Things to copy, and a way to wait for a clipboard, which no barrier reaches through a window.

use crate::look_until;

/// Each format by its name on Wayland: 2 MiB of text, a little HTML, and every byte as a picture.
pub fn samples() -> [(&'static str, Vec<u8>); 3] {
    let text = "é€😥".repeat((2 << 20) / 9 + 1).into_bytes();
    let png = (0..300_000u32).map(|n| (n % 257) as u8).collect();
    [("text/plain", text), ("text/html", b"<b>a</b>\r\n".into()), ("image/png", png)]
}

/// Pastes until it gets `expected`.
#[track_caller]
pub fn await_paste(expected: &[u8], paste: impl Fn() -> Vec<u8>) {
    if let Err(pasted) = look_until(paste, |pasted| pasted == expected) {
        panic!("{} bytes are pasted, not the {} expected", pasted.len(), expected.len());
    }
}
