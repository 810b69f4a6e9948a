//! The server of many users, as root: one thread that never waits on anything but its event loop.
//!
//! It believes the gateway about terminals, and nobody but PAM about who a user is. Each file adds one job to
//! [`Server`].

mod audit;
mod cards;
mod census;
mod clock;
mod control;
mod control_socket;
mod directory;
mod event_loop;
mod folders;
mod front;
mod gateway;
mod greeter_socket;
pub mod group;
mod hooks;
mod listener;
mod login;
mod logind;
mod overview;
mod placement;
pub mod record;
mod search;
mod sessions;
mod shadows;
mod terminals;
mod throttle;
mod workers;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use rustix::process::{self, Resource};
use tracing::{info, warn};
use wayray_protocol::login::link::{TerminalId, ToGateway};

use self::control_socket::ControlSocket;
use self::directory::{Directory, Embedded};
use self::folders::Folders;
use self::front::Front;
use self::gateway::Gateway;
use self::group::Group;
use self::hooks::Hooks;
use self::sessions::Session;
use self::shadows::Shadows;
use self::terminals::{Stay, Terminal};
use self::throttle::Throttle;
use self::workers::Workers;
use crate::account::{self, Account};
use crate::config::{self, Config};
use crate::service;
use crate::store::{Files, Store};

struct Server {
    config_file: Option<PathBuf>,
    config: Config,
    /// As it was at the start, whatever a reload says.
    greeter: Account,
    folders: Folders,
    store: Store,
    directory: Box<dyn Directory>,
    group: Option<Group>,
    /// It starts no more desktops.
    is_draining: bool,
    gateway: Gateway,
    control: ControlSocket,
    workers: Workers,
    hooks: Hooks,
    logind: Option<logind::Monitor>,
    throttle: Throttle,
    shadows: Shadows,
    /// By uid, so that there is one for each.
    sessions: BTreeMap<u32, Session>,
    terminals: BTreeMap<TerminalId, Terminal>,
    /// The terminals that show no desktop.
    stays: BTreeMap<TerminalId, Stay>,
    /// Greeters that are still fading out, and until when.
    fading: Vec<(Duration, Front)>,
}

pub fn run(config_file: Option<PathBuf>) -> Result<ExitCode> {
    ensure!(process::geteuid().is_root(), "serving many users needs root; start it as root, or with --single-user");
    // A SIGHUP that comes early must not kill us.
    let signals = event_loop::Signals::catch()?;
    let config = config::load(config_file.as_deref())?;
    crate::log::choose(config.log_format);
    process::umask(0o022.into());
    let mut limit = process::getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    process::setrlimit(Resource::Nofile, limit)?;

    let socket = service::udp_socket(&config.listen.to_string(), "`listen`")?;
    if config.listen != Config::default().listen {
        service::check_address(&socket, config.listen)?;
    }
    account::hide_descriptors()?;
    let gateway_account = Account::find(&config.gateway_user)?;
    let folders = Folders::claim(&config, &gateway_account)?;
    let (group, etcd) = config.cluster.is_on().then(|| Group::join(&config, &folders)).transpose()?.unzip();
    let site_key = group.as_ref().map(|group| group.pem.clone());
    let mut server = Server {
        greeter: Account::find(&config.greeter_user)?,
        store: group.as_ref().map_or_else(|| Store::new(Files::new(folders.store())), Group::store),
        directory: etcd.map_or_else(|| Box::new(Embedded) as Box<dyn Directory>, |etcd| Box::new(etcd)),
        group,
        is_draining: folders.draining().exists(),
        gateway: Gateway::new(socket, gateway_account, &folders, &config, site_key)?,
        control: ControlSocket::listen(&folders.control_socket())?,
        sessions: sessions::find_again(&folders)?,
        workers: Workers::default(),
        hooks: Hooks::default(),
        logind: None,
        throttle: Throttle::default(),
        shadows: Shadows::default(),
        terminals: BTreeMap::new(),
        stays: BTreeMap::new(),
        fading: Vec::new(),
        config_file,
        config,
        folders,
    };
    if server.is_draining {
        warn!("this server is draining, and starts no desktops; `wayrayctl drain --undo` ends that");
    }
    server.listen_to_logind();
    let outcome = server.serve(&signals);
    server.stop(&signals)?;
    outcome
}

impl Server {
    fn reload(&mut self) {
        match config::load(self.config_file.as_deref()) {
            Ok(config) => {
                if self.config.needs_restart(&config) {
                    let what = "address, announcing, folders, service users, log format, video, metrics or group";
                    warn!("a change of {what} waits until the server is restarted");
                }
                self.config = config;
                self.gateway.send(ToGateway::Settings(self.config.limits.for_gateway()));
                for session in self.sessions.values().filter(|session| session.is_launched()) {
                    self.gateway.send(session.clipboard_rule(&self.config));
                }
                self.renew_fronts();
                info!("the settings are reloaded");
            }
            Err(error) => warn!("keeping the old settings: {error:#}"),
        }
    }
}
