//! What is kept for good: cards and approved terminals.

mod files;
mod shared;

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use ring::hmac;
use ring::rand::{self, SystemRandom};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wayray_protocol::login::SecretText;

pub use files::{Files, replace_file};
pub use shared::Shared;

const VERSION: u32 = 1;

/// Tables of values by key. Keys are letters and digits. A change is whole, and on a lone server lasting by the time
/// it returns.
pub trait Backend {
    fn get(&self, table: &str, key: &str) -> Result<Option<Vec<u8>>>;
    fn keys(&self, table: &str) -> Result<Vec<String>>;
    /// False if the key is taken.
    fn create(&self, table: &str, key: &str, value: &[u8]) -> Result<bool>;
    /// False if there was no such key.
    fn remove(&self, table: &str, key: &str) -> Result<bool>;
}

pub trait Entry: Serialize + DeserializeOwned {
    const TABLE: &str;
}

/// Kept under [`Store::hash_card`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Card {
    pub user: String,
    pub uid: u32,
    /// In seconds since 1970.
    pub enrolled: u64,
}

impl Entry for Card {
    const TABLE: &str = "cards";
}

/// Kept under the fingerprint of a terminal's key.
#[derive(Serialize, Deserialize)]
pub struct Approval {
    pub note: String,
}

impl Entry for Approval {
    const TABLE: &str = "terminals";
}

#[derive(Serialize, Deserialize)]
struct Secret {
    #[serde(with = "hex")]
    bytes: [u8; 32],
}

impl Entry for Secret {
    const TABLE: &str = "secrets";
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    entry: T,
}

pub struct Store {
    backend: Box<dyn Backend>,
    /// What a group hashes new cards with.
    group_key: Option<hmac::Key>,
}

impl Store {
    pub fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Box::new(backend), group_key: None }
    }

    pub fn of_group(shared: Shared, card_secret: &[u8]) -> Self {
        Self { group_key: Some(hmac::Key::new(hmac::HMAC_SHA256, card_secret)), ..Self::new(shared) }
    }

    /// Each entry as its table, key and value. The cards' secret comes first, under the key that `name` gives it.
    pub fn export(&self, name: impl Fn(&[u8]) -> String) -> Result<Vec<(&'static str, String, Vec<u8>)>> {
        fn row<T: Entry>((key, entry): (String, T)) -> Result<(&'static str, String, Vec<u8>)> {
            Ok((T::TABLE, key, encode(entry)?))
        }
        let cards = self.list::<Card>()?;
        let secret = self.get::<Secret>(Card::TABLE)?.filter(|_| !cards.is_empty());
        let secret = secret.map(|secret| row((name(&secret.bytes), secret)));
        let approvals = self.list::<Approval>()?;
        secret.into_iter().chain(cards.into_iter().map(row)).chain(approvals.into_iter().map(row)).collect()
    }

    /// A card that a server had when it was alone keeps that server's hash, since its number is not known.
    fn hash_card_of_group(&self, key: &hmac::Key, number: &SecretText) -> Result<String> {
        let hash = |key: &hmac::Key| hex::encode(hmac::sign(key, number.expose().as_bytes()));
        let older = self.list::<Secret>()?.into_iter().map(|(_, old)| hmac::Key::new(hmac::HMAC_SHA256, &old.bytes));
        for hash in [key.clone()].into_iter().chain(older).map(|key| hash(&key)) {
            if self.backend.get(Card::TABLE, &hash)?.is_some() {
                return Ok(hash);
            }
        }
        Ok(hash(key))
    }

    /// Card numbers are short enough to try them all, so the hash takes a secret, which the first card makes.
    pub fn hash_card(&self, number: &SecretText) -> Result<String> {
        if let Some(key) = &self.group_key {
            return self.hash_card_of_group(key, number);
        }
        if self.get::<Secret>(Card::TABLE)?.is_none() {
            let cure = "restore store/secrets from a backup, or remove store/cards and enrol them again";
            ensure!(self.keys::<Card>()?.is_empty(), "the secret of the enrolled cards is missing; {cure}");
            self.create(Card::TABLE, Secret { bytes: random()? })?;
        }
        let secret = self.get::<Secret>(Card::TABLE)?.context("the secret of the cards has gone")?;
        Ok(hex::encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret.bytes), number.expose().as_bytes())))
    }

    pub fn get<T: Entry>(&self, key: &str) -> Result<Option<T>> {
        let Some(bytes) = self.backend.get(T::TABLE, key)? else { return Ok(None) };
        decode(&bytes, &format!("{}/{key}", T::TABLE)).map(Some)
    }

    pub fn keys<T: Entry>(&self) -> Result<Vec<String>> {
        self.backend.keys(T::TABLE)
    }

    /// One bad entry does not hide the others.
    pub fn list<T: Entry>(&self) -> Result<Vec<(String, T)>> {
        let read = |key: String| {
            let entry = self.get(&key).inspect_err(|error| tracing::warn!("{error:#}")).ok()??;
            Some((key, entry))
        };
        Ok(self.keys::<T>()?.into_iter().filter_map(read).collect())
    }

    pub fn create<T: Entry>(&self, key: &str, entry: T) -> Result<bool> {
        self.backend.create(T::TABLE, key, &encode(entry)?)
    }

    pub fn remove<T: Entry>(&self, key: &str) -> Result<bool> {
        self.backend.remove(T::TABLE, key)
    }
}

