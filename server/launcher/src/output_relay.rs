//! Passes what a less trusted program prints to the log. Given the log itself, it could forge audit lines, drown them,
//! or read root's terminal.

use std::io::{self, ErrorKind, PipeReader, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::process::Command;
use std::time::{Duration, Instant};

use tracing::Level;

use crate::log;

const MAX_LINE_BYTES: usize = 1000;
const PERIOD: Duration = Duration::from_secs(60);
/// The most that one call reads, which is a pipe's capacity.
const READ_BYTES: usize = 64 << 10;

/// The pipe from one program's standard output and error, with a limit on the lines that pass.
pub struct OutputRelay {
    /// The pipe, until the program closes it.
    pipe: Option<PipeReader>,
    label: String,
    max_lines: usize,
    /// The line that has been read so far.
    line: Vec<u8>,
    period_start: Instant,
    /// The number of lines since `period_start`.
    lines: usize,
}

impl OutputRelay {
    /// Redirects the output of `command`. Each line gets `label`, and at most `max_lines` pass in a minute.
    pub fn capture(command: &mut Command, label: String, max_lines: usize) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&reader, true)?;
        command.stdout(writer.try_clone()?).stderr(writer);
        Ok(Self { pipe: Some(reader), label, max_lines, line: Vec::new(), period_start: Instant::now(), lines: 0 })
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.pipe.as_ref().map(AsFd::as_fd)
    }

    /// Reads what the program has printed, and logs each whole line.
    pub fn relay(&mut self) {
        let Some(pipe) = &self.pipe else { return };
        let mut bytes = Vec::new();
        match pipe.take(READ_BYTES as u64).read_to_end(&mut bytes) {
            Ok(READ_BYTES) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            _ => self.pipe = None,
        }
        for byte in bytes {
            if byte == b'\n' {
                self.end_line();
            } else if self.line.len() < MAX_LINE_BYTES {
                self.line.push(byte);
            }
        }
    }

    fn end_line(&mut self) {
        if self.period_start.elapsed() >= PERIOD {
            self.period_start = Instant::now();
            self.lines = 0;
        }
        self.lines += 1;
        if self.lines <= self.max_lines {
            let text = String::from_utf8_lossy(&self.line).replace(char::is_control, " ");
            let more = if self.lines == self.max_lines { " [the rest of this minute is left out]" } else { "" };
            log::relay(self.level_of(&text), &self.label, &(text + more));
        }
        self.line.clear();
    }

    /// Returns the level at which to log a line.
    fn level_of(&self, text: &str) -> Level {
        // What a user's programs print raises no alarm.
        if self.label.starts_with("session") {
            return Level::INFO;
        }
        // Our own programs put the level after the time.
        match text.split_whitespace().nth(1) {
            Some("ERROR") => Level::ERROR,
            Some("WARN") => Level::WARN,
            _ => Level::INFO,
        }
    }
}
