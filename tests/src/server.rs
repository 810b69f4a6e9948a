//! A fresh `wayray-server` for each test.

use std::ffi::OsStr;
use std::fs;
use std::net::{SocketAddr, UdpSocket};
use std::ops::Deref;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use wayray_protocol::ticket::Ticket;

use crate::process::first_readable;
use crate::{Desktop, Process, Running, Terminal, program};

/// Moves the socket from standard input to where `LISTEN_FDS` has it, and names the process that it is for.
const ACTIVATE: &str = r#"LISTEN_FDS=1 LISTEN_PID=$$ exec "$@" 3<&0 </dev/null"#;

pub struct ServerBuilder {
    command: Command,
    scratch: TempDir,
    shell: bool,
}

impl ServerBuilder {
    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(arguments);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn env_remove(mut self, name: &str) -> Self {
        self.command.env_remove(name);
        self
    }

    /// For files that must be there before the desktop starts.
    pub fn home(&self) -> &Path {
        self.scratch.path()
    }

    /// Starts the default programs, or those of an `--exec` given here, in place of the fixture's shell. Then
    /// [`Desktop::run`] and all that rests on it, such as [`Desktop::app`], do not work.
    pub fn without_shell(mut self) -> Self {
        self.shell = false;
        self
    }

    /// Returns once the server has said that it is ready.
    #[track_caller]
    pub fn start(self) -> Server {
        let Self { mut command, scratch, shell } = self;
        let desktop = Desktop::new(scratch.path());
        if shell {
            command.arg("--exec").arg(format!("exec sh {}", desktop.commands));
        }
        let notify_path = scratch.path().join("notify");
        let notices = UnixDatagram::bind(&notify_path).unwrap();
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let address = socket.local_addr().unwrap();
        command.env("NOTIFY_SOCKET", notify_path);
        let process = Process::spawn_with_input("server", &mut command, OwnedFd::from(socket).into());
        await_ready(&notices, &process);
        Server { process, address, desktop, _scratch: scratch }
    }
}

/// A single-user server, which is also its [`Desktop`].
pub struct Server {
    pub process: Process,
    pub address: SocketAddr,
    desktop: Desktop,
    _scratch: TempDir,
}

impl Server {
    #[track_caller]
    pub fn start() -> Self {
        Self::builder().start()
    }

    pub fn builder() -> ServerBuilder {
        let scratch = tempfile::Builder::new().prefix("wayray-test-").tempdir().unwrap();
        let mut command = Self::isolated("sh", scratch.path());
        command.args(["-c", ACTIVATE, "sh"]).arg(program("wayray-server")).arg("--single-user");
        ServerBuilder { command, scratch, shell: true }
    }

    /// A command that sees nothing of the developer's desktop or settings, with `home` for all its files.
    pub fn isolated(program: impl AsRef<OsStr>, home: &Path) -> Command {
        let mut command = Command::new(program);
        let kept = ["PATH", "WAYRAY_LOG", "RUST_BACKTRACE", "LLVM_PROFILE_FILE"];
        command.env_clear().envs(kept.iter().filter_map(|name| Some((name, std::env::var_os(name)?))));
        command.envs(["HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME", "TMPDIR"].map(|name| (name, home)));
        // Nor are the host's autostart entries run.
        command.env("XDG_CONFIG_DIRS", home.join("xdg"));
        // dbus-daemon would look in the home that /etc/passwd names.
        command.env("XDG_DATA_HOME", home.join(".local/share"));
        command.env("LANG", "C.UTF-8").env("SHELL", "/bin/sh").current_dir(home);
        // Nor of the host's PipeWire, or the system bus on which one would ask for priority.
        command.env("PIPEWIRE_REMOTE", home.join("pipewire-0")).env("DBUS_SYSTEM_BUS_ADDRESS", "disabled:");
        if !crate::site::is_inside() {
            // The host's card readers are not the tests' to use.
            command.env("PCSCLITE_CSOCK_NAME", home.join("pcscd/socket"));
        }
        command
    }

    pub fn state_dir(&self) -> PathBuf {
        self.home().join("wayray")
    }

    pub fn ticket(&self) -> PathBuf {
        self.state_dir().join("ticket")
    }

    pub fn read_ticket(&self) -> Ticket {
        Ticket::from_file(&fs::read(self.ticket()).unwrap()).unwrap()
    }

    #[track_caller]
    pub fn gateway(&self) -> Running {
        self.process.running.child("wayray-gateway")
    }

    #[track_caller]
    pub fn session(&self) -> Running {
        self.process.running.child("wayray-session")
    }

    /// `wayray-client` with this server's ticket, for `address`: the server's own or a [`Link`](crate::Link)'s.
    pub fn client(&self, address: SocketAddr) -> Command {
        let mut command = Self::isolated(program("wayray-client"), self.home());
        command.arg(address.to_string()).arg("--ticket").arg(self.ticket());
        command
    }

    /// A headless terminal of 800x600 that shows the desktop.
    #[track_caller]
    pub fn terminal(&self) -> Terminal {
        self.terminal_via(self.address, &[])
    }

    #[track_caller]
    pub fn terminal_with(&self, arguments: &[&str]) -> Terminal {
        self.terminal_via(self.address, arguments)
    }

    #[track_caller]
    pub fn terminal_via(&self, address: SocketAddr, arguments: &[&str]) -> Terminal {
        Terminal::showing("session", self.client(address), arguments)
    }
}

impl Deref for Server {
    type Target = Desktop;

    fn deref(&self) -> &Desktop {
        &self.desktop
    }
}

#[track_caller]
pub(crate) fn await_ready(notices: &UnixDatagram, server: &Process) {
    assert_eq!(first_readable(&[notices, &server.running.handle]), Some(0), "the server did not get ready");
    let mut notice = [0; 64];
    let length = notices.recv(&mut notice).unwrap();
    assert_eq!(&notice[..length], b"READY=1");
}
