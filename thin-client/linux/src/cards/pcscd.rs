//! Waits for pcscd by watching for its socket.

use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use pcsc::{Context, Error, Scope};
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

/// The variable from which libpcsclite takes the socket's path.
const SOCKET_VARIABLE: &str = "PCSCLITE_CSOCK_NAME";
const DEFAULT_SOCKET: &str = "/run/pcscd/pcscd.comm";
/// The socket appears a moment before it can be used, so it is tried after each of these delays.
const RETRY_DELAYS_MS: [u64; 4] = [0, 20, 200, 2000];
/// A pcscd that fails as soon as it is started is not started more often than this.
const MIN_CONNECT_INTERVAL: Duration = Duration::from_secs(1);

pub struct PcscdConnector {
    socket: PathBuf,
    last_connected: Option<Instant>,
}

impl PcscdConnector {
    pub fn new() -> Self {
        Self {
            socket: std::env::var_os(SOCKET_VARIABLE).unwrap_or_else(|| DEFAULT_SOCKET.into()).into(),
            last_connected: None,
        }
    }

    /// Connects to pcscd, and waits for as long as it takes to start.
    pub fn connect(&mut self) -> io::Result<Context> {
        if let Some(at) = self.last_connected {
            thread::sleep(MIN_CONNECT_INTERVAL.saturating_sub(at.elapsed()));
        }
        loop {
            // The watch comes first, so that no change is missed.
            let changes = self.watch();
            for delay in RETRY_DELAYS_MS.into_iter().take_while(|_| self.socket.exists()) {
                thread::sleep(Duration::from_millis(delay));
                match Context::establish(Scope::System) {
                    Ok(context) => {
                        self.last_connected = Some(Instant::now());
                        return Ok(context);
                    }
                    // Debian 13's pcscd asks polkit.
                    Err(Error::SecurityViolation) => {
                        tracing::warn!(
                            "pcscd refuses this user; run the terminal in a local session, or add a polkit rule"
                        );
                        break;
                    }
                    Err(_) => {}
                }
            }
            let changes = changes?;
            rustix::io::retry_on_intr(|| rustix::io::read(&changes, &mut [0; 1024]))?;
        }
    }

    /// Watches the deepest folder of the socket's path that exists.
    fn watch(&self) -> io::Result<OwnedFd> {
        let deepest = || self.socket.ancestors().skip(1).find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        loop {
            let changes = inotify::init(CreateFlags::CLOEXEC)?;
            let folder = deepest();
            let watched = inotify::add_watch(&changes, folder, WatchFlags::CREATE | WatchFlags::MOVED_TO);
            // A folder may have come or gone meanwhile.
            if folder == deepest() {
                watched?;
                return Ok(changes);
            }
        }
    }
}
