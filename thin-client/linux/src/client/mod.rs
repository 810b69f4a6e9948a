//! Drives the terminal's core over QUIC, and keeps the connection up for as long as the terminal runs.
//!
//! Nothing here hands work to another thread: input leaves on the thread that got it, and a frame is presented by the
//! thread that read it. That is why QUIC is driven directly, with no async runtime. There are two network threads.
//! Either reads the socket; one that finds a frame presents it, and the other reads meanwhile.

mod clipboard;
mod dial;
mod frontend;
mod group;
mod poller;
mod quic;
mod server;
mod tls;
mod transport;

use std::io;
use std::sync::{Arc, Weak};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use wayray_client_core::{
    ConnectPlan, ConnectionStats, DisconnectReason, MonitorDisplay, Presenter, ServerAddress, TerminalConfig,
    TerminalCore, TerminalEvent, TransferId, TransportStats,
};
use wayray_protocol::clipboard::{Format, MAX_TRANSFERS, Offer, TransferError};
use wayray_protocol::seat::{InputEvent, Locks};
use wayray_protocol::sound::Datagram;
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

pub use self::clipboard::{CopySource, paste};
pub use self::frontend::{DecodeResult, Frontend, decode};
use self::poller::Poller;
pub use self::server::{ServerTarget, Trust, well_known_address};
pub use self::tls::fingerprint;
use self::transport::QuicTransport;
use crate::clock;
use crate::sound::{Microphone, Speaker};

/// The time that the gateway has to answer a request for a report.
const REPORT_TIMEOUT: Duration = Duration::from_secs(2);
/// A source that hangs keeps its thread for a while after the gateway has given up, so there may be more threads than
/// transfers.
const MAX_COPY_THREADS: usize = 4 * MAX_TRANSFERS;

/// The terminal's core and its connection, shared by every thread of the program.
pub struct Client {
    server: ServerTarget,
    state: Mutex<ClientState>,
    /// The condition that is signalled when the status changes or a report comes.
    status_changed: Condvar,
    /// The condition that is signalled when a transfer of the clipboard may be able to go on.
    transfers_changed: Condvar,
    poller: Poller,
    /// A reference to this client, for the threads that it starts.
    this: Weak<Self>,
}

struct ClientState {
    terminal: TerminalCore,
    transport: Option<QuicTransport>,
    /// The figures of the connections that have ended.
    past_stats: TransportStats,
    /// The front end, once [`Client::start`] has been called.
    frontend: Option<Arc<dyn Frontend>>,
    speaker: Option<Speaker>,
    microphone: Option<Microphone>,
    /// The data behind the terminal's clipboard offer.
    copy_source: Option<Arc<dyn CopySource>>,
    copy_threads: Vec<JoinHandle<()>>,
    /// Whether a network thread has taken on the picture events. Only one may, so that they stay in order.
    is_presenting: bool,
    is_leaving: bool,
}

/// The methods that the front ends, the card readers and the signals call.
impl Client {
    pub fn new(server: ServerTarget, config: TerminalConfig) -> io::Result<Arc<Self>> {
        let state = Mutex::new(ClientState {
            terminal: TerminalCore::new(clock::now(), config),
            transport: None,
            past_stats: TransportStats::default(),
            frontend: None,
            speaker: None,
            microphone: None,
            copy_source: None,
            copy_threads: Vec::new(),
            is_presenting: false,
            is_leaving: false,
        });
        let poller = Poller::new()?;
        Ok(Arc::new_cyclic(|this| Self {
            server,
            state,
            status_changed: Condvar::new(),
            transfers_changed: Condvar::new(),
            poller,
            this: this.clone(),
        }))
    }

    /// Connects in the background, and tells `frontend` what happens.
    pub fn start(self: &Arc<Self>, frontend: Arc<dyn Frontend>) -> io::Result<()> {
        self.state.lock().frontend = Some(frontend.clone());
        let client = self.clone();
        thread::Builder::new().name("link".into()).spawn(move || client.stay_connected(&*frontend))?;
        Ok(())
    }

    pub fn server(&self) -> &ServerTarget {
        &self.server
    }

    pub fn address(&self) -> &ServerAddress {
        &self.server.address
    }

    /// Calls the core, and sends at once whatever that leads to. It never waits for the network.
    pub fn with_terminal<T>(&self, action: impl FnOnce(&mut TerminalCore) -> T) -> T {
        let mut state = self.state.lock();
        let result = action(&mut state.terminal);
        self.flush(&mut state);
        result
    }

