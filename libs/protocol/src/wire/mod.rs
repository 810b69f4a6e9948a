//! Terminal to gateway, over QUIC. `docs/wire.md` describes it for other implementations.
//!
//! The terminal opens one two-way *control* stream and sends [`Hello`]; the gateway answers [`Welcome`] or closes the
//! connection with a [`CloseCode`]. The gateway opens one-way streams, each starting with a [`StreamHeader`]. Every
//! message is protobuf behind a varint length, so that unknown messages and fields are skipped.
//!
//! A terminal may have a key of its own: a self-signed TLS client certificate, known by the SHA-256 of its DER form.

mod close;
mod framing;
mod group;
mod message;
mod view;

use std::time::Duration;

pub use close::CloseCode;
pub use framing::{Deframer, FramingError, frame};
pub use group::{GROUP_IDLE_TIMEOUT, Group, HandOver, MAX_ADDRESS_BYTES, MAX_GROUP_SERVERS, MAX_PASS_BYTES};
pub use message::*;
pub use view::{Card, CardAction, MAX_CARD_ID_BYTES, View, ViewKind};

pub const DEFAULT_PORT: u16 = 4772;
pub const ALPN: &[u8] = b"wayray";
/// The name in the server's certificate. Trust comes from the fingerprint, never from this.
pub const SERVER_NAME: &str = "wayray";

/// The newest and oldest versions that this release speaks. Both ends use the lower of their newest.
pub const VERSION: u32 = 1;
pub const OLDEST_VERSION: u32 = 1;

/// A connection starts as if the terminal had answered a [`View`] of this epoch, so input need not wait for the first.
/// A gateway that refuses to resume starts higher, and so discards what was meant for the desktop.
pub const FIRST_EPOCH: u64 = 1;

/// The most that a gateway reads from a terminal that has shown no proof yet.
pub const MAX_HELLO_BYTES: usize = 4 << 10;
pub const MAX_CONTROL_BYTES: usize = 512 << 10;
/// Above 8192x8192 pixels of noise.
pub const MAX_PICTURE_BYTES: usize = 256 << 20;

/// QUIC's minimum, which passes every tunnel. Larger packets save 1% and can vanish in mid-session.
pub const UDP_PAYLOAD_BYTES: u16 = 1200;
/// The terminal sends the keep-alives.
pub const KEEP_ALIVE: Duration = Duration::from_secs(2);
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(8);
