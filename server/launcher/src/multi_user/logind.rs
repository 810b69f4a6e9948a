//! `loginctl lock-session`. logind only sends a signal on the system bus, and leaves the locking to whoever runs the
//! session. One `dbus-monitor` hears it for every desktop, and the bus passes it nothing that others send.

use std::io::{self, BufRead, BufReader, ErrorKind, PipeReader};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;
use tracing::warn;

use super::Server;
use super::clock::now;
use crate::account;
use crate::children::spawn_tied;

const RULE: &str =
    "type='signal',sender='org.freedesktop.login1',interface='org.freedesktop.login1.Session',member='Lock'";
const DEAF: &str = "`loginctl lock-session` does nothing until the next desktop starts";
/// A monitor that ends sooner is not started again at once.
const STEADY: Duration = Duration::from_secs(10);

pub struct Monitor {
    lines: BufReader<PipeReader>,
    line: Vec<u8>,
    started: Duration,
}

impl Monitor {
    fn start() -> Result<Self> {
        let (reader, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&reader, true)?;
        let mut command = Command::new("dbus-monitor");
        account::clean_environment(&mut command);
        command.args(["--system", "--profile", RULE]).stdout(writer).stderr(Stdio::null()).process_group(0);
        spawn_tied(command)?;
        Ok(Self { lines: BufReader::new(reader), line: Vec::new(), started: now() })
    }

    pub fn source(&self) -> BorrowedFd<'_> {
        self.lines.get_ref().as_fd()
    }

    /// An error means that it has ended.
    fn next_line(&mut self) -> io::Result<Option<String>> {
        match self.lines.read_until(b'\n', &mut self.line) {
            Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
            Ok(_) => Ok(Some(String::from_utf8_lossy(&std::mem::take(&mut self.line)).into_owned())),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }
}

impl Server {
    /// Nothing runs until there is a desktop that logind knows.
    pub(super) fn listen_to_logind(&mut self) {
        if self.logind.is_none() && self.sessions.values().any(|session| session.record.logind_id.is_some()) {
            self.logind = Monitor::start().inspect_err(|error| warn!("{DEAF}: {error:#}; install dbus-bin")).ok();
        }
    }

    pub(super) fn hear_logind(&mut self) {
        while let Some(line) = self.logind.as_mut().and_then(|monitor| monitor.next_line().transpose()) {
            let Ok(line) = line else {
                if self.logind.take().is_some_and(|monitor| now() - monitor.started >= STEADY) {
                    return self.listen_to_logind();
                }
                return warn!("{DEAF}, since dbus-monitor has ended; check the system bus");
            };
            for session in self.sessions.values_mut() {
                if session.record.logind_id.as_ref().is_some_and(|id| locks(&line, id)) {
                    self.gateway.send(session.lock());
                }
            }
        }
    }
}

/// A line has the type, time, serial, sender, destination, path, interface and member.
fn locks(line: &str, id: &str) -> bool {
    let escape = |(index, byte): (usize, u8)| match byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit() {
        true => char::from(byte).into(),
        false => format!("_{byte:02x}"),
    };
    let path = format!("/org/freedesktop/login1/session/{}", id.bytes().enumerate().map(escape).collect::<String>());
    matches!(line.trim_end().split('\t').collect::<Vec<_>>()[..], ["sig", .., named, _, "Lock"] if named == path)
}
