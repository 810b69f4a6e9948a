//! The terminals that the gateway has reported.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use wayray_protocol::login::link::TerminalId;
use wayray_protocol::ticket::Fingerprint;

use crate::config::{Config, KioskSettings};

pub type TerminalTable = BTreeMap<TerminalId, ReportedTerminal>;

/// One connection of a terminal, as the gateway described it on arrival.
#[derive(Clone, Copy)]
pub struct ReportedTerminal {
    pub id: TerminalId,
    pub address: SocketAddr,
    /// The fingerprint of a key that the terminal has proved it holds.
    pub key: Option<Fingerprint>,
    /// Whether the terminal can be handed over to another server.
    pub supports_hand_over: bool,
    /// Whether the terminal was handed over to this server, and its first login attempt has yet to begin.
    pub has_pass: bool,
}

impl ReportedTerminal {
    /// Returns the kiosk that the settings give this terminal, if any.
    pub fn kiosk<'a>(&self, config: &'a Config) -> Option<&'a KioskSettings> {
        config.kiosk(self.address.ip(), self.key)
    }
}
