//! The live view's terminal: a screen of its own, and keys that need no Enter.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// The other screen, with no cursor and no wrapping; and back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[?7h\x1b[?25h\x1b[?1049l";
const CTRL_C: u8 = 3;
/// How soon a change of the window's size shows.
const GLANCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 200_000_000 };

/// Dropping it leaves the terminal as it was.
pub struct Screen {
    /// If standard input is a terminal too.
    modes: Option<Termios>,
    is_signalled: Arc<AtomicBool>,
}

impl Screen {
    pub fn enter() -> io::Result<Self> {
        let is_signalled = Arc::default();
        for signal in [SIGHUP, SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&is_signalled))?;
        }
        let screen = Self { modes: termios::tcgetattr(io::stdin()).ok(), is_signalled };
        if let Some(mut modes) = screen.modes.clone() {
            modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            termios::tcsetattr(io::stdin(), OptionalActions::Now, &modes)?;
        }
        write(ENTER).map(|()| screen)
    }

    /// Writes over what is there, since clearing first would flicker. One line is drawn in reverse.
    pub fn show(&self, lines: &[String], heading: usize) -> io::Result<()> {
        let width = size().0;
        let lines = lines.iter().enumerate().map(|(number, line)| {
            let style = if number == heading { "\x1b[7m" } else { "" };
            let clear_below = if number + 1 == lines.len() { "\x1b[J" } else { "" };
            format!("\x1b[{}H{clear_below}{style}{line:width$.width$}\x1b[m", number + 1)
        });
        write(&lines.collect::<String>())
    }

    /// Waits a moment for the wish to.
    pub fn must_quit(&self) -> bool {
        let input = io::stdin();
        let mut watches: Vec<_> = self.modes.iter().map(|_| PollFd::new(&input, PollFlags::IN)).collect();
        let has_input = poll(&mut watches, Some(&GLANCE)) == Ok(1);
        let mut keys = [0; 8192];
        let quits = has_input
            && io::stdin().read(&mut keys).map_or(true, |count| {
                count == 0 || keys[..count].iter().any(|key| matches!(*key, b'q' | b'Q' | CTRL_C))
            });
        quits || self.is_signalled.load(Ordering::Relaxed)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // The terminal may have gone.
        let _ = write(LEAVE);
        let _ = self.modes.as_ref().map(|modes| termios::tcsetattr(io::stdin(), OptionalActions::Now, modes));
    }
}

/// Columns and lines.
pub fn size() -> (usize, usize) {
    let size = termios::tcgetwinsize(io::stdout()).ok().filter(|size| size.ws_row > 0 && size.ws_col > 0);
    size.map_or((120, 24), |size| (size.ws_col.into(), size.ws_row.into()))
}

fn write(text: &str) -> io::Result<()> {
    io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush())
}
