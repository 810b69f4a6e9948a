//! A multi-user server on a private machine: real Unix users, real PAM, and the default folders and port.
//!
//! ```no_run
//! use wayray_tests::site::{self, Site};
//!
//! site::enter(|| {
//!     let site = Site::start();
//!     let mut terminal = site.terminal();
//!     terminal.log_in(&site.alice);
//!     assert_eq!(site.alice.run("id -un"), "alice");
//! });
//! ```

mod admin;
mod namespace;
mod shadowing;
mod user;

use std::fs;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use admin::shell;
pub use namespace::{command, end_with_parent, enter, enter_benchmark, enter_with_tools, is_inside};
use rustix::process::Signal;
pub use user::User;
use wayray_protocol::wire::DEFAULT_PORT;

use crate::server::await_ready;
use crate::{Fifo, Peer, Process, ProcessHandle, Server, Terminal, program};

pub const CONFIG: &str = "/etc/wayray/server.toml";
pub const PAM_FILE: &str = "/etc/pam.d/wayray";
pub const STATE_DIR: &str = "/var/lib/wayray";
pub const RUNTIME_DIR: &str = "/run/wayray";
pub const GATEWAY_UID: u32 = 990;
pub const GREETER_UID: u32 = 991;
const PAM_UNIX: &str = "auth required pam_unix.so nodelay\naccount required pam_unix.so\n\
                        password required pam_unix.so sha512\nsession required pam_unix.so\n";
/// The settings that make each desktop run the fixture's shell.
const SHELL_SETTINGS: &str = "[session]\nexec = 'exec sh \"$HOME/commands\"'\n";

/// Creates a named pipe at `path` that the greeter's account can use.
pub fn greeter_fifo(path: &str) -> Fifo {
    let fifo = Fifo::new(path.into());
    std::os::unix::fs::chown(path, Some(GREETER_UID), None).unwrap();
    fifo
}

/// A [`Site`] whose server has not started. The accounts exist already, so a test may change them first.
pub struct SiteBuilder {
    pub alice: User,
    pub bob: User,
    config: String,
    with_shell: bool,
}

impl SiteBuilder {
    /// Sets the text of `server.toml`. The fixture adds `listen` and the `exec` of `[session]`.
    pub fn config(self, text: &str) -> Self {
        Self { config: text.into(), ..self }
    }

    /// Writes the PAM service's file, in place of plain pam_unix.
    pub fn pam(self, text: &str) -> Self {
        fs::write(PAM_FILE, text).unwrap();
        self
    }

    /// Leaves `exec` to the configuration. Then [`Desktop::run`](crate::Desktop::run) does not work.
    pub fn without_shell(self) -> Self {
        Self { with_shell: false, ..self }
    }

    /// Writes the configuration, and starts nothing.
    pub fn prepare(self) -> Site {
        let Self { alice, bob, config, with_shell } = self;
        let address = (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into();
        let site = Site { alice, bob, address, servers: Vec::new(), with_shell };
        site.configure(&config);
        site
    }

    /// Starts the server, and waits until it reports that it is ready.
    #[track_caller]
    pub fn start(self) -> Site {
        let mut site = self.prepare();
        site.start_server();
        site
    }
}

/// A root server with the users `alice` and `bob`. Each user's desktop is empty, apart from a shell that runs the
/// test's commands.
pub struct Site {
    pub alice: User,
    pub bob: User,
    pub address: SocketAddr,
    /// Every server that was started. Earlier ones are kept for their logs, which their sessions still write.
    servers: Vec<Process>,
    with_shell: bool,
}

impl Site {
    #[track_caller]
    pub fn start() -> Self {
        Self::builder().start()
    }

    /// Creates the accounts and the PAM file. A test may call this only once, and only within [`enter`].
    pub fn builder() -> SiteBuilder {
        user::add_account("wayray", GATEWAY_UID, "/nonexistent", "/usr/sbin/nologin");
        user::add_account("wayray-greeter", GREETER_UID, "/nonexistent", "/usr/sbin/nologin");
        fs::create_dir("/etc/wayray").unwrap();
        let alice = User::add("alice", 2001);
        let bob = User::add("bob", 2002);
        SiteBuilder { alice, bob, config: String::new(), with_shell: true }.pam(PAM_UNIX)
    }

