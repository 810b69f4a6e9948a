//! One connection to one member of etcd, in the terms of [`layout`](crate::layout).

use std::time::Duration;

use etcd_client::{
    Certificate, Client, Compare, CompareOp, ConnectOptions, Error, EventType, GetOptions, Identity, KeyValue,
    PutOptions, TlsOptions, Txn, TxnOp, TxnOpResponse, WatchOptions, WatchStream,
};
use wayray_protocol::login::directory::EtcdAccess;

use super::error::EtcdError;
use crate::layout::{Change, Condition, Transaction, VERSION, Value};

/// The longest wait for etcd to answer a request.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);
/// The longest wait for a connection. It is short enough to try the next member before the lease is over.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const KEYS_PER_PAGE: i64 = 5000;
const MAX_ANSWER_BYTES: usize = 64 << 20;
/// The most that all of the group's keys and values may hold. It is enough for a million sessions and as many cards.
const MAX_TOTAL_BYTES: usize = 1 << 30;

/// A client of one etcd endpoint. The keys that it takes and returns are relative to the group's prefix.
pub struct EtcdConnection {
    client: Client,
    /// The group's prefix and the layout's version. It ends with a slash.
    prefix: String,
}

/// Awaits a request to etcd, for [`REQUEST_TIMEOUT`] at most.
pub async fn with_timeout<T>(request: impl Future<Output = Result<T, Error>>) -> Result<T, EtcdError> {
    let result = tokio::time::timeout(REQUEST_TIMEOUT, request).await.map_err(|_| EtcdError::TimedOut)?;
    Ok(result?)
}

impl EtcdConnection {
    /// Connects to `endpoint` with the credentials in `access`.
    pub async fn open(access: &EtcdAccess, endpoint: &str) -> Result<Self, EtcdError> {
        // With no leader, a member would let the watch fall behind and say nothing.
        let mut options = ConnectOptions::new().with_require_leader(true).with_connect_timeout(CONNECT_TIMEOUT);
        if let (Some(user), Some(password)) = (&access.user, &access.password) {
            options = options.with_user(user, password.expose()).with_auto_token_refresh(true);
        }
        if let Some(authority) = &access.authority {
            let mut tls = TlsOptions::new().ca_certificate(Certificate::from_pem(authority));
            if let (Some(certificate), Some(key)) = (&access.certificate, &access.key) {
                tls = tls.identity(Identity::from_pem(certificate, key.expose()));
            }
            options = options.with_tls(tls);
        }
        let client = with_timeout(Client::connect([endpoint], Some(options))).await?;
        Ok(Self { client, prefix: format!("{}{VERSION}", access.prefix) })
    }

    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// Returns every key of the group with its value, and the revision that they are from.
    pub async fn read_all(&self) -> Result<(Vec<(String, Value)>, i64), EtcdError> {
        let mut client = self.client.kv_client().max_decoding_message_size(MAX_ANSWER_BYTES);
        // The character `0` follows `/`, so this is the first key after those that have the prefix.
        let end = format!("{}0", self.prefix.trim_end_matches('/'));
        let mut keys = Vec::new();
        let mut from = self.prefix.clone().into_bytes();
        // Revision 0 asks for the latest. Every later page is read at the revision of the first.
        let mut revision = 0;
        let mut bytes = 0;
        loop {
            let options = GetOptions::new().with_range(&*end).with_limit(KEYS_PER_PAGE).with_revision(revision);
            let page = with_timeout(client.get(from, Some(options))).await?;
            if revision == 0 {
                revision = page.header().map_or(0, |header| header.revision());
            }
            bytes += page.kvs().iter().map(|entry| entry.key().len() + entry.value().len()).sum::<usize>();
            if bytes > MAX_TOTAL_BYTES {
                return Err(EtcdError::CannotJoin(
                    "it holds over 1 GiB for the group; choose another cluster.prefix".into(),
                ));
            }
            keys.extend(page.kvs().iter().map(|entry| self.decode_entry(entry)));
            match page.kvs().last() {
                Some(last) if page.more() => from = [last.key(), b"\0"].concat(),
                _ => return Ok((keys, revision)),
            }
        }
    }

    /// Starts to watch the group's keys for changes after `revision`.
    pub async fn watch_after(&self, revision: i64) -> Result<WatchStream, EtcdError> {
        let options = WatchOptions::new().with_prefix().with_start_revision(revision + 1);
        let mut client = self.client.watch_client().max_decoding_message_size(MAX_ANSWER_BYTES);
        with_timeout(client.watch(&*self.prefix, Some(options))).await
    }

    /// Waits for the next changes on a watch, and returns each with its revision.
    pub async fn next_changes(&self, stream: &mut WatchStream) -> Result<Vec<(Change, i64)>, EtcdError> {
        let answer = stream.message().await?.ok_or(EtcdError::TimedOut)?;
        if answer.canceled() {
            return Err(Error::WatchError(answer.cancel_reason().into()).into());
        }
        let mut changes = Vec::new();
        for event in answer.events() {
            let Some(entry) = event.kv() else { continue };
            let (key, value) = self.decode_entry(entry);
            let value = (event.event_type() == EventType::Put).then_some(value);
            changes.push(((key, value), entry.mod_revision()));
        }
        Ok(changes)
    }

    /// Commits a transaction. Returns whether its condition held, and the revision by which a watch has delivered its
    /// changes, or else the keys that stood in its way.
    pub async fn commit(&self, Transaction { condition, changes }: Transaction) -> Result<(bool, i64), EtcdError> {
        let full_key = |key: &str| format!("{}{key}", self.prefix);
        let created = |key: &str, comparison| Compare::create_revision(full_key(key), comparison, 0);
        let keys_only = GetOptions::new().with_keys_only();
        // Where a key can stand in the way, it is read to learn its revision.
        let (when, otherwise) = match &condition {
            Condition::Always => (vec![], vec![]),
            Condition::NothingBeneath(start) => (
                vec![created(start, CompareOp::Equal).with_prefix()],
                vec![TxnOp::get(full_key(start), Some(keys_only.with_prefix()))],
            ),
            Condition::Absent(key) => {
                (vec![created(key, CompareOp::Equal)], vec![TxnOp::get(full_key(key), Some(keys_only))])
            }
            Condition::Present(key) => (vec![created(key, CompareOp::Greater)], vec![]),
        };
        let operations = changes.into_iter().map(|(key, value)| match value {
            Some(Value { text, lease }) => TxnOp::put(full_key(&key), text, Some(PutOptions::new().with_lease(lease))),
            None => TxnOp::delete(full_key(&key), None),
        });
        let transaction = Txn::new().when(when).and_then(Vec::from_iter(operations)).or_else(otherwise);
        let answer = with_timeout(self.client.kv_client().txn(transaction)).await?;
        let latest = answer.header().map_or(0, |header| header.revision());
        let revisions = answer.op_responses().into_iter().filter_map(|part| match part {
            TxnOpResponse::Put(_) => Some(latest),
            TxnOpResponse::Delete(removal) => (removal.deleted() > 0).then_some(latest),
            TxnOpResponse::Get(found) => found.kvs().iter().map(KeyValue::mod_revision).max(),
            TxnOpResponse::Txn(_) => None,
        });
        Ok((answer.succeeded(), revisions.max().unwrap_or(0)))
    }

    /// Returns the key of one of etcd's entries without the prefix, and its value.
    fn decode_entry(&self, entry: &KeyValue) -> (String, Value) {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let key = entry.key().get(self.prefix.len()..).unwrap_or_default();
        (text(key), Value { text: text(entry.value()), lease: entry.lease() })
    }
}
