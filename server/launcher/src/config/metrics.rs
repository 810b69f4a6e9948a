use std::net::{Ipv4Addr, SocketAddr};

use serde::Deserialize;
use wayray_protocol::wire::DEFAULT_PORT;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Metrics {
    pub enabled: bool,
    /// On TCP.
    pub listen: SocketAddr,
}

impl Default for Metrics {
    fn default() -> Self {
        Self { enabled: true, listen: (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into() }
    }
}
