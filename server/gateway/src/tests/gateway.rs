//! The gateway's state machines, joined as the hub and the attachments join them, but to queues in place of sockets.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use wayray_client_core::StreamId;
use wayray_protocol::login::link::{
    AttemptId, AuthMethod, GatewayToServer, Owner, Settings, SwitchRequest, TerminalId,
};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{
    FromGateway, FromTerminal, MAX_CONTROL_BYTES, MAX_HELLO_BYTES, PictureBody, PictureMessage, StreamHeader, frame,
};

use super::network::{CONTROL, LEAST_DELAY, Packet};
use super::session::{Account, TestSession};
use crate::close_reason::CloseReason;
use crate::roaming::{Claims, Roaming, RoamingAction, RoamingEvent, SessionId, TerminalArrival};
use crate::stream::scheduler::{FrameScheduler, SchedulerAction};
use crate::terminal::decoder::ControlDecoder;
use crate::terminal::input_queue::InputItem;
use crate::terminal::negotiation::negotiate;
use crate::terminal::state::{TerminalRequest, TerminalState};
use crate::transport::RoundTripTime;

const ROUND_TRIP: RoundTripTime =
    RoundTripTime { smoothed: LEAST_DELAY.saturating_mul(2), minimum: LEAST_DELAY.saturating_mul(2) };
const SEED: Secret = Secret([9; 32]);

/// The gateway's end of one connection.
struct Peer {
    key: Fingerprint,
    decoder: ControlDecoder,
    /// The protocol's state, once the hello has been accepted.
    state: Option<TerminalState>,
    view: Option<AttachedView>,
    /// The login attempt that the root server was last told of.
    attempt: Option<AttemptId>,
}

struct AttachedView {
    session: SessionId,
    stream: StreamId,
    scheduler: FrameScheduler,
}

pub struct VirtualGateway {
    pub sessions: BTreeMap<SessionId, TestSession>,
    /// The packets for the network to carry.
    pub outbox: VecDeque<(TerminalId, Packet)>,
    pub now: Duration,
    /// The `Instant` that stands for the start of virtual time.
    start: Instant,
    roaming: Roaming,
    ticket: Option<Secret>,
    peers: BTreeMap<TerminalId, Peer>,
    /// The answers of the root server and the sessions, which wait until the present actions are done.
    deferred: VecDeque<RoamingEvent>,
    /// The last number given to a connection, a stream or a barrier.
    last_number: u64,
}

/// Returns the id of a user's desktop.
pub fn desktop_id(account: Account) -> SessionId {
    format!("{account:?}")
}

impl VirtualGateway {
    /// Returns a gateway on which Alice and Bob each have a desktop running.
    pub fn multi_user(settings: Settings) -> Self {
        let mut gateway = Self::new(Roaming::new(settings, Claims::default(), &SEED, Duration::ZERO), None);
        gateway.start_desktop(Account::Alice);
        gateway.start_desktop(Account::Bob);
        gateway
    }

    /// Returns a gateway that shows Alice's desktop to any terminal that has the ticket.
    pub fn single_user(ticket: Secret) -> Self {
        let roaming = Roaming::single_user(desktop_id(Account::Alice), &SEED, Duration::ZERO);
        let mut gateway = Self::new(roaming, Some(ticket));
        gateway.start_desktop(Account::Alice);
        gateway
    }

    fn new(roaming: Roaming, ticket: Option<Secret>) -> Self {
        Self {
            sessions: BTreeMap::new(),
            outbox: VecDeque::new(),
            now: Duration::ZERO,
            start: Instant::now(),
            roaming,
            ticket,
            peers: BTreeMap::new(),
            deferred: VecDeque::new(),
            last_number: 0,
        }
    }

    fn start_desktop(&mut self, account: Account) {
        self.sessions.insert(desktop_id(account), TestSession::new(account));
        self.handle_event(RoamingEvent::SessionStarted(desktop_id(account), Owner::User { uid: account as u32 }));
    }

    /// Accepts a connection from the terminal that has this key.
    pub fn accept(&mut self, key: Fingerprint) -> TerminalId {
        self.last_number += 1;
        let peer = Peer { key, decoder: ControlDecoder::default(), state: None, view: None, attempt: None };
        self.peers.insert(self.last_number, peer);
        self.last_number
    }

    /// Does what the root server does when PAM has accepted a password at this terminal.
    pub fn log_in(&mut self, terminal: TerminalId, account: Account) {
        let Some(attempt) = self.peers.get(&terminal).and_then(|peer| peer.attempt) else { return };
        self.handle_event(RoamingEvent::Switch(SwitchRequest {
            visit: attempt,
            session_id: desktop_id(account),
            proof: AuthMethod::Password,
            held_by_card: None,
            animation: None,
            duration: 0,
        }));
    }

