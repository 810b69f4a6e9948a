//! One session's clipboard and its terminal's: what may cross, and the transfers that run.

mod rules;
mod transfer;

use std::collections::VecDeque;
use std::os::fd::OwnedFd;
use std::task::{Context, Poll};

use quinn::Connection;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use wayray_protocol::clipboard::{Direction, MAX_TRANSFERS, Offer, Paste, Request, Wanted};
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromGateway;

use self::rules::Rules;
use crate::terminal::Terminal;

/// A session has no more pastes under way than this, unless it is broken.
const MAX_UNSENT_ANSWERS: usize = 4 * MAX_TRANSFERS;

#[derive(Default)]
pub struct Clipboard {
    rules: Rules,
    bridge: Option<Bridge>,
    answers: VecDeque<ToSession<OwnedFd>>,
}

/// Lasts for one view. Dropping it ends every transfer.
struct Bridge {
    connection: Connection,
    epoch: u64,
    /// What the terminal may ask for.
    shown: watch::Sender<Offer>,
    reads: mpsc::Receiver<(Wanted, OwnedFd)>,
    pastes: JoinSet<()>,
    _requests: JoinSet<()>,
}

impl Bridge {
    fn new(connection: Connection, epoch: u64) -> Self {
        // Until now it could open only its control stream, so that a stranger costs little.
        connection.set_max_concurrent_bi_streams((1 + MAX_TRANSFERS as u32).into());
        let ((shown, may_ask), (read, reads)) = (watch::channel(Offer::default()), mpsc::channel(1));
        let mut requests = JoinSet::new();
        requests.spawn(transfer::serve_terminal(connection.clone(), epoch, may_ask, read));
        Self { connection, epoch, shown, reads, pastes: JoinSet::new(), _requests: requests }
    }
}

impl Clipboard {
    /// A change ends the transfers that run.
    pub fn set_direction(&mut self, direction: Direction) {
        if self.rules.set_direction(direction) {
            self.bridge = self.bridge.take().map(|Bridge { connection, epoch, .. }| Bridge::new(connection, epoch));
        }
    }

    pub fn attach(&mut self, terminal: &Terminal) {
        self.bridge =
            (!terminal.is_stranger()).then(|| Bridge::new(terminal.connection.clone(), terminal.desk.epoch()));
    }

    pub fn detach(&mut self) {
        self.bridge = None;
        self.rules.detach();
    }

    pub fn session_copied(&mut self, offer: Offer) {
        self.rules.session_copied(offer);
    }

    pub fn terminal_copied(&mut self, offer: Offer) {
        if self.bridge.is_some() {
            self.rules.terminal_copied(offer);
        }
    }

    pub fn session_pastes(&mut self, Paste { id, wanted }: Paste) {
        if self.answers.len() < MAX_UNSENT_ANSWERS {
            let pipe = self.fetch(wanted);
            self.answers.push_back(ToSession::ClipboardData(id, pipe));
        }
    }

    pub fn tell(&mut self, terminal: &Terminal) {
        if let Some(bridge) = &self.bridge {
            bridge.shown.send_replace(self.rules.for_terminal());
            self.rules.news_for_terminal().into_iter().for_each(|offer| terminal.send(FromGateway::Clipboard(offer)));
        }
    }

    /// For the session. Nothing piles up here while it is not asked for.
    pub fn poll_transmit(&mut self) -> Option<ToSession<OwnedFd>> {
        self.rules.news_for_session().map(ToSession::ClipboardOffer).or_else(|| self.answers.pop_front())
    }

    /// As [`Self::poll_transmit`], and also waits for the terminal's requests.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<ToSession<OwnedFd>> {
        if let Some(message) = self.poll_transmit() {
            return Poll::Ready(message);
        }
        match self.bridge.as_mut().map(|bridge| bridge.reads.poll_recv(context)) {
            Some(Poll::Ready(Some((wanted, pipe)))) => Poll::Ready(ToSession::ClipboardRead(wanted, pipe)),
            _ => Poll::Pending,
        }
    }

    fn fetch(&mut self, Wanted { serial, format }: Wanted) -> Option<OwnedFd> {
        let Bridge { connection, epoch, pastes, .. } = self.bridge.as_mut()?;
        let request = Request { epoch: *epoch, serial, format: format.into() };
        request.within(*epoch, self.rules.for_session())?;
        while pastes.try_join_next().is_some() {}
        let (reader, writer) = std::io::pipe().ok().filter(|_| pastes.len() < MAX_TRANSFERS)?;
        pastes.spawn(transfer::to_session(connection.clone(), request, writer.into()));
        Some(reader.into())
    }
}
