//! What the terminal reports to its driver, apart from pictures.

use std::collections::VecDeque;

use wayray_protocol::clipboard::{Format, Offer};
use wayray_protocol::seat::{Cursor, Keyboard, Windows};
use wayray_protocol::sound::Datagram;
use wayray_protocol::wire::ViewKind;

use crate::{ConnectionStatus, TransferId, Transmit};

/// Something that the driver is to show or do. Events must be handled in order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum TerminalEvent {
    /// The connection has this status. It is repeated at the start of each attempt to connect.
    Status(ConnectionStatus),
    /// A view of this kind has begun. The cursor, the list of windows and the held keys of the last one are void.
    ViewChanged(ViewKind),
    /// The user has chosen this layout at the login screen.
    Keyboard(Keyboard),
    /// The view has this cursor.
    Cursor(Cursor),
    /// The view shows these windows.
    Windows(Windows),
    /// The gateway has answered [`TerminalCore::request_report`](crate::TerminalCore::request_report).
    ReportReceived,
    /// The desktop's clipboard holds this. An offer of nothing withdraws the last.
    DesktopOffer(Offer),
    /// A program of the desktop is pasting the terminal's copy. The driver answers with
    /// [`TerminalCore::send_copy`](crate::TerminalCore::send_copy) and
    /// [`TerminalCore::finish_copy`](crate::TerminalCore::finish_copy).
    CopyRequested(TransferId, Format),
    /// The speaker is to play this.
    Sound(Datagram),
    /// The speaker is to fall silent at once, and drop all that it has been given.
    SoundStopped,
    /// The microphone is to record, and a driver with a display must show that it does.
    MicrophoneOpened {
        /// The epoch that its datagrams carry.
        epoch: u64,
        /// The number of the last datagram that was sent in this view, which the new ones follow.
        last_sequence: u64,
    },
    /// The microphone is to stop recording.
    MicrophoneClosed,
}

/// The queues that the terminal's parts fill and its driver polls.
#[derive(Default)]
pub struct DriverQueues {
    pub events: VecDeque<TerminalEvent>,
    /// Everything for the transport but the streams' bytes, which wait with their streams.
    pub transmits: VecDeque<Transmit>,
}