    /// Sends input events at once, in as few packets as possible.
    pub fn send_input(&self, events: impl IntoIterator<Item = InputEvent>) {
        self.with_terminal(|terminal| {
            for event in events {
                terminal.handle_input(event);
            }
        });
    }

    /// Repeats a held key, for a front end whose input has no repeat of its own.
    pub fn start_repeat(&self, code: u32) {
        self.with_terminal(|terminal| terminal.start_repeat(clock::now(), code));
    }

    /// Keeps, for the next connection, a lock state that the session has reached by itself from the keys.
    pub fn remember_locks(&self, locks: Locks) {
        self.state.lock().terminal.remember_locks(locks);
    }

    /// Tells the gateway of the frames that `presenter` has presented since the last call, if there are any.
    pub fn acknowledge(&self, presenter: &mut Presenter<impl MonitorDisplay>) {
        if let Some(frame) = presenter.poll_presented() {
            self.with_terminal(|terminal| terminal.handle_presented(frame));
        }
    }

    /// Brings back a desktop that has moved to another terminal.
    pub fn reclaim(&self) {
        self.state.lock().terminal.reclaim(clock::now());
        self.status_changed.notify_all();
    }

    /// Trusts the server that the user was asked about, and connects to it.
    pub fn trust(&self, fingerprint: Fingerprint) {
        self.state.lock().terminal.trust(clock::now(), fingerprint);
        self.status_changed.notify_all();
    }

    /// Offers the desktop something that has been copied on this side, and can be had under these `names`.
    pub fn offer_copy(&self, names: &[String], source: Arc<dyn CopySource>) {
        let mut state = self.state.lock();
        state.terminal.handle_local_copy(names);
        state.copy_source = Some(source);
        self.flush(&mut state);
    }

    /// Withdraws this side's copy, as its clipboard has been emptied.
    pub fn withdraw_copy(&self) {
        self.with_terminal(TerminalCore::clear_local_copy);
    }

    /// Returns this side's copy, unless the desktop's or a change of user has replaced it.
    pub fn local_copy(&self) -> Option<(Offer, Arc<dyn CopySource>)> {
        let state = self.state.lock();
        state.terminal.local_offer().zip(state.copy_source.clone())
    }

    pub fn desktop_offer(&self) -> Offer {
        self.state.lock().terminal.desktop_offer()
    }

    /// Returns the totals, and the gateway's latest report.
    pub fn stats(&self) -> ConnectionStats {
        let state = self.state.lock();
        state.terminal.stats(state.transport_stats())
    }

    /// Returns the figures for the overlay, and asks for the report that the next ones will hold.
    pub fn measure_for_overlay(&self) -> ConnectionStats {
        let stats = self.stats();
        self.with_terminal(TerminalCore::request_report);
        stats
    }

    /// Asks for a report and waits a short while for it.
    pub fn refresh_report(&self) {
        self.with_terminal(TerminalCore::request_report);
        let is_pending = |state: &mut ClientState| state.terminal.is_report_pending();
        self.status_changed.wait_while_for(&mut self.state.lock(), is_pending, REPORT_TIMEOUT);
    }

    /// Closes the connection, once the gateway has read all that was sent.
    pub fn close_gracefully(&self) {
        // The gateway reads in order, so its answer vouches for everything before the request.
        self.refresh_report();
        self.close();
    }

    /// Closes the connection at once. The gateway then locks the desktop, where it would otherwise wait for the
    /// terminal to come back.
    pub fn close(&self) {
        let mut state = self.state.lock();
        state.is_leaving = true;
        if let Some(transport) = &mut state.transport {
            transport.quic.close(CloseCode::Goodbye, "");
        }
    }
}

/// The methods that the network threads run.
impl Client {
    fn stay_connected(&self, frontend: &dyn Frontend) {
        while let Some(plan) = self.wait_for_attempt() {
            let reason = match self.connect(&plan) {
                Ok(()) => self.serve(frontend),
                Err(reason) => reason,
            };
            tracing::info!("the link is down: {reason}");
            self.disconnect(frontend, reason);
        }
    }

    /// Waits until the next attempt to connect is due. Returns `None` if there will be none.
    fn wait_for_attempt(&self) -> Option<ConnectPlan> {
        let mut state = self.state.lock();
        while !state.is_leaving && !state.terminal.status().is_final() {
            if let Some(plan) = state.terminal.poll_connect(clock::now()) {
                self.flush(&mut state);
                return Some(plan);
            }
            match state.terminal.poll_timeout() {
                Some(at) => _ = self.status_changed.wait_until(&mut state, clock::to_instant(at)),
                None => self.status_changed.wait(&mut state),
            }
        }
        None
    }