fn encode(entry: impl Serialize) -> Result<Vec<u8>> {
    Ok(serde_json::to_vec(&Versioned { version: VERSION, entry })?)
}

fn decode<T: DeserializeOwned>(bytes: &[u8], name: &str) -> Result<T> {
    let damaged = |_| anyhow!("the stored {name} is damaged; restore it from a backup, or remove it");
    let Versioned::<serde_json::Value> { version, entry } = serde_json::from_slice(bytes).map_err(damaged)?;
    ensure!(version <= VERSION, "the stored {name} is from a later release; upgrade WayRay");
    serde_json::from_value(entry).map_err(damaged)
}

/// A file of its own, with a version as entries have.
pub fn save(path: &Path, value: impl Serialize) -> Result<()> {
    replace_file(path, &encode(value)?, 0o600)
}

pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => decode(&read.with_context(|| format!("cannot read {path:?}"))?, &format!("{path:?}")).map(Some),
    }
}

pub fn random<T: rand::RandomlyConstructable>() -> Result<T> {
    Ok(rand::generate(&SystemRandom::new()).map_err(|_| anyhow!("the system gives no random numbers"))?.expose())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(user: &str) -> Card {
        Card { user: user.into(), uid: 1000, enrolled: 5 }
    }

    #[test]
    fn a_card_is_kept_by_a_hash_of_this_server_and_keeps_its_first_owner() {
        let (folder, other) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let open = |folder: &tempfile::TempDir| Store::new(Files::new(folder.path().into()));
        let hash = open(&folder).hash_card(&"../04A1".into()).unwrap();
        assert!(open(&folder).create(&hash, card("alice")).unwrap());
        assert!(!open(&folder).create(&hash, card("bob")).unwrap());
        assert_eq!(open(&folder).hash_card(&"../04A1".into()).unwrap(), hash);
        assert_ne!(open(&other).hash_card(&"../04A1".into()).unwrap(), hash);
        assert_eq!(open(&folder).list().unwrap(), [(hash.clone(), card("alice"))]);
        let stored = fs::read_to_string(folder.path().join("cards").join(&hash)).unwrap();
        assert_eq!(stored, r#"{"version":1,"user":"alice","uid":1000,"enrolled":5}"#);

        fs::remove_dir_all(folder.path().join("secrets")).unwrap();
        assert!(open(&folder).hash_card(&"1".into()).unwrap_err().to_string().contains("is missing"));
    }

    #[test]
    fn damaged_half_written_and_newer_entries_spoil_no_others() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::new(Files::new(folder.path().into()));
        store.create("good", card("alice")).unwrap();
        for (key, text) in [("cut", r#"{"version":1,"us"#), ("newer", r#"{"version":2}"#), (".tmp1", "")] {
            fs::write(folder.path().join("cards").join(key), text).unwrap();
        }
        assert!(store.get::<Card>("cut").unwrap_err().to_string().contains("damaged"));
        assert!(store.get::<Card>("newer").unwrap_err().to_string().contains("later release"));
        assert!(store.get::<Card>("../cards/good").is_err());
        assert_eq!(store.list().unwrap(), [("good".to_owned(), card("alice"))]);
    }
}
