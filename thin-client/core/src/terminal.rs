//! The terminal's end of the wire protocol. It joins the parts that hold the state, and is the driver's way to them.

use std::task::Poll;

use bytes::Bytes;
use wayray_codec::DecodeError;
use wayray_protocol::clipboard::{Format, Offer, TransferError};
use wayray_protocol::seat::{Empty, InputEvent, Keyboard, Locks, Monitors};
use wayray_protocol::sound::{Datagram, Devices};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{Barrier, Capabilities, Card, FromGateway, FromTerminal, Hello, Report, VERSION, View};

use crate::clipboard::{ClipboardOffers, ClipboardTransfers};
use crate::control::ControlStream;
use crate::event::DriverQueues;
use crate::group::GroupState;
use crate::local_state::LocalState;
use crate::pictures::PictureStreams;
use crate::reconnect::ReconnectPolicy;
use crate::sound::SoundState;
use crate::{
    ConnectPlan, ConnectionStats, ConnectionStatus, DisconnectReason, FrameId, PictureEvent, ServerAddress, StreamId,
    TerminalEvent, Timestamp, TransferId, Transmit, TransportStats,
};

/// The settings with which a terminal starts. [`Self::new`] leaves everything optional off.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TerminalConfig {
    /// A random number, by which a gateway knows this run of the terminal. It also spreads reconnections in time.
    pub instance: u64,
    /// The monitors at the start.
    pub monitors: Monitors,
    /// The keyboard layout at the start.
    pub keyboard: Keyboard,
    /// The state of Caps Lock, Num Lock and the layout group at the start.
    pub locks: Locks,
    /// The features that the terminal has beyond the least that the protocol asks.
    pub capabilities: Capabilities,
    /// The sound devices that a desktop may use.
    pub sound: Devices,
    /// Whether the driver has a clipboard to share. Without one, every request for a copy is refused.
    pub shares_clipboard: bool,
    /// The secret from a single-user server's ticket.
    pub secret: Option<Secret>,
    /// The fingerprint that the server must show. With none, the user is asked.
    pub trusted: Option<Fingerprint>,
    /// Whether nobody could start this terminal again or vouch for a server, so that it never gives up and never asks.
    pub unattended: bool,
    /// Whether the driver has to search for the server. An unattended terminal then starts as
    /// [`ConnectionStatus::Searching`].
    pub searches: bool,
}

impl TerminalConfig {
    /// Returns the configuration of the least terminal: it has no H.264, sound, clipboard or ticket.
    pub fn new(instance: u64, monitors: Monitors, keyboard: Keyboard) -> Self {
        Self {
            instance,
            monitors,
            keyboard,
            locks: Locks::default(),
            capabilities: Capabilities::default(),
            sound: Devices::default(),
            shares_clipboard: false,
            secret: None,
            trusted: None,
            unattended: false,
            searches: false,
        }
    }
}

/// A terminal, over all the connections that it makes while it runs.
///
/// With no connection, changes to its monitors, keyboard and card are kept for the next one, and input is dropped.
pub struct TerminalCore {
    /// The part of the hello that is the same on every connection.
    hello: Hello,
    /// Whether the server has a login screen. A single-user server has none, and ignores a request to lock.
    has_login: bool,
    trusted: Option<Fingerprint>,
    reconnect: ReconnectPolicy,
    group: GroupState,
    local: LocalState,
    connection: Option<OpenConnection>,
    pictures: PictureStreams,
    offers: ClipboardOffers,
    transfers: ClipboardTransfers,
    sound: SoundState,
    queues: DriverQueues,
}

/// The state that lasts only from [`TerminalCore::handle_connected`] to [`TerminalCore::handle_disconnected`].
struct OpenConnection {
    control: ControlStream,
    /// Whether the driver has been told to close the connection. Nothing more is read from it then.
    is_closing: bool,
    last_report: Report,
    reports_pending: u64,
}

