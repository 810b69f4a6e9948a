//! server.toml. `deploy/server.toml` describes each key.

pub mod check;
pub mod cluster;
pub mod load;
mod metrics;
#[cfg(test)]
mod promises;
mod shadow;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;

use serde::Deserialize;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::control::{DEFAULT_RUNTIME_DIR, DEFAULT_STATE_DIR};
use wayray_protocol::login::link::Settings;
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::DEFAULT_PORT;

use self::cluster::Cluster;
use self::metrics::Metrics;
use self::shadow::Shadow;
use crate::gateway::Video;
use crate::log;
use crate::worker::Quota;

pub use load::load;

const VERSION: u32 = 1;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    version: u32,
    pub name: Option<String>,
    pub listen: SocketAddr,
    pub announce: bool,
    pub state_dir: PathBuf,
    pub runtime_dir: PathBuf,
    pub gateway_user: String,
    pub greeter_user: String,
    pub log_format: log::Format,
    pub login: Login,
    session: Desktop,
    users: BTreeMap<String, Desktop>,
    pub groups: BTreeMap<String, Desktop>,
    pub limits: Limits,
    pub cards: Cards,
    kiosks: BTreeMap<String, Kiosk>,
    pub hooks: Hooks,
    pub shadow: Shadow,
    pub video: Video,
    pub metrics: Metrics,
    pub cluster: Cluster,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            version: VERSION,
            name: None,
            listen: (Ipv6Addr::UNSPECIFIED, DEFAULT_PORT).into(),
            announce: true,
            state_dir: DEFAULT_STATE_DIR.into(),
            runtime_dir: DEFAULT_RUNTIME_DIR.into(),
            gateway_user: "wayray".into(),
            greeter_user: "wayray-greeter".into(),
            log_format: log::Format::default(),
            login: Login::default(),
            session: Desktop::default(),
            users: BTreeMap::new(),
            groups: BTreeMap::new(),
            limits: Limits::default(),
            cards: Cards::default(),
            kiosks: BTreeMap::new(),
            hooks: Hooks::default(),
            shadow: Shadow::default(),
            video: Video::default(),
            metrics: Metrics::default(),
            cluster: Cluster::default(),
        }
    }
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Login {
    pub pam_service: String,
    pub allow_root: bool,
    pub allow_groups: Option<Vec<String>>,
    pub greeter: String,
    pub isolate: bool,
    pub fade_ms: u16,
}

impl Default for Login {
    fn default() -> Self {
        let (pam_service, greeter) = ("wayray".into(), "wayray-greeter".into());
        Self { pam_service, allow_root: false, allow_groups: None, greeter, isolate: true, fade_ms: 0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Desktop {
    pub wm: Option<String>,
    pub lock_wm: Option<bool>,
    pub exec: Option<String>,
    pub clipboard: Option<Direction>,
    max_memory_mb: Option<u32>,
    max_tasks: Option<u32>,
}

impl Desktop {
    pub fn quota(&self) -> Quota {
        Quota { memory_mb: self.max_memory_mb.unwrap_or(0), tasks: self.max_tasks.unwrap_or(0) }
    }
}

/// Where 0 makes no other sense, it is no limit.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub max_sessions: usize,
    pub detached_seconds: u32,
    idle_seconds: u32,
    allow_idle_inhibit: bool,
    resume_seconds: u32,
    max_waiting: usize,
    max_waiting_per_address: usize,
}

impl Default for Limits {
    fn default() -> Self {
        let Settings { idle_seconds, allow_idle_inhibit, resume_seconds, max_waiting, max_waiting_per_address } =
            Settings::default();
        let (idle_seconds, resume_seconds) = (idle_seconds as u32, resume_seconds as u32);
        Self {
            max_sessions: 0,
            detached_seconds: 0,
            idle_seconds,
            allow_idle_inhibit,
            resume_seconds,
            max_waiting,
            max_waiting_per_address,
        }
    }
}

impl Limits {
    pub fn for_gateway(&self) -> Settings {
        Settings {
            idle_seconds: self.idle_seconds.into(),
            allow_idle_inhibit: self.allow_idle_inhibit,
            resume_seconds: self.resume_seconds.into(),
            max_waiting: self.max_waiting,
            max_waiting_per_address: self.max_waiting_per_address,
        }
    }
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cards {
    pub policy: CardPolicy,
    pub enrol: bool,
}

impl Default for Cards {
    fn default() -> Self {
        Self { policy: CardPolicy::Password, enrol: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CardPolicy {
    Off,
    Password,
    CardOnly,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Kiosk {
    terminals: Vec<KioskTerminal>,
    pub user: String,
    pub exec: String,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
enum KioskTerminal {
    Key(Fingerprint),
    Address(IpAddr),
}

impl TryFrom<String> for KioskTerminal {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let address = text.parse().map(|address: IpAddr| Self::Address(address.to_canonical()));
        address.or_else(|_| text.parse().map(Self::Key)).map_err(|_| {
            format!("{text:?} names no terminal; give its IP address, or its key from `wayrayctl terminals --json`")
        })
    }
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hooks {
    pub attach: Option<String>,
    pub detach: Option<String>,
}

impl Config {
    /// Each key comes from the user's table, else from the first of their groups to have it, else from `[session]`.
    pub fn desktop(&self, user: &str, groups: &[String]) -> Desktop {
        let of_groups = self.groups.iter().filter(|(name, _)| groups.contains(name)).map(|(_, table)| table);
        let tables: Vec<_> = self.users.get(user).into_iter().chain(of_groups).chain([&self.session]).collect();
        let command = |key: fn(&Desktop) -> &Option<String>| {
            // An empty command brings back the built-in default.
            tables.iter().find_map(|table| key(table).clone()).filter(|command| !command.trim().is_empty())
        };
        let lock_wm = tables.iter().find_map(|table| table.lock_wm);
        let clipboard = tables.iter().find_map(|table| table.clipboard);
        let max_memory_mb = tables.iter().find_map(|table| table.max_memory_mb);
        let max_tasks = tables.iter().find_map(|table| table.max_tasks);
        Desktop {
            wm: command(|table| &table.wm),
            max_memory_mb,
            max_tasks,
            lock_wm,
            clipboard,
            exec: command(|table| &table.exec),
        }
    }

    /// Those whose members get something of their own. A login finds out which of them its user is in.
    pub fn named_groups(&self) -> impl Iterator<Item = &String> {
        self.groups.keys().chain(self.shadow.groups())
    }

    /// A key counts before an address.
    pub fn kiosk(&self, address: IpAddr, key: Option<Fingerprint>) -> Option<&Kiosk> {
        let mut names = key.map(KioskTerminal::Key).into_iter().chain([KioskTerminal::Address(address)]);
        names.find_map(|name| self.kiosks.values().find(|kiosk| kiosk.terminals.contains(&name)))
    }

    /// Whether going from `self` to `new` changes something that a reload cannot.
    pub fn needs_restart(&self, new: &Self) -> bool {
        (self.listen, &self.state_dir, &self.runtime_dir, &self.gateway_user, &self.greeter_user, &self.video)
            != (new.listen, &new.state_dir, &new.runtime_dir, &new.gateway_user, &new.greeter_user, &new.video)
            || (self.announce, self.log_format, &self.metrics) != (new.announce, new.log_format, &new.metrics)
            || self.cluster.needs_restart(&new.cluster)
    }
}
