//! Terminal to gateway, over QUIC. `wire/wayray.proto` defines the messages, and `docs/wire.md` explains them.
//!
//! The terminal opens one two-way *control* stream and sends [`Hello`]; the gateway answers [`Welcome`] or closes the
//! connection with a [`CloseCode`]. The gateway opens one-way streams, each starting with a [`StreamHeader`]. Every
//! message is protobuf behind a varint length, so that unknown messages and fields are skipped.
//!
//! A terminal may have a key of its own: a self-signed TLS client certificate, known by the SHA-256 of its DER form.

mod card;
mod close;
mod framing;
mod group;
mod message;

use std::time::Duration;

pub use card::MAX_CARD_ID_BYTES;
pub use framing::{Deframer, FramingError, frame};
pub use group::{GROUP_IDLE_TIMEOUT, MAX_ADDRESS_BYTES, MAX_GROUP_SERVERS, MAX_PASS_BYTES};

pub use crate::deprecated::wire::*;
pub use crate::generated::gateway_message::Body as FromGateway;
pub use crate::generated::picture_message::Body as PictureBody;
pub use crate::generated::terminal_message::Body as FromTerminal;
pub use crate::generated::{
    Barrier, Capabilities, Card, CardAction, CloseCode, Frame, GatewayMessage, Group, HandOver, Hello, PictureMessage,
    Report, StreamHeader, TerminalMessage, View, ViewKind, Welcome,
};

/// The UDP port on which a server listens unless it is told otherwise.
pub const DEFAULT_PORT: u16 = 4772;
/// The protocol's name in the TLS handshake.
pub const ALPN: &[u8] = b"wayray";
/// The name in the server's certificate. Trust comes from the fingerprint, never from this.
pub const SERVER_NAME: &str = "wayray";

/// The newest version that this release speaks. Both ends use the lower of their newest.
pub const VERSION: u32 = 1;
/// The oldest version that this release speaks.
pub const OLDEST_VERSION: u32 = 1;

/// The lowest epoch. A connection starts as if the terminal had answered a [`View`] of it, so input need not wait for
/// the first view. A gateway that refuses to resume starts higher, and so discards what was meant for the desktop.
pub const FIRST_EPOCH: u64 = 1;

/// The most that a gateway reads from a terminal that is not authenticated yet.
pub const MAX_HELLO_BYTES: usize = 4 << 10;
/// The largest message on the control stream.
pub const MAX_CONTROL_BYTES: usize = 512 << 10;
/// The largest message on a picture stream, which is above 8192x8192 pixels of noise.
pub const MAX_PICTURE_BYTES: usize = 256 << 20;

/// The size of a packet: QUIC's minimum, which passes every tunnel. Larger packets save 1% and can vanish in
/// mid-session.
pub const UDP_PAYLOAD_BYTES: u16 = 1200;
/// The time between the terminal's keep-alives.
pub const KEEP_ALIVE: Duration = Duration::from_secs(2);
/// The silence after which either end gives the connection up.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(8);