/// # Connecting
impl TerminalCore {
    /// Returns a terminal whose first attempt to connect is due at once.
    pub fn new(now: Timestamp, config: TerminalConfig) -> Self {
        let mut reconnect = ReconnectPolicy::new(now, config.instance);
        if config.unattended {
            reconnect = reconnect.unattended(config.searches);
        }
        let hello = Hello {
            version: VERSION,
            capabilities: Some(config.capabilities),
            secret: config.secret.as_ref().map(|secret| secret.0.to_vec()).unwrap_or_default(),
            instance: config.instance,
            sound: Some(config.sound),
            ..Hello::default()
        };
        Self {
            hello,
            has_login: config.secret.is_none(),
            trusted: config.trusted,
            reconnect,
            group: GroupState::default(),
            local: LocalState::new(config.monitors, config.keyboard, config.locks),
            connection: None,
            pictures: PictureStreams::default(),
            offers: ClipboardOffers::new(config.shares_clipboard),
            transfers: ClipboardTransfers::default(),
            sound: SoundState::new(config.sound),
            queues: DriverQueues::default(),
        }
    }

    /// Returns where the terminal stands with its server.
    pub fn status(&self) -> &ConnectionStatus {
        self.reconnect.status()
    }

    /// Starts an attempt to connect, if one is due.
    ///
    /// The driver must end the attempt, by a deadline of its own, with [`Self::handle_connected`] or
    /// [`Self::handle_disconnected`].
    pub fn poll_connect(&mut self, now: Timestamp) -> Option<ConnectPlan> {
        if !self.reconnect.start_attempt(now) {
            return None;
        }
        self.report_status();
        Some(self.group.plan(self.trusted))
    }

    /// Notes that the attempt has found an address to try, which ends [`ConnectionStatus::Searching`].
    pub fn handle_address_found(&mut self) {
        if self.reconnect.handle_address_found() {
            self.report_status();
        }
    }

    /// Sends the hello on a new connection, on which the driver has opened the two-way stream `control`.
    ///
    /// `server` is the address that answered. In a group, the terminal goes back to it first after a drop.
    pub fn handle_connected(&mut self, now: Timestamp, control: StreamId, server: Option<ServerAddress>) {
        self.connection = Some(OpenConnection {
            control: ControlStream::new(now, control),
            is_closing: false,
            last_report: Report::default(),
            reports_pending: 0,
        });
        let reconnecting = matches!(self.status(), ConnectionStatus::Reconnecting(_));
        let hello = self.group.handle_connected(server, Hello { reconnecting, ..self.hello.clone() });
        for message in self.local.handle_connected(hello) {
            self.send(message);
        }
    }

    /// Notes that the connection has ended, or that the attempt has failed, and decides whether to try again.
    pub fn handle_disconnected(&mut self, now: Timestamp, reason: DisconnectReason) {
        if self.connection.take().is_none() {
            self.group.handle_attempt_failed();
        }
        self.pictures.handle_disconnected();
        self.offers.handle_disconnected(&mut self.queues);
        self.transfers.abort_all(&mut self.queues);
        self.sound.leave_view(&mut self.queues);
        self.queues.transmits.clear();
        self.group.handle_disconnected(&reason);
        if self.group.is_handing_over() {
            self.reconnect.handle_hand_over(now);
        } else {
            self.reconnect.handle_disconnected(now, reason);
        }
        self.report_status();
    }

    /// Brings back a desktop that has [moved](ConnectionStatus::Moved) to another terminal.
    pub fn reclaim(&mut self, now: Timestamp) {
        self.reconnect.reclaim(now);
    }

    /// Trusts a server from here on, as the user's answer to [`ConnectionStatus::AwaitingTrust`].
    pub fn trust(&mut self, now: Timestamp, fingerprint: Fingerprint) {
        self.trusted = Some(fingerprint);
        self.reconnect.reclaim(now);
    }

    fn report_status(&mut self) {
        self.queues.events.push_back(TerminalEvent::Status(self.status().clone()));
    }

    /// Returns the connection, unless there is none or it is closing.
    fn live_connection(&self) -> Option<&OpenConnection> {
        self.connection.as_ref().filter(|connection| !connection.is_closing)
    }

    /// Tells the driver to close the connection. Only the first reason counts.
    fn close(&mut self, reason: DisconnectReason) {
        if let Some(connection) = &mut self.connection
            && !connection.is_closing
        {
            connection.is_closing = true;
            self.queues.transmits.push_back(Transmit::Close(reason));
        }
    }
}

