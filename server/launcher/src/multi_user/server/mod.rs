//! [`Server`], which joins the parts: its start, its event loop, a reload and its stop.
//!
//! Its other methods are in the submodules, by job. [`gateway`], [`directory`] and [`control`] each handle one peer's
//! messages. A login passes through [`greeters`], [`authentication`], [`selection`] and [`sessions`], in that order.

mod authentication;
mod control;
mod directory;
mod gateway;
mod greeters;
mod selection;
mod sessions;

use std::collections::HashMap;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{ExitCode, ExitStatus};
use std::time::Duration;

use anyhow::{Result, ensure};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{self, Pid, Resource, Signal, WaitOptions};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use tracing::{info, warn};
use wayray_protocol::login::link::{ServerToGateway, TerminalId};

use super::clock::now;
use super::cluster::Cluster;
use super::control_socket::ControlSocket;
use super::directory::{Directory, LocalDirectory};
use super::folders::Folders;
use super::gateway::GatewayProcess;
use super::greeter_process::GreeterProcess;
use super::hooks::HookRunner;
use super::login_context::{LoginContext, LoginContextTable};
use super::logind::LogindWatcher;
use super::sessions::SessionTable;
use super::shadows::ShadowTable;
use super::terminals::TerminalTable;
use super::throttle::Throttle;
use crate::account::{self, Account};
use crate::children::{drain, signal_pipe};
use crate::config::{self, Config};
use crate::output_relay::OutputRelay;
use crate::service;
use crate::store::{FileBackend, Store};

/// The time that the gateway, the greeters and the hooks get to end as the server stops.
const STOP_GRACE_PERIOD: Duration = Duration::from_secs(3);

/// All the state of the server of many users.
struct Server {
    config_file: Option<PathBuf>,
    config: Config,
    /// The greeters' account as it was at the start, whatever a reload says.
    greeter_account: Account,
    folders: Folders,
    store: Store,
    directory: Box<dyn Directory>,
    cluster: Option<Cluster>,
    /// Whether the server has been told to start no more desktops.
    is_draining: bool,
    gateway: GatewayProcess,
    control: ControlSocket,
    /// The session id of each greeter's or kiosk's worker. That session's files are cleared once the worker is reaped.
    greeter_workers: HashMap<Pid, String>,
    hooks: HookRunner,
    logind: LogindWatcher,
    throttle: Throttle,
    shadows: ShadowTable,
    sessions: SessionTable,
    terminals: TerminalTable,
    /// The state of each terminal that shows no desktop.
    login_contexts: LoginContextTable,
    /// The greeters that are still fading out, each with the time at which it is ended.
    fading_greeters: Vec<(Duration, GreeterProcess)>,
}

/// The sockets that become readable when a signal comes.
struct SignalPipes {
    stop: UnixStream,
    reload: UnixStream,
    child: UnixStream,
}

impl SignalPipes {
    fn register() -> io::Result<Self> {
        Ok(Self {
            stop: signal_pipe(&[SIGTERM, SIGINT])?,
            reload: signal_pipe(&[SIGHUP])?,
            child: signal_pipe(&[SIGCHLD])?,
        })
    }
}

/// The owner of a descriptor that is ready. Each may be woken with nothing to read, or after it has gone.
#[derive(Clone, Copy, PartialEq)]
enum WakeSource {
    Stop,
    Reload,
    Child,
    GatewayOutput,
    Gateway,
    /// The worker of the desktop with this uid.
    Session(u32),
    /// The greeter, or a worker, of this terminal.
    LoginContext(TerminalId),
    Control,
    Directory,
    Logind,
}

/// A descriptor to wait on, with its owner and the events that it waits for.
type PollEntry<'a> = (WakeSource, BorrowedFd<'a>, PollFlags);

/// Serves many users until a signal asks the server to stop.
pub fn run(config_file: Option<PathBuf>) -> Result<ExitCode> {
    ensure!(process::geteuid().is_root(), "serving many users needs root; start it as root, or with --single-user");
    // A SIGHUP that comes early must not kill us.
    let signals = SignalPipes::register()?;
    let config = config::load(config_file.as_deref())?;
    crate::log::set_format(config.log_format);
    process::umask(0o022.into());
    let mut limit = process::getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    process::setrlimit(Resource::Nofile, limit)?;

    let mut server = Server::new(config_file, config)?;
    if server.is_draining {
        warn!("this server is draining, and starts no desktops; `wayrayctl drain --undo` ends that");
    }
    server.logind.start_if_needed(&server.sessions);
    let result = server.serve(&signals);
    server.stop(&signals)?;
    result
}