    /// Returns the session that is attached to a terminal.
    pub fn session_at(&self, terminal: TerminalId) -> Option<&TestSession> {
        Some(&self.sessions[&self.peers.get(&terminal)?.view.as_ref()?.session])
    }

    pub fn handle_control_data(&mut self, terminal: TerminalId, bytes: &[u8]) {
        let Some(peer) = self.peers.get_mut(&terminal) else { return };
        peer.decoder.push(bytes);
        while let Some(peer) = self.peers.get_mut(&terminal) {
            let limit = if peer.state.is_some() { MAX_CONTROL_BYTES } else { MAX_HELLO_BYTES };
            let Some(message) = peer.decoder.poll_message(limit).expect("the terminal sent a bad message") else {
                return;
            };
            let body = message.body.expect("the gateway does not know the terminal's message");
            match &mut peer.state {
                None => self.handle_hello(terminal, body),
                Some(state) => {
                    if let Some(request) = state.handle_message(body).expect("the terminal broke the protocol") {
                        self.handle_request(terminal, request);
                    }
                }
            }
            // The product passes input on after each message, before a later one can change the view.
            self.transmit();
        }
    }

    fn handle_hello(&mut self, terminal: TerminalId, first_message: FromTerminal) {
        match negotiate(Some(first_message), self.ticket.as_ref()) {
            Ok((hello, welcome)) => {
                let peer = self.peers.get_mut(&terminal).unwrap();
                peer.state = Some(TerminalState::new(&hello, welcome));
                let address = SocketAddr::from(([192, 0, 2, peer.key.0[0]], 4772));
                let arrival = TerminalArrival { address, key: Some(peer.key), hello };
                self.handle_event(RoamingEvent::Arrived(terminal, Box::new(arrival)));
            }
            Err(reason) => self.close(terminal, reason),
        }
    }

    fn handle_request(&mut self, terminal: TerminalId, request: TerminalRequest) {
        match request {
            TerminalRequest::Activity => self.roaming.handle_activity(terminal, self.now),
            TerminalRequest::Card(card) => self.handle_event(RoamingEvent::Card(terminal, card)),
            TerminalRequest::Lock => self.handle_event(RoamingEvent::Lock(terminal)),
            request => self.handle_view_request(terminal, request),
        }
    }

    fn handle_view_request(&mut self, terminal: TerminalId, request: TerminalRequest) {
        let Some(Peer { state: Some(state), view: Some(view), .. }) = self.peers.get_mut(&terminal) else { return };
        let session = self.sessions.get_mut(&view.session).unwrap();
        match request {
            TerminalRequest::MonitorsChanged | TerminalRequest::VisibilityChanged => show_on(session, state),
            TerminalRequest::Presented(sequence) => {
                view.scheduler.handle_presented(sequence, ROUND_TRIP, self.start + self.now);
            }
            TerminalRequest::ClipboardOffer(offer) if !state.is_unauthenticated() => {
                session.clipboard.handle_terminal_offer(offer);
            }
            TerminalRequest::Report => state.send(FromGateway::Report(view.scheduler.report())),
            _ => {}
        }
    }

    /// Forgets a terminal that has been silent for too long.
    pub fn handle_connection_lost(&mut self, terminal: TerminalId) {
        self.detach(terminal);
        if self.peers.remove(&terminal).is_some_and(|peer| peer.state.is_some()) {
            self.handle_event(RoamingEvent::Left { terminal, may_resume: true });
        }
    }

    pub fn next_timeout(&self) -> Option<Duration> {
        let schedulers = self.peers.values().filter_map(|peer| peer.view.as_ref()?.scheduler.next_timeout());
        schedulers.map(|due| due - self.start).chain(self.roaming.next_timeout()).min()
    }

    pub fn handle_timeout(&mut self) {
        if self.roaming.next_timeout().is_some_and(|due| due <= self.now) {
            self.handle_event(RoamingEvent::Timeout);
        }
    }

    fn handle_event(&mut self, event: RoamingEvent) {
        self.deferred.push_back(event);
        while let Some(event) = self.deferred.pop_front() {
            self.roaming.handle(event, self.now);
            while let Some(action) = self.roaming.poll_action() {
                self.perform(action);
            }
        }
    }

