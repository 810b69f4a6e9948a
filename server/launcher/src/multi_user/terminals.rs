//! What the gateway says of terminals, and each terminal's stay at the login screen.

use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use anyhow::Result;
use tracing::info;
use wayray_host::files;
use wayray_protocol::login::link::{FromGateway, Reason, TerminalId, ToGateway, Visit};
use wayray_protocol::ticket::Fingerprint;

use super::Server;
use super::cards::Presented;
use super::clock::now;
use super::front::Front;
use super::login::Login;
use crate::backoff::Backoff;
use crate::service;

/// Far above what a server can carry. It bounds what a broken gateway can make us hold.
const MAX_TERMINALS: usize = 8192;
/// Then the others get a turn, however fast the gateway sends.
const MESSAGES_PER_TURN: usize = 64;
/// A terminal that was handed over gets a greeter only if its desktop takes longer than this.
const TIME_FOR_A_PASS: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct Terminal {
    pub id: TerminalId,
    pub address: SocketAddr,
    pub key: Option<Fingerprint>,
    /// It can be handed over to another server.
    pub follows: bool,
    /// It has been, and its first visit has yet to begin.
    has_pass: bool,
}

/// All that belongs to one visit, and goes with it.
pub struct Stay {
    pub terminal: Terminal,
    pub visit: Visit,
    pub reason: Reason,
    /// The last visit ended because the desktop that it awaited never came.
    pub follows_failure: bool,
    pub has_asked_to_switch: bool,
    /// Why a login failed that no greeter had asked for.
    pub notice: Option<String>,
    pub card: Option<Presented>,
    pub login: Option<Login>,
    /// No login begins sooner.
    pub next_login: Duration,
    pub front: Option<Front>,
    /// When to start a front, while there is none.
    pub front_due: Duration,
    pub backoff: Backoff,
}

impl Stay {
    pub fn show_notice(&mut self, notice: &str) {
        (self.notice, self.front_due) = (Some(notice.into()), now());
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let worker = self.login.iter().filter_map(|login| Some(login.worker.as_ref()?.channel.as_fd()));
        self.front.iter().flat_map(Front::descriptors).chain(worker)
    }

    pub fn deadline(&self) -> Option<Duration> {
        let front = self.front.as_ref().map_or(Some(self.front_due), Front::deadline);
        self.login.iter().map(|login| login.deadline).chain(front).min()
    }
}

impl Server {
    pub(super) fn brief_gateway(&mut self) {
        self.gateway.send(ToGateway::Settings(self.config.limits.for_gateway()));
        self.group.iter().for_each(|group| self.gateway.send(group.for_gateway()));
        for session in self.sessions.values().filter(|session| session.is_locked) {
            self.gateway.send(ToGateway::SessionDetach { session_id: session.id.clone() });
        }
        for session in self.sessions.values().filter(|session| session.is_launched()) {
            self.gateway.send(session.announcement(&self.folders));
            self.gateway.send(session.clipboard_rule(&self.config));
        }
    }

    pub(super) fn hear_gateway(&mut self) -> Result<()> {
        for _ in 0..MESSAGES_PER_TURN {
            match self.gateway.receive() {
                Some(FromGateway::Ready { fingerprint }) => self.gateway_is_ready(&fingerprint)?,
                Some(message) => self.heed(message),
                None => break,
            }
        }
        Ok(())
    }

    fn gateway_is_ready(&mut self, fingerprint: &str) -> Result<()> {
        let (fingerprint, path) = match fingerprint.parse::<Fingerprint>() {
            Ok(fingerprint) => (fingerprint, self.folders.fingerprint()),
            Err(error) if self.gateway.has_served => {
                tracing::warn!("cannot publish the fingerprint: {error}");
                return Ok(());
            }
            Err(error) => return Err(error.into()),
        };
        // A full disk must not keep people from their desktops.
        if let Err(error) = files::replace(&path, format!("{fingerprint}\n").as_bytes(), 0o644) {
            tracing::warn!("cannot publish the fingerprint in {path:?}: {error}");
        }
        if !std::mem::replace(&mut self.gateway.has_served, true) {
            info!("serving; terminals know this server by the fingerprint {fingerprint}");
            service::notify_ready();
        }
        Ok(())
    }

