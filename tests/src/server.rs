//! A fresh `wayray-server` for each test.

use std::ffi::OsStr;
use std::fs;
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use wayray_protocol::ticket::Ticket;

use crate::process::first_readable;
use crate::{App, Fifo, Image, Process, Running, Terminal, logs, program};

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

    /// Starts the default programs, or those of an `--exec` given here, in place of the fixture's shell. Then
    /// [`Server::run`] and all that rests on it, such as [`Server::app`], do not work.
    pub fn without_shell(mut self) -> Self {
        self.shell = false;
        self
    }

    /// Returns once the server has said that it is ready.
    #[track_caller]
    pub fn start(self) -> Server {
        let Self { mut command, scratch, shell } = self;
        let [commands, answers] = ["commands", "answers"].map(|name| Fifo::new(scratch.path().join(name)));
        if shell {
            command.arg("--exec").arg(format!("exec sh {commands}"));
        }
        let notify_path = scratch.path().join("notify");
        let notices = UnixDatagram::bind(&notify_path).unwrap();
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let address = socket.local_addr().unwrap();
        command.env("NOTIFY_SOCKET", notify_path);
        let process = Process::spawn_with_input("server", &mut command, OwnedFd::from(socket).into());
        assert_eq!(first_readable(&[&notices, &process.running.handle]), Some(0), "the server did not get ready");
        let mut notice = [0; 64];
        let length = notices.recv(&mut notice).unwrap();
        assert_eq!(&notice[..length], b"READY=1");
        Server { process, address, commands, answers, scratch }
    }
}

/// A single-user server whose desktop is empty, apart from a shell that takes orders from the test.
pub struct Server {
    pub process: Process,
    pub address: SocketAddr,
    commands: Fifo,
    answers: Fifo,
    scratch: TempDir,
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
        command.env("LANG", "C.UTF-8").env("SHELL", "/bin/sh").current_dir(home);
        command
    }

    /// A folder that goes with the server. It is the desktop's home and working directory.
    pub fn home(&self) -> &Path {
        self.scratch.path()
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

    /// The desktop's programs can name it as just `name`.
    pub fn fifo(&self, name: &str) -> Fifo {
        Fifo::new(self.home().join(name))
    }

    #[track_caller]
    pub fn gateway(&self) -> Running {
        self.process.running.child("wayray-gateway")
    }

    #[track_caller]
    pub fn session(&self) -> Running {
        self.process.running.child("wayray-session")
    }

    /// Runs a shell command in the desktop, and gives what it printed. It must succeed.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        self.commands.write_line(&format!("( {command} ) >output; echo $? >{}", self.answers));
        assert_eq!(self.answers.read_line(), "0", "the status of {command:?}");
        fs::read_to_string(self.home().join("output")).unwrap().trim_end().into()
    }

    /// Starts a program in the desktop, by a line for the shell.
    #[track_caller]
    pub fn spawn(&self, command: &str) -> Running {
        self.commands.write_line(&format!("{command} & echo $! >{}", self.answers));
        Running::new(self.answers.read_line().parse().unwrap())
    }

    /// Has the desktop's shell exit, which ends the session.
    pub fn log_out(&self, status: u8) {
        self.commands.write_line(&format!("exit {status}"));
    }

    #[track_caller]
    pub fn wayland_socket(&self) -> PathBuf {
        Path::new(&self.run("echo $XDG_RUNTIME_DIR")).join(self.run("echo $WAYLAND_DISPLAY"))
    }

    /// A test client whose window fills the monitor, so that the two have the same coordinates.
    #[track_caller]
    pub fn app(&self, title: &str) -> App {
        App::open(&self.wayland_socket(), title, None)
    }

    /// A test client with an ordinary window.
    #[track_caller]
    pub fn window(&self, title: &str, width: u32, height: u32) -> App {
        App::open(&self.wayland_socket(), title, Some((width, height)))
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
        let size: &[&str] = if arguments.contains(&"--size") { &[] } else { &["--size", "800x600"] };
        let mut terminal = Terminal::spawn(self.client(address).args(size).args(arguments));
        terminal.run("wait session");
        terminal
    }

    /// The compositor's own picture, by grim.
    #[track_caller]
    pub fn screenshot(&self) -> Image {
        self.run("grim -l 1 compositor.png");
        let path = logs::file("compositor.png");
        fs::copy(self.home().join("compositor.png"), &path).unwrap();
        Image::load(&path)
    }

    /// Syncs, checks that the terminal holds the compositor's picture, and gives it. The desktop must be still.
    #[track_caller]
    pub fn assert_exact(&self, terminal: &mut Terminal) -> Image {
        // An application may answer a configure after the barrier; a picture that is equal on both sides has settled.
        let mut before = self.screenshot();
        for _ in 0..10 {
            let shown = terminal.sync().screenshot();
            let after = self.screenshot();
            if before == after {
                shown.assert_equals(&after);
                return shown;
            }
            before = after;
        }
        panic!("the desktop does not hold still");
    }
}
