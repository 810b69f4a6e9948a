//! The shell around [`Roaming`]: it holds every terminal and session, speaks to the server, and carries out what the
//! state machine decides.
//!
//! The hub only moves terminals into and out of [`Attachment`]s. Input and pictures never pass through it. All of it
//! lives on one thread.

mod status;

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::path::PathBuf;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use rustix::process::Uid;
use tokio::sync::oneshot;
use wayray_codec::video::VideoBackend;
use wayray_host::descriptors;
use wayray_host::tab_socket::TabError;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::link::{GatewayToServer, Owner, ServerToGateway, TerminalId};
use wayray_protocol::tab::{Message, ToSession};
use wayray_protocol::wire::{self, CloseCode, Group};

use crate::admission::AdmittedTerminal;
use crate::attachment::{Attachment, FadeFrom};
use crate::claims_file::ClaimsFile;
use crate::clock::{self, DeadlineTimer};
use crate::close_reason::CloseReason;
use crate::driver::{Drive, Driver, HubEvent, PeerFailure};
use crate::metrics::{MetricsSnapshot, with_counters};
use crate::roaming::{Roaming, RoamingAction, RoamingEvent, SessionId};
use crate::session_link::SessionLink;
use crate::socket::AsyncTabSocket;
use crate::stream::Streamer;
use crate::terminal::ConnectedTerminal;

/// The link and the file that the hub has only in multi-user mode.
pub struct MultiUserIo {
    pub server: AsyncTabSocket,
    pub claims_file: ClaimsFile,
}

/// A handle to the [`Hub`].
#[derive(Clone)]
pub struct SharedHub(Rc<RefCell<Hub>>);

impl SharedHub {
    /// Starts with no terminal and no session. A session's socket is trusted only if `socket_creator` made it.
    pub fn new(
        roaming: Roaming,
        multi_user: Option<MultiUserIo>,
        socket_creator: Uid,
        video: Arc<dyn VideoBackend>,
    ) -> Self {
        Self(Rc::new_cyclic(|this| {
            RefCell::new(Hub {
                roaming_deadline: roaming.next_timeout().map(clock::instant),
                roaming,
                roaming_timer: DeadlineTimer::default(),
                deferred: VecDeque::new(),
                terminals: HashMap::new(),
                last_terminal: 0,
                attachments: HashMap::new(),
                sockets: HashMap::new(),
                clipboard_directions: HashMap::new(),
                out_of_descriptors: None,
                socket_creator,
                multi_user,
                group: None,
                scrapes: None,
                video,
                fatal_error: None,
                waker: None,
                this: this.clone(),
            })
        }))
    }

    /// Changes the hub, and then handles every event that the change has caused. There is no other way in.
    pub fn update<R>(&self, change: impl FnOnce(&mut Hub) -> R) -> R {
        let mut hub = self.0.borrow_mut();
        let result = change(&mut hub);
        while let Some(event) = hub.deferred.pop_front() {
            hub.handle_event(event);
        }
        result
    }

    /// Serves the server's link and the roaming timeouts. It returns `Ready` only when the gateway cannot go on.
    pub fn poll(&self, context: &mut Context<'_>) -> Poll<TabError> {
        loop {
            if let Some(error) = ready!(self.update(|hub| hub.poll_once(context))) {
                return Poll::Ready(error);
            }
        }
    }
}

/// The present owner of a terminal.
enum TerminalHolder {
    /// The terminal shows no session, and is driven by itself.
    Unattached(Driver<ConnectedTerminal>),
    /// The attachment of this session has the terminal, as its user's or as its helper's.
    Attachment(SessionId),
}

/// Every terminal and session of the gateway.
pub struct Hub {
    roaming: Roaming,
    /// The time at which `roaming` next needs a timeout.
    roaming_deadline: Option<Instant>,
    roaming_timer: DeadlineTimer,
    /// The events that arose while another was being handled, and that wait for its end.
    deferred: VecDeque<HubEvent>,
    terminals: HashMap<TerminalId, TerminalHolder>,
    last_terminal: TerminalId,
    /// The attachment of each session to which there is a link.
    attachments: HashMap<SessionId, Driver<Attachment>>,
    /// The socket of each session that runs, with or without a link.
    sockets: HashMap<SessionId, PathBuf>,
    clipboard_directions: HashMap<SessionId, Direction>,
    /// The last session whose link failed for lack of descriptors.
    out_of_descriptors: Option<SessionId>,
    /// The user who must have made a session's socket.
    socket_creator: Uid,
    multi_user: Option<MultiUserIo>,
    /// The servers of this one's group, which every terminal is sent.
    group: Option<Group>,
    /// The scrapes of the metrics that wait, while the server has been asked for its counts.
    scrapes: Option<Vec<oneshot::Sender<MetricsSnapshot>>>,
    video: Arc<dyn VideoBackend>,
    /// The error of the link that the gateway cannot do without: the server's, or the only session's.
    fatal_error: Option<TabError>,
    /// The waker of the task that calls [`SharedHub::poll`].
    waker: Option<Waker>,
    this: Weak<RefCell<Self>>,
}

