//! The Tab link's messages, and their headers and payloads.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::packet::{Message, Packet, ParseError, json, lines, optional_descriptor};
use crate::Rect;
use crate::clipboard::{Offer, OfferedFormat, Paste};
use crate::seat::{Cursor, InputEvent, Keyboard, Monitors, Windows};
use crate::shadow::{ConsentPrompt, ShadowState};

/// One of the two buffers of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub monitor_id: u64,
    /// The buffer's index in its pair: 0 or 1.
    pub index: usize,
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.monitor_id, self.index)
    }
}

impl FromStr for Slot {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (id, index) = match text.split_once(' ') {
            Some((id, "0")) => (id, 0),
            Some((id, "1")) => (id, 1),
            _ => return Err(ParseError::Payload),
        };
        Ok(Self { monitor_id: id.parse().map_err(|_| ParseError::Payload)?, index })
    }
}

/// The first message in each direction. Both ends then use the lower version.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hello {
    pub version: u32,
}

/// The description of a monitor's pair of buffers: two memfds sealed against shrinking, each `width * height` pixels of
/// XRGB8888 with no padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FramebufferLink {
    pub monitor_id: u64,
    /// The monitor's index in the last `monitors` message.
    pub monitor: usize,
    pub width: u32,
    pub height: u32,
}

/// The area in which the next requested buffer may differ from the one requested before it. With no such message, it
/// may differ anywhere.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Damage {
    pub monitor_id: u64,
    pub rects: Vec<Rect>,
}

/// The gateway's report of a [`Violation`](super::Violation).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ErrorMessage {
    pub code: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct SessionPayload {
    session_id: String,
}

#[derive(Serialize, Deserialize)]
struct ShadowPayload {
    id: u64,
    stage: ShadowState,
}

/// A message from a session to the gateway.
#[derive(Debug, PartialEq)]
pub enum FromSession<Fd> {
    Hello(Hello),
    SessionReady {
        session_id: String,
    },
    FramebufferLink(FramebufferLink, [Fd; 2]),
    Damage(Damage),
    BufferRequest {
        slot: Slot,
        fence: Option<Fd>,
    },
    Cursor(Cursor),
    Windows(Windows),
    /// Answers [`ToSession::Sync`], after the buffer requests that show its result.
    SyncDone(u64),
    /// Names the layout that was chosen at the login screen. It counts only from a greeter's session. The gateway
    /// answers with [`ToSession::Keyboard`], and uses it for the user's desktop too.
    KeyboardChosen(Keyboard),
    /// Says what a program of the session has copied. The offer is empty while the clipboard is the terminal's.
    ClipboardOffer(Offer),
    /// Asks for [`ToSession::ClipboardData`].
    ClipboardPaste(Paste),
    /// Says whether a window that can be seen, such as a film's, asks that the desktop not be locked for being idle.
    IdleInhibited(bool),
    /// The user has answered the question with this id, or has ended what they agreed to.
    Shadow {
        id: u64,
        stage: ShadowState,
    },
}

/// A message from the gateway to a session.
#[derive(Debug, PartialEq)]
pub enum ToSession<Fd> {
    Hello(Hello),
    BufferRequestAck(Slot),
    BufferRelease {
        slot: Slot,
        fence: Option<Fd>,
    },
    Error(ErrorMessage),
    SessionAwake {
        session_id: String,
    },
    SessionSleep {
        session_id: String,
    },
    /// The session is now the one that its terminal shows. Tab v2 has this message, and our sessions need nothing of
    /// it.
    SessionActive {
        session_id: String,
    },
    Monitors(Monitors),
    Keyboard(Keyboard),
    Input(InputEvent),
    /// Asks for [`FromSession::SyncDone`] with this id, once earlier input is delivered and the WM has settled.
    Sync(u64),
    /// Says what the terminal has copied.
    ClipboardOffer(Offer),
    /// Asks that the session's copy be written to this pipe. Pipes are the gateway's, since it trusts no session's.
    ClipboardRead(OfferedFormat, Fd),
    /// Answers the paste with this id; with no pipe it refuses. The pipe carries chunks, each behind its length in four
    /// bytes, the lowest first. Only a chunk of no bytes says that the copy is whole.
    ClipboardData(u64, Option<Fd>),
    /// Hands over the socket for the [`sound`](crate::sound) of one view, in place of any earlier one.
    Sound(Fd),
    /// Puts a helper's question to the user.
    ShadowAsk(ConsentPrompt),
    /// Takes the prompt or the indicator away. The helper sees no more.
    ShadowEnd,
    /// Gives the helper's keyboard. It counts only while the user shares control.
    HelperKeyboard(Keyboard),
    /// Gives the helper's input, with positions on the user's monitors. It counts only while the user shares control.
    HelperInput(InputEvent),
}

impl<Fd> Message<Fd> for FromSession<Fd> {
    fn encode(self) -> Packet<Fd> {
        match self {
            Self::Hello(hello) => Packet::json("hello", &hello),
            Self::SessionReady { session_id } => Packet::json("session_ready", &SessionPayload { session_id }),
            Self::FramebufferLink(link, buffers) => Packet::json("framebuffer_link", &link).with(buffers),
            Self::Damage(damage) => Packet::json("damage", &damage),
            Self::BufferRequest { slot, fence } => Packet::raw("buffer_request", &slot.to_string()).with(fence),
            Self::Cursor(cursor) => Packet::json("cursor", &cursor),
            Self::Windows(windows) => Packet::json("windows", &windows),
            Self::SyncDone(id) => Packet::json("sync_done", &id),
            Self::ClipboardOffer(offer) => Packet::json("clipboard_offer", &offer),
            Self::ClipboardPaste(paste) => Packet::json("clipboard_paste", &paste),
            Self::IdleInhibited(inhibited) => Packet::json("idle_inhibited", &inhibited),
            Self::Shadow { id, stage } => Packet::json("shadow", &ShadowPayload { id, stage }),
            Self::KeyboardChosen(keyboard) => Packet::json("keyboard_chosen", &keyboard),
        }
    }

