//! Tags are the protocol: never change or reuse one. A `body` of `None` is a later release's message, to be skipped.

use std::fmt;

use bytes::Bytes;

use super::{Card, Group, HandOver, View};
use crate::clipboard::Offer;
use crate::desk::{Cursor, Input, InputEvent, Keyboard, Monitors, Nothing, Windows};
use crate::sound::Devices;

/// On the control stream, from the terminal.
#[derive(Clone, PartialEq, prost::Message)]
pub struct TerminalMessage {
    #[prost(oneof = "FromTerminal", tags = "1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 20")]
    pub body: Option<FromTerminal>,
}

#[derive(Clone, PartialEq, prost::Oneof)]
pub enum FromTerminal {
    /// First, and only once. The terminal may send more without waiting for the answer.
    #[prost(message, tag = "1")]
    Hello(Hello),
    #[prost(message, tag = "2")]
    Input(Input),
    #[prost(message, tag = "3")]
    Monitors(Monitors),
    #[prost(message, tag = "4")]
    Keyboard(Keyboard),
    /// Every frame up to this sequence number is on the glass, or will never be shown.
    #[prost(uint64, tag = "5")]
    Presented(u64),
    /// Asks for [`Picture::Synced`].
    #[prost(message, tag = "6")]
    Sync(Barrier),
    /// Whether anyone can see the terminal. While not, the session sleeps and no frames come. True at the start.
    #[prost(bool, tag = "7")]
    Visible(bool),
    /// Asks for [`FromGateway::Report`].
    #[prost(message, tag = "8")]
    Report(Nothing),
    /// Answers the [`View`] of this epoch. Input sent under an older one is discarded, so that none crosses a change
    /// of user. Every other message counts whatever the epoch.
    #[prost(uint64, tag = "9")]
    Viewing(u64),
    #[prost(message, tag = "10")]
    Card(Card),
    /// Leaves the desktop running and goes to the login screen, as for a hot key.
    #[prost(message, tag = "11")]
    Lock(Nothing),
    /// What the terminal's clipboard holds: after each `Viewing`, and at each change. It counts as input does.
    #[prost(message, tag = "20")]
    Clipboard(Offer),
}

#[derive(Clone, PartialEq, prost::Message)]
#[prost(skip_debug)]
pub struct Hello {
    /// The newest version that the terminal speaks.
    #[prost(uint32, tag = "1")]
    pub version: u32,
    #[prost(message, optional, tag = "2")]
    pub capabilities: Option<Capabilities>,
    /// From the ticket.
    #[prost(bytes = "vec", tag = "3")]
    pub secret: Vec<u8>,
    #[prost(message, optional, tag = "4")]
    pub monitors: Option<Monitors>,
    /// Random, and the same for as long as the terminal program runs.
    #[prost(fixed64, tag = "5")]
    pub instance: u64,
    /// The terminal is coming back by itself, so it must not take the desktop from another.
    #[prost(bool, tag = "6")]
    pub reconnecting: bool,
    /// [`View::resume`] of the last view, if the terminal still holds it.
    #[prost(bytes = "vec", tag = "7")]
    pub resume: Vec<u8>,
    /// The id of the card that is in the reader now, or empty. It counts as an insertion unless `reconnecting`.
    #[prost(string, tag = "8")]
    pub card: String,
    /// It obeys [`FromGateway::HandOver`].
    #[prost(bool, tag = "40")]
    pub follows: bool,
    /// As another server of the group gave it.
    #[prost(message, optional, tag = "41")]
    pub hand_over: Option<HandOver>,
    #[prost(message, optional, tag = "30")]
    pub sound: Option<Devices>,
}

impl fmt::Debug for Hello {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hello").field("version", &self.version).finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, prost::Message)]
pub struct Capabilities {
    /// It decodes H.264; otherwise every frame is lossless.
    #[prost(bool, tag = "1")]
    pub h264: bool,
    /// It wants [`FromGateway::Windows`].
    #[prost(bool, tag = "2")]
    pub windows: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, prost::Message)]
pub struct Barrier {
    /// Rises with each request. An answer also answers every lower id.
    #[prost(uint64, tag = "1")]
    pub id: u64,
}

