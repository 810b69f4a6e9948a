//! The live view's terminal: its alternate screen, and keys that need no Enter.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// The sequence that enters the alternate screen, hides the cursor and turns wrapping off.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
/// The sequence that undoes [`ENTER`].
const LEAVE: &str = "\x1b[?7h\x1b[?25h\x1b[?1049l";
const CTRL_C: u8 = 3;
/// The longest wait for a key, which is also how soon a change of the window's size shows.
const INPUT_TIMEOUT: Timespec = Timespec { tv_sec: 0, tv_nsec: 200_000_000 };

/// The terminal while it shows the live view. Dropping this restores the terminal.
pub struct AlternateScreen {
    /// The modes to restore, if standard input is a terminal too.
    saved_modes: Option<Termios>,
    is_signalled: Arc<AtomicBool>,
}

impl AlternateScreen {
    pub fn enter() -> io::Result<Self> {
        let is_signalled = Arc::default();
        for signal in [SIGHUP, SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&is_signalled))?;
        }
        let screen = Self { saved_modes: termios::tcgetattr(io::stdin()).ok(), is_signalled };
        if let Some(mut modes) = screen.saved_modes.clone() {
            modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            termios::tcsetattr(io::stdin(), OptionalActions::Now, &modes)?;
        }
        write(ENTER)?;
        Ok(screen)
    }

    /// Draws `lines` over what is there, since clearing first would flicker. The line at index `heading` is drawn in
    /// reverse video.
    pub fn show(&self, lines: &[String], heading: usize) -> io::Result<()> {
        let width = size().0;
        let lines = lines.iter().enumerate().map(|(number, line)| {
            let style = if number == heading { "\x1b[7m" } else { "" };
            let clear_below = if number + 1 == lines.len() { "\x1b[J" } else { "" };
            format!("\x1b[{}H{clear_below}{style}{line:width$.width$}\x1b[m", number + 1)
        });
        write(&lines.collect::<String>())
    }

    /// Waits briefly for a key, and returns whether a key, a signal or the end of input asks to quit.
    pub fn poll_quit(&self) -> bool {
        let input = io::stdin();
        let mut poll_fds = Vec::new();
        if self.saved_modes.is_some() {
            poll_fds.push(PollFd::new(&input, PollFlags::IN));
        }
        let has_input = poll(&mut poll_fds, Some(&INPUT_TIMEOUT)) == Ok(1);
        (has_input && read_quit_key()) || self.is_signalled.load(Ordering::Relaxed)
    }
}

impl Drop for AlternateScreen {
    fn drop(&mut self) {
        // The terminal may have gone.
        let _ = write(LEAVE);
        if let Some(modes) = &self.saved_modes {
            let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, modes);
        }
    }
}

/// Reads the keys that wait, and returns whether one of them quits or the input has ended.
fn read_quit_key() -> bool {
    let mut keys = [0; 8192];
    match io::stdin().read(&mut keys) {
        Ok(0) | Err(_) => true,
        Ok(count) => keys[..count].iter().any(|key| matches!(*key, b'q' | b'Q' | CTRL_C)),
    }
}

/// Returns the terminal's size in columns and lines.
pub fn size() -> (usize, usize) {
    let size = termios::tcgetwinsize(io::stdout()).ok().filter(|size| size.ws_row > 0 && size.ws_col > 0);
    size.map_or((120, 24), |size| (size.ws_col.into(), size.ws_row.into()))
}

fn write(text: &str) -> io::Result<()> {
    io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush())
}