    fn connect(&self, plan: &ConnectPlan) -> Result<(), DisconnectReason> {
        let quic = group::dial_plan(plan, &self.server, || self.with_terminal(TerminalCore::handle_address_found))?;
        let transport = QuicTransport::open(quic)?;
        self.poller.watch(&transport.quic).map_err(DisconnectReason::failed)?;
        let mut state = self.state.lock();
        state.terminal.handle_connected(clock::now(), transport.control_stream(), transport.quic.server_address());
        state.transport = Some(transport);
        self.flush(&mut state);
        Ok(())
    }

    /// Runs both network threads until the connection is lost, and returns the reason.
    fn serve(&self, frontend: &dyn Frontend) -> DisconnectReason {
        thread::scope(|scope| {
            scope.spawn(|| self.run_network_thread(frontend));
            self.run_network_thread(frontend);
        });
        self.state.lock().error().cloned().unwrap_or(DisconnectReason::TimedOut)
    }

    fn run_network_thread(&self, frontend: &dyn Frontend) {
        loop {
            self.poller.wait();
            let mut state = self.state.lock();
            self.receive(&mut state);
            // Either branch flushes, which for a lost connection also wakes the other thread.
            if state.is_presenting {
                self.flush(&mut state);
            } else {
                self.flush_and_present(&mut state, frontend);
            }
            if state.error().is_some() {
                return;
            }
            // Input that is waiting for the lock goes before the next batch.
            MutexGuard::unlock_fair(state);
        }
    }

    /// Passes one batch from the socket to the core, and serves the timers that are due.
    fn receive(&self, state: &mut ClientState) {
        let Some(transport) = &mut state.transport else { return };
        let now = Instant::now();
        transport.receive(now, &mut state.terminal);
        if let Err(error) = self.poller.rearm(&transport.quic) {
            transport.fail(DisconnectReason::failed(error));
        }
        state.terminal.handle_timeout(clock::to_timestamp(now));
        self.transfers_changed.notify_all();
    }

    /// Flushes, and then hands each picture event to the front end, with the lock released meanwhile.
    fn flush_and_present(&self, state: &mut MutexGuard<'_, ClientState>, frontend: &dyn Frontend) {
        state.is_presenting = true;
        self.flush(state);
        while state.error().is_none()
            && let Some(event) = state.terminal.poll_picture_event()
        {
            match MutexGuard::unlocked(state, || frontend.handle_picture_event(event)) {
                Ok(()) => state.read_data_streams(),
                Err((frame, error)) => state.terminal.handle_decode_error(frame, &error),
            }
            self.flush(state);
        }
        state.is_presenting = false;
    }

    /// Ends a connection, or an attempt that has failed.
    fn disconnect(&self, frontend: &dyn Frontend, reason: DisconnectReason) {
        let mut state = self.state.lock();
        state.past_stats = state.transport_stats();
        if let Some(mut transport) = state.transport.take() {
            self.poller.set_deadline(None);
            let (code, phrase) = reason.close_code();
            transport.quic.close(code, phrase);
        }
        state.terminal.handle_disconnected(clock::now(), reason);
        self.transfers_changed.notify_all();

        // The front end drops its pictures before it learns of the new status.
        let mut new_status = None;
        while let Some(event) = state.terminal.poll_event() {
            match event {
                TerminalEvent::Status(_) => new_status = Some(event),
                _ => self.handle_event(&mut state, event),
            }
        }
        self.flush_and_present(&mut state, frontend);
        if let Some(event) = new_status {
            frontend.handle_event(event);
        }
        self.status_changed.notify_all();
    }
}

/// The methods that every thread runs after it has called the core.
impl Client {
    /// Carries out the core's events and transmits, and sets the timer for what is due next.
    fn flush(&self, state: &mut ClientState) {
        while let Some(event) = state.terminal.poll_event() {
            self.handle_event(state, event);
        }
        if state.terminal.local_offer().is_none() {
            state.copy_source = None;
        }
        let Some(transport) = &mut state.transport else { return };
        let now = Instant::now();
        transport.transmit(now, &mut state.terminal);
        // A network thread must wake at once to end a failed connection, or to drop the picture after a lock.
        let is_urgent = transport.error().is_some() || (!state.is_presenting && state.terminal.has_picture_event());
        let deadlines = [
            transport.quic.connection.poll_timeout(),
            state.terminal.poll_timeout().map(clock::to_instant),
            is_urgent.then_some(now),
        ];
        self.poller.set_deadline(deadlines.into_iter().flatten().min());
    }

