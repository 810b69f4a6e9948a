//! The live view's terminal: a screen of its own, and keys that need no Enter.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::libc;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// The other screen, with no cursor and no wrapping; and back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[?7h\x1b[?25h\x1b[?1049l";
const CTRL_C: u8 = 3;
/// How soon a change of the window's size shows.
const GLANCE_MS: i32 = 200;

/// Dropping it leaves the terminal as it was.
pub struct Screen {
    /// If standard input is a terminal too.
    modes: Option<libc::termios>,
    is_signalled: Arc<AtomicBool>,
}

impl Screen {
    pub fn enter() -> io::Result<Self> {
        let is_signalled = Arc::default();
        for signal in [SIGHUP, SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&is_signalled))?;
        }
        // SAFETY: a `termios` is plain numbers, for which zero is a value.
        let mut modes: libc::termios = unsafe { std::mem::zeroed() };
        // SAFETY: this writes one `termios`, and on failure nothing.
        let has_keys = unsafe { libc::tcgetattr(libc::STDIN_FILENO, &raw mut modes) } == 0;
        let screen = Self { modes: has_keys.then_some(modes), is_signalled };
        if has_keys {
            modes.c_lflag &= !(libc::ICANON | libc::ECHO | libc::ISIG);
            modes.c_cc[libc::VMIN] = 1;
            set_modes(&modes);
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
        let descriptor = if self.modes.is_some() { libc::STDIN_FILENO } else { -1 };
        let mut watch = libc::pollfd { fd: descriptor, events: libc::POLLIN, revents: 0 };
        // SAFETY: this reads and writes the one `pollfd`.
        let has_input = unsafe { libc::poll(&raw mut watch, 1, GLANCE_MS) } == 1;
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
        self.modes.iter().for_each(set_modes);
    }
}

/// Columns and lines.
pub fn size() -> (usize, usize) {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: this request writes one `winsize`, and on failure nothing.
    unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size) };
    if size.ws_row == 0 || size.ws_col == 0 { (120, 24) } else { (size.ws_col.into(), size.ws_row.into()) }
}

fn set_modes(modes: &libc::termios) {
    // SAFETY: this only reads the one `termios`.
    unsafe { libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, modes) };
}

fn write(text: &str) -> io::Result<()> {
    io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush())
}
