//! What a server has, and does, only as one of a group.

mod carry_over;
#[cfg(test)]
mod frozen;
mod hand_over;
pub mod passes;

use anyhow::{Result, anyhow};
use tracing::{info, warn};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::directory::{Answer, FromDirectory, Identity, Question, QuestionId};
use wayray_protocol::login::link::ToGateway;
use wayray_protocol::wire::{MAX_ADDRESS_BYTES, MAX_GROUP_SERVERS};

use self::carry_over::CarryOver;
pub use self::passes::Pass;
use self::passes::Passes;
use super::Server;
use super::audit::audit;
use super::directory::{Etcd, Reply};
use super::folders::Folders;
use crate::account::Account;
use crate::config::Config;
use crate::seal::Sealer;
use crate::store::{self, Shared, Store};

/// Then the others get a turn, however fast the directory sends.
const MESSAGES_PER_TURN: usize = 64;
const MAX_TROUBLE_CHARACTERS: usize = 1000;
const MAX_LOGGED: usize = 32;

pub struct Group {
    pub identity: Identity,
    /// The key and certificate that every server shows to terminals.
    pub pem: SecretText,
    /// Why the server is cut off.
    pub trouble: Option<String>,
    /// The causes of this outage so far, which come round again as etcd's members are tried in turn.
    logged: Vec<String>,
    sealer: Sealer,
    shared: Shared,
    passes: Passes,
    peers: Vec<String>,
    carry_over: CarryOver,
}

impl Group {
    pub fn join(config: &Config, folders: &Folders) -> Result<(Self, Etcd)> {
        let cluster = &config.cluster;
        let (site_key, access) = cluster.read_files().map_err(|fault| anyhow!(fault.message))?;
        let sealer = Sealer::new(&site_key.secret);
        let site = sealer.mark("site", site_key.pem.as_bytes());
        let identity = Identity { name: cluster.name(config.listen), address: cluster.address(config.listen), site };
        let spent = store::load(&folders.spent_passes()).inspect_err(|error| warn!("{error:#}")).ok().flatten();
        let group = Self {
            pem: site_key.pem.as_str().into(),
            trouble: Some("etcd has not answered yet; try again in a moment".into()),
            logged: Vec::new(),
            shared: Shared::new(sealer.clone()),
            passes: Passes::new(sealer.clone(), identity.name.clone(), spent.unwrap_or_default()),
            peers: Vec::new(),
            carry_over: CarryOver::default(),
            identity: identity.clone(),
            sealer,
        };
        Ok((group, Etcd::new(Account::find(&cluster.user)?, access, identity)))
    }

    pub fn store(&self) -> Store {
        Store::of_group(self.shared.clone(), self.sealer.derive("cards", b"").as_ref())
    }

    /// How every server of the group knows a card that is in a terminal, enrolled or not.
    pub fn mark_card(&self, number: &SecretText) -> String {
        self.sealer.mark("presented card", number.expose().as_bytes())
    }

    pub fn for_gateway(&self) -> ToGateway {
        ToGateway::Group { servers: self.peers.clone() }
    }
}

impl Server {
    pub(super) fn hear_directory(&mut self) {
        for _ in 0..MESSAGES_PER_TURN {
            let Some(news) = self.directory.poll() else { return };
            self.heed_directory(news);
        }
    }

    /// Last in each turn, so that it tells all that the turn has changed.
    pub(super) fn tell_directory(&mut self) {
        self.send_writes();
        self.directory.publish(self.standing(), &self.sessions);
    }

    /// Passes on what has been changed in a group's store, and gives the reply to the last of it.
    pub(super) fn send_writes(&mut self) -> Option<Reply> {
        let mut last = None;
        self.group.as_ref()?.shared.send_writes(|key, value| {
            match last.insert(self.directory.ask(Question::Write { key, value })) {
                Reply::Later(id) => Some(*id),
                Reply::Now(_) => None,
            }
        });
        last
    }

    fn heed_directory(&mut self, news: FromDirectory) {
        let Some(group) = &mut self.group else { return };
        match news {
            FromDirectory::Answer { id, answer } => self.pass_on_answer(id, answer),
            FromDirectory::SomeSessions { .. } => {}
            FromDirectory::Stored { entries, last } => group.shared.load(entries, last),
            FromDirectory::Changed { key, value } => group.shared.change(key, value),
            FromDirectory::Peers { mut addresses } => {
                addresses.retain(|address| address.len() <= MAX_ADDRESS_BYTES);
                addresses.truncate(MAX_GROUP_SERVERS);
                group.peers = addresses;
                self.gateway.send(group.for_gateway());
            }
            FromDirectory::Trouble { cause } => self.note_trouble(cause),
            FromDirectory::Duplicate { uid, server } => {
                if let Some(session) = self.sessions.get(&uid) {
                    let (user, id) = (&session.record.user, &session.id);
                    audit("duplicate", &[("user", user), ("uid", &uid), ("session", id), ("server", &server)]);
                }
            }
        }
    }

    fn pass_on_answer(&mut self, id: QuestionId, answer: Answer) {
        let Some(group) = &mut self.group else { return };
        if group.carry_over.awaits(id) {
            return self.carried(&answer);
        }
        if group.shared.settle(id) && answer != Answer::Written(true) {
            let cause = if let Answer::Failed(cause) = &answer { cause } else { "another server was first" };
            audit("failure", &[("stage", &"store"), ("cause", &cause)]);
        }
        match self.stays.values().find(|stay| stay.awaits_verdict(id)).map(|stay| stay.terminal.id) {
            Some(terminal) => self.with_stay(terminal, |server, stay| server.follow_verdict(stay, answer)),
            None => self.answer_caller(id, answer),
        }
    }

    fn note_trouble(&mut self, cause: Option<String>) {
        let Some(group) = &mut self.group else { return };
        let one_line =
            |cause: String| cause.replace(char::is_control, " ").chars().take(MAX_TROUBLE_CHARACTERS).collect();
        group.trouble = cause.map(one_line);
        group.shared.set_in_touch(group.trouble.is_none());
        match &group.trouble {
            Some(cause) if group.logged.len() < MAX_LOGGED && !group.logged.contains(cause) => {
                warn!("cut off from the group: {cause}");
                group.logged.push(cause.clone());
            }
            Some(_) => {}
            None => {
                info!("joined the group as {:?}", group.identity.name);
                group.logged.clear();
                self.begin_carrying();
            }
        }
    }
}