/// On the control stream, from the gateway.
#[derive(Clone, PartialEq, prost::Message)]
pub struct GatewayMessage {
    #[prost(oneof = "FromGateway", tags = "1, 2, 3, 4, 5, 6, 20, 30, 40, 41")]
    pub body: Option<FromGateway>,
}

#[derive(Clone, PartialEq, prost::Oneof)]
pub enum FromGateway {
    #[prost(message, tag = "1")]
    Welcome(Welcome),
    #[prost(message, tag = "2")]
    Cursor(Cursor),
    #[prost(message, tag = "3")]
    Windows(Windows),
    #[prost(message, tag = "4")]
    Report(Report),
    #[prost(message, tag = "5")]
    View(View),
    /// The layout chosen at the login screen. It is this terminal's keyboard until the terminal sends another, so the
    /// terminal adopts it and names it on its next connection.
    #[prost(message, tag = "6")]
    Keyboard(Keyboard),
    #[prost(message, tag = "40")]
    Group(Group),
    #[prost(message, tag = "41")]
    HandOver(HandOver),
    /// What the desktop's clipboard holds. Each [`View`] voids it.
    #[prost(message, tag = "20")]
    Clipboard(Offer),
    /// Whether a program of the desktop records. Only for a terminal that offers a microphone; each [`View`] ends it.
    #[prost(bool, tag = "30")]
    Recording(bool),
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Welcome {
    /// The version that both ends now speak.
    #[prost(uint32, tag = "1")]
    pub version: u32,
    /// Those of the terminal's that the gateway will use.
    #[prost(message, optional, tag = "2")]
    pub capabilities: Option<Capabilities>,
}

/// What only the gateway can measure.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Report {
    /// From a frame's leaving the compositor to its showing, smoothed.
    #[prost(uint32, tag = "1")]
    pub frame_delay_micros: u32,
    /// Since the connection began.
    #[prost(uint64, tag = "2")]
    pub packets_sent: u64,
    #[prost(uint64, tag = "3")]
    pub packets_lost: u64,
    /// The H.264 encoder at work (`x264` or `vaapi`), or empty while everything is lossless.
    #[prost(string, tag = "4")]
    pub video_encoder: String,
}

/// First on each one-way stream. The terminal stops a stream of a kind that it does not know.
#[derive(Clone, Copy, PartialEq, Eq, prost::Message)]
pub struct StreamHeader {
    #[prost(uint32, tag = "1")]
    pub kind: u32,
    /// The [`View`] that it belongs to. A stream that overtakes its view waits for it; one of an older view is stopped.
    #[prost(uint64, tag = "2")]
    pub epoch: u64,
}

impl StreamHeader {
    /// [`PictureMessage`]s follow. A new picture stream replaces the last, and all decoding starts afresh.
    pub const PICTURES: u32 = 1;
}

#[derive(Clone, PartialEq, prost::Message)]
pub struct PictureMessage {
    #[prost(oneof = "Picture", tags = "1, 2")]
    pub body: Option<Picture>,
}

#[derive(Clone, PartialEq, prost::Oneof)]
pub enum Picture {
    #[prost(message, tag = "1")]
    Frame(Frame),
    /// Input before the request is delivered, the WM has settled, and the frames before this hold the result, exact.
    #[prost(message, tag = "2")]
    Synced(Barrier),
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Frame {
    /// Counts from 1 over the connection, across monitors and views.
    #[prost(uint64, tag = "1")]
    pub sequence: u64,
    /// Each monitor has a decoder of its own. Frames of its old size may still come after a resize.
    #[prost(uint32, tag = "2")]
    pub monitor: u32,
    /// For `wayray_codec::Decoder`.
    #[prost(bytes = "bytes", tag = "3")]
    pub data: Bytes,
}

impl From<InputEvent> for FromTerminal {
    fn from(event: InputEvent) -> Self {
        Self::Input(Input { event: Some(event) })
    }
}

impl From<FromTerminal> for TerminalMessage {
    fn from(body: FromTerminal) -> Self {
        Self { body: Some(body) }
    }
}

impl From<FromGateway> for GatewayMessage {
    fn from(body: FromGateway) -> Self {
        Self { body: Some(body) }
    }
}

impl From<Picture> for PictureMessage {
    fn from(body: Picture) -> Self {
        Self { body: Some(body) }
    }
}
