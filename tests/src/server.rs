//! A fresh single-user `wayray-server` for each test.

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
use crate::{Desktop, Process, ProcessHandle, Terminal, program};

/// A shell script that moves the socket from standard input to descriptor 3, and runs its arguments with `LISTEN_FDS`.
const SOCKET_ACTIVATION: &str = r#"LISTEN_FDS=1 LISTEN_PID=$$ exec "$@" 3<&0 </dev/null"#;

/// A [`Server`] that has not started, whose arguments, environment and home can still be changed.
pub struct ServerBuilder {
    command: Command,
    scratch: TempDir,
    with_shell: bool,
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

    /// Returns the desktop's home, for files that must be there before the desktop starts.
    pub fn home(&self) -> &Path {
        self.scratch.path()
    }

    /// Starts the default programs, or those of an `--exec` given here, in place of the fixture's shell. Then
    /// [`Desktop::run`] and all that rests on it, such as [`Desktop::app`], do not work.
    pub fn without_shell(mut self) -> Self {
        self.with_shell = false;
        self
    }

    /// Starts the server, and waits until it reports that it is ready.
    #[track_caller]
    pub fn start(self) -> Server {
        let Self { mut command, scratch, with_shell } = self;
        let desktop = Desktop::new(scratch.path());
        if with_shell {
            command.arg("--exec").arg(format!("exec sh {}", desktop.commands));
        }
        let notify_path = scratch.path().join("notify");
        let notify_socket = UnixDatagram::bind(&notify_path).unwrap();
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let address = socket.local_addr().unwrap();
        command.env("NOTIFY_SOCKET", notify_path);
        let process = Process::spawn_with_input("server", &mut command, OwnedFd::from(socket).into());
        await_ready(&notify_socket, &process);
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
        command.args(["-c", SOCKET_ACTIVATION, "sh"]).arg(program("wayray-server")).arg("--single-user");
        ServerBuilder { command, scratch, with_shell: true }
    }

    /// Returns a command that sees nothing of the developer's desktop or settings, with `home` for all its files.
    pub fn isolated(program: impl AsRef<OsStr>, home: &Path) -> Command {
        let mut command = Command::new(program);
        let inherited = ["PATH", "WAYRAY_LOG", "RUST_BACKTRACE", "LLVM_PROFILE_FILE"];
        command.env_clear();
        for name in inherited {
            if let Some(value) = std::env::var_os(name) {
                command.env(name, value);
            }
        }
        command.envs(["HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME", "TMPDIR"].map(|name| (name, home)));
        // This keeps the host's autostart entries from being run.
        command.env("XDG_CONFIG_DIRS", home.join("xdg"));
        // dbus-daemon would look in the home that /etc/passwd names.
        command.env("XDG_DATA_HOME", home.join(".local/share"));
        command.env("LANG", "C.UTF-8").env("SHELL", "/bin/sh").current_dir(home);
        // This hides the host's PipeWire, and the system bus on which a PipeWire would ask for priority.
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

    /// Returns the path of the ticket file.
    pub fn ticket(&self) -> PathBuf {
        self.state_dir().join("ticket")
    }

    pub fn read_ticket(&self) -> Ticket {
        Ticket::from_file(&fs::read(self.ticket()).unwrap()).unwrap()
    }

    #[track_caller]
    pub fn gateway(&self) -> ProcessHandle {
        self.process.running.child("wayray-gateway")
    }

    #[track_caller]
    pub fn session(&self) -> ProcessHandle {
        self.process.running.child("wayray-session")
    }

    /// Returns a command for `wayray-client` with this server's ticket. `address` is the server's own, or that of a
    /// [`SimulatedLink`](crate::SimulatedLink).
    pub fn client(&self, address: SocketAddr) -> Command {
        let mut command = Self::isolated(program("wayray-client"), self.home());
        command.arg(address.to_string()).arg("--ticket").arg(self.ticket());
        command
    }

    /// Starts a headless terminal of 800x600, and waits until it shows the desktop.
    #[track_caller]
    pub fn terminal(&self) -> Terminal {
        self.terminal_via(self.address, &[])
    }

    /// Does as [`Self::terminal`], with more arguments for `wayray-client`.
    #[track_caller]
    pub fn terminal_with(&self, arguments: &[&str]) -> Terminal {
        self.terminal_via(self.address, arguments)
    }

    /// Does as [`Self::terminal_with`], and connects to `address`.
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

/// Waits until `server` sends `READY=1` to `notify_socket`. It fails the test if the server ends first.
#[track_caller]
pub(crate) fn await_ready(notify_socket: &UnixDatagram, server: &Process) {
    assert_eq!(first_readable(&[notify_socket, &server.running.pidfd]), Some(0), "the server did not get ready");
    let mut message = [0; 64];
    let length = notify_socket.recv(&mut message).unwrap();
    assert_eq!(&message[..length], b"READY=1");
}
