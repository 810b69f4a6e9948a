//! Makes `loginctl lock-session` work. logind only sends a signal on the system bus, and leaves the locking to whoever
//! runs the session. One `dbus-monitor` receives it for every desktop, and the bus passes it nothing that others send.

use std::io::{self, BufRead, BufReader, ErrorKind, PipeReader};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;
use tracing::warn;

use super::clock::now;
use super::gateway::GatewayProcess;
use super::sessions::SessionTable;
use crate::account;
use crate::children::spawn_tied;

const MATCH_RULE: &str =
    "type='signal',sender='org.freedesktop.login1',interface='org.freedesktop.login1.Session',member='Lock'";
const LOCK_UNAVAILABLE: &str = "`loginctl lock-session` does nothing until the next desktop starts";
/// The lifetime below which a monitor that ends is not started again at once.
const STABLE_LIFETIME: Duration = Duration::from_secs(10);

/// The subscription to logind's `Lock` signals.
#[derive(Default)]
pub struct LogindWatcher {
    monitor: Option<DbusMonitor>,
}

impl LogindWatcher {
    /// Starts the monitor, unless it is running or there is no desktop that logind knows.
    pub fn start_if_needed(&mut self, sessions: &SessionTable) {
        if self.monitor.is_none() && sessions.iter().any(|session| session.record.logind_id.is_some()) {
            match DbusMonitor::start() {
                Ok(monitor) => self.monitor = Some(monitor),
                Err(error) => warn!("{LOCK_UNAVAILABLE}: {error:#}; install dbus-bin"),
            }
        }
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.monitor.as_ref().map(|monitor| monitor.lines.get_ref().as_fd())
    }

    /// Reads the signals that have come, and locks the desktops that they name.
    pub fn handle_signals(&mut self, sessions: &mut SessionTable, gateway: &mut GatewayProcess) {
        while let Some(monitor) = &mut self.monitor {
            let line = match monitor.next_line() {
                Ok(Some(line)) => line,
                Ok(None) => return,
                Err(_) => return self.handle_monitor_exit(sessions),
            };
            for session in sessions.iter_mut() {
                if session.record.logind_id.as_ref().is_some_and(|id| is_lock_signal(&line, id)) {
                    gateway.send(session.lock());
                }
            }
        }
    }

    fn handle_monitor_exit(&mut self, sessions: &SessionTable) {
        let was_stable = self.monitor.take().is_some_and(|monitor| now() - monitor.started >= STABLE_LIFETIME);
        if was_stable {
            self.start_if_needed(sessions);
        } else {
            warn!("{LOCK_UNAVAILABLE}, since dbus-monitor has ended; check the system bus");
        }
    }
}

/// The output of a running `dbus-monitor`.
struct DbusMonitor {
    lines: BufReader<PipeReader>,
    /// The line that has been read so far.
    line: Vec<u8>,
    started: Duration,
}

impl DbusMonitor {
    fn start() -> Result<Self> {
        let (reader, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&reader, true)?;
        let mut command = Command::new("dbus-monitor");
        account::clean_environment(&mut command);
        command.args(["--system", "--profile", MATCH_RULE]).stdout(writer).stderr(Stdio::null()).process_group(0);
        spawn_tied(command)?;
        Ok(Self { lines: BufReader::new(reader), line: Vec::new(), started: now() })
    }

    /// Returns the next whole line, without blocking. An error means that the monitor has ended.
    fn next_line(&mut self) -> io::Result<Option<String>> {
        match self.lines.read_until(b'\n', &mut self.line) {
            Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
            Ok(_) => Ok(Some(String::from_utf8_lossy(&std::mem::take(&mut self.line)).into_owned())),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }
}

/// Returns whether a line of the monitor is the `Lock` signal of one session. A line has the type, time, serial,
/// sender, destination, path, interface and member.
fn is_lock_signal(line: &str, logind_id: &str) -> bool {
    let fields: Vec<_> = line.trim_end().split('\t').collect();
    matches!(fields[..], ["sig", .., path, _, "Lock"] if path == object_path(logind_id))
}

/// Returns the D-Bus path of a session, with its id escaped as logind does it.
fn object_path(logind_id: &str) -> String {
    let mut path = "/org/freedesktop/login1/session/".to_owned();
    for (index, byte) in logind_id.bytes().enumerate() {
        if byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit()) {
            path.push(byte.into());
        } else {
            path += &format!("_{byte:02x}");
        }
    }
    path
}