    fn decode(Packet { bytes, descriptors }: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        let (header, payload) = lines(&bytes)?;
        Ok(Some(match header {
            "hello" => Self::Hello(json(payload)?),
            "session_ready" => Self::SessionReady { session_id: json::<SessionPayload>(payload)?.session_id },
            "framebuffer_link" => {
                Self::FramebufferLink(json(payload)?, descriptors.try_into().map_err(|_| ParseError::Descriptors)?)
            }
            "damage" => Self::Damage(json(payload)?),
            "buffer_request" => {
                Self::BufferRequest { slot: payload.parse()?, fence: optional_descriptor(descriptors)? }
            }
            "cursor" => Self::Cursor(json(payload)?),
            "windows" => Self::Windows(json(payload)?),
            "sync_done" => Self::SyncDone(json(payload)?),
            "clipboard_offer" => Self::ClipboardOffer(json(payload)?),
            "clipboard_paste" => Self::ClipboardPaste(json(payload)?),
            "idle_inhibited" => Self::IdleInhibited(json(payload)?),
            "shadow" => json(payload).map(|ShadowPayload { id, stage }| Self::Shadow { id, stage })?,
            "keyboard_chosen" => Self::KeyboardChosen(json(payload)?),
            _ => return Ok(None),
        }))
    }
}

impl<Fd> Message<Fd> for ToSession<Fd> {
    fn encode(self) -> Packet<Fd> {
        match self {
            Self::Hello(hello) => Packet::json("hello", &hello),
            Self::BufferRequestAck(slot) => Packet::raw("buffer_request_ack", &slot.to_string()),
            Self::BufferRelease { slot, fence } => Packet::raw("buffer_release", &slot.to_string()).with(fence),
            Self::Error(error) => Packet::json("error", &error),
            Self::SessionAwake { session_id } => Packet::json("session_awake", &SessionPayload { session_id }),
            Self::SessionSleep { session_id } => Packet::json("session_sleep", &SessionPayload { session_id }),
            Self::SessionActive { session_id } => Packet::json("session_active", &SessionPayload { session_id }),
            Self::Monitors(monitors) => Packet::json("monitors", &monitors),
            Self::Keyboard(keyboard) => Packet::json("keyboard", &keyboard),
            Self::ClipboardOffer(offer) => Packet::json("clipboard_offer", &offer),
            Self::ClipboardRead(wanted, pipe) => Packet::json("clipboard_read", &wanted).with([pipe]),
            Self::ClipboardData(id, pipe) => Packet::json("clipboard_data", &id).with(pipe),
            Self::Input(event) => Packet::json("input", &event),
            Self::ShadowAsk(question) => Packet::json("shadow_ask", &question),
            Self::ShadowEnd => Packet::json("shadow_end", &()),
            Self::HelperKeyboard(keyboard) => Packet::json("helper_keyboard", &keyboard),
            Self::HelperInput(event) => Packet::json("helper_input", &event),
            Self::Sync(id) => Packet::json("sync", &id),
            Self::Sound(socket) => Packet::json("sound", &()).with([socket]),
        }
    }

    fn decode(Packet { bytes, descriptors }: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        let (header, payload) = lines(&bytes)?;
        let session_id = || json::<SessionPayload>(payload).map(|payload| payload.session_id);
        Ok(Some(match header {
            "hello" => Self::Hello(json(payload)?),
            "buffer_request_ack" => Self::BufferRequestAck(payload.parse()?),
            "buffer_release" => {
                Self::BufferRelease { slot: payload.parse()?, fence: optional_descriptor(descriptors)? }
            }
            "error" => Self::Error(json(payload)?),
            "session_awake" => Self::SessionAwake { session_id: session_id()? },
            "session_sleep" => Self::SessionSleep { session_id: session_id()? },
            "session_active" => Self::SessionActive { session_id: session_id()? },
            "monitors" => Self::Monitors(json(payload)?),
            "keyboard" => Self::Keyboard(json(payload)?),
            "clipboard_offer" => Self::ClipboardOffer(json(payload)?),
            "clipboard_read" => {
                Self::ClipboardRead(json(payload)?, optional_descriptor(descriptors)?.ok_or(ParseError::Descriptors)?)
            }
            "clipboard_data" => Self::ClipboardData(json(payload)?, optional_descriptor(descriptors)?),
            // A session outlives its gateway, and a newer gateway may know more kinds of event.
            "input" => return Ok(json(payload).ok().map(Self::Input)),
            "helper_input" => return Ok(json(payload).ok().map(Self::HelperInput)),
            "helper_keyboard" => Self::HelperKeyboard(json(payload)?),
            "shadow_ask" => Self::ShadowAsk(json(payload)?),
            "shadow_end" => Self::ShadowEnd,
            "sync" => Self::Sync(json(payload)?),
            "sound" => Self::Sound(optional_descriptor(descriptors)?.ok_or(ParseError::Descriptors)?),
            _ => return Ok(None),
        }))
    }
}
