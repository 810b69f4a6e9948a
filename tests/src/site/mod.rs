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
pub use namespace::{command, end_with_parent, enter, enter_benchmark, is_inside};
use rustix::process::Signal;
pub use user::User;
use wayray_protocol::wire::DEFAULT_PORT;

use crate::server::await_ready;
use crate::{Peer, Process, Running, Server, Terminal, program};

pub const CONFIG: &str = "/etc/wayray/server.toml";
pub const PAM_FILE: &str = "/etc/pam.d/wayray";
pub const STATE_DIR: &str = "/var/lib/wayray";
pub const RUNTIME_DIR: &str = "/run/wayray";
pub const GATEWAY_UID: u32 = 990;
pub const GREETER_UID: u32 = 991;
const PAM_UNIX: &str = "auth required pam_unix.so nodelay\naccount required pam_unix.so\n\
                        password required pam_unix.so sha512\nsession required pam_unix.so\n";
const SHELL: &str = "[session]\nexec = 'exec sh \"$HOME/commands\"'\n";

/// The accounts exist already, so a test may change them before it starts the server.
pub struct SiteBuilder {
    pub alice: User,
    pub bob: User,
    config: String,
    shell: bool,
}

impl SiteBuilder {
    /// The text of `server.toml`. The fixture adds `listen` and the `exec` of `[session]`.
    pub fn config(self, text: &str) -> Self {
        Self { config: text.into(), ..self }
    }

    /// The PAM service's file, in place of plain pam_unix.
    pub fn pam(self, text: &str) -> Self {
        fs::write(PAM_FILE, text).unwrap();
        self
    }

    /// Leaves `exec` to the configuration. Then [`Desktop::run`](crate::Desktop::run) does not work.
    pub fn without_shell(self) -> Self {
        Self { shell: false, ..self }
    }

    /// Writes the configuration, and starts nothing.
    pub fn prepare(self) -> Site {
        let Self { alice, bob, config, shell } = self;
        let address = (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into();
        let site = Site { alice, bob, address, servers: Vec::new(), shell };
        site.configure(&config);
        site
    }

    /// Returns once the server has said that it is ready.
    #[track_caller]
    pub fn start(self) -> Site {
        let mut site = self.prepare();
        site.start_server();
        site
    }
}

/// Each user's desktop is empty, apart from a shell that takes orders from the test.
pub struct Site {
    pub alice: User,
    pub bob: User,
    pub address: SocketAddr,
    /// Earlier ones are kept for their logs, which the sessions that they started still write.
    servers: Vec<Process>,
    shell: bool,
}

impl Site {
    #[track_caller]
    pub fn start() -> Self {
        Self::builder().start()
    }

    /// Only within [`enter`], and once.
    pub fn builder() -> SiteBuilder {
        user::add_account("wayray", GATEWAY_UID, "/nonexistent", "/usr/sbin/nologin");
        user::add_account("wayray-greeter", GREETER_UID, "/nonexistent", "/usr/sbin/nologin");
        fs::create_dir("/etc/wayray").unwrap();
        let (alice, bob) = (User::add("alice", 2001), User::add("bob", 2002));
        SiteBuilder { alice, bob, config: String::new(), shell: true }.pam(PAM_UNIX)
    }

    /// Writes `server.toml` anew, as [`SiteBuilder::config`] does.
    pub fn configure(&self, text: &str) {
        let listen = if text.contains("listen =") { String::new() } else { format!("listen = \"{}\"\n", self.address) };
        let text = match (self.shell, text.contains("[session]\n")) {
            (true, true) => text.replacen("[session]\n", SHELL, 1),
            (true, false) => format!("{text}\n{SHELL}"),
            (false, _) => text.into(),
        };
        fs::write(CONFIG, listen + &text).unwrap();
    }

    /// One of WayRay's programs, such as `wayrayctl`, as root.
    pub fn command(&self, name: &str) -> Command {
        let mut command = Server::isolated(program(name), Path::new("/root"));
        command.env_remove("TMPDIR").env_remove("XDG_RUNTIME_DIR");
        command
    }

    /// Starts a server, after any earlier one has ended, and waits until it is ready.
    #[track_caller]
    pub fn start_server(&mut self) {
        let notify_path = PathBuf::from(format!("/run/notify-{}", self.servers.len()));
        let notices = UnixDatagram::bind(&notify_path).unwrap();
        self.servers.push(Process::spawn("server", self.command("wayray-server").env("NOTIFY_SOCKET", notify_path)));
        await_ready(&notices, self.server());
    }

    /// Sends the server `signal`, and waits until it and its gateway have ended.
    #[track_caller]
    pub fn stop_server(&mut self, signal: Signal) {
        let gateway = self.gateway();
        self.server().running.signal(signal);
        self.server().running.await_end();
        gateway.await_end();
    }

    /// The newest `wayray-server`.
    pub fn server(&self) -> &Process {
        self.servers.last().expect("no server has been started")
    }

    #[track_caller]
    pub fn gateway(&self) -> Running {
        self.server().running.child("wayray-gateway")
    }

    pub fn fingerprint(&self) -> String {
        fs::read_to_string(Path::new(STATE_DIR).join("fingerprint")).unwrap().trim().into()
    }

    /// `wayray-client` with this server's pin, for `address`: the server's own or a [`Link`](crate::Link)'s.
    pub fn client(&self, address: SocketAddr) -> Command {
        let mut command = self.command("wayray-client");
        command.arg(address.to_string()).arg("--fingerprint").arg(self.fingerprint());
        command
    }

    /// A headless terminal of 800x600 that shows the greeter.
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
        Terminal::showing("greeter", self.client(address), arguments)
    }

    /// A terminal at the greeter, with a key of its own that the admin has approved.
    #[track_caller]
    pub fn approved_terminal(&self, address: SocketAddr, name: &str, arguments: &[&str]) -> Terminal {
        let state = ["--state-dir", name];
        let key = Process::spawn("key", self.command("wayray-client").args(state).arg("--key-fingerprint")).finish();
        let mut approve = self.command("wayrayctl");
        assert!(
            Process::spawn("ctl", approve.args(["terminals", "approve", &key.output[0]])).finish().status.success()
        );
        self.terminal_via(address, &[&state, arguments].concat())
    }

    /// A bare client at this address of the loopback network, which has said nothing yet.
    #[track_caller]
    pub fn peer_from(&self, source: IpAddr) -> Peer {
        Peer::connect_from(source, self.address, &Path::new(STATE_DIR).join("gateway/certificate.pem"))
    }

    /// A new terminal that shows this user's desktop.
    #[track_caller]
    pub fn log_in(&self, user: &User) -> Terminal {
        let mut terminal = self.terminal();
        terminal.log_in(user);
        terminal
    }
}

impl Terminal {
    /// From the greeter to the user's desktop, by name and password.
    #[track_caller]
    pub fn log_in(&mut self, user: &User) -> &mut Self {
        self.run("wait greeter").enter(&user.name).enter(&user.password).run("wait session")
    }
}
