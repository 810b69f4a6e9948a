//! Samples to copy, a clipboard source that stalls, and a way to wait for a clipboard that no barrier reaches.

use std::fs;

use crate::{Desktop, Fifo, poll_until};

/// Returns a sample of each format, with its MIME type: 2 MiB of text, a little HTML, and every byte value as a PNG.
pub fn samples() -> [(&'static str, Vec<u8>); 3] {
    let text = "é€😥".repeat((2 << 20) / 9 + 1).into_bytes();
    let png = (0..300_000u32).map(|n| (n % 257) as u8).collect();
    [("text/plain", text), ("text/html", b"<b>a</b>\r\n".into()), ("image/png", png)]
}

/// Calls `paste` until it returns `expected`. A terminal's barrier does not reach through a window to its host.
#[track_caller]
pub fn await_paste(expected: &[u8], paste: impl Fn() -> Vec<u8>) {
    if let Err(pasted) = poll_until(paste, |pasted| pasted == expected) {
        panic!("{} bytes are pasted, not the {} expected", pasted.len(), expected.len());
    }
}

/// Copies text in `desktop` with a source that writes part of each paste, and then keeps the pipe open.
///
/// Returns a pipe that gets a line whenever the source has stalled.
#[track_caller]
pub fn copy_from_stalling_source(desktop: &Desktop) -> Fifo {
    // wl-copy runs `cat` to write each paste, so this script takes that name.
    const CAT: &str =
        "#!/bin/sh\n/bin/cat \"$@\"\n[ -p /dev/stdout ] || exit 0\necho >\"$HOME/opened\"\nexec sleep 25\n";
    let stalled = desktop.fifo("opened");
    fs::write(desktop.home().join("cat"), CAT).unwrap();
    desktop.run("chmod +x cat; echo part | PATH=$HOME:$PATH wl-copy -t text/plain");
    stalled
}