impl Server {
    /// Opens the sockets, claims the folders, and rejoins the desktops that are running.
    fn new(config_file: Option<PathBuf>, config: Config) -> Result<Self> {
        let socket = service::udp_socket(&config.listen.to_string(), "`listen`")?;
        if config.listen != Config::default().listen {
            service::check_address(&socket, config.listen)?;
        }
        account::set_all_close_on_exec()?;
        let gateway_account = Account::find(&config.gateway_user)?;
        let folders = Folders::claim(&config, &gateway_account)?;
        let (cluster, directory): (_, Box<dyn Directory>) = if config.cluster.is_enabled() {
            let (cluster, directory) = Cluster::join(&config, &folders)?;
            (Some(cluster), Box::new(directory))
        } else {
            (None, Box::new(LocalDirectory))
        };
        let site_key = cluster.as_ref().map(|cluster| cluster.pem.clone());
        let store = match &cluster {
            Some(cluster) => cluster.store(),
            None => Store::new(FileBackend::new(folders.store())),
        };
        Ok(Self {
            greeter_account: Account::find(&config.greeter_user)?,
            store,
            directory,
            cluster,
            is_draining: folders.draining().exists(),
            gateway: GatewayProcess::new(socket, gateway_account, &folders, &config, site_key)?,
            control: ControlSocket::listen(&folders.control_socket())?,
            sessions: SessionTable::rejoin(&folders)?,
            greeter_workers: HashMap::new(),
            hooks: HookRunner::default(),
            logind: LogindWatcher::default(),
            throttle: Throttle::default(),
            shadows: ShadowTable::default(),
            terminals: TerminalTable::new(),
            login_contexts: LoginContextTable::new(),
            fading_greeters: Vec::new(),
            config_file,
            config,
            folders,
        })
    }

    /// Runs the event loop. Each turn does what is due, waits, and handles each descriptor that is ready.
    fn serve(&mut self, signals: &SignalPipes) -> Result<ExitCode> {
        loop {
            if self.gateway.supervise()? {
                self.send_state_to_gateway();
            }
            self.poll_directory();
            self.sessions.handle_timeouts(&self.config.limits);
            self.poll_login_contexts();
            self.hooks.poll();
            self.poll_control_clients();
            self.shadows.poll(&self.config.shadow, &self.sessions, &self.control, &mut self.gateway);
            // This comes last, so that it publishes all that the turn has changed.
            self.publish_to_directory();
            for source in wait(&self.poll_entries(signals), self.deadline())? {
                match source {
                    WakeSource::Stop => return Ok(ExitCode::SUCCESS),
                    WakeSource::Reload => {
                        if drain(&signals.reload) {
                            self.reload();
                        }
                    }
                    WakeSource::Child => {
                        let Some(status) = self.reap_children(signals) else { continue };
                        self.gateway.handle_exit(status);
                        self.forget_terminals();
                        if !self.gateway.has_served {
                            // A gateway that exits with a failure has said why.
                            let explained = status.code().is_some_and(|code| code != 0);
                            ensure!(explained, "wayray-gateway ended as it started ({status}); check the installation");
                            return Ok(ExitCode::FAILURE);
                        }
                    }
                    WakeSource::GatewayOutput => self.gateway.relay_output(),
                    WakeSource::Gateway => self.poll_gateway()?,
                    WakeSource::Session(uid) => self.poll_session_worker(uid),
                    WakeSource::LoginContext(terminal) => self.with_login_context(terminal, |server, context| {
                        server.poll_login_worker(context);
                        server.read_greeter(context);
                    }),
                    WakeSource::Control => self.control.handle_io(),
                    // The next turn polls the directory in any case.
                    WakeSource::Directory => {}
                    WakeSource::Logind => self.logind.handle_signals(&mut self.sessions, &mut self.gateway),
                }
            }
        }
    }

    /// Does what is due for each terminal at the login screen, and ends the greeters that have faded out.
    fn poll_login_contexts(&mut self) {
        for terminal in self.login_contexts.keys().copied().collect::<Vec<_>>() {
            self.with_login_context(terminal, |server, context| {
                server.poll_login(context);
                server.start_greeter_if_due(context);
                // Requests may have waited behind a response that has just been sent.
                server.handle_greeter_requests(context);
            });
        }
        self.end_faded_greeters();
    }

    /// Calls `operation` with the server and a terminal's login context, if it has one. The context is out of the table
    /// meanwhile, so that both can be changed.
    fn with_login_context(&mut self, terminal: TerminalId, operation: impl FnOnce(&mut Self, &mut LoginContext)) {
        if let Some(mut context) = self.login_contexts.remove(&terminal) {
            operation(self, &mut context);
            self.login_contexts.insert(terminal, context);
        }
    }

    /// Reads the settings again and applies them. If they are bad, the old ones stay.
    fn reload(&mut self) {
        let config = match config::load(self.config_file.as_deref()) {
            Ok(config) => config,
            Err(error) => {
                warn!("keeping the old settings: {error:#}");
                return;
            }
        };
        if self.config.needs_restart(&config) {
            let what = "address, announcing, folders, service users, log format, video, metrics or group";
            warn!("a change of {what} waits until the server is restarted");
        }
        self.config = config;
        self.gateway.send(ServerToGateway::Settings(self.config.limits.for_gateway()));
        for session in self.sessions.iter().filter(|session| session.is_launched()) {
            self.gateway.send(session.clipboard_message(&self.config));
        }
        self.end_outdated_greeters();
        info!("the settings are reloaded");
    }

