//! One `wayray-session`, and the means to steer it.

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
use wayray_protocol::desk::InputEvent;
use wayray_tests::{PATIENCE, Server};

use crate::gateway::Gateway;
use crate::relay::Relay;
use crate::wm::Wm;

const IDLE: &str = "sleep infinity";

pub struct Controls {
    gateway: Gateway,
    pub wm: Wm,
    scripts: PathBuf,
}

impl Controls {
    /// Returns once the session and the WM have dealt with all that was sent. If the session has died, the test shows it.
    pub fn settle(&self) {
        loop {
            let before = self.wm.transactions();
            if self.barrier().is_err() || self.wm.transactions() == before {
                return;
            }
        }
    }

    pub fn input(&self, event: InputEvent) {
        self.gateway.input(event);
        self.settle();
    }

    /// The IPC's `nop`, on a new connection: the session might read on in an old one before it looks at the others.
    fn barrier(&self) -> io::Result<()> {
        let (mut stream, mut header) = (UnixStream::connect(&self.scripts)?, [0; 14]);
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.write_all(&[&b"i3-ipc"[..], &3u32.to_ne_bytes(), &0u32.to_ne_bytes(), b"nop"].concat())?;
        stream.read_exact(&mut header)?;
        stream.read_exact(&mut vec![0; u32::from_ne_bytes(header[6..10].try_into().unwrap()) as usize])
    }
}

pub struct Desktop {
    pub controls: Arc<Controls>,
    session: Child,
    socket: PathBuf,
    /// By wlcs's end of each.
    relays: Mutex<HashMap<RawFd, Arc<Relay>>>,
    _folder: TempDir,
}

impl Desktop {
    pub fn start() -> (Self, Vec<Global>) {
        let folder = tempfile::Builder::new().prefix("wayray-wlcs-").tempdir().unwrap();
        let [tab, socket, scripts] = ["tab", "wayray-0", "wayray-0.ipc"].map(|name| folder.path().join(name));
        let programs = std::env::var_os("WAYRAY_BIN").expect("set WAYRAY_BIN to the folder of wayray-session");
        let mut command = Server::isolated(Path::new(&programs).join("wayray-session"), folder.path());
        inherit::pass(&mut command, "--tab-fd", tab_socket::listen(&tab).unwrap());
        // The session takes the first WM that binds for the one that it started.
        command.args(["--session-id", "wlcs", "--wm", IDLE, "--exec", &format!("exec {IDLE}")]);
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::TERM))?)) };
        let session = command.spawn().expect("cannot start wayray-session");
        drop(command);

        let gateway = Gateway::connect(&tab);
        let (wm, globals) = Wm::connect(&socket);
        let controls = Arc::new(Controls { gateway, wm, scripts });
        controls.settle();
        (Self { controls, session, socket, relays: Mutex::default(), _folder: folder }, globals)
    }

    pub fn connect(&self) -> UnixStream {
        let (theirs, ours) = UnixStream::pair().unwrap();
        let relay = Relay::start(ours, UnixStream::connect(&self.socket).unwrap(), self.controls.clone());
        self.relays.lock().unwrap().insert(theirs.as_raw_fd(), relay);
        theirs
    }

    pub fn place(&self, socket: RawFd, surface: u32, position: (i32, i32)) {
        self.relays.lock().unwrap()[&socket].place(surface, position);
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