    fn heed(&mut self, message: FromGateway) {
        match message {
            FromGateway::Hello { .. } | FromGateway::Ready { .. } => {}
            FromGateway::TerminalArrived { .. } if self.terminals.len() >= MAX_TERMINALS => {
                self.gateway.give_up(&format_args!("it has more than {MAX_TERMINALS} terminals"));
            }
            FromGateway::TerminalArrived { terminal: id, mut address, key, follows, has_pass } => {
                address.set_ip(address.ip().to_canonical());
                let key = key.and_then(|key| key.parse().ok());
                self.terminals.entry(id).or_insert(Terminal { id, address, key, follows, has_pass });
            }
            FromGateway::TerminalLeft { terminal } => {
                self.end_stay(terminal);
                self.terminals.remove(&terminal);
            }
            FromGateway::LoginNeeded { visit, reason } => self.begin_stay(visit, reason),
            FromGateway::CardPresented { visit, card, presentation, fresh } => {
                self.with_stay(visit.terminal, |server, stay| {
                    if stay.visit == visit {
                        server.card_presented(stay, &card, presentation, fresh);
                    }
                });
            }
            FromGateway::PassPresented { visit, pass } => self.with_stay(visit.terminal, |server, stay| {
                if stay.visit == visit {
                    server.pass_presented(stay, &pass);
                }
            }),
            FromGateway::CardWithdrawn { terminal } => self.with_stay(terminal, Self::card_withdrawn),
            FromGateway::SessionReady { session_id } => self.session_is_ready(&session_id),
            FromGateway::SessionAttached { session_id, terminal, proof } => self.attached(&session_id, terminal, proof),
            FromGateway::SessionDetached { session_id, terminal, reason } => {
                self.detached(&session_id, terminal, reason)
            }
            FromGateway::Shadow { id, stage } => self.shadow_reached(id, stage),
            FromGateway::CensusWanted {} => self.gateway.send(ToGateway::Census(self.census())),
            FromGateway::Terminals { terminals } => self.list_terminals(&terminals),
        }
    }

    /// Lends a stay out beside the server, if there is one.
    pub(super) fn with_stay(&mut self, terminal: TerminalId, act: impl FnOnce(&mut Self, &mut Stay)) {
        if let Some(mut stay) = self.stays.remove(&terminal) {
            act(self, &mut stay);
            self.stays.insert(terminal, stay);
        }
    }

    pub(super) fn hear_stay(&mut self, stay: &mut Stay) {
        self.hear_login_worker(stay);
        self.hear_front(stay);
    }

    pub(super) fn tend_stays(&mut self) {
        for terminal in self.stays.keys().copied().collect::<Vec<_>>() {
            self.with_stay(terminal, |server, stay| {
                server.tend_login(stay);
                server.tend_front(stay);
            });
        }
        let faded: Vec<_> = self.fading.extract_if(.., |(until, _)| *until <= now()).collect();
        faded.into_iter().for_each(|(_, front)| self.end_front(front));
    }

    fn begin_stay(&mut self, visit: Visit, reason: Reason) {
        let was_waiting = self.stays.get(&visit.terminal).is_some_and(|last| last.has_asked_to_switch);
        self.end_stay(visit.terminal);
        let Some(terminal) = self.terminals.get_mut(&visit.terminal) else { return };
        let wait = if std::mem::take(&mut terminal.has_pass) { TIME_FOR_A_PASS } else { Duration::ZERO };
        let terminal = *terminal;
        let stay = Stay {
            terminal,
            visit,
            reason,
            follows_failure: was_waiting && matches!(reason, Reason::Ended | Reason::Requested | Reason::Other),
            has_asked_to_switch: false,
            notice: None,
            card: None,
            login: None,
            next_login: now(),
            front: None,
            front_due: now() + wait,
            backoff: Backoff::default(),
        };
        self.stays.insert(terminal.id, stay);
    }

    fn end_stay(&mut self, terminal: TerminalId) {
        let Some(mut stay) = self.stays.remove(&terminal) else { return };
        self.abandon_login(&mut stay);
        stay.front.into_iter().for_each(|front| self.end_front(front));
    }

    /// When the gateway has gone, so has every terminal.
    pub(super) fn forget_terminals(&mut self) {
        self.forget_shadows();
        self.detach_all();
        while let Some((terminal, _)) = self.terminals.pop_first() {
            self.end_stay(terminal);
        }
        self.fading.clear();
    }
}
