//! One admitted terminal: the state machines of its protocol, and the shell that joins them to its connection.
//!
//! Only this file and `control` have I/O or a clock.

pub mod control;
pub mod decoder;
pub mod input_queue;
pub mod negotiation;
pub mod outbox;
pub mod state;
pub mod throttle;

use std::task::{Context, Poll, ready};
use std::time::Instant;

use wayray_protocol::login::link::TerminalId;
use wayray_protocol::wire::{FromGateway, FromTerminal, MAX_CONTROL_BYTES, Report};

use self::control::{ControlReader, ControlWriter};
use self::state::{TerminalRequest, TerminalState};
use self::throttle::ReadThrottle;
use crate::clock::DeadlineTimer;
use crate::close_reason::CloseReason;
use crate::driver::{Drive, HubEvent, PeerFailure};
use crate::roaming::RoamingEvent;
use crate::transport::TerminalConnection;

/// A terminal's connection and its protocol state. An [`Attachment`](crate::attachment::Attachment) owns it while it
/// shows a session, and in between it is driven by itself.
pub struct ConnectedTerminal {
    pub id: TerminalId,
    pub connection: TerminalConnection,
    pub state: TerminalState,
    reader: ControlReader,
    writer: ControlWriter,
    throttle: ReadThrottle,
    throttle_timer: DeadlineTimer,
}

impl ConnectedTerminal {
    pub fn new(
        id: TerminalId,
        connection: TerminalConnection,
        state: TerminalState,
        reader: ControlReader,
        writer: ControlWriter,
    ) -> Self {
        let throttle = ReadThrottle::new(Instant::now());
        Self { id, connection, state, reader, writer, throttle, throttle_timer: DeadlineTimer::default() }
    }

    /// Returns the next message once the throttle allows it, or `None` for a message of a later release.
    pub fn poll_message(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<FromTerminal>, PeerFailure>> {
        self.poll_throttled(context).map_err(|reason| self.failure(reason))
    }

    fn poll_throttled(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<FromTerminal>, CloseReason>> {
        while let Some(until) = self.throttle.paused_until(&self.state, Instant::now())? {
            ready!(self.throttle_timer.poll(Some(until), context));
        }
        self.throttle_timer.cancel();
        let message = ready!(self.reader.poll_message(MAX_CONTROL_BYTES, context))?;
        self.throttle.handle_message(message.as_ref(), self.reader.take_byte_count());
        Poll::Ready(Ok(message))
    }

    /// Applies a message to the protocol state, and returns what is left to do.
    pub fn handle_message(&mut self, message: FromTerminal) -> Result<Option<TerminalRequest>, PeerFailure> {
        self.state.handle_message(message).map_err(|reason| self.failure(reason))
    }

    /// Handles a request as far as that needs no session. Whoever shows the terminal a session sees the request first.
    pub fn handle_request(&mut self, request: TerminalRequest) -> Option<HubEvent> {
        match request {
            TerminalRequest::Activity => Some(HubEvent::Activity(self.id)),
            TerminalRequest::Card(card) => Some(HubEvent::Roaming(RoamingEvent::Card(self.id, card))),
            TerminalRequest::Lock => Some(HubEvent::Roaming(RoamingEvent::Lock(self.id))),
            TerminalRequest::Report => {
                self.send_report(Report::default());
                None
            }
            TerminalRequest::MonitorsChanged
            | TerminalRequest::VisibilityChanged
            | TerminalRequest::Presented(_)
            | TerminalRequest::ClipboardOffer(_) => None,
        }
    }

    /// Adds the network's figures to a report on the `pictures`, and sends it.
    pub fn send_report(&mut self, pictures: Report) {
        let stats = self.connection.stats();
        let report = Report { packets_sent: stats.packets_sent, packets_lost: stats.packets_lost, ..pictures };
        self.state.send(FromGateway::Report(report));
    }

    /// Returns the failure that has the hub close this terminal.
    pub fn failure(&self, reason: CloseReason) -> PeerFailure {
        PeerFailure::Terminal(self.id, reason)
    }
}

/// Drives a terminal that shows no session.
impl Drive for ConnectedTerminal {
    fn poll_event(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<HubEvent>, PeerFailure>> {
        let Some(message) = ready!(self.poll_message(context))? else { return Poll::Ready(Ok(None)) };
        let request = self.handle_message(message)?;
        Poll::Ready(Ok(request.and_then(|request| self.handle_request(request))))
    }

    /// Does nothing, since input waits for a session.
    fn transmit(&mut self) -> Result<(), PeerFailure> {
        Ok(())
    }

    fn flush(&mut self, context: &mut Context<'_>) {
        self.writer.flush(&mut self.state, context);
    }
}
