//! The connection to the server, kept up for as long as the terminal runs.
//!
//! Nothing here hands work to another thread: input leaves on the thread that got it, and a frame is shown by the
//! thread that read it. That is why QUIC is driven directly, with no async runtime.

mod address;
mod clipboard;
mod desk;
mod dial;
mod front;
mod group;
mod inbox;
mod lifecycle;
mod loss;
mod quic;
mod serve;
mod server;
mod sound;
mod streams;
mod tls;
mod transfer;
mod waker;

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use parking_lot::{Condvar, Mutex};
use ring::rand::{SystemRandom, generate};
use wayray_protocol::desk::{Locks, Nothing};
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{Capabilities, CloseCode, FromTerminal, Hello, Report, VERSION};

pub use self::address::Address;
use self::clipboard::Clipboard;
pub use self::clipboard::{Board, Source};
pub use self::desk::Desk;
pub use self::front::{Front, Notice, Paint};
use self::group::Route;
use self::lifecycle::Lifecycle;
pub use self::lifecycle::Status;
pub use self::loss::Loss;
pub use self::server::{Server, Trust};
use self::sound::Sound;
pub use self::sound::SoundStats;
use self::streams::Streams;
pub use self::tls::fingerprint;
use self::waker::Waker;

/// How long the gateway has to answer a request for a report.
const REPORT_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Default)]
pub struct Traffic {
    /// UDP payload, over all connections.
    pub bytes_received: u64,
    pub bytes_sent: u64,
    pub round_trip: Duration,
    pub connections: u64,
    pub sound: SoundStats,
}

pub struct Link {
    server: Server,
    hello: Hello,
    state: Mutex<State>,
    /// Signalled when the status changes or a report comes.
    changed: Condvar,
    /// Signalled when a transfer of the clipboard may be able to go on.
    transferred: Condvar,
    waker: Waker,
}

struct State {
    life: Lifecycle,
    route: Route,
    trusted: Option<Fingerprint>,
    desk: Desk,
    clipboard: Clipboard,
    sound: Sound,
    streams: Option<Streams>,
    /// When the gateway must have sent its welcome.
    welcome_by: Option<Instant>,
    /// A single-user server has no login screen, and ignores a request to lock.
    has_login: bool,
    painting: bool,
    leaving: bool,
    report: Report,
    reports_owed: u64,
    /// Of the connections that have ended.
    past: Traffic,
}

impl Link {
    pub fn new(server: Server, desk: Desk, capabilities: Capabilities) -> io::Result<Arc<Self>> {
        let random = generate(&SystemRandom::new()).map_err(|_| io::Error::other("the kernel gives no randomness"))?;
        let instance = u64::from_le_bytes(random.expose());
        let secret = server.secret.as_ref().map(|secret| secret.0.to_vec()).unwrap_or_default();
        let hello = Hello { version: VERSION, capabilities: Some(capabilities), secret, instance, ..Hello::default() };
        let life = Lifecycle::new(Instant::now(), instance);
        let state = Mutex::new(State {
            life: if server.unattended { life.unattended(server.search.is_some()) } else { life },
            route: Route::default(),
            trusted: match server.trust {
                Trust::Pinned(fingerprint) | Trust::Remembered(fingerprint) => Some(fingerprint),
                Trust::Unknown => None,
            },
            desk,
            clipboard: Clipboard::default(),
            sound: Sound::default(),
            streams: None,
            welcome_by: None,
            has_login: server.secret.is_none(),
            painting: false,
            leaving: false,
            report: Report::default(),
            reports_owed: 0,
            past: Traffic::default(),
        });
        Ok(Arc::new(Self {
            server,
            hello,
            state,
            changed: Condvar::new(),
            transferred: Condvar::new(),
            waker: Waker::new()?,
        }))
    }

    /// Connects in the background, and tells `front` what happens.
    pub fn start(self: &Arc<Self>, front: Arc<dyn Front>) -> io::Result<()> {
        let link = self.clone();
        thread::Builder::new().name("link".into()).spawn(move || link.stay_connected(&*front)).map(drop)
    }

    pub fn address(&self) -> &Address {
        &self.server.address
    }

