//! The events that go into [`Roaming`](super::Roaming), and the actions that come out.

use std::net::SocketAddr;
use std::time::Duration;

use wayray_protocol::login::link::{GatewayToServer, HandOverRequest, Owner, Settings, SwitchRequest, TerminalId};
use wayray_protocol::shadow::{self, ConsentPrompt, EndReason, ShadowState};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{Card, CloseCode, HandOver, Hello, ViewKind};

use super::{Claims, SessionId};

/// A terminal whose hello has just been accepted.
#[derive(Clone, Debug)]
pub struct TerminalArrival {
    pub address: SocketAddr,
    /// The fingerprint of the key that the terminal has proved it holds.
    pub key: Option<Fingerprint>,
    pub hello: Hello,
}

/// Something that a terminal, a session, the server or the clock has done.
#[derive(Clone, Debug)]
pub enum RoamingEvent {
    Arrived(TerminalId, Box<TerminalArrival>),
    /// A terminal's connection has ended.
    Left {
        terminal: TerminalId,
        /// The terminal neither left on purpose nor broke the protocol.
        may_resume: bool,
    },
    Card(TerminalId, Card),
    Lock(TerminalId),
    Settings(Settings),
    /// The server has named a session that runs.
    SessionStarted(SessionId, Owner),
    /// A session has said that it has finished loading.
    SessionReady(SessionId),
    /// A session has said whether one of its windows inhibits the idle lock.
    IdleInhibited(SessionId, bool),
    /// The link to a session could not be made, or has broken.
    SessionLost(SessionId),
    /// The server has said that a session has ended.
    SessionEnded(SessionId),
    /// The server has admitted a terminal to a user's desktop.
    Switch(SwitchRequest),
    /// The server sends a terminal to another server of the group.
    HandOver(HandOverRequest),
    /// The server locks a desktop.
    Detach(SessionId),
    /// The server lets a helper ask to shadow a user.
    Shadow(shadow::Request),
    /// A session has said how the shadowing with this id stands with its user.
    UserAnswered(SessionId, u64, ShadowState),
    /// The helper at this terminal has pressed the keys that end a shadowing.
    HelperStopped(TerminalId),
    /// The server ends the shadowing with this id.
    EndShadow(u64, EndReason),
    /// The time that [`Roaming::next_timeout`](super::Roaming::next_timeout) gave has come.
    Timeout,
}

/// Something for the caller to do. Actions must be carried out in order.
#[derive(Debug)]
pub enum RoamingAction {
    /// Begins a view, in which the terminal sees nothing until [`Self::Attach`] or [`Self::StartShadow`].
    View {
        terminal: TerminalId,
        kind: ViewKind,
        /// The resume secret, and its lifetime in seconds.
        resume: Option<(Secret, u64)>,
    },
    /// Discards the input that a terminal has sent so far, because it asked to resume and may not.
    SkipEpoch(TerminalId),
    /// Attaches a terminal to a session. Pictures and input flow once the session is ready.
    Attach {
        terminal: TerminalId,
        session: SessionId,
        /// The greeter to fade from, and the length of the fade.
        fade: Option<(SessionId, Duration)>,
    },
    /// Lets a loading session draw for this terminal's monitors, unseen.
    Prepare {
        terminal: TerminalId,
        session: SessionId,
    },
    /// Detaches a session from any terminal, and puts it to sleep.
    Sleep(SessionId),
    /// Has a session ask its user whether a helper may shadow them.
    AskConsent(SessionId, ConsentPrompt),
    /// Shows a helper's terminal what the session's own terminal shows.
    StartShadow {
        terminal: TerminalId,
        session: SessionId,
        control: bool,
    },
    /// Detaches any helper from a session, and then has the session take its question or indicator away.
    EndShadow(SessionId),
    /// Opens the link to a session.
    Connect(SessionId),
    /// Detaches a session from any terminal, and closes its link.
    Disconnect(SessionId),
    /// Closes a terminal's connection. No [`RoamingEvent::Left`] need follow.
    Close {
        terminal: TerminalId,
        code: CloseCode,
        reason: &'static str,
    },
    /// Sends a terminal to another server of the group.
    HandOver(TerminalId, HandOver),
    SendToServer(GatewayToServer),
    /// Stores these claims for the next gateway, in place of those stored before.
    Store(Claims),
}