/// # Events and time
impl TerminalCore {
    /// Returns the next thing that the driver is to show or do.
    pub fn poll_event(&mut self) -> Option<TerminalEvent> {
        self.queues.events.pop_front()
    }

    /// Returns the time at which the driver must call [`Self::handle_timeout`] or, with no connection,
    /// [`Self::poll_connect`].
    pub fn poll_timeout(&self) -> Option<Timestamp> {
        let Some(connection) = self.live_connection() else { return self.reconnect.next_attempt() };
        let deadlines =
            [connection.control.welcome_deadline(), self.local.repeat_deadline(), self.transfers.deadline()];
        deadlines.into_iter().flatten().min()
    }

    /// Does all that is due. It may be called early.
    pub fn handle_timeout(&mut self, now: Timestamp) {
        let Some(connection) = self.live_connection() else { return };
        if connection.control.welcome_deadline().is_some_and(|deadline| deadline <= now) {
            self.close(DisconnectReason::TimedOut);
        }
        if let Some(repeat) = self.local.poll_repeat(now) {
            self.send(repeat.into());
        }
        self.transfers.handle_timeout(now, &mut self.queues);
    }
}

/// # The transport
///
/// The terminal bounds what it holds of each stream only if the driver respects [`Self::wants_data`], and it leaves to the
/// transport the limit on how many streams the gateway may have open.
impl TerminalCore {
    /// Returns the next thing that the transport is to do.
    ///
    /// The control stream comes before the clipboard's, and the transport should send it first too.
    pub fn poll_transmit(&mut self, now: Timestamp) -> Option<Transmit> {
        let control = &mut self.connection.as_mut()?.control;
        if let Some(bytes) = control.unsent.pop() {
            return Some(Transmit::Data(control.id, bytes));
        }
        self.queues.transmits.pop_front().or_else(|| self.transfers.poll_transmit(now, &mut self.queues))
    }

    /// Takes back the end of the last [`Transmit::Data`], for which the transport had no room. The stream then sends
    /// nothing until [`Self::handle_writable`].
    ///
    /// This must come before any other call that follows [`Self::poll_transmit`].
    pub fn handle_stream_blocked(&mut self, stream: StreamId, rest: Bytes) {
        match &mut self.connection {
            Some(connection) if connection.control.id == stream => connection.control.unsent.block(rest),
            _ => self.transfers.handle_stream_blocked(stream, rest),
        }
    }

    /// Notes that the transport may have room again, so that every blocked stream is tried once more.
    pub fn handle_writable(&mut self) {
        if let Some(connection) = &mut self.connection {
            connection.control.unsent.unblock();
        }
        self.transfers.handle_writable();
    }

    /// Notes that the gateway reads no more of a clipboard's stream.
    pub fn handle_stream_stopped(&mut self, stream: StreamId) {
        self.transfers.handle_stream_stopped(stream, &mut self.queues);
    }

    /// Notes that the gateway has opened a one-way stream.
    pub fn handle_uni_stream(&mut self, stream: StreamId) {
        if self.live_connection().is_some() {
            self.pictures.handle_stream_opened(stream);
        }
    }

    /// Notes that the gateway has opened a two-way stream.
    pub fn handle_bi_stream(&mut self, now: Timestamp, stream: StreamId) {
        if self.live_connection().is_some() {
            self.transfers.handle_stream_opened(now, stream, &self.offers, &mut self.queues);
        }
    }

    /// Lists every stream but the control stream that the terminal may want to read, in the best order.
    pub fn data_streams(&self) -> Vec<StreamId> {
        self.pictures.streams().chain(self.transfers.streams()).collect()
    }

    /// Returns whether the driver should read more of a stream.
    ///
    /// While not, the stream's bytes should stay in the transport, whose flow control then holds the gateway back. A
    /// new view, and polling a picture event or a paste, may change the answer.
    pub fn wants_data(&self, stream: StreamId) -> bool {
        self.live_connection().is_some_and(|connection| {
            connection.control.id == stream || self.pictures.wants_data(stream) || self.transfers.wants_data(stream)
        })
    }

