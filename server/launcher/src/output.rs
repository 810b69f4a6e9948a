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
/// A pipe's capacity.
const READ_BYTES: usize = 64 << 10;

pub struct Output {
    pipe: Option<PipeReader>,
    label: String,
    max_lines: usize,
    line: Vec<u8>,
    period_start: Instant,
    lines: usize,
}

impl Output {
    /// Each line gets `label`, and `max_lines` pass in a minute.
    pub fn capture(command: &mut Command, label: String, max_lines: usize) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&reader, true)?;
        command.stdout(writer.try_clone()?).stderr(writer);
        Ok(Self { pipe: Some(reader), label, max_lines, line: Vec::new(), period_start: Instant::now(), lines: 0 })
    }

    pub fn source(&self) -> Option<BorrowedFd<'_>> {
        self.pipe.as_ref().map(AsFd::as_fd)
    }

    pub fn relay(&mut self) {
        let mut bytes = Vec::new();
        match self.pipe.as_ref().map(|pipe| pipe.take(READ_BYTES as u64).read_to_end(&mut bytes)) {
            Some(Ok(READ_BYTES)) => {}
            Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => {}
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
            (self.period_start, self.lines) = (Instant::now(), 0);
        }
        self.lines += 1;
        if self.lines <= self.max_lines {
            let text = String::from_utf8_lossy(&self.line).replace(char::is_control, " ");
            let more = if self.lines == self.max_lines { " [the rest of this minute is left out]" } else { "" };
            // Our own programs put the level after the time. What a user's programs print raises no alarm.
            let word = text.split_whitespace().nth(1).filter(|_| !self.label.starts_with("session"));
            let level = [Level::ERROR, Level::WARN].into_iter().find(|level| word == Some(level.as_str()));
            log::relay(level.unwrap_or(Level::INFO), &self.label, &(text + more));
        }
        self.line.clear();
    }
}
