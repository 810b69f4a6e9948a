//! The file that every server of a group has a copy of: a line with a secret, then a key and a certificate in PEM.

use hex::FromHex;
use zeroize::Zeroizing;

use crate::text::{self, NotText};
use crate::ticket::Secret;

pub const DEFAULT_PATH: &str = "/etc/wayray/site.key";
/// The size of the largest site key file, which still fits in a pipe.
pub const MAX_FILE_BYTES: u64 = 32 << 10;
const MAGIC: &str = "wayray-site-key";
const VERSION: &str = "1";

/// The contents of a site key file.
pub struct SiteKey {
    /// The secret that seals passes and stored entries. Only root has it.
    pub secret: Secret,
    /// The key and the certificate, for the gateway.
    pub pem: Zeroizing<String>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum SiteKeyError {
    #[error(transparent)]
    NotText(#[from] NotText),
    #[error("it is not a site key; make one with `wayrayctl site-key`, and copy it to every server")]
    NotASiteKey,
    #[error("it is a site key of a later release; upgrade WayRay here")]
    TooNew,
    #[error("it is damaged or cut short; copy it from another server of the group")]
    Damaged,
}

impl SiteKey {
    pub fn to_file(&self) -> Zeroizing<String> {
        format!("{MAGIC} {VERSION} {}\n{}", hex::encode(self.secret.0), *self.pem).into()
    }

    pub fn from_file(bytes: &[u8]) -> Result<Self, SiteKeyError> {
        let text = Zeroizing::new(text::decode(bytes)?);
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let secret = match lines.next().unwrap_or_default().split_whitespace().collect::<Vec<_>>()[..] {
            [MAGIC, VERSION, secret] => Secret(FromHex::from_hex(secret).map_err(|_| SiteKeyError::Damaged)?),
            [MAGIC, version, ..] if version.parse().is_ok_and(|number: u32| number > 1) => {
                return Err(SiteKeyError::TooNew);
            }
            [MAGIC, ..] => return Err(SiteKeyError::Damaged),
            _ => return Err(SiteKeyError::NotASiteKey),
        };
        let pem = Zeroizing::new(lines.flat_map(|line| [line, "\n"]).collect::<String>());
        let ends = |kind| pem.lines().any(|line| line.starts_with("-----END ") && line.ends_with(kind));
        let is_whole = ends("PRIVATE KEY-----") && ends("CERTIFICATE-----");
        if is_whole { Ok(Self { secret, pem }) } else { Err(SiteKeyError::Damaged) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PEM: &str = "-----BEGIN PRIVATE KEY-----\nAA\n-----END PRIVATE KEY-----\n\
                       -----BEGIN CERTIFICATE-----\nBB\n-----END CERTIFICATE-----\n";

    fn file() -> String {
        SiteKey { secret: Secret([7; 32]), pem: PEM.to_owned().into() }.to_file().to_string()
    }

    #[test]
    fn a_copy_is_the_same_key_however_it_was_saved() {
        let windows = format!("\u{feff}{}\r\n", file().replace('\n', " \r\n"));
        let wide: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [file().as_bytes(), windows.as_bytes(), &wide] {
            let key = SiteKey::from_file(bytes).unwrap();
            assert_eq!((key.secret.0, key.pem.as_str()), ([7; 32], PEM));
        }
    }

    #[test]
    fn each_bad_file_has_its_own_cause() {
        let cause = |text: &str| SiteKey::from_file(text.as_bytes()).err();
        assert_eq!(cause(PEM), Some(SiteKeyError::NotASiteKey));
        assert_eq!(cause(&file().replacen(" 1 ", " 2 ", 1)), Some(SiteKeyError::TooNew));
        assert_eq!(cause(&file()[..40]), Some(SiteKeyError::Damaged));
        assert_eq!(cause(&file()[..160]), Some(SiteKeyError::Damaged));
    }
}