    /// Writes `server.toml` anew, as [`SiteBuilder::config`] does.
    pub fn configure(&self, text: &str) {
        let listen = if text.contains("listen =") { String::new() } else { format!("listen = \"{}\"\n", self.address) };
        let text = match (self.with_shell, text.contains("[session]\n")) {
            (true, true) => text.replacen("[session]\n", SHELL_SETTINGS, 1),
            (true, false) => format!("{text}\n{SHELL_SETTINGS}"),
            (false, _) => text.into(),
        };
        fs::write(CONFIG, listen + &text).unwrap();
    }

    /// Returns a command that runs one of WayRay's programs, such as `wayrayctl`, as root.
    pub fn command(&self, name: &str) -> Command {
        let mut command = Server::isolated(program(name), Path::new("/root"));
        command.env_remove("TMPDIR").env_remove("XDG_RUNTIME_DIR");
        command
    }

    /// Starts a server, after any earlier one has ended, and waits until it is ready.
    #[track_caller]
    pub fn start_server(&mut self) {
        let notify_path = PathBuf::from(format!("/run/notify-{}", self.servers.len()));
        let notify_socket = UnixDatagram::bind(&notify_path).unwrap();
        self.servers.push(Process::spawn("server", self.command("wayray-server").env("NOTIFY_SOCKET", notify_path)));
        await_ready(&notify_socket, self.server());
    }

    /// Sends the server `signal`, and waits until it and its gateway have ended.
    #[track_caller]
    pub fn stop_server(&mut self, signal: Signal) {
        let gateway = self.gateway();
        self.server().running.signal(signal);
        self.server().running.await_end();
        gateway.await_end();
    }

    /// Returns the newest `wayray-server`.
    pub fn server(&self) -> &Process {
        self.servers.last().expect("no server has been started")
    }

    #[track_caller]
    pub fn gateway(&self) -> ProcessHandle {
        self.server().running.child("wayray-gateway")
    }

    pub fn fingerprint(&self) -> String {
        fs::read_to_string(Path::new(STATE_DIR).join("fingerprint")).unwrap().trim().into()
    }

    /// Returns a command for `wayray-client` that pins this server's key. `address` is the server's own, or that of a
    /// [`SimulatedLink`](crate::SimulatedLink).
    pub fn client(&self, address: SocketAddr) -> Command {
        let mut command = self.command("wayray-client");
        command.arg(address.to_string()).arg("--fingerprint").arg(self.fingerprint());
        command
    }

    /// Starts a headless terminal of 800x600, and waits until it shows the greeter.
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
        Terminal::showing("greeter", self.client(address), arguments)
    }

    /// Does as [`Self::terminal_via`], with a key that the administrator has approved. `name` is the key's state
    /// folder.
    #[track_caller]
    pub fn approved_terminal(&self, address: SocketAddr, name: &str, arguments: &[&str]) -> Terminal {
        let state = ["--state-dir", name];
        let key = Process::spawn("key", self.command("wayray-client").args(state).arg("--key-fingerprint")).finish();
        self.ctl(&format!("terminals approve {}", key.output[0]));
        self.terminal_via(address, &[&state, arguments].concat())
    }

    /// Connects a bare client from the address `source`. It has sent no hello yet.
    #[track_caller]
    pub fn peer_from(&self, source: IpAddr) -> Peer {
        Peer::connect_from(source, self.address, &Path::new(STATE_DIR).join("gateway/certificate.pem"))
    }

    /// Starts a terminal, and logs `user` in at it.
    #[track_caller]
    pub fn log_in(&self, user: &User) -> Terminal {
        let mut terminal = self.terminal();
        terminal.log_in(user);
        terminal
    }
}

impl Terminal {
    /// Types the user's name and password at the greeter, and waits for the desktop.
    #[track_caller]
    pub fn log_in(&mut self, user: &User) -> &mut Self {
        self.run("wait greeter").type_line(&user.name).type_line(&user.password).run("wait session")
    }
}