/// Events come in, and the state machine's actions are carried out.
impl Hub {
    pub fn add_terminal(&mut self, AdmittedTerminal { connection, reader, writer, state, arrival }: AdmittedTerminal) {
        self.last_terminal += 1;
        let id = self.last_terminal;
        tracing::info!(terminal = id, address = %arrival.address, "a terminal has connected");
        self.keep_unattached(ConnectedTerminal::new(id, connection, state, reader, writer));
        self.handle_roaming_event(RoamingEvent::Arrived(id, Box::new(arrival)));
        self.send_group(id);
    }

    pub fn add_session(&mut self, id: SessionId, socket: PathBuf, owner: Owner) {
        self.sockets.entry(id.clone()).or_insert(socket);
        self.handle_roaming_event(RoamingEvent::SessionStarted(id, owner));
    }

    /// Sets which way copies may go for a session, on its present link and on any later one.
    pub fn set_clipboard_direction(&mut self, id: SessionId, direction: Direction) {
        self.update_attachment(&id, |attachment| attachment.set_clipboard_direction(direction));
        self.clipboard_directions.insert(id, direction);
    }

    /// Closes every connection as an accident would, so that claims are kept, and every link, so that sessions sleep.
    pub fn close(&mut self, reason: &CloseReason) {
        for &id in self.terminals.keys() {
            self.inspect_terminal(id, |terminal, _| terminal.connection.close(reason));
        }
        self.terminals.clear();
        self.attachments.clear();
    }

    /// Handles one timeout or one message of the server, or returns the error that ends the gateway.
    fn poll_once(&mut self, context: &mut Context<'_>) -> Poll<Option<TabError>> {
        if let Some(error) = self.fatal_error.take() {
            return Poll::Ready(Some(error));
        }
        if self.roaming_timer.poll(self.roaming_deadline, context).is_ready() {
            self.handle_roaming_event(RoamingEvent::Timeout);
        } else if self.poll_server(context).is_pending() {
            self.waker = Some(context.waker().clone());
            return Poll::Pending;
        }
        Poll::Ready(None)
    }

    fn handle_event(&mut self, event: HubEvent) {
        match event {
            HubEvent::Activity(terminal) => self.roaming.handle_activity(terminal, clock::now()),
            HubEvent::Roaming(event) => self.handle_roaming_event(event),
            HubEvent::Failed(PeerFailure::Terminal(terminal, reason)) => {
                self.handle_terminal_failure(terminal, &reason)
            }
            HubEvent::Failed(PeerFailure::Session(session, error)) => {
                // A link can fail more than once before its first failure is handled.
                if self.attachments.contains_key(&session) {
                    self.handle_link_failure(&session, error);
                }
            }
        }
    }

    fn handle_roaming_event(&mut self, event: RoamingEvent) {
        self.roaming.handle(event, clock::now());
        while let Some(action) = self.roaming.poll_action() {
            self.perform(action);
        }
        self.roaming_deadline = self.roaming.next_timeout().map(clock::instant);
        self.wake();
    }

