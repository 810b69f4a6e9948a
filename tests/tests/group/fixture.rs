//! A bridge with the terminals on it, and beyond it a namespace for each server and one for etcd.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;

use rustix::process::Signal;
use serde_json::Value;
use wayray_tests::site::{self, Site, SiteBuilder, User, shell};
use wayray_tests::{Process, ProcessHandle, ProcessOutput, Server, Terminal, program};

use crate::await_equal;
use crate::etcd::{self, Etcd};

pub const NAMES: [&str; 3] = ["one", "two", "three"];
pub const ONE: usize = 0;
pub const TWO: usize = 1;
pub const THREE: usize = 2;
pub const JOINED: &str = "joined the group";
pub const CUT_OFF: &str = "cut off from the group";

/// Three servers and etcd. Methods name a server by its index: [`ONE`], [`TWO`] or [`THREE`].
pub struct Group {
    /// The users and terminals. The site's own server has run once, alone, in the state folder that server one then
    /// takes.
    pub site: Site,
    pub servers: [Option<Process>; 3],
    /// The servers that have ended. They are kept for their logs, which their sessions still write.
    earlier: Vec<Process>,
    pub etcd: Etcd,
}

pub fn address(index: usize) -> SocketAddr {
    ([192, 0, 2, 11 + index as u8], 4772).into()
}

pub fn config_file(index: usize) -> String {
    format!("/etc/wayray/{}.toml", NAMES[index])
}

impl Group {
    /// Starts etcd and the three servers. `settings` continue the `[cluster]` table of each.
    pub fn start(settings: &str) -> Self {
        Self::prepare(Site::builder(), 1, false).start_all(settings)
    }

    /// Builds the network, and starts etcd and a lone server, which makes the site key.
    pub fn prepare(builder: SiteBuilder, etcd_members: usize, is_tls: bool) -> Self {
        let hosts = (0..3).map(|index| format!("{}={}", NAMES[index], address(index).ip()));
        shell(&format!(
            r#"ip link add name lan type bridge && ip address add 192.0.2.1/24 dev lan && ip link set dev lan up
            for host in {} etcd={}; do
                name=${{host%=*}}
                ip netns add $name
                ip link add name to-$name type veth peer name eth0 netns $name
                ip link set dev to-$name master lan up
                printf '%s\n' "address add ${{host#*=}}/24 dev eth0" 'link set dev eth0 up' 'link set dev lo up' |
                    ip -n $name -batch -
            done
            echo wayray-directory:x:992:992::/nonexistent:/usr/sbin/nologin >>/etc/passwd"#,
            hosts.collect::<Vec<_>>().join(" "),
            etcd::ADDRESS,
        ));
        let site = builder.start();
        let etcd = Etcd::start(etcd_members, is_tls);
        site.ctl("site-key");
        Self { site, servers: Default::default(), earlier: Vec::new(), etcd }
    }

    /// Replaces the lone server with the three of the group.
    pub fn start_all(mut self, settings: &str) -> Self {
        self.site.stop_server(Signal::TERM);
        for index in 0..3 {
            self.configure(index, settings);
            self.start_server(index);
        }
        self.await_all_joined();
        self
    }

    /// Waits until each server has joined, and knows the others.
    #[track_caller]
    pub fn await_all_joined(&self) {
        for index in 0..3 {
            self.server(index).await_log(JOINED);
        }
        for index in 0..3 {
            await_equal(|| self.rows(index, "servers").len(), 3);
        }
    }

    pub fn configure(&self, index: usize, settings: &str) {
        let name = NAMES[index];
        let address = address(index);
        let urls = self.etcd.urls();
        let state_dir = if index == ONE { site::STATE_DIR.into() } else { format!("/var/lib/{name}") };
        let text = format!(
            "name = 'at {name}'\nlisten = '0.0.0.0:4772'\nstate_dir = '{state_dir}'\nruntime_dir = '/run/{name}'\n\
             [session]\nexec = 'exec sh \"$HOME/commands\"'\n\
             [cluster]\netcd = {urls:?}\nadvertise = '{address}'\nname = '{name}'\n{settings}"
        );
        fs::write(config_file(index), text).unwrap();
    }

