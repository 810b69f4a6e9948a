//! How a terminal finds a server: by SRV records in DNS, and by multicast DNS, which the gateway answers.
//!
//! All that is found here is only an address to try. Trust comes from the server's fingerprint.

mod announce;
mod browse;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod message;
mod network;
mod srv;

pub use announce::announce;
pub use browse::browse;
pub use network::{Network, network};
pub use srv::{Target, srv_targets};

/// Its addresses, in a search domain, are servers on the default port.
pub const WELL_KNOWN_NAME: &str = "wayray-servers";
