//! One `wayray-session`, and the means to control it.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Child;
use std::sync::{Arc, Mutex};

use rustix::process::{Pid, Signal, kill_process, set_parent_process_death_signal};
use tempfile::TempDir;
use wayland_client::globals::Global;
use wayray_host::{inherit, tab_socket};
use wayray_protocol::seat::InputEvent;
use wayray_tests::{Server, WAIT_TIMEOUT};

use crate::gateway::Gateway;
use crate::relay::Relay;
use crate::wm::Wm;

const IDLE_COMMAND: &str = "sleep infinity";

/// The ends of the session's three control connections: its Tab link, its WM and its IPC.
pub struct Controls {
    gateway: Gateway,
    pub wm: Wm,
    ipc_socket: PathBuf,
}

impl Controls {
    /// Waits until the session and the WM have handled all that was sent. If the session has died, the test shows it.
    pub fn settle(&self) {
        loop {
            let before = self.wm.transactions();
            if self.barrier().is_err() || self.wm.transactions() == before {
                return;
            }
        }
    }

    /// Sends an input event, and waits until it has had its effect.
    pub fn input(&self, event: InputEvent) {
        self.gateway.input(event);
        self.settle();
    }

    /// Runs the IPC's `nop` on a new connection. The session might read on in an old one before it looks at the others.
    fn barrier(&self) -> io::Result<()> {
        let mut stream = UnixStream::connect(&self.ipc_socket)?;
        let mut header = [0; 14];
        stream.set_read_timeout(Some(WAIT_TIMEOUT))?;
        stream.write_all(&[&b"i3-ipc"[..], &3u32.to_ne_bytes(), &0u32.to_ne_bytes(), b"nop"].concat())?;
        stream.read_exact(&mut header)?;
        stream.read_exact(&mut vec![0; u32::from_ne_bytes(header[6..10].try_into().unwrap()) as usize])
    }
}

/// The session of one wlcs test.
pub struct Desktop {
    pub controls: Arc<Controls>,
    session: Child,
    socket: PathBuf,
    /// The relay of each client, by the descriptor of wlcs's end.
    relays: Mutex<HashMap<RawFd, Arc<Relay>>>,
    _folder: TempDir,
}

impl Desktop {
    /// Starts a session, and returns it with its list of globals.
    pub fn start() -> (Self, Vec<Global>) {
        let folder = tempfile::Builder::new().prefix("wayray-wlcs-").tempdir().unwrap();
        let tab = folder.path().join("tab");
        let socket = folder.path().join("wayray-0");
        let ipc_socket = folder.path().join("wayray-0.ipc");
        let programs = std::env::var_os("WAYRAY_BIN").expect("set WAYRAY_BIN to the folder of wayray-session");
        let mut command = Server::isolated(Path::new(&programs).join("wayray-session"), folder.path());
        inherit::pass(&mut command, "--tab-fd", tab_socket::listen(&tab).unwrap());
        // The session takes the first WM that binds for the one that it started.
        command.args(["--session-id", "wlcs", "--wm", IDLE_COMMAND, "--exec", &format!("exec {IDLE_COMMAND}")]);
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::TERM))?)) };
        let session = command.spawn().expect("cannot start wayray-session");
        drop(command);

        let gateway = Gateway::connect(&tab);
        let (wm, globals) = Wm::connect(&socket);
        let controls = Arc::new(Controls { gateway, wm, ipc_socket });
        controls.settle();
        (Self { controls, session, socket, relays: Mutex::default(), _folder: folder }, globals)
    }

    /// Opens a relayed connection to the compositor, and returns wlcs's end of it.
    pub fn connect(&self) -> UnixStream {
        let (theirs, ours) = UnixStream::pair().unwrap();
        let relay = Relay::start(ours, UnixStream::connect(&self.socket).unwrap(), self.controls.clone());
        self.relays.lock().unwrap().insert(theirs.as_raw_fd(), relay);
        theirs
    }

    /// Moves the `wl_surface` with the id `surface`, of the client on `socket`.
    pub fn place_surface(&self, socket: RawFd, surface: u32, position: (i32, i32)) {
        self.relays.lock().unwrap()[&socket].place_surface(surface, position);
        self.controls.settle();
    }
}

impl Drop for Desktop {
    fn drop(&mut self) {
        self.controls.settle();
        kill_process(Pid::from_child(&self.session), Signal::TERM).unwrap();
        let status = self.session.wait().unwrap();
        if !status.success() {
            eprintln!("wayray-session has died with {status}");
        }
    }
}
