//! The types and defaults of server.toml. `deploy/server.toml` describes each key.

pub mod check;
pub mod cluster;
pub mod load;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;

use serde::Deserialize;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::control::{DEFAULT_RUNTIME_DIR, DEFAULT_STATE_DIR};
use wayray_protocol::login::link::Settings;
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::DEFAULT_PORT;

use self::cluster::ClusterSettings;
use crate::log;
use crate::video::VideoOptions;
use crate::worker::SessionQuota;

pub use load::load;

const VERSION: u32 = 1;

/// The whole of server.toml.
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
    pub log_format: log::LogFormat,
    pub login: LoginSettings,
    session: DesktopSettings,
    users: BTreeMap<String, DesktopSettings>,
    pub groups: BTreeMap<String, DesktopSettings>,
    pub limits: LimitSettings,
    pub cards: CardSettings,
    kiosks: BTreeMap<String, KioskSettings>,
    pub hooks: HookSettings,
    pub shadow: ShadowSettings,
    pub video: VideoOptions,
    pub metrics: MetricsSettings,
    pub cluster: ClusterSettings,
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
            log_format: log::LogFormat::default(),
            login: LoginSettings::default(),
            session: DesktopSettings::default(),
            users: BTreeMap::new(),
            groups: BTreeMap::new(),
            limits: LimitSettings::default(),
            cards: CardSettings::default(),
            kiosks: BTreeMap::new(),
            hooks: HookSettings::default(),
            shadow: ShadowSettings::default(),
            video: VideoOptions::default(),
            metrics: MetricsSettings::default(),
            cluster: ClusterSettings::default(),
        }
    }
}

/// The `[login]` table.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LoginSettings {
    pub pam_service: String,
    pub allow_root: bool,
    pub allow_groups: Option<Vec<String>>,
    pub greeter: String,
    pub isolate: bool,
    pub fade_ms: u16,
}

impl Default for LoginSettings {
    fn default() -> Self {
        Self {
            pam_service: "wayray".into(),
            allow_root: false,
            allow_groups: None,
            greeter: "wayray-greeter".into(),
            isolate: true,
            fade_ms: 0,
        }
    }
}

/// The `[session]` table, or a table under `[users]` or `[groups]`. [`Config::desktop`] merges them.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DesktopSettings {
    pub wm: Option<String>,
    pub lock_wm: Option<bool>,
    pub exec: Option<String>,
    pub clipboard: Option<Direction>,
    max_memory_mb: Option<u32>,
    max_tasks: Option<u32>,
}

impl DesktopSettings {
    pub fn quota(&self) -> SessionQuota {
        SessionQuota { memory_mb: self.max_memory_mb.unwrap_or(0), tasks: self.max_tasks.unwrap_or(0) }
    }
}

/// The `[limits]` table. Where 0 makes no other sense, it is no limit.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LimitSettings {
    pub max_sessions: usize,
    pub detached_seconds: u32,
    idle_seconds: u32,
    allow_idle_inhibit: bool,
    resume_seconds: u32,
    max_waiting: usize,
    max_waiting_per_address: usize,
}

impl Default for LimitSettings {
    fn default() -> Self {
        let gateway = Settings::default();
        Self {
            max_sessions: 0,
            detached_seconds: 0,
            idle_seconds: gateway.idle_seconds as u32,
            allow_idle_inhibit: gateway.allow_idle_inhibit,
            resume_seconds: gateway.resume_seconds as u32,
            max_waiting: gateway.max_waiting,
            max_waiting_per_address: gateway.max_waiting_per_address,
        }
    }
}

impl LimitSettings {
    /// Returns the limits that the gateway enforces.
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

/// The `[cards]` table.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CardSettings {
    pub policy: CardPolicy,
    pub enrol: bool,
}