    fn perform(&mut self, action: RoamingAction) {
        match action {
            RoamingAction::View { terminal, kind, resume } => {
                if let Some(mut terminal) = self.take_terminal(terminal) {
                    terminal.state.begin_view(kind, resume);
                    self.keep_unattached(terminal);
                }
            }
            RoamingAction::SkipEpoch(terminal) => {
                self.update_terminal(terminal, |terminal| terminal.state.next_epoch())
            }
            RoamingAction::Attach { terminal, session, fade } => self.attach_user(terminal, session, fade),
            RoamingAction::Prepare { terminal, session } => self.prepare(terminal, &session),
            RoamingAction::Sleep(session) => {
                self.detach_all(&session);
                self.try_update_attachment(&session, Attachment::sleep);
            }
            RoamingAction::AskConsent(session, question) => {
                let message = ToSession::ShadowAsk(question);
                self.try_update_attachment(&session, |attachment| attachment.send_to_session(message));
            }
            RoamingAction::StartShadow { terminal, session, control } => self.attach_helper(terminal, session, control),
            RoamingAction::EndShadow(session) => {
                self.detach_helper(&session);
                self.try_update_attachment(&session, |attachment| attachment.send_to_session(ToSession::ShadowEnd));
            }
            RoamingAction::Connect(session) => self.connect(session),
            RoamingAction::Disconnect(session) => drop(self.remove_attachment(&session)),
            RoamingAction::Close { terminal, code, reason } => {
                self.close_terminal(terminal, &CloseReason::new(code, reason));
            }
            RoamingAction::HandOver(terminal, hand_over) => {
                self.send_to_terminal(terminal, wire::FromGateway::HandOver(hand_over));
            }
            RoamingAction::SendToServer(message) => self.send_to_server(message),
            RoamingAction::Store(claims) => {
                if let Some(multi_user) = &self.multi_user {
                    multi_user.claims_file.store(claims);
                }
            }
        }
    }

    /// Starts a driver whose events come to this hub.
    fn spawn_driver<T: Drive + 'static>(&self, value: T) -> Driver<T> {
        let hub = self.this.clone();
        Driver::spawn(value, move |event| {
            if let Some(hub) = hub.upgrade() {
                SharedHub(hub).update(|hub| hub.handle_event(event));
            }
        })
    }

    fn defer_failure(&mut self, failure: Option<PeerFailure>) {
        if let Some(failure) = failure {
            self.deferred.push_back(HubEvent::Failed(failure));
        }
    }

    /// Has [`SharedHub::poll`] return `error`.
    fn shut_down(&mut self, error: TabError) {
        self.fatal_error.get_or_insert(error);
        self.wake();
    }

    /// Has [`SharedHub::poll`] called again, for a new deadline or a fatal error.
    fn wake(&mut self) {
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }
}

/// Terminals are found, moved and closed.
impl Hub {
    /// Calls `inspect` with a terminal and, if it is attached, the streamer of its pictures.
    fn inspect_terminal<R>(
        &self,
        id: TerminalId,
        inspect: impl FnOnce(&ConnectedTerminal, Option<&Streamer>) -> R,
    ) -> Option<R> {
        match self.terminals.get(&id)? {
            TerminalHolder::Unattached(driver) => Some(inspect(&driver.get(), None)),
            TerminalHolder::Attachment(session) => {
                let attachment = self.attachments.get(session)?.get();
                let (terminal, streamer) = attachment.terminal(id)?;
                Some(inspect(terminal, Some(streamer)))
            }
        }
    }

    fn update_terminal(&mut self, id: TerminalId, change: impl FnOnce(&mut ConnectedTerminal)) {
        match self.terminals.get(&id) {
            Some(TerminalHolder::Unattached(driver)) => {
                let ((), failure) = driver.update(change);
                self.defer_failure(failure);
            }
            Some(TerminalHolder::Attachment(session)) => {
                self.update_attachment(&session.clone(), |attachment| {
                    if let Some(terminal) = attachment.terminal_mut(id) {
                        change(terminal);
                    }
                });
            }
            None => {}
        }
    }

    fn send_to_terminal(&mut self, id: TerminalId, message: wire::FromGateway) {
        self.update_terminal(id, |terminal| terminal.state.send(message));
    }

    fn send_group(&mut self, terminal: TerminalId) {
        if let Some(group) = self.group.clone() {
            self.send_to_terminal(terminal, wire::FromGateway::Group(group));
        }
    }

    /// Takes a terminal from whoever has it, and out of the hub.
    fn take_terminal(&mut self, id: TerminalId) -> Option<ConnectedTerminal> {
        match self.terminals.remove(&id)? {
            TerminalHolder::Unattached(driver) => driver.into_inner(),
            TerminalHolder::Attachment(session) => {
                self.update_attachment(&session, |attachment| attachment.detach(id))?
            }
        }
    }

    /// Keeps a terminal that shows no session.
    fn keep_unattached(&mut self, terminal: ConnectedTerminal) {
        let id = terminal.id;
        let driver = self.spawn_driver(terminal);
        self.terminals.insert(id, TerminalHolder::Unattached(driver));
    }

