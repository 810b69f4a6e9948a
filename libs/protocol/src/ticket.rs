//! How a terminal knows its server, and how a single-user server knows its terminal.

use std::fmt;
use std::str::FromStr;

use subtle::ConstantTimeEq;

use crate::text::{self, NotText};

/// The size of the largest ticket file, in any encoding.
pub const MAX_TICKET_BYTES: u64 = 4096;
const MAGIC: &str = "wayray-ticket";
const VERSION: &str = "1";

/// The SHA-256 of the server's certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(pub [u8; 32]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a fingerprint is 64 hexadecimal digits, as in the server's `fingerprint` file")]
pub struct BadFingerprint;

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

/// Parses 64 hexadecimal digits in either case, with or without OpenSSL's colons and a leading `sha256:`.
impl FromStr for Fingerprint {
    type Err = BadFingerprint;

    fn from_str(text: &str) -> Result<Self, BadFingerprint> {
        let digits = text.trim().to_ascii_lowercase();
        hex::FromHex::from_hex(digits.trim_start_matches("sha256:").replace(':', ""))
            .map(Self)
            .map_err(|_| BadFingerprint)
    }
}

/// Random bytes that are compared in constant time, and never printed.
#[derive(Clone)]
pub struct Secret(pub [u8; 32]);

impl Secret {
    /// Returns whether `offered` is this secret. It takes the same time wherever the two differ.
    pub fn matches(&self, offered: &[u8]) -> bool {
        self.0.as_slice().ct_eq(offered).into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}

/// The credential of a single-user server, with which terminal and server each authenticate the other.
#[derive(Clone, Debug)]
pub struct Ticket {
    pub fingerprint: Fingerprint,
    pub secret: Secret,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TicketError {
    #[error(transparent)]
    NotText(#[from] NotText),
    #[error("it is not a ticket; copy the file `ticket` from the server's state directory")]
    NotATicket,
    #[error("it is a ticket of a later release; upgrade WayRay here")]
    TooNew,
    #[error("it is damaged or cut short; copy the file `ticket` from the server's state directory again")]
    Damaged,
}

impl Ticket {
    /// Returns the ticket as one line: `wayray-ticket 1 FINGERPRINT SECRET`.
    pub fn to_file(&self) -> String {
        format!("{MAGIC} {VERSION} {} {}\n", self.fingerprint, hex::encode(self.secret.0))
    }

    pub fn from_file(bytes: &[u8]) -> Result<Self, TicketError> {
        let text = text::decode(bytes)?.to_ascii_lowercase();
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            [MAGIC, VERSION, fingerprint, secret] => Ok(Self {
                fingerprint: fingerprint.parse().map_err(|_| TicketError::Damaged)?,
                secret: Secret(hex::FromHex::from_hex(secret).map_err(|_| TicketError::Damaged)?),
            }),
            [MAGIC, version, ..] if version.parse::<u32>().is_ok_and(|v| v > 1) => Err(TicketError::TooNew),
            [MAGIC, ..] => Err(TicketError::Damaged),
            _ => Err(TicketError::NotATicket),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticket() -> Ticket {
        Ticket { fingerprint: Fingerprint([0xab; 32]), secret: Secret([0xcd; 32]) }
    }

    #[test]
    fn a_ticket_survives_being_pasted() {
        let pasted = format!("\u{feff} {}\r\n", ticket().to_file().to_uppercase().replace(' ', "\r\n"));
        let read = Ticket::from_file(pasted.as_bytes()).unwrap();
        assert_eq!(read.to_file(), ticket().to_file());
    }

    #[test]
    fn each_bad_ticket_has_its_own_cause() {
        let error = |text: &str| Ticket::from_file(text.as_bytes()).unwrap_err();
        assert_eq!(error(&ticket().to_file()[..100]), TicketError::Damaged);
        assert_eq!(error("wayray-ticket 2 x"), TicketError::TooNew);
        assert_eq!(error(&ticket().fingerprint.to_string()), TicketError::NotATicket);
    }

    #[test]
    fn only_the_whole_secret_matches_and_it_never_prints() {
        assert!(ticket().secret.matches(&[0xcd; 32]));
        for wrong in [&[][..], &[0xcd; 31], &[0xcd; 33], &[0; 32]] {
            assert!(!ticket().secret.matches(wrong));
        }
        assert!(!format!("{:?}", ticket()).contains("205"));
    }

    #[test]
    fn fingerprints_parse_as_openssl_prints_them() {
        assert_eq!(format!("SHA256:{}", ["AB"; 32].join(":")).parse(), Ok(ticket().fingerprint));
        assert_eq!("abab".parse::<Fingerprint>(), Err(BadFingerprint));
    }
}
