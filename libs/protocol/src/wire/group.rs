//! The limits of what a terminal is told about a group of servers.

use std::fmt;
use std::time::Duration;

use super::{Group, HandOver, MAX_CARD_ID_BYTES};

pub const MAX_GROUP_SERVERS: usize = 8;
/// The length of the longest `HOST:PORT`.
pub const MAX_ADDRESS_BYTES: usize = 261;
pub const MAX_PASS_BYTES: usize = 2048;
/// The idle timeout that a server of a group asks for, so that its terminals find another within 10 s of its death.
pub const GROUP_IDLE_TIMEOUT: Duration = Duration::from_secs(5);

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