    /// Stops this server if it runs, starts it, and waits until it serves terminals.
    pub fn start_server(&mut self, index: usize) {
        if let Some(last) = self.servers[index].take() {
            last.running.signal(Signal::TERM);
            last.running.await_end();
            self.earlier.push(last);
        }
        let mut command = Server::isolated("nsenter", Path::new("/root"));
        command.env_remove("TMPDIR").env_remove("XDG_RUNTIME_DIR").arg(format!("--net=/run/netns/{}", NAMES[index]));
        command.arg(program("wayray-server")).args(["--config", &config_file(index)]);
        self.servers[index].insert(Process::spawn(NAMES[index], &mut command)).await_log("serving;");
    }

    /// Ends this server and its desktops as a power cut would, so that no connection is closed.
    pub fn kill(&self, index: usize) {
        let name = NAMES[index];
        let pids = shell(&format!("ip link set dev to-{name} down && ip netns pids {name}"));
        let processes: Vec<_> = pids.lines().map(|pid| ProcessHandle::new(pid.parse().unwrap())).collect();
        for signal in [Signal::STOP, Signal::KILL] {
            for process in &processes {
                process.signal(signal);
            }
        }
    }

    /// Cuts or restores the path from etcd to this server. Terminals reach the server as before.
    pub fn partition(&self, index: usize, is_cut: bool) {
        shell(&format!("ip -n etcd route {} blackhole {}", if is_cut { "add" } else { "del" }, address(index).ip()));
    }

    pub fn server(&self, index: usize) -> &Process {
        self.servers[index].as_ref().unwrap()
    }

    #[track_caller]
    pub fn await_audit(&self, index: usize, event: &str, count: usize) -> Vec<String> {
        self.server(index).await_logs(&format!("wayray_audit: event={event} "), count)
    }

    /// Runs `wayrayctl` against this server, whether or not it succeeds.
    pub fn try_ctl(&self, index: usize, arguments: &str) -> ProcessOutput {
        let mut command = self.site.command("wayrayctl");
        Process::spawn("wayrayctl", command.args(["--config", &config_file(index)]).args(arguments.split(' '))).finish()
    }

    #[track_caller]
    pub fn ctl(&self, index: usize, arguments: &str) -> String {
        self.site.ctl(&format!("--config {} {arguments}", config_file(index)))
    }

    #[track_caller]
    pub fn rows(&self, index: usize, list: &str) -> Vec<Value> {
        serde_json::from_str(&self.ctl(index, &format!("{list} --json"))).unwrap()
    }

    /// Waits until this server lists exactly these sessions, each as `USER@SERVER`.
    #[track_caller]
    pub fn await_sessions(&self, index: usize, wanted: &[&str]) {
        let name = |row: &Value| format!("{}@{}", row["user"].as_str().unwrap(), row["server"].as_str().unwrap());
        await_equal(|| self.rows(index, "sessions").iter().map(name).collect::<Vec<_>>(), wanted);
    }

    /// Returns the status and the detail of the check that `wayrayctl doctor` makes of etcd.
    pub fn doctor(&self, index: usize) -> (String, String) {
        let report: Value = serde_json::from_str(&self.try_ctl(index, "doctor --json").output.concat()).unwrap();
        let check = report["checks"].as_array().unwrap().iter().find(|check| check["name"] == "etcd").unwrap();
        (check["status"].as_str().unwrap().into(), check["detail"].as_str().unwrap().into())
    }

    /// Starts a terminal at this server, with the fingerprint that the lone server had.
    #[track_caller]
    pub fn terminal(&self, index: usize) -> Terminal {
        self.site.terminal_via(address(index), &[])
    }

    #[track_caller]
    pub fn log_in(&self, index: usize, user: &User) -> Terminal {
        let mut terminal = self.terminal(index);
        terminal.log_in(user);
        terminal
    }
}