    fn perform(&mut self, action: RoamingAction) {
        match action {
            RoamingAction::View { terminal, kind, resume } => {
                self.detach(terminal);
                self.state(terminal).begin_view(kind, resume);
            }
            RoamingAction::SkipEpoch(terminal) => self.state(terminal).next_epoch(),
            RoamingAction::Attach { terminal, session, .. } => self.attach(terminal, session),
            RoamingAction::Connect(session) => self.deferred.push_back(RoamingEvent::SessionReady(session)),
            RoamingAction::Sleep(session) | RoamingAction::Disconnect(session) => {
                let shows_it = |peer: &Peer| peer.view.as_ref().is_some_and(|view| view.session == session);
                if let Some((&terminal, _)) = self.peers.iter().find(|(_, peer)| shows_it(peer)) {
                    self.detach(terminal);
                }
            }
            RoamingAction::Close { terminal, code, reason } => self.close(terminal, CloseReason::new(code, reason)),
            RoamingAction::SendToServer(GatewayToServer::LoginNeeded { visit: attempt, .. }) => {
                self.peers.get_mut(&attempt.terminal).unwrap().attempt = Some(attempt);
                let greeter = format!("greeter {} {}", attempt.terminal, attempt.number);
                self.sessions.insert(greeter.clone(), TestSession::new(Account::Greeter));
                self.deferred.push_back(RoamingEvent::SessionStarted(greeter, Owner::Greeter(attempt)));
            }
            RoamingAction::SendToServer(_) | RoamingAction::Store(_) | RoamingAction::Prepare { .. } => {}
            other => panic!("nothing here asks for {other:?}"),
        }
    }

    fn state(&mut self, terminal: TerminalId) -> &mut TerminalState {
        self.peers.get_mut(&terminal).and_then(|peer| peer.state.as_mut()).expect("roaming names a terminal that left")
    }

    fn attach(&mut self, terminal: TerminalId, session: SessionId) {
        self.last_number += 1;
        let stream = StreamId(self.last_number);
        let peer = self.peers.get_mut(&terminal).unwrap();
        let state = peer.state.as_ref().unwrap();
        show_on(self.sessions.get_mut(&session).unwrap(), state);
        let header = StreamHeader { kind: StreamHeader::PICTURES, epoch: state.epoch() };
        self.outbox.push_back((terminal, Packet::Data(stream, frame(&header).into())));
        let scheduler = FrameScheduler::new(None, state.last_sequence, ROUND_TRIP, self.start + self.now);
        peer.view = Some(AttachedView { session, stream, scheduler });
    }

    fn detach(&mut self, terminal: TerminalId) {
        let Some(view) = self.peers.get_mut(&terminal).and_then(|peer| peer.view.take()) else { return };
        self.state(terminal).last_sequence = view.scheduler.last_sequence();
        self.outbox.push_back((terminal, Packet::Reset(view.stream)));
        let session = self.sessions.get_mut(&view.session).unwrap();
        session.clipboard.detach();
        session.set_monitor(None);
    }

    fn close(&mut self, terminal: TerminalId, reason: CloseReason) {
        self.detach(terminal);
        self.peers.remove(&terminal);
        self.outbox.push_back((terminal, Packet::Close(reason)));
    }

    /// Passes on all the offers, input, pictures and control messages that can move.
    pub fn transmit(&mut self) {
        let now = self.start + self.now;
        for session in self.sessions.values_mut() {
            if let Some(offer) = session.clipboard.poll_offer_for_session() {
                session.terminal_offer = offer;
            }
        }
        for (&terminal, peer) in &mut self.peers {
            let Some(state) = &mut peer.state else { continue };
            if let Some(view) = &mut peer.view {
                let session = self.sessions.get_mut(&view.session).unwrap();
                if let Some(offer) = session.clipboard.poll_offer_for_terminal() {
                    state.send(FromGateway::Clipboard(offer));
                }
                while let Some(item) = state.pop_input_if(|_| true) {
                    match item {
                        InputItem::Event(event) => session.handle_input(event),
                        InputItem::Keyboard(_) => {}
                        InputItem::Sync(barrier) => {
                            self.last_number += 1;
                            view.scheduler.handle_sync_requested(self.last_number, barrier);
                            view.scheduler.handle_sync_done(self.last_number, session);
                        }
                    }
                }
                while let Some(action) = view.scheduler.poll_action(session, now) {
                    let body = match action {
                        SchedulerAction::Send(body) => Some(body),
                        SchedulerAction::Encode(job) => {
                            view.scheduler.handle_output(job.run().unwrap(), session, now).map(PictureBody::Frame)
                        }
                    };
                    if let Some(body) = body {
                        let bytes = frame(&PictureMessage::from(body));
                        self.outbox.push_back((terminal, Packet::Data(view.stream, bytes.into())));
                    }
                }
            }
            if let Some(bytes) = state.poll_transmit() {
                self.outbox.push_back((terminal, Packet::Data(CONTROL, bytes.into())));
            }
        }
    }
}

/// Has a session draw for a terminal's first monitor, or sleep while the terminal is hidden.
fn show_on(session: &mut TestSession, terminal: &TerminalState) {
    session.set_monitor(terminal.is_visible().then(|| terminal.session_monitors().monitors[0]));
}
