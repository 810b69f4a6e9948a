//! What a terminal knows of a group of servers.

use std::fmt;
use std::time::Duration;

use super::MAX_CARD_ID_BYTES;

pub const MAX_GROUP_SERVERS: usize = 8;
pub const MAX_ADDRESS_BYTES: usize = 261;
pub const MAX_PASS_BYTES: usize = 2048;
/// What a server of a group asks for, so that its terminals find another within 10 s of its death.
pub const GROUP_IDLE_TIMEOUT: Duration = Duration::from_secs(5);

/// Other servers with the same certificate, to try when this one is lost.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Group {
    /// Each is `HOST:PORT`.
    #[prost(string, repeated, tag = "1")]
    pub servers: Vec<String>,
}

/// The user has logged in, and their desktop is elsewhere. The terminal leaves, and gives this back in its next hello.
#[derive(Clone, PartialEq, Eq, prost::Message)]
#[prost(skip_debug)]
pub struct HandOver {
    #[prost(string, tag = "1")]
    pub address: String,
    /// Opaque to the terminal and to both gateways.
    #[prost(bytes = "vec", tag = "2")]
    pub pass: Vec<u8>,
    /// The card that was tapped for this login, so that tapping it again locks there too.
    #[prost(string, tag = "3")]
    pub tapped: String,
}

impl Group {
    pub fn is_within_limits(&self) -> bool {
        self.servers.len() <= MAX_GROUP_SERVERS && self.servers.iter().all(|one| one.len() <= MAX_ADDRESS_BYTES)
    }
}

impl HandOver {
    pub fn is_within_limits(&self) -> bool {
        self.address.len() <= MAX_ADDRESS_BYTES
            && self.pass.len() <= MAX_PASS_BYTES
            && self.tapped.len() <= MAX_CARD_ID_BYTES
    }
}

impl fmt::Debug for HandOver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HandOver").field("address", &self.address).finish_non_exhaustive()
    }
}
