//! What is kept for good: cards and approved terminals.

mod files;

use anyhow::{Context, Result, anyhow, ensure};
use ring::hmac;
use ring::rand::{self, SystemRandom};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wayray_protocol::login::SecretText;

pub use files::{Files, replace_file};

const VERSION: u32 = 1;

/// Tables of values by key. A change is whole and lasting by the time it returns. Keys are letters and digits.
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
}

impl Store {
    pub fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Box::new(backend) }
    }

    /// Card numbers are short enough to try them all, so the hash takes a secret, which the first card makes.
    pub fn hash_card(&self, number: &SecretText) -> Result<String> {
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
        let damaged = |_| anyhow!("the stored {}/{key} is damaged; restore it from a backup, or remove it", T::TABLE);
        let Versioned::<serde_json::Value> { version, entry } = serde_json::from_slice(&bytes).map_err(damaged)?;
        ensure!(version <= VERSION, "the stored {}/{key} is from a later release; upgrade WayRay", T::TABLE);
        serde_json::from_value(entry).map(Some).map_err(damaged)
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
        self.backend.create(T::TABLE, key, &serde_json::to_vec(&Versioned { version: VERSION, entry })?)
    }

    pub fn remove<T: Entry>(&self, key: &str) -> Result<bool> {
        self.backend.remove(T::TABLE, key)
    }
}

pub fn random<T: rand::RandomlyConstructable>() -> Result<T> {
    Ok(rand::generate(&SystemRandom::new()).map_err(|_| anyhow!("the system gives no random numbers"))?.expose())
}

#[cfg(test)]
mod tests {
    use std::fs;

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