    fn close_terminal(&mut self, id: TerminalId, reason: &CloseReason) {
        let Some(terminal) = self.take_terminal(id) else { return };
        let connection = &terminal.connection;
        let address = connection.canonical_address();
        tracing::info!(terminal = id, %address, "a terminal left: {:?}", reason.message);
        with_counters(|counters| counters.traffic.add(&connection.stats()));
        connection.close(reason);
    }

    /// Closes a terminal for a reason that the state machine has yet to learn.
    fn handle_terminal_failure(&mut self, terminal: TerminalId, reason: &CloseReason) {
        self.close_terminal(terminal, reason);
        self.deferred.push_back(HubEvent::Roaming(RoamingEvent::Left { terminal, may_resume: reason.may_resume() }));
    }

    /// Closes a terminal whose session cannot be linked, where it would wait for a picture that never comes. It tries
    /// again by itself.
    fn close_for_lack_of_descriptors(&mut self, terminal: TerminalId) {
        let message = "the server has too many files open; tell its administrator";
        self.handle_terminal_failure(terminal, &CloseReason::new(CloseCode::Unavailable, message));
    }
}

/// Sessions are linked, and terminals are attached to them.
impl Hub {
    /// Changes the attachment of a session, if the session has a link.
    fn update_attachment<R>(&mut self, session: &str, change: impl FnOnce(&mut Attachment) -> R) -> Option<R> {
        let (result, failure) = self.attachments.get(session)?.update(change);
        self.defer_failure(failure);
        Some(result)
    }

    /// Makes a change that may fail, as [`Self::update_attachment`] does.
    fn try_update_attachment(
        &mut self,
        session: &str,
        change: impl FnOnce(&mut Attachment) -> Result<(), PeerFailure>,
    ) {
        let Some(driver) = self.attachments.get(session) else { return };
        let (result, later_failure) = driver.update(change);
        self.defer_failure(result.err().or(later_failure));
    }

    fn connect(&mut self, session: SessionId) {
        let Some(path) = self.sockets.get(&session) else { return };
        match SessionLink::connect(&session, path, self.socket_creator) {
            Ok(link) => {
                let clipboard = self.clipboard_directions.get(&session).copied().unwrap_or(Direction::Off);
                let driver = self.spawn_driver(Attachment::new(session.clone(), link, clipboard));
                self.attachments.insert(session, driver);
            }
            Err(error) => self.handle_link_failure(&session, error),
        }
    }

    /// Takes the attachment of a session out of the hub. Its terminals stay, unattached.
    fn remove_attachment(&mut self, session: &str) -> Option<Attachment> {
        let mut attachment = self.attachments.remove(session)?.into_inner()?;
        for terminal in attachment.detach_all() {
            self.keep_unattached(terminal);
        }
        Some(attachment)
    }

    /// Gives up on a link that could not be made, or has broken.
    fn handle_link_failure(&mut self, session: &str, error: TabError) {
        let lacks_descriptors = matches!(&error, TabError::Io(error) if descriptors::are_exhausted(error));
        if lacks_descriptors {
            self.out_of_descriptors = Some(session.into());
            if let Some(terminal) = self.attachments.get(session).and_then(|driver| driver.get().user_terminal()) {
                self.close_for_lack_of_descriptors(terminal);
            }
        }
        self.remove_attachment(session);
        if self.multi_user.is_none() {
            self.shut_down(error);
            return;
        }
        if lacks_descriptors {
            tracing::warn!(session, "cannot use a session: {error}; {}", descriptors::EXHAUSTION_HINT);
        } else if !matches!(error, TabError::Closed) {
            tracing::warn!(session, "cannot use a session: {error}");
        }
        self.deferred.push_back(HubEvent::Roaming(RoamingEvent::SessionLost(session.into())));
    }

    fn prepare(&mut self, terminal: TerminalId, session: &str) {
        let devices = self.inspect_terminal(terminal, |terminal, _| {
            (terminal.state.monitors().clone(), terminal.state.keyboard().cloned())
        });
        if let Some((monitors, keyboard)) = devices {
            self.try_update_attachment(session, |attachment| attachment.prepare(monitors, keyboard));
        }
    }

