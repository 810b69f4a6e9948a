//! Which server a terminal wants, and how it knows that one.

use std::sync::Arc;

use anyhow::anyhow;
use rustls::sign::CertifiedKey;
use wayray_client_core::{DisconnectReason, ServerAddress};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::DEFAULT_PORT;

/// The server that the command line and the settings ask for.
#[derive(Clone)]
pub struct ServerTarget {
    /// The server's address. With a search, it only names the server in messages.
    pub address: ServerAddress,
    /// The addresses at which a search starts, if there is to be one. It goes on in DNS, and then by mDNS.
    pub search: Option<Vec<ServerAddress>>,
    /// Whether nobody could start this terminal again or vouch for a server, so that it never gives up and never asks.
    pub unattended: bool,
    pub trust: Trust,
    pub secret: Option<Secret>,
    /// This terminal's own key, which is shown only to a server that is trusted.
    pub key: Option<Arc<CertifiedKey>>,
}

/// The source of the terminal's trust in its server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// A ticket, `--fingerprint` or the settings give the fingerprint.
    Pinned(Fingerprint),
    /// The known servers give the fingerprint.
    Remembered(Fingerprint),
    /// The user is to be asked.
    Unknown,
}

impl ServerTarget {
    /// Returns the fingerprint that the server must show, unless the user is to be asked.
    pub fn fingerprint(&self) -> Option<Fingerprint> {
        match self.trust {
            Trust::Pinned(fingerprint) | Trust::Remembered(fingerprint) => Some(fingerprint),
            Trust::Unknown => None,
        }
    }

    /// Returns the same target at another address, with no search.
    pub fn at(&self, address: &ServerAddress) -> Self {
        Self { address: address.clone(), search: None, ..self.clone() }
    }

    /// Returns the error that ends the program when the terminal has given up for this reason.
    pub fn fatal_error(&self, reason: &DisconnectReason) -> anyhow::Error {
        let address = &self.address;
        match (reason, self.trust) {
            (DisconnectReason::WrongFingerprint(shown), Trust::Remembered(_) | Trust::Unknown) => anyhow!(
                "cannot connect to {address}: its key has changed, so this may be an impostor; if its administrator \
                 confirms the fingerprint {shown}, run `wayray-client --forget {address}` and connect again"
            ),
            _ => anyhow!("cannot connect to {address}: {reason}"),
        }
    }
}

/// Returns the address at which a terminal looks when it is told of no server.
pub fn well_known_address() -> ServerAddress {
    ServerAddress { host: wayray_discovery::WELL_KNOWN_NAME.into(), port: DEFAULT_PORT }
}
