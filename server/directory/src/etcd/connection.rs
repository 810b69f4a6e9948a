//! One connection to one member of etcd, in the terms of [`layout`](crate::layout).

use std::time::Duration;

use etcd_client::{
    Certificate, Client, Compare, CompareOp, ConnectOptions, Error, EventType, GetOptions, Identity, KeyValue,
    PutOptions, TlsOptions, Txn, TxnOp, TxnOpResponse, WatchOptions, WatchStream,
};
use wayray_protocol::login::directory::Access;

use super::trouble::Trouble;
use crate::layout::{Change, Condition, Transaction, VERSION, Value};

const PATIENCE: Duration = Duration::from_secs(3);
/// Short enough to try the next member before the lease is over.
const CONNECT_PATIENCE: Duration = Duration::from_secs(1);
const KEYS_PER_PAGE: i64 = 5000;
const MAX_ANSWER_BYTES: usize = 64 << 20;
/// A million sessions and as many cards.
const MAX_BYTES: usize = 1 << 30;

pub struct Connection {
    client: Client,
    /// Ends with a slash.
    prefix: String,
}

pub async fn in_time<T>(call: impl Future<Output = Result<T, Error>>) -> Result<T, Trouble> {
    Ok(tokio::time::timeout(PATIENCE, call).await.map_err(|_| Trouble::Silent)??)
}

impl Connection {
    pub async fn open(access: &Access, endpoint: &str) -> Result<Self, Trouble> {
        // With no leader, a member would let the watch fall behind and say nothing.
        let mut options = ConnectOptions::new().with_require_leader(true).with_connect_timeout(CONNECT_PATIENCE);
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
        let client = in_time(Client::connect([endpoint], Some(options))).await?;
        Ok(Self { client, prefix: format!("{}{VERSION}", access.prefix) })
    }

    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// Every key, and the revision that they are from.
    pub async fn read_all(&self) -> Result<(Vec<(String, Value)>, i64), Trouble> {
        let mut client = self.client.kv_client().max_decoding_message_size(MAX_ANSWER_BYTES);
        // `0` follows `/`.
        let end = format!("{}0", self.prefix.trim_end_matches('/'));
        let (mut keys, mut from, mut revision, mut bytes) = (Vec::new(), self.prefix.clone().into_bytes(), 0, 0);
        loop {
            let options = GetOptions::new().with_range(&*end).with_limit(KEYS_PER_PAGE).with_revision(revision);
            let page = in_time(client.get(from, Some(options))).await?;
            if revision == 0 {
                revision = page.header().map_or(0, |header| header.revision());
            }
            bytes += page.kvs().iter().map(|entry| entry.key().len() + entry.value().len()).sum::<usize>();
            if bytes > MAX_BYTES {
                return Err(Trouble::Barred("it holds over 1 GiB for the group; choose another cluster.prefix".into()));
            }
            keys.extend(page.kvs().iter().map(|entry| self.read(entry)));
            match page.kvs().last().filter(|_| page.more()) {
                Some(last) => from = [last.key(), b"\0"].concat(),
                None => return Ok((keys, revision)),
            }
        }
    }

    pub async fn watch_after(&self, revision: i64) -> Result<WatchStream, Trouble> {
        let options = WatchOptions::new().with_prefix().with_start_revision(revision + 1);
        let mut client = self.client.watch_client().max_decoding_message_size(MAX_ANSWER_BYTES);
        in_time(client.watch(&*self.prefix, Some(options))).await
    }

    /// Each with its revision.
    pub async fn next_changes(&self, stream: &mut WatchStream) -> Result<Vec<(Change, i64)>, Trouble> {
        let answer = stream.message().await?.ok_or(Trouble::Silent)?;
        if answer.canceled() {
            return Err(Error::WatchError(answer.cancel_reason().into()).into());
        }
        let changes = answer.events().iter().filter_map(|event| {
            let (key, value) = self.read(event.kv()?);
            Some(((key, (event.event_type() == EventType::Put).then_some(value)), event.kv()?.mod_revision()))
        });
        Ok(changes.collect())
    }

    /// Whether its condition held, and the revision by which a watch has heard why, or heard what it changed.
    pub async fn commit(&self, Transaction { condition, changes }: Transaction) -> Result<(bool, i64), Trouble> {
        let whole = |key: &str| format!("{}{key}", self.prefix);
        let exists = |key: &str, how| Compare::create_revision(whole(key), how, 0);
        let look = GetOptions::new().with_keys_only();
        let (when, otherwise) = match &condition {
            Condition::Always => (None, None),
            Condition::NothingBeneath(start) => (
                Some(exists(start, CompareOp::Equal).with_prefix()),
                Some(TxnOp::get(whole(start), Some(look.with_prefix()))),
            ),
            Condition::Absent(key) => (Some(exists(key, CompareOp::Equal)), Some(TxnOp::get(whole(key), Some(look)))),
            Condition::Present(key) => (Some(exists(key, CompareOp::Greater)), None),
        };
        let then = changes.into_iter().map(|(key, value)| match value {
            Some(Value { text, lease }) => TxnOp::put(whole(&key), text, Some(PutOptions::new().with_lease(lease))),
            None => TxnOp::delete(whole(&key), None),
        });
        let transaction = Txn::new().when(Vec::from_iter(when)).and_then(Vec::from_iter(then));
        let answer = in_time(self.client.kv_client().txn(transaction.or_else(Vec::from_iter(otherwise)))).await?;
        let latest = answer.header().map_or(0, |header| header.revision());
        let revisions = answer.op_responses().into_iter().filter_map(|part| match part {
            TxnOpResponse::Put(_) => Some(latest),
            TxnOpResponse::Delete(removal) => (removal.deleted() > 0).then_some(latest),
            TxnOpResponse::Get(found) => found.kvs().iter().map(KeyValue::mod_revision).max(),
            TxnOpResponse::Txn(_) => None,
        });
        Ok((answer.succeeded(), revisions.max().unwrap_or(0)))
    }

    fn read(&self, entry: &KeyValue) -> (String, Value) {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let key = entry.key().get(self.prefix.len()..).unwrap_or_default();
        (text(key), Value { text: text(entry.value()), lease: entry.lease() })
    }
}