    /// Takes the next bytes of a stream, however they are cut. Those of an unknown or stopped stream are dropped.
    pub fn handle_stream_data(&mut self, now: Timestamp, stream: StreamId, bytes: Bytes) {
        let Some(connection) = self.connection.as_mut().filter(|connection| !connection.is_closing) else { return };
        let result = if connection.control.id == stream {
            connection.control.handle_data(&bytes);
            self.handle_control_messages(now)
        } else if self.transfers.streams().any(|transfer| transfer == stream) {
            self.transfers.handle_data(now, stream, bytes, &self.offers, &mut self.queues);
            Ok(())
        } else {
            self.pictures.handle_data(stream, &bytes, &mut self.queues)
        };
        if let Err(reason) = result {
            self.close(reason);
        }
    }

    /// Notes that the gateway's half of a stream has ended: cleanly, or by a reset with the error code `reset`.
    pub fn handle_stream_end(&mut self, stream: StreamId, reset: Option<u64>) {
        self.pictures.handle_stream_end(stream);
        self.transfers.handle_stream_end(stream, reset, &mut self.queues);
    }

    /// Takes a datagram from the gateway.
    pub fn handle_datagram(&mut self, bytes: Bytes) {
        self.sound.handle_datagram(bytes, &mut self.queues);
    }

    /// Queues a message on the control stream, or drops it if there is no connection.
    fn send(&mut self, message: FromTerminal) {
        if let Some(connection) = &mut self.connection
            && let Err(reason) = connection.control.send(message)
        {
            self.close(reason);
        }
    }

    fn handle_control_messages(&mut self, now: Timestamp) -> Result<(), DisconnectReason> {
        while let Some(connection) = &mut self.connection
            && let Some(message) = connection.control.poll_message()?
        {
            match message {
                FromGateway::Welcome(_) => {
                    self.reconnect.handle_welcome(now);
                    self.report_status();
                }
                FromGateway::View(view) => self.handle_view(view)?,
                FromGateway::Cursor(cursor) => self.queues.events.push_back(TerminalEvent::Cursor(cursor)),
                FromGateway::Windows(windows) => self.queues.events.push_back(TerminalEvent::Windows(windows)),
                FromGateway::Keyboard(keyboard) => {
                    self.local.handle_chosen_keyboard(keyboard.clone());
                    self.queues.events.push_back(TerminalEvent::Keyboard(keyboard));
                }
                FromGateway::Clipboard(offer) => self.offers.handle_desktop_offer(offer, &mut self.queues),
                FromGateway::Recording(wanted) => self.sound.handle_recording(wanted, &mut self.queues),
                FromGateway::Group(group) => self.group.handle_group(&group, self.hello.instance),
                FromGateway::HandOver(hand_over) => {
                    let reason = self.group.handle_hand_over(hand_over);
                    self.close(reason);
                }
                FromGateway::Report(report) => {
                    connection.last_report = report;
                    connection.reports_pending = connection.reports_pending.saturating_sub(1);
                    self.queues.events.push_back(TerminalEvent::ReportReceived);
                }
            }
        }
        Ok(())
    }

    /// Drops all that belongs to the last view, and answers the new one.
    fn handle_view(&mut self, view: View) -> Result<(), DisconnectReason> {
        self.queues.events.push_back(TerminalEvent::ViewChanged(view.kind()));
        self.transfers.abort_all(&mut self.queues);
        self.sound.handle_view(&view, &mut self.queues);
        self.offers.handle_view(&view, &mut self.queues);
        let result = self.pictures.handle_view(&view, &mut self.queues);
        for message in self.local.handle_view(view) {
            self.send(message);
        }
        self.announce_copy();
        result
    }
}

/// # Pictures
impl TerminalCore {
    /// Returns whether [`Self::poll_picture_event`] would return something.
    pub fn has_picture_event(&self) -> bool {
        // Pictures may overtake the welcome, and then wait for it.
        let is_usable = |connection: &OpenConnection| connection.control.is_welcomed() && !connection.is_closing;
        self.pictures.has_event() && self.connection.as_ref().is_none_or(is_usable)
    }

