//! Gives the cluster the cards and approvals that this server had when it was alone. Each goes once, so that one which
//! is removed from the cluster stays removed. The server's own store is left as it is.

use std::collections::BTreeSet;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};
use wayray_protocol::login::directory::{Query, QueryId, QueryResult};

use crate::multi_user::directory::{Directory, DirectoryReply};
use crate::multi_user::folders::Folders;
use crate::seal::Sealer;
use crate::store::{self, FileBackend, ReplicaBackend, Store};

/// The stored list of the entries that have gone to the cluster.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct MigratedEntries {
    /// The MAC of each entry's key and value.
    #[serde(rename = "marks")]
    pub macs: BTreeSet<String>,
}

/// The progress of a migration, which writes one entry at a time.
#[derive(Default)]
pub struct StoreMigration {
    migrated: MigratedEntries,
    /// The writes that are still to be sent, each with its entry's MAC. The last goes next.
    remaining: Vec<(String, Query)>,
    /// The write that the directory has yet to answer, with its entry's MAC.
    in_flight: Option<(QueryId, String)>,
}

impl StoreMigration {
    /// Starts to send the entries that have not gone yet, unless a migration is under way.
    pub fn start(
        &mut self,
        sealer: &Sealer,
        replica: &ReplicaBackend,
        directory: &mut dyn Directory,
        folders: &Folders,
    ) {
        if self.in_flight.is_some() {
            return;
        }
        match Self::plan(sealer, replica, folders) {
            Ok(migration) => {
                *self = migration;
                self.send_next(directory);
            }
            Err(error) => warn!("cannot carry this server's cards and approvals over: {error:#}"),
        }
    }

    /// Returns whether `question` is the write in flight.
    pub fn awaits(&self, question: QueryId) -> bool {
        self.in_flight.as_ref().is_some_and(|(id, _)| *id == question)
    }

    /// Sends the next write after one that succeeded. After the last, or after a failure, it stores what has gone.
    pub fn handle_answer(&mut self, answer: &QueryResult, directory: &mut dyn Directory, folders: &Folders) {
        let Some((_, mac)) = self.in_flight.take() else { return };
        let was_written = matches!(answer, QueryResult::Written(_));
        if was_written {
            self.migrated.macs.insert(mac);
            self.send_next(directory);
            if self.in_flight.is_some() {
                return;
            }
        }
        let Self { migrated, remaining, .. } = std::mem::take(self);
        match store::save(&folders.migrated_entries(), migrated) {
            Err(error) => warn!("{error:#}"),
            Ok(()) if was_written && remaining.is_empty() => {
                info!("this server's cards and approvals are carried over")
            }
            Ok(()) => warn!("the rest of this server's cards and approvals are carried over when it next joins"),
        }
    }

    /// Returns a migration of those entries of the server's own store that have not gone yet.
    fn plan(sealer: &Sealer, replica: &ReplicaBackend, folders: &Folders) -> Result<Self> {
        let migrated: MigratedEntries = store::load(&folders.migrated_entries())?.unwrap_or_default();
        let own_store = Store::new(FileBackend::new(folders.store()));
        let mut remaining = Vec::new();
        for (table, key, bytes) in own_store.export(|secret| sealer.mac_hex("card secret", secret))?.into_iter().rev() {
            let mac = sealer.mac_hex("carried", &[key.as_bytes(), &bytes].concat());
            if !migrated.macs.contains(&mac) {
                let (key, value) = replica.seal(table, &key, &bytes)?;
                remaining.push((mac, Query::Write { key, value: Some(value) }));
            }
        }
        Ok(Self { migrated, remaining, in_flight: None })
    }

    /// Sends the next write, if there is one and the directory is running.
    fn send_next(&mut self, directory: &mut dyn Directory) {
        if let Some((_, question)) = self.remaining.last()
            && let DirectoryReply::Later(id) = directory.ask(question.clone())
        {
            self.in_flight = self.remaining.pop().map(|(mac, _)| (id, mac));
        }
    }
}
