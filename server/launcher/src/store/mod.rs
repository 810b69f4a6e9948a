//! Stores what is kept for good: enrolled cards and approved terminals.

mod files;
mod replica;

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use ring::hmac;
use ring::rand::{self, SystemRandom};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wayray_protocol::login::SecretText;

pub use files::{FileBackend, replace_file};
pub use replica::ReplicaBackend;

const VERSION: u32 = 1;

/// Tables of values by key. Keys are letters and digits. A change is atomic, and on a lone server it is durable by the
/// time the call returns.
pub trait StoreBackend {
    fn get(&self, table: &str, key: &str) -> Result<Option<Vec<u8>>>;
    fn keys(&self, table: &str) -> Result<Vec<String>>;
    /// Adds a value. Returns false, and changes nothing, if the key is taken.
    fn create(&self, table: &str, key: &str, value: &[u8]) -> Result<bool>;
    /// Removes a value. Returns false if there was no such key.
    fn remove(&self, table: &str, key: &str) -> Result<bool>;
}

/// A type that has a table of its own in the store.
pub trait StoreEntry: Serialize + DeserializeOwned {
    const TABLE: &str;
}

/// The owner of a card, stored under [`Store::hash_card`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EnrolledCard {
    pub user: String,
    pub uid: u32,
    /// The time of enrolment, in seconds since 1970.
    pub enrolled: u64,
}

impl StoreEntry for EnrolledCard {
    const TABLE: &str = "cards";
}

/// The approval of a terminal for card-only login, stored under the fingerprint of its key.
#[derive(Serialize, Deserialize)]
pub struct TerminalApproval {
    pub note: String,
}

impl StoreEntry for TerminalApproval {
    const TABLE: &str = "terminals";
}

/// The secret with which a lone server hashes card numbers.
#[derive(Serialize, Deserialize)]
struct CardSecret {
    #[serde(with = "hex")]
    bytes: [u8; 32],
}

impl StoreEntry for CardSecret {
    const TABLE: &str = "secrets";
}

/// An entry as it is stored, with the version of its format.
#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    entry: T,
}

/// Typed entries on top of a backend.
pub struct Store {
    backend: Box<dyn StoreBackend>,
    /// The key with which a cluster hashes new cards.
    cluster_card_key: Option<hmac::Key>,
}

impl Store {
    pub fn new(backend: impl StoreBackend + 'static) -> Self {
        Self { backend: Box::new(backend), cluster_card_key: None }
    }

    pub fn for_cluster(replica: ReplicaBackend, card_secret: &[u8]) -> Self {
        Self { cluster_card_key: Some(hmac::Key::new(hmac::HMAC_SHA256, card_secret)), ..Self::new(replica) }
    }

    /// Returns each entry as its table, key and value. The cards' secret comes first, under the key that `name` gives
    /// it.
    pub fn export(&self, name: impl Fn(&[u8]) -> String) -> Result<Vec<(&'static str, String, Vec<u8>)>> {
        fn row<T: StoreEntry>((key, entry): (String, T)) -> Result<(&'static str, String, Vec<u8>)> {
            Ok((T::TABLE, key, encode(entry)?))
        }
        let cards = self.list::<EnrolledCard>()?;
        let secret = self.get::<CardSecret>(EnrolledCard::TABLE)?.filter(|_| !cards.is_empty());
        let approvals = self.list::<TerminalApproval>()?;
        let mut rows = Vec::new();
        if let Some(secret) = secret {
            rows.push(row((name(&secret.bytes), secret))?);
        }
        for card in cards {
            rows.push(row(card)?);
        }
        for approval in approvals {
            rows.push(row(approval)?);
        }
        Ok(rows)
    }

    /// Returns the hash under which the cluster has a card, or else the hash for a new one. A card that a server had
    /// when it was alone keeps that server's hash, since its number is not known.
    fn hash_card_in_cluster(&self, key: &hmac::Key, number: &SecretText) -> Result<String> {
        let hash = |key: &hmac::Key| hex::encode(hmac::sign(key, number.expose().as_bytes()));
        let older =
            self.list::<CardSecret>()?.into_iter().map(|(_, old)| hmac::Key::new(hmac::HMAC_SHA256, &old.bytes));
        for hash in [key.clone()].into_iter().chain(older).map(|key| hash(&key)) {
            if self.backend.get(EnrolledCard::TABLE, &hash)?.is_some() {
                return Ok(hash);
            }
        }
        Ok(hash(key))
    }

