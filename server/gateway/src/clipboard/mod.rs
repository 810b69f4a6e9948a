//! The clipboard between a session and its terminal.
//!
//! `rules` decides which offers cross, with no I/O and no clock. This file is its shell, and runs the transfers.

pub mod rules;
mod transfer;

use std::collections::VecDeque;
use std::os::fd::OwnedFd;
use std::task::{Context, Poll};

use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use wayray_protocol::clipboard::{Direction, MAX_TRANSFERS, Offer, OfferedFormat, Paste, Request};
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromGateway;

use self::rules::ClipboardRules;
use crate::terminal::ConnectedTerminal;
use crate::terminal::state::TerminalState;
use crate::transport::TerminalConnection;

/// The most answers that may wait for a session. One that has more pastes under way than this is broken.
const MAX_UNSENT_ANSWERS: usize = 4 * MAX_TRANSFERS;

/// One session's clipboard, as the gateway sees it.
pub struct ClipboardRelay {
    rules: ClipboardRules,
    /// The transfers, while a terminal that has logged in shows the session.
    transfers: Option<ViewTransfers>,
    /// The answers to the session's pastes that have yet to be sent.
    answers: VecDeque<ToSession<OwnedFd>>,
}

/// The transfers of one view. Dropping this ends them all.
struct ViewTransfers {
    connection: TerminalConnection,
    epoch: u64,
    /// The offer from which the terminal may paste.
    offered: watch::Sender<Offer>,
    /// The terminal's requests, each with the pipe that the session is to fill.
    reads: mpsc::Receiver<(OfferedFormat, OwnedFd)>,
    /// The tasks that fetch the terminal's copy for the session.
    pastes: JoinSet<()>,
    /// The task that accepts the terminal's requests.
    _acceptor: JoinSet<()>,
}

impl ViewTransfers {
    fn new(connection: TerminalConnection, epoch: u64) -> Self {
        // Before its login a terminal may open only its control stream, so that it costs little.
        connection.set_max_bi_streams(1 + MAX_TRANSFERS as u32);
        let (offered, offered_receiver) = watch::channel(Offer::default());
        let (read_sender, reads) = mpsc::channel(1);
        let mut acceptor = JoinSet::new();
        acceptor.spawn(transfer::accept_requests(connection.clone(), epoch, offered_receiver, read_sender));
        Self { connection, epoch, offered, reads, pastes: JoinSet::new(), _acceptor: acceptor }
    }
}

impl ClipboardRelay {
    pub fn new(direction: Direction) -> Self {
        Self { rules: ClipboardRules::new(direction), transfers: None, answers: VecDeque::new() }
    }

    /// Sets which way copies may go. A change ends the transfers that run.
    pub fn set_direction(&mut self, direction: Direction) {
        if self.rules.set_direction(direction)
            && let Some(ViewTransfers { connection, epoch, .. }) = self.transfers.take()
        {
            self.transfers = Some(ViewTransfers::new(connection, epoch));
        }
    }

    /// Lets copies cross to and from `terminal` in its newest view, unless that is the login screen.
    pub fn attach(&mut self, terminal: &ConnectedTerminal) {
        self.transfers = if terminal.state.is_unauthenticated() {
            None
        } else {
            Some(ViewTransfers::new(terminal.connection.clone(), terminal.state.epoch()))
        };
    }

    /// Ends every transfer, and withdraws the terminal's offer.
    pub fn detach(&mut self) {
        self.transfers = None;
        self.rules.detach();
    }

    pub fn handle_session_offer(&mut self, offer: Offer) {
        self.rules.handle_session_offer(offer);
    }

    pub fn handle_terminal_offer(&mut self, offer: Offer) {
        if self.transfers.is_some() {
            self.rules.handle_terminal_offer(offer);
        }
    }

    /// Answers the session's request for the terminal's copy, with a pipe or with a refusal.
    pub fn handle_session_paste(&mut self, Paste { id, wanted }: Paste) {
        if self.answers.len() < MAX_UNSENT_ANSWERS {
            let pipe = self.start_paste(wanted);
            self.answers.push_back(ToSession::ClipboardData(id, pipe));
        }
    }

    /// Sends the attached terminal its offer, if that has changed.
    pub fn send_offer(&mut self, terminal: &mut TerminalState) {
        let Some(transfers) = &self.transfers else { return };
        transfers.offered.send_replace(self.rules.offer_for_terminal());
        if let Some(offer) = self.rules.poll_offer_for_terminal() {
            terminal.send(FromGateway::Clipboard(offer));
        }
    }

    /// Returns the next message for the session. Nothing piles up here while this is not called.
    pub fn poll_transmit(&mut self) -> Option<ToSession<OwnedFd>> {
        self.rules.poll_offer_for_session().map(ToSession::ClipboardOffer).or_else(|| self.answers.pop_front())
    }

    /// Returns the next message for the session as [`Self::poll_transmit`] does, and also waits for the terminal's
    /// requests.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<ToSession<OwnedFd>> {
        if let Some(message) = self.poll_transmit() {
            return Poll::Ready(message);
        }
        if let Some(transfers) = &mut self.transfers
            && let Poll::Ready(Some((wanted, pipe))) = transfers.reads.poll_recv(context)
        {
            return Poll::Ready(ToSession::ClipboardRead(wanted, pipe));
        }
        Poll::Pending
    }

    /// Starts to fetch the terminal's copy, and returns the pipe from which the session reads it.
    fn start_paste(&mut self, OfferedFormat { serial, format }: OfferedFormat) -> Option<OwnedFd> {
        let ViewTransfers { connection, epoch, pastes, .. } = self.transfers.as_mut()?;
        let request = Request { epoch: *epoch, serial, format: format.into() };
        request.within(*epoch, self.rules.offer_for_session())?;
        while pastes.try_join_next().is_some() {}
        if pastes.len() >= MAX_TRANSFERS {
            return None;
        }
        let (reader, writer) = std::io::pipe().ok()?;
        pastes.spawn(transfer::paste_into_session(connection.clone(), request, writer.into()));
        Some(reader.into())
    }
}