impl Default for CardSettings {
    fn default() -> Self {
        Self { policy: CardPolicy::Password, enrol: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CardPolicy {
    /// Cards are ignored.
    Off,
    /// A card names its user, who then gives a password.
    Password,
    /// At an approved terminal, a card alone returns to a desktop that is running.
    CardOnly,
}

/// A table under `[kiosks]`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KioskSettings {
    terminals: Vec<KioskTerminal>,
    pub user: String,
    pub exec: String,
}

/// The way in which a kiosk's table names a terminal.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
enum KioskTerminal {
    Key(Fingerprint),
    Address(IpAddr),
}

impl TryFrom<String> for KioskTerminal {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if let Ok(address) = text.parse::<IpAddr>() {
            return Ok(Self::Address(address.to_canonical()));
        }
        text.parse().map(Self::Key).map_err(|_| {
            format!("{text:?} names no terminal; give its IP address, or its key from `wayrayctl terminals --json`")
        })
    }
}

/// The `[hooks]` table.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HookSettings {
    pub attach: Option<String>,
    pub detach: Option<String>,
}

/// The `[shadow]` table, which names the groups whose members may ask to shadow a desktop.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ShadowSettings {
    view_groups: Vec<String>,
    control_groups: Vec<String>,
}

impl ShadowSettings {
    pub fn groups(&self) -> impl Iterator<Item = &String> {
        self.view_groups.iter().chain(&self.control_groups)
    }

    /// Returns whether a member of these groups may view, or with `control` also control. Whoever may control may also
    /// view.
    pub fn allows(&self, member_of: &[String], control: bool) -> bool {
        let is_in_any = |groups: &[String]| groups.iter().any(|group| member_of.contains(group));
        is_in_any(&self.control_groups) || (!control && is_in_any(&self.view_groups))
    }
}

/// The `[metrics]` table.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MetricsSettings {
    pub enabled: bool,
    /// The TCP address on which the gateway serves the metrics.
    pub listen: SocketAddr,
}

impl Default for MetricsSettings {
    fn default() -> Self {
        Self { enabled: true, listen: (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into() }
    }
}

impl Config {
    /// Returns the settings of a user's desktop. Each key comes from the user's table, else from the first of their
    /// groups to have it, else from `[session]`.
    pub fn desktop(&self, user: &str, groups: &[String]) -> DesktopSettings {
        let of_groups = self.groups.iter().filter(|(name, _)| groups.contains(name)).map(|(_, table)| table);
        let tables: Vec<_> = self.users.get(user).into_iter().chain(of_groups).chain([&self.session]).collect();
        let command = |key: fn(&DesktopSettings) -> &Option<String>| {
            // An empty command brings back the built-in default.
            tables.iter().find_map(|table| key(table).clone()).filter(|command| !command.trim().is_empty())
        };
        DesktopSettings {
            wm: command(|table| &table.wm),
            lock_wm: tables.iter().find_map(|table| table.lock_wm),
            exec: command(|table| &table.exec),
            clipboard: tables.iter().find_map(|table| table.clipboard),
            max_memory_mb: tables.iter().find_map(|table| table.max_memory_mb),
            max_tasks: tables.iter().find_map(|table| table.max_tasks),
        }
    }

    /// Returns the Unix groups whose members get something of their own. A login finds out which of them its user is
    /// in.
    pub fn named_groups(&self) -> impl Iterator<Item = &String> {
        self.groups.keys().chain(self.shadow.groups())
    }

    /// Returns the kiosk that a terminal shows, if any. A kiosk that names its key wins over one that names its
    /// address.
    pub fn kiosk(&self, address: IpAddr, key: Option<Fingerprint>) -> Option<&KioskSettings> {
        let find = |terminal| self.kiosks.values().find(|kiosk| kiosk.terminals.contains(&terminal));
        key.and_then(|key| find(KioskTerminal::Key(key))).or_else(|| find(KioskTerminal::Address(address)))
    }

    /// Returns whether going from `self` to `new` changes something that a reload cannot.
    pub fn needs_restart(&self, new: &Self) -> bool {
        self.listen != new.listen
            || self.announce != new.announce
            || self.state_dir != new.state_dir
            || self.runtime_dir != new.runtime_dir
            || self.gateway_user != new.gateway_user
            || self.greeter_user != new.greeter_user
            || self.log_format != new.log_format
            || self.video != new.video
            || self.metrics != new.metrics
            || self.cluster.needs_restart(&new.cluster)
    }
}