    /// Ends all but the users' desktops, which wait for the next server.
    fn stop(&mut self, signals: &SignalPipes) -> io::Result<()> {
        self.gateway.signal(Signal::TERM);
        self.forget_terminals();
        self.hooks.poll();
        let deadline = now() + STOP_GRACE_PERIOD;
        while (self.gateway.pid.is_some() || !self.greeter_workers.is_empty() || self.hooks.deadline().is_some())
            && now() < deadline
        {
            wait(&[(WakeSource::Child, signals.child.as_fd(), PollFlags::IN)], Some(deadline))?;
            if self.reap_children(signals).is_some() {
                self.gateway.pid = None;
            }
            self.hooks.poll();
        }
        self.gateway.signal(Signal::KILL);
        Ok(())
    }

    /// Reaps every child that has ended, and returns the gateway's status if it is among them.
    fn reap_children(&mut self, signals: &SignalPipes) -> Option<ExitStatus> {
        drain(&signals.child);
        let mut gateway_status = None;
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            let status = ExitStatus::from_raw(status.as_raw());
            if self.gateway.pid == Some(pid) {
                self.gateway.relay_output();
                gateway_status = Some(status);
            } else if let Some(session_id) = self.greeter_workers.remove(&pid) {
                self.folders.clear(&session_id);
            } else {
                self.hooks.handle_child_exit(pid, status);
                self.directory.handle_child_exit(pid, status);
            }
        }
        gateway_status
    }

    /// Returns every descriptor to wait on, in the order in which ready ones are handled.
    fn poll_entries<'a>(&'a self, signals: &'a SignalPipes) -> Vec<PollEntry<'a>> {
        let mut entries = vec![
            (WakeSource::Stop, signals.stop.as_fd(), PollFlags::IN),
            (WakeSource::Reload, signals.reload.as_fd(), PollFlags::IN),
            (WakeSource::Child, signals.child.as_fd(), PollFlags::IN),
        ];
        if let Some(pipe) = self.gateway.output.as_ref().and_then(OutputRelay::descriptor) {
            entries.push((WakeSource::GatewayOutput, pipe, PollFlags::IN));
        }
        if let Some(link) = &self.gateway.link {
            let write = if link.has_backlog() { PollFlags::OUT } else { PollFlags::empty() };
            entries.push((WakeSource::Gateway, link.as_fd(), PollFlags::IN | write));
        }
        for session in self.sessions.iter() {
            for descriptor in session.descriptors() {
                entries.push((WakeSource::Session(session.record.uid), descriptor, PollFlags::IN));
            }
        }
        for (&terminal, context) in &self.login_contexts {
            for descriptor in context.descriptors() {
                entries.push((WakeSource::LoginContext(terminal), descriptor, PollFlags::IN));
            }
        }
        for (descriptor, flags) in self.control.descriptors() {
            entries.push((WakeSource::Control, descriptor, flags));
        }
        if let Some(pipe) = self.logind.descriptor() {
            entries.push((WakeSource::Logind, pipe, PollFlags::IN));
        }
        for (descriptor, flags) in self.directory.descriptors() {
            entries.push((WakeSource::Directory, descriptor, flags));
        }
        entries
    }

    /// Returns the earliest time at which any part has something to do.
    fn deadline(&self) -> Option<Duration> {
        let deadlines = [
            self.sessions.deadline(&self.config.limits),
            self.login_contexts.values().filter_map(LoginContext::deadline).min(),
            self.fading_greeters.iter().map(|(until, _)| *until).min(),
            self.gateway.deadline,
            self.hooks.deadline(),
            self.control.deadline(),
            self.directory.deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }
}

/// Sleeps until a descriptor is ready or `deadline` passes, and returns the owners of those that are ready.
fn wait(entries: &[PollEntry<'_>], deadline: Option<Duration>) -> io::Result<Vec<WakeSource>> {
    let mut polled: Vec<_> = entries.iter().map(|&(_, fd, flags)| PollFd::from_borrowed_fd(fd, flags)).collect();
    let timeout = deadline.and_then(|at| Timespec::try_from(at.saturating_sub(now())).ok());
    match poll(&mut polled, timeout.as_ref()) {
        Ok(_) | Err(Errno::INTR) => {}
        Err(errno) => return Err(errno.into()),
    }
    let ready = entries.iter().zip(&polled).filter(|(_, polled)| !polled.revents().is_empty());
    let mut sources: Vec<_> = ready.map(|(&(source, _, _), _)| source).collect();
    sources.dedup();
    Ok(sources)
}