    /// The line that ends the program after [`Status::Failed`].
    pub fn failure(&self, loss: &Loss) -> anyhow::Error {
        let address = &self.server.address;
        match (loss, self.server.trust) {
            (Loss::Untrusted(shown), Trust::Remembered(_) | Trust::Unknown) => anyhow::anyhow!(
                "cannot connect to {address}: its key has changed, so this may be an impostor; if its administrator \
                 confirms the fingerprint {shown}, run `wayray-client --forget {address}` and connect again"
            ),
            _ => anyhow::anyhow!("cannot connect to {address}: {loss}"),
        }
    }

    /// Sends at once and never blocks. With no connection, settings are kept for the next and input is dropped.
    pub fn send(&self, message: impl Into<FromTerminal>) {
        self.send_all([message]);
    }

    /// As [`Self::send`], in as few packets as possible.
    pub fn send_all(&self, messages: impl IntoIterator<Item = impl Into<FromTerminal>>) {
        let mut state = self.state.lock();
        messages.into_iter().for_each(|message| state.queue(message.into()));
        self.flush(&mut state);
    }

    /// Repeats a held key, for a front end whose input has no repeat of its own.
    pub fn start_repeat(&self, code: u32) {
        let mut state = self.state.lock();
        state.desk.start_repeat(Instant::now(), code);
        self.flush(&mut state);
    }

    /// Keeps, for the next connection, a lock state that the session has reached by itself from the keys.
    pub fn remember_locks(&self, locks: Locks) {
        self.state.lock().desk.locks = locks;
    }

    /// Brings back a desktop that has moved to another terminal.
    pub fn reclaim(&self) {
        self.state.lock().life.reclaim(Instant::now());
        self.changed.notify_all();
    }

    /// The user's answer to [`Status::Asking`].
    pub fn trust(&self, fingerprint: Fingerprint) {
        self.state.lock().trusted = Some(fingerprint);
        self.reclaim();
    }

    /// The totals, and the gateway's latest report.
    pub fn measures(&self) -> (Traffic, Report) {
        let state = self.state.lock();
        (state.traffic(), state.report.clone())
    }

    /// Asks for a report and waits a short while for it.
    pub fn refresh_report(&self) {
        self.send(FromTerminal::Report(Nothing {}));
        self.changed.wait_while_for(&mut self.state.lock(), |state| state.reports_owed > 0, REPORT_PATIENCE);
    }

    /// Says goodbye, once the gateway has read all that was sent.
    pub fn leave(&self) {
        // The gateway reads in order, so its answer vouches for everything before the question.
        self.refresh_report();
        self.say_goodbye();
    }

    /// At once. The gateway then locks the desktop, where it would otherwise wait for the terminal to come back.
    pub fn say_goodbye(&self) {
        let mut state = self.state.lock();
        state.leaving = true;
        if let Some(streams) = &mut state.streams {
            streams.quic.close(CloseCode::Goodbye, "");
        }
    }

    fn flush(&self, state: &mut State) {
        let Some(streams) = &mut state.streams else { return };
        let now = Instant::now();
        streams.flush(now);
        let urgent = (streams.loss.is_some() || streams.has_left_desktop).then_some(now);
        let deadlines = [streams.quic.connection.poll_timeout(), state.desk.next_repeat(), state.welcome_by, urgent];
        self.waker.wake_at(deadlines.into_iter().flatten().min());
    }
}

impl State {
    fn queue(&mut self, message: FromTerminal) {
        let message = self.desk.interpret(message);
        if !self.desk.note(&message) {
            return;
        }
        self.route.note(&message);
        if let Some(streams) = &mut self.streams {
            self.reports_owed += u64::from(matches!(message, FromTerminal::Report(_)));
            if self.has_login && matches!(message, FromTerminal::Lock(_)) {
                streams.leave_desktop();
                streams.transfers.end_all(&mut streams.quic.connection);
                self.clipboard.lock();
                self.sound.leave();
            }
            streams.queue(message);
        }
    }

    fn traffic(&self) -> Traffic {
        let mut traffic = Traffic { connections: self.life.connections(), sound: self.sound.stats, ..self.past };
        if let Some(streams) = &self.streams {
            let stats = streams.quic.connection.stats();
            traffic.bytes_received += stats.udp_rx.bytes;
            traffic.bytes_sent += stats.udp_tx.bytes;
            traffic.round_trip = stats.path.rtt;
        }
        traffic
    }
}