    /// Returns the next event for the decoder.
    ///
    /// The driver should poll only when it is ready to decode, so that a slow decoder holds the gateway back. Decoding
    /// may finish at any later time, and its result goes to [`Self::handle_presented`] or
    /// [`Self::handle_decode_error`].
    pub fn poll_picture_event(&mut self) -> Option<PictureEvent> {
        if !self.has_picture_event() {
            return None;
        }
        let event = self.pictures.poll_event()?;
        if let PictureEvent::Synced(id) = event {
            self.local.handle_synced(id);
        }
        Some(event)
    }

    /// Tells the gateway that every frame up to `frame` has been presented, or never will be.
    ///
    /// A frame of an earlier stream, view or connection is ignored, and so is one that has been reported already.
    pub fn handle_presented(&mut self, frame: FrameId) {
        if self.pictures.handle_presented(frame) {
            self.send(FromTerminal::Presented(frame.sequence()));
        }
    }

    /// Closes the connection over a frame that cannot be decoded. One of an earlier stream, view or connection is
    /// ignored.
    pub fn handle_decode_error(&mut self, frame: FrameId, error: &DecodeError) {
        if self.pictures.is_current(frame) {
            self.close(DisconnectReason::protocol(error));
        }
    }

    /// Asks for [`PictureEvent::Synced`] with this id, which must rise with each request. A request that is not
    /// answered is repeated on the next connection.
    pub fn request_sync(&mut self, id: u64) {
        if self.local.request_sync(Barrier { id }) {
            self.send(FromTerminal::Sync(Barrier { id }));
        }
    }
}

/// # Input and devices
impl TerminalCore {
    /// Sends an event of the keyboard, the pointer or a finger, or locks if it completes the
    /// [hot key](crate::hot_keys::LOCK) for that.
    ///
    /// An invalid event is dropped, and so is the repeat or release of a key that did not go down in this view.
    pub fn handle_input(&mut self, event: InputEvent) {
        if self.local.is_lock_key(event) {
            self.lock();
        } else if self.local.handle_input(event) {
            self.send(event.into());
        }
    }

    /// Repeats a held key, for a driver whose input has no repeat of its own.
    pub fn start_repeat(&mut self, now: Timestamp, code: u32) {
        self.local.start_repeat(now, code);
    }

    /// Keeps, for the next view or connection, a lock state that the session has reached by itself from the keys.
    pub fn remember_locks(&mut self, locks: Locks) {
        self.local.set_locks(locks);
    }

    /// Changes the keyboard layout.
    pub fn set_keyboard(&mut self, keyboard: Keyboard) {
        if self.local.set_keyboard(&keyboard) {
            self.send(FromTerminal::Keyboard(keyboard));
        }
    }

    /// Changes the monitors, which must be valid.
    pub fn set_monitors(&mut self, monitors: Monitors) {
        if self.local.set_monitors(&monitors) {
            self.send(FromTerminal::Monitors(monitors));
        }
    }

    /// Says whether anyone can see the terminal. While not, the session sleeps and no frames come.
    pub fn set_visible(&mut self, visible: bool) {
        if self.local.set_visible(visible) {
            self.send(FromTerminal::Visible(visible));
        }
    }

    /// Sends what has happened at the card reader. Even with no connection, a change keeps the desktop from resuming.
    pub fn handle_card(&mut self, card: Card) {
        if self.local.handle_card(&card) {
            self.group.drop_pass();
            self.send(FromTerminal::Card(card));
        }
    }

    /// Leaves the desktop running and goes to the login screen.
    ///
    /// The desktop's picture, clipboard and sound are dropped at once, whether or not the gateway answers.
    pub fn lock(&mut self) {
        self.local.drop_resume_secret();
        self.group.drop_pass();
        if self.has_login {
            self.pictures.handle_lock(&mut self.queues);
            self.transfers.abort_all(&mut self.queues);
            self.offers.handle_lock(&mut self.queues);
            self.sound.leave_view(&mut self.queues);
        }
        self.send(FromTerminal::Lock(Empty {}));
    }

    /// Sends a datagram from the microphone, unless the microphone has been closed or the view has changed.
    pub fn send_sound(&mut self, datagram: &Datagram) {
        self.sound.send(datagram, &mut self.queues);
    }

