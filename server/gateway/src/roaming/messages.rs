use std::net::SocketAddr;
use std::time::Duration;

use wayray_protocol::login::link::{Departure, FromGateway, Owner, Settings, Switch, TerminalId};
use wayray_protocol::shadow::{self, Ending, Question, Stage};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{Card, CloseCode, HandOver, Hello, ViewKind};

use super::{Claims, SessionId};

#[derive(Clone, Debug)]
pub struct Arrival {
    pub address: SocketAddr,
    /// Of the key that the terminal has proved it holds.
    pub key: Option<Fingerprint>,
    pub hello: Hello,
}

#[derive(Clone, Debug)]
pub enum Event {
    Arrived(TerminalId, Arrival),
    /// `may_resume` unless it left on purpose, or broke the protocol.
    Left {
        terminal: TerminalId,
        may_resume: bool,
    },
    Card(TerminalId, Card),
    Lock(TerminalId),
    Settings(Settings),
    SessionStarted(SessionId, Owner),
    SessionReady(SessionId),
    /// Whether a window of that session asks not to be locked for being idle.
    IdleInhibited(SessionId, bool),
    /// Its link could not be made, or has broken.
    SessionLost(SessionId),
    SessionEnded(SessionId),
    Switch(Switch),
    HandOver(Departure),
    Detach(SessionId),
    Shadow(shadow::Request),
    /// What a session says of the question with this id.
    UserAnswered(SessionId, u64, Stage),
    /// The helper's keys.
    StopWatching(TerminalId),
    /// The server's word.
    EndShadow(u64, Ending),
    Timeout,
}

#[derive(Debug)]
pub enum Action {
    /// Begins an epoch, in which the terminal sees nothing until [`Action::Attach`].
    View {
        terminal: TerminalId,
        kind: ViewKind,
        /// With its lifetime in seconds.
        resume: Option<(Secret, u64)>,
    },
    /// The terminal asked to resume and may not: the input that it has sent so far is for no one.
    SkipEpoch(TerminalId),
    /// Joins the two; pictures and input flow once the session is ready.
    Attach {
        terminal: TerminalId,
        session: SessionId,
        /// From this greeter, for so long.
        fade: Option<(SessionId, Duration)>,
    },
    /// Lets a loading session draw for this terminal's monitors, unseen.
    Prepare {
        terminal: TerminalId,
        session: SessionId,
    },
    /// Parts a session from any terminal, and puts it to sleep.
    Sleep(SessionId),
    /// Has a session put a helper's question to its user.
    Ask(SessionId, Question),
    /// Shows a helper's terminal what the session's own terminal shows.
    Watch {
        terminal: TerminalId,
        session: SessionId,
        control: bool,
    },
    /// Parts a session from any helper, and then takes its question or mark away.
    EndShadow(SessionId),
    Connect(SessionId),
    Disconnect(SessionId),
    Close {
        terminal: TerminalId,
        code: CloseCode,
        reason: &'static str,
    },
    HandOver(TerminalId, HandOver),
    /// For the server.
    Tell(FromGateway),
    /// For the next gateway, in place of those stored before.
    Store(Claims),
}