    /// Carries out an event that is the same for every front end, and passes on the rest.
    fn handle_event(&self, state: &mut ClientState, event: TerminalEvent) {
        match event {
            TerminalEvent::Sound(datagram) => state.play(datagram),
            TerminalEvent::SoundStopped => state.speaker = None,
            TerminalEvent::MicrophoneOpened { epoch, last_sequence } => {
                state.microphone = self.open_microphone(epoch, last_sequence);
                match state.microphone {
                    Some(_) => state.notify_frontend(event),
                    None => state.terminal.handle_microphone_failed(),
                }
            }
            TerminalEvent::MicrophoneClosed => {
                state.microphone = None;
                state.notify_frontend(event);
            }
            TerminalEvent::CopyRequested(transfer, format) => self.start_copy(state, transfer, format),
            TerminalEvent::ReportReceived => _ = self.status_changed.notify_all(),
            _ => state.notify_frontend(event),
        }
    }

    fn open_microphone(&self, epoch: u64, last_sequence: u64) -> Option<Microphone> {
        let this = self.this.clone();
        let send = move |datagram: &Datagram| {
            if let Some(client) = this.upgrade() {
                client.with_terminal(|terminal| terminal.send_sound(datagram));
            }
        };
        Microphone::open(epoch, last_sequence, send).inspect_err(|error| tracing::warn!("cannot record: {error}")).ok()
    }
}

/// The methods that start and serve the clipboard's transfers.
impl Client {
    /// Starts a thread that sends this side's copy to the desktop.
    fn start_copy(&self, state: &mut ClientState, transfer: TransferId, format: Format) {
        state.copy_threads.retain(|thread| !thread.is_finished());
        if state.copy_threads.len() < MAX_COPY_THREADS
            && let Some((client, source)) = self.this.upgrade().zip(state.copy_source.clone())
            && let Ok(thread) = thread::Builder::new()
                .name("copy".into())
                .spawn(move || clipboard::copy(&client, transfer, &*source, format))
        {
            state.copy_threads.push(thread);
        } else {
            state.terminal.finish_copy(transfer, Err(TransferError::Busy));
        }
    }

    fn start_paste(&self, format: Format) -> Result<TransferId, TransferError> {
        let state = &mut *self.state.lock();
        let transfer =
            state.terminal.start_paste(clock::now(), format, || state.transport.as_mut()?.open_transfer_stream())?;
        self.flush(state);
        Ok(transfer)
    }

    /// Polls a transfer after each batch from the network, until it is ready. The core ends one that stalls.
    fn wait_for_transfer<T>(&self, mut poll: impl FnMut(&mut TerminalCore) -> Poll<T>) -> T {
        let mut state = self.state.lock();
        loop {
            state.read_data_streams();
            if let Poll::Ready(result) = poll(&mut state.terminal) {
                self.flush(&mut state);
                // Input that is waiting for the lock goes before the next piece.
                MutexGuard::unlock_fair(state);
                return result;
            }
            self.transfers_changed.wait(&mut state);
        }
    }
}

impl ClientState {
    /// Returns the reason why the connection is over, if it is and has not been taken down yet.
    fn error(&self) -> Option<&DisconnectReason> {
        self.transport.as_ref()?.error()
    }

    /// Reads what has been waiting in QUIC for the core to make room.
    fn read_data_streams(&mut self) {
        if let Some(transport) = &mut self.transport {
            transport.read_data_streams(clock::now(), &mut self.terminal);
        }
    }

    fn transport_stats(&self) -> TransportStats {
        let mut total = self.past_stats;
        if let Some(transport) = &self.transport {
            let current = transport.quic.connection.stats();
            total.bytes_received += current.udp_rx.bytes;
            total.bytes_sent += current.udp_tx.bytes;
            total.round_trip = current.path.rtt;
        }
        total
    }

    fn notify_frontend(&self, event: TerminalEvent) {
        if let Some(frontend) = &self.frontend {
            frontend.handle_event(event);
        }
    }

    fn play(&mut self, datagram: Datagram) {
        if self.speaker.as_ref().is_none_or(Speaker::has_closed) {
            self.speaker = Speaker::open().ok();
        }
        if let Some(speaker) = &self.speaker {
            speaker.play(datagram);
        }
    }
}
