//! The state that a server has only as a member of a cluster. Messages and the manual call a cluster a "group"; in the
//! code that word is kept for Unix groups.

mod migration;
pub mod passes;
#[cfg(test)]
mod tests;

use anyhow::{Result, anyhow};
use tracing::{info, warn};
use wayray_protocol::login::directory::{Query, QueryId, QueryResult, ServerIdentity};
use wayray_protocol::login::link::ServerToGateway;
use wayray_protocol::login::{SealedPass, SecretText};
use wayray_protocol::wire::{MAX_ADDRESS_BYTES, MAX_GROUP_SERVERS};

use self::migration::StoreMigration;
use self::passes::{Pass, PassBearer, PassError, Passes};
use super::audit::audit;
use super::clock::seconds_since_1970;
use super::directory::{Directory, DirectoryReply, EtcdDirectory};
use super::folders::Folders;
use crate::account::Account;
use crate::config::Config;
use crate::seal::Sealer;
use crate::store::{self, ReplicaBackend, Store};

const MAX_OUTAGE_CHARACTERS: usize = 1000;
const MAX_LOGGED_OUTAGES: usize = 32;

/// This server's membership of a cluster.
pub struct Cluster {
    pub identity: ServerIdentity,
    /// The key and certificate that every server shows to terminals.
    pub pem: SecretText,
    /// The reason why the server is cut off, while it is.
    pub outage: Option<String>,
    /// The causes of this outage so far, which come round again as etcd's members are tried in turn.
    logged_outages: Vec<String>,
    sealer: Sealer,
    /// The copy of the cluster's store, which the directory's messages keep up to date.
    pub replica: ReplicaBackend,
    passes: Passes,
    /// The addresses to which terminals should turn if this server dies.
    peers: Vec<String>,
    migration: StoreMigration,
}

impl Cluster {
    /// Reads the cluster's files, and returns the membership with its directory, which has yet to reach etcd.
    pub fn join(config: &Config, folders: &Folders) -> Result<(Self, EtcdDirectory)> {
        let settings = &config.cluster;
        let (site_key, access) = settings.read_files().map_err(|invalid| anyhow!(invalid.message))?;
        let sealer = Sealer::new(&site_key.secret);
        let site = sealer.mac_hex("site", site_key.pem.as_bytes());
        let identity =
            ServerIdentity { name: settings.name(config.listen), address: settings.address(config.listen), site };
        let spent = store::load(&folders.spent_passes()).inspect_err(|error| warn!("{error:#}")).ok().flatten();
        let cluster = Self {
            pem: site_key.pem.as_str().into(),
            outage: Some("etcd has not answered yet; try again in a moment".into()),
            logged_outages: Vec::new(),
            replica: ReplicaBackend::new(sealer.clone()),
            passes: Passes::new(sealer.clone(), identity.name.clone(), spent.unwrap_or_default()),
            peers: Vec::new(),
            migration: StoreMigration::default(),
            identity: identity.clone(),
            sealer,
        };
        Ok((cluster, EtcdDirectory::new(Account::find(&settings.user)?, access, identity)))
    }

    /// Returns the store that the whole cluster shares.
    pub fn store(&self) -> Store {
        Store::for_cluster(self.replica.clone(), self.sealer.derive("cards", b"").as_ref())
    }

    /// Returns the MAC by which every server of the cluster knows a card that is in a terminal, enrolled or not.
    pub fn card_mac(&self, number: &SecretText) -> String {
        self.sealer.mac_hex("presented card", number.expose().as_bytes())
    }

    pub fn is_cut_off(&self) -> bool {
        self.outage.is_some()
    }

    /// Returns the message that gives the gateway the other servers' addresses.
    pub fn peers_message(&self) -> ServerToGateway {
        ServerToGateway::Group { servers: self.peers.clone() }
    }

    /// Takes the other servers' addresses, as far as they fit in a message to a terminal.
    pub fn set_peers(&mut self, mut addresses: Vec<String>) {
        addresses.retain(|address| address.len() <= MAX_ADDRESS_BYTES);
        addresses.truncate(MAX_GROUP_SERVERS);
        self.peers = addresses;
    }

    /// Records why the server is cut off. With no cause it has joined, and starts to migrate its own store.
    pub fn set_outage(&mut self, cause: Option<String>, directory: &mut dyn Directory, folders: &Folders) {
        let one_line =
            |cause: String| cause.replace(char::is_control, " ").chars().take(MAX_OUTAGE_CHARACTERS).collect();
        self.outage = cause.map(one_line);
        self.replica.set_connected(self.outage.is_none());
        match &self.outage {
            Some(cause) if self.logged_outages.len() < MAX_LOGGED_OUTAGES && !self.logged_outages.contains(cause) => {
                warn!("cut off from the group: {cause}");
                self.logged_outages.push(cause.clone());
            }
            Some(_) => {}
            None => {
                info!("joined the group as {:?}", self.identity.name);
                self.logged_outages.clear();
                self.migration.start(&self.sealer, &self.replica, directory, folders);
            }
        }
    }

    /// Sends the directory what has been changed in the store, and returns the reply to the last change.
    pub fn send_writes(&self, directory: &mut dyn Directory) -> Option<DirectoryReply> {
        let mut last_reply = None;
        self.replica.send_writes(|key, value| {
            let reply = directory.ask(Query::Write { key, value });
            let question = if let DirectoryReply::Later(id) = reply { Some(id) } else { None };
            last_reply = Some(reply);
            question
        });
        last_reply
    }

    /// Handles an answer of the directory, if it is to a write. Returns the answer, unless it was the migration's,
    /// since a login or a control client may wait for it.
    pub fn handle_answer(
        &mut self,
        id: QueryId,
        answer: QueryResult,
        directory: &mut dyn Directory,
        folders: &Folders,
    ) -> Option<QueryResult> {
        if self.migration.awaits(id) {
            self.migration.handle_answer(&answer, directory, folders);
            return None;
        }
        let was_write = self.replica.finish_write(id);
        if was_write && answer != QueryResult::Written(true) {
            let cause = if let QueryResult::Failed(cause) = &answer { cause } else { "another server was first" };
            audit("failure", &[("stage", &"store"), ("cause", &cause)]);
        }
        Some(answer)
    }

    /// Seals a pass for another server.
    pub fn issue_pass(&self, pass: &Pass) -> Result<SealedPass> {
        self.passes.issue(pass)
    }

    /// Checks a pass that `bearer` presents, and stores it as spent.
    pub fn redeem_pass(
        &mut self,
        sealed: &SealedPass,
        bearer: &PassBearer,
        folders: &Folders,
    ) -> Result<Pass, PassError> {
        let pass = self.passes.redeem(sealed, bearer, seconds_since_1970())?;
        // The user has proved who they are, so a full disk need not keep them out.
        if let Err(error) = store::save(&folders.spent_passes(), &self.passes.spent) {
            warn!("{error:#}");
        }
        Ok(pass)
    }
}