    /// Notes that the driver could not carry out [`TerminalEvent::MicrophoneOpened`].
    pub fn handle_microphone_failed(&mut self) {
        self.sound.is_recording = false;
    }
}

/// # The clipboard
///
/// A transfer ends with its view, and when it makes no progress for 12 s. One that is pending should be polled again
/// after each batch of calls from the transport, and after each timeout.
impl TerminalCore {
    /// Offers the desktop something that has been copied on this side, and can be had under the MIME types or X11
    /// targets in `names`.
    pub fn handle_local_copy(&mut self, names: &[String]) {
        self.offers.handle_local_copy(names);
        self.announce_copy();
    }

    /// Withdraws the terminal's copy, as this side's clipboard has been emptied.
    pub fn clear_local_copy(&mut self) {
        if self.offers.clear_local_copy() {
            self.announce_copy();
        }
    }

    /// Returns the terminal's copy, unless the desktop's or a change of user has replaced it. The driver should then
    /// drop the data too.
    pub fn local_offer(&self) -> Option<Offer> {
        self.offers.local()
    }

    /// Returns what the desktop's clipboard holds.
    pub fn desktop_offer(&self) -> Offer {
        self.offers.desktop()
    }

    /// Asks for the desktop's copy. If it has this format, `open_stream` is called to open a two-way stream, and
    /// returns `None` if the transport allows no more.
    pub fn start_paste(
        &mut self,
        now: Timestamp,
        format: Format,
        open_stream: impl FnOnce() -> Option<StreamId>,
    ) -> Result<TransferId, TransferError> {
        let request = self.offers.request(format).ok_or(TransferError::Gone)?;
        let stream = open_stream().ok_or(TransferError::Busy)?;
        Ok(self.transfers.start_paste(now, stream, request))
    }

    /// Returns the next bytes of a paste, or `None` at its end.
    ///
    /// The driver must hand nothing on before the end, since a program cannot be told that the rest is missing.
    pub fn poll_paste(&mut self, now: Timestamp, transfer: TransferId) -> Poll<Result<Option<Bytes>, TransferError>> {
        self.transfers.poll_paste(now, transfer, &mut self.queues)
    }

    /// Sends the next piece of the data that [`TerminalEvent::CopyRequested`] asked for.
    pub fn send_copy(&mut self, now: Timestamp, transfer: TransferId, piece: Bytes) {
        self.transfers.send_copy(now, transfer, piece, &mut self.queues);
    }

    /// Returns `Ready` once the transport has taken all that [`Self::send_copy`] was given, or with an error once the
    /// transfer has ended.
    pub fn poll_copy(&self, transfer: TransferId) -> Poll<Result<(), TransferError>> {
        self.transfers.poll_copy(transfer)
    }

    /// Ends a copy: as whole, or with the reason why the driver cannot supply it.
    pub fn finish_copy(&mut self, transfer: TransferId, result: Result<(), TransferError>) {
        self.transfers.finish_copy(transfer, result, &mut self.queues);
    }

    fn announce_copy(&mut self) {
        if let Some(message) = self.offers.announcement() {
            self.send(message);
        }
    }
}

/// # Measurements
impl TerminalCore {
    /// Asks the gateway for what only it can measure. It reads in order, so its answer also shows that it has read all
    /// that was sent before.
    pub fn request_report(&mut self) {
        if let Some(connection) = &mut self.connection {
            connection.reports_pending += 1;
        }
        self.send(FromTerminal::Report(Empty {}));
    }

    /// Returns whether the gateway has yet to answer a [`Self::request_report`] on this connection.
    pub fn is_report_pending(&self) -> bool {
        self.connection.as_ref().is_some_and(|connection| connection.reports_pending > 0)
    }

    /// Joins the transport's figures to the terminal's own and the gateway's latest report.
    pub fn stats(&self, transport: TransportStats) -> ConnectionStats {
        ConnectionStats {
            transport,
            report: self.connection.as_ref().map(|connection| connection.last_report.clone()).unwrap_or_default(),
            connections: self.reconnect.connections(),
            sound_received: self.sound.received,
            sound_sent: self.sound.sent,
            microphone: self.sound.is_recording,
        }
    }
}