    /// Returns the key under which a card is stored. Card numbers are short enough to try them all, so the hash takes a
    /// secret, which the first card makes.
    pub fn hash_card(&self, number: &SecretText) -> Result<String> {
        if let Some(key) = &self.cluster_card_key {
            return self.hash_card_in_cluster(key, number);
        }
        if self.get::<CardSecret>(EnrolledCard::TABLE)?.is_none() {
            let fix = "restore store/secrets from a backup, or remove store/cards and enrol them again";
            ensure!(self.keys::<EnrolledCard>()?.is_empty(), "the secret of the enrolled cards is missing; {fix}");
            self.create(EnrolledCard::TABLE, CardSecret { bytes: random()? })?;
        }
        let secret = self.get::<CardSecret>(EnrolledCard::TABLE)?.context("the secret of the cards has gone")?;
        Ok(hex::encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret.bytes), number.expose().as_bytes())))
    }

    pub fn get<T: StoreEntry>(&self, key: &str) -> Result<Option<T>> {
        let Some(bytes) = self.backend.get(T::TABLE, key)? else { return Ok(None) };
        decode(&bytes, &format!("{}/{key}", T::TABLE)).map(Some)
    }

    pub fn keys<T: StoreEntry>(&self) -> Result<Vec<String>> {
        self.backend.keys(T::TABLE)
    }

    /// Returns every entry of a table with its key. A bad entry is logged, and does not hide the others.
    pub fn list<T: StoreEntry>(&self) -> Result<Vec<(String, T)>> {
        let mut entries = Vec::new();
        for key in self.keys::<T>()? {
            match self.get(&key) {
                Ok(Some(entry)) => entries.push((key, entry)),
                Ok(None) => {}
                Err(error) => tracing::warn!("{error:#}"),
            }
        }
        Ok(entries)
    }

    /// Adds an entry. Returns false, and changes nothing, if the key is taken.
    pub fn create<T: StoreEntry>(&self, key: &str, entry: T) -> Result<bool> {
        self.backend.create(T::TABLE, key, &encode(entry)?)
    }

    /// Removes an entry. Returns false if there was no such key.
    pub fn remove<T: StoreEntry>(&self, key: &str) -> Result<bool> {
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

/// Writes a value to a file of its own, with a version as entries have.
pub fn save(path: &Path, value: impl Serialize) -> Result<()> {
    replace_file(path, &encode(value)?, 0o600)
}

/// Reads what [`save`] wrote, or returns `None` if there is no such file.
pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => decode(&read.with_context(|| format!("cannot read {path:?}"))?, &format!("{path:?}")).map(Some),
    }
}

/// Returns an array of random bytes that is fit for a secret.
pub fn random<T: rand::RandomlyConstructable>() -> Result<T> {
    Ok(rand::generate(&SystemRandom::new()).map_err(|_| anyhow!("the system gives no random numbers"))?.expose())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(user: &str) -> EnrolledCard {
        EnrolledCard { user: user.into(), uid: 1000, enrolled: 5 }
    }

    #[test]
    fn a_card_is_kept_by_a_hash_of_this_server_and_keeps_its_first_owner() {
        let folder = tempfile::tempdir().unwrap();
        let other = tempfile::tempdir().unwrap();
        let open = |folder: &tempfile::TempDir| Store::new(FileBackend::new(folder.path().into()));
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
        let store = Store::new(FileBackend::new(folder.path().into()));
        store.create("good", card("alice")).unwrap();
        for (key, text) in [("cut", r#"{"version":1,"us"#), ("newer", r#"{"version":2}"#), (".tmp1", "")] {
            fs::write(folder.path().join("cards").join(key), text).unwrap();
        }
        assert!(store.get::<EnrolledCard>("cut").unwrap_err().to_string().contains("damaged"));
        assert!(store.get::<EnrolledCard>("newer").unwrap_err().to_string().contains("later release"));
        assert!(store.get::<EnrolledCard>("../cards/good").is_err());
        assert_eq!(store.list().unwrap(), [("good".to_owned(), card("alice"))]);
    }
}
