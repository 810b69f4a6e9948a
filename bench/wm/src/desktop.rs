//! A server with a terminal attached, so that frames are composited as in real use.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::UdpSocket;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

/// A child process that is ended on drop.
struct Program(Child);

impl Drop for Program {
    fn drop(&mut self) {
        // Either fails only if it has ended already.
        let _ = kill_process(Pid::from_child(&self.0), Signal::TERM);
        let _ = self.0.wait();
    }
}

impl Program {
    /// Runs one line of the headless terminal's script.
    fn run_command(&mut self, line: &str) -> Result<()> {
        let mut answer = String::new();
        writeln!(self.0.stdin.as_mut().context("no input")?, "{line}")?;
        BufReader::new(self.0.stdout.as_mut().context("no output")?).read_line(&mut answer)?;
        ensure!(answer.starts_with("ok"), "the terminal answered {line:?} with {answer:?}");
        Ok(())
    }
}

/// A single-user server with a headless terminal at 1080p, and a connection to its IPC.
pub struct Desktop {
    pub wayland: PathBuf,
    ipc: UnixStream,
    terminal: Program,
    _server: Program,
    _home: TempDir,
}

impl Desktop {
    pub fn start(programs: &Path) -> Result<Self> {
        let home = TempDir::new()?;
        let address = UdpSocket::bind("127.0.0.1:0")?.local_addr()?.to_string();
        let program = |name| {
            let mut command = Command::new(programs.join(name));
            command.envs(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"].map(|name| (name, home.path())));
            command.env("WAYRAY_LOG", "error");
            command
        };
        let mut server = program("wayray-server");
        server
            .args(["--single-user", "--listen", &address, "--exec", "exec sleep 600", "--state-dir"])
            .arg(home.path());
        let server = Program(server.stdout(Stdio::null()).spawn().context("cannot start wayray-server")?);
        let ticket = home.path().join("ticket");
        let start = Instant::now();
        while !ticket.exists() {
            ensure!(start.elapsed() < Duration::from_secs(10), "the server wrote no ticket");
            std::thread::sleep(Duration::from_millis(10));
        }
        let mut terminal = program("wayray-client");
        terminal.args([&address, "--headless", "--size", "1920x1080", "--ticket"]).arg(ticket);
        let mut terminal = Program(terminal.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        terminal.run_command("wait session")?;
        let wayland = home.path().join("wayray-0");
        Ok(Self {
            ipc: UnixStream::connect(wayland.with_extension("ipc"))?,
            wayland,
            terminal,
            _server: server,
            _home: home,
        })
    }

    /// Waits until the last frame is at the terminal.
    pub fn settle(&mut self) -> Result<()> {
        self.terminal.run_command("sync")
    }

    /// Runs an IPC command, which must succeed.
    pub fn command(&mut self, command: &str) -> Result<()> {
        self.ipc
            .write_all(&[b"i3-ipc", &(command.len() as u32).to_ne_bytes()[..], &[0; 4], command.as_bytes()].concat())?;
        let mut header = [0; 14];
        self.ipc.read_exact(&mut header)?;
        let mut reply = String::new();
        (&self.ipc).take(u32::from_ne_bytes(header[6..10].try_into()?).into()).read_to_string(&mut reply)?;
        ensure!(reply.contains(r#""success":true"#), "{command:?} was answered with {reply}");
        Ok(())
    }
}
