//! How a terminal finds a server: by SRV records in DNS, and by multicast DNS, which the gateway answers.
//!
//! All that is found here is only an address to try. Trust comes from the server's fingerprint.

#![warn(missing_docs)]

mod announce;
mod browse;
mod deprecated;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod message;
mod network;
mod srv;

pub use announce::announce;
pub use browse::browse;
pub use deprecated::*;
pub use network::{NetworkState, network_state};
pub use srv::{SrvTarget, srv_targets};

/// The host name whose addresses, in a DNS search domain, are servers on the default port.
pub const WELL_KNOWN_NAME: &str = "wayray-servers";
