//! Which server a terminal wants, and how it knows that one.

use std::sync::Arc;

use rustls::sign::CertifiedKey;
use wayray_protocol::ticket::{Fingerprint, Secret};

use super::Address;

#[derive(Clone)]
pub struct Server {
    /// With a search, this only names the server in messages.
    pub address: Address,
    /// Look for the server: at these addresses, then in DNS, then by mDNS.
    pub search: Option<Vec<Address>>,
    /// Nobody could start this terminal again or vouch for a server, so it never gives up and never asks.
    pub unattended: bool,
    pub trust: Trust,
    pub secret: Option<Secret>,
    /// This terminal's own, shown only to a server that is trusted.
    pub key: Option<Arc<CertifiedKey>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// By a ticket or `--fingerprint`.
    Pinned(Fingerprint),
    /// From the known servers.
    Remembered(Fingerprint),
    /// The user is to be asked.
    Unknown,
}