    fn attach_user(&mut self, terminal: TerminalId, session: SessionId, fade: Option<(SessionId, Duration)>) {
        let fade = fade.and_then(|(greeter, duration)| {
            Some(FadeFrom { greeter: self.remove_attachment(&greeter)?.into_link(), duration })
        });
        if self.out_of_descriptors.as_ref() == Some(&session) && !self.attachments.contains_key(&session) {
            self.close_for_lack_of_descriptors(terminal);
            return;
        }
        let video = self.video.clone();
        self.move_terminal(terminal, session, |attachment, terminal| attachment.attach_user(terminal, &video, fade));
    }

    fn attach_helper(&mut self, terminal: TerminalId, session: SessionId, control: bool) {
        let video = self.video.clone();
        self.move_terminal(terminal, session, |attachment, terminal| {
            attachment.attach_helper(terminal, &video, control)
        });
    }

    /// Has `attach` put a terminal into the attachment of `session`. If that has no link, the terminal stays as it is.
    fn move_terminal(
        &mut self,
        id: TerminalId,
        session: SessionId,
        attach: impl FnOnce(&mut Attachment, ConnectedTerminal),
    ) {
        if self.attachments.contains_key(&session)
            && let Some(terminal) = self.take_terminal(id)
        {
            self.update_attachment(&session, |attachment| attach(attachment, terminal));
            self.terminals.insert(id, TerminalHolder::Attachment(session));
        }
    }

    fn detach_all(&mut self, session: &str) {
        for terminal in self.update_attachment(session, Attachment::detach_all).unwrap_or_default() {
            self.keep_unattached(terminal);
        }
    }

    fn detach_helper(&mut self, session: &str) {
        if let Some(terminal) = self.update_attachment(session, Attachment::detach_helper).flatten() {
            self.keep_unattached(terminal);
        }
    }
}

/// The hub speaks to `wayray-server`.
impl Hub {
    /// Sends a message to the server. In single-user mode there is no link to it, and nothing is sent.
    pub fn send_to_server(&mut self, message: GatewayToServer) {
        if let Some(multi_user) = &mut self.multi_user
            && let Err(error) = multi_user.server.send(message)
        {
            self.shut_down(error);
        }
    }

    /// Handles one event of the server's link.
    fn poll_server(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let Some(multi_user) = &mut self.multi_user else { return Poll::Pending };
        match ready!(multi_user.server.poll(context)) {
            Ok(Some(packet)) => match ServerToGateway::decode(packet) {
                Ok(Some(message)) => self.handle_server_message(message),
                Ok(None) => {}
                Err(error) => tracing::error!("ignoring a message from wayray-server: {error}"),
            },
            Ok(None) => {}
            Err(error) => self.shut_down(error),
        }
        Poll::Ready(())
    }

    fn handle_server_message(&mut self, message: ServerToGateway) {
        match message {
            ServerToGateway::Hello { .. } => {}
            ServerToGateway::Settings(settings) => self.handle_roaming_event(RoamingEvent::Settings(settings)),
            ServerToGateway::SessionState { session_id, socket, owner } => self.add_session(session_id, socket, owner),
            ServerToGateway::SessionEnded { session_id } => {
                self.sockets.remove(&session_id);
                self.clipboard_directions.remove(&session_id);
                self.handle_roaming_event(RoamingEvent::SessionEnded(session_id));
            }
            ServerToGateway::SessionClipboard { session_id, direction } => {
                self.set_clipboard_direction(session_id, direction)
            }
            ServerToGateway::SessionSwitch(switch) => self.handle_roaming_event(RoamingEvent::Switch(switch)),
            ServerToGateway::HandOver(departure) => self.handle_roaming_event(RoamingEvent::HandOver(departure)),
            ServerToGateway::Group { servers } => {
                self.group = Some(Group { servers });
                let terminals: Vec<TerminalId> = self.terminals.keys().copied().collect();
                for terminal in terminals {
                    self.send_group(terminal);
                }
            }
            ServerToGateway::SessionDetach { session_id } => {
                self.handle_roaming_event(RoamingEvent::Detach(session_id))
            }
            ServerToGateway::Shadow(request) => self.handle_roaming_event(RoamingEvent::Shadow(request)),
            ServerToGateway::ShadowEnd { id, ending } => self.handle_roaming_event(RoamingEvent::EndShadow(id, ending)),
            ServerToGateway::Census(census) => self.answer_scrapes(&census),
            ServerToGateway::ListTerminals {} => {
                self.send_to_server(GatewayToServer::Terminals { terminals: self.terminal_statuses() });
            }
        }
    }
}
