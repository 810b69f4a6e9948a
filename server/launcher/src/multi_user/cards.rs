//! Looks cards up, enrols and removes them, and decides where a card alone may log in.

use anyhow::{Context, Result, bail, ensure};
use tracing::warn;
use wayray_protocol::login::SecretText;
use wayray_protocol::login::control::CardRow;
use wayray_protocol::login::link::MAX_CARD_BYTES;

use super::audit::audit;
use super::clock::seconds_since_1970;
use super::terminals::ReportedTerminal;
use crate::config::{CardPolicy, CardSettings};
use crate::store::{EnrolledCard, Store, TerminalApproval};
use crate::worker::messages::AdmittedUser;

/// The number of digits of a card's hash that name it in lists and logs.
const ID_DIGITS: usize = 12;

/// The card in a terminal at the login screen. Its number is not kept.
pub struct CardAtTerminal {
    /// The gateway's number for this insertion or tap.
    pub presentation: u64,
    /// The card's key in the store, or `None` if it could not be looked up.
    pub hash: Option<String>,
    pub owner: Option<EnrolledCard>,
    /// The MAC by which the other servers know the card, in a cluster.
    pub mac: Option<String>,
}

impl CardAtTerminal {
    /// Looks a card up in the store. A failure is logged, and leaves the card with no hash and no owner.
    pub fn look_up(store: &Store, number: &SecretText, presentation: u64, mac: Option<String>) -> Self {
        match find_owner(store, number) {
            Ok((hash, owner)) => Self { presentation, hash: Some(hash), owner, mac },
            Err(error) => {
                warn!("cannot look up a card: {error:#}");
                Self { presentation, hash: None, owner: None, mac }
            }
        }
    }

    /// Reads the card's owner from the store again.
    pub fn refresh_owner(&mut self, store: &Store) {
        self.owner = self.hash.as_ref().and_then(|hash| store.get(hash).ok()?);
    }

    /// Checks that the card is not another user's, and enrols it for `user` if it is new and the settings allow that.
    /// The error is the text for the greeter.
    pub fn check_or_enrol(
        &self,
        user: &AdmittedUser,
        terminal: &ReportedTerminal,
        settings: &CardSettings,
        store: &Store,
    ) -> Result<(), &'static str> {
        match &self.owner {
            // Both are compared, since a uid or a name may have passed to somebody new.
            Some(owner) if owner.uid != user.uid || owner.user != user.name => {
                let address = terminal.address.ip();
                let cause = "the card is another user's";
                audit("failure", &[("user", &user.name), ("address", &address), ("stage", &"card"), ("cause", &cause)]);
                Err("This card is somebody else's. Take it out, and log in again.")
            }
            None if self.hash.is_some() && settings.enrol => {
                // The user has proved who they are, so a full disk need not keep them out. The card's `owner` stays
                // unset, since a greeter that learnt of it would start over in the middle of this login.
                if let Err(error) = enrol(store, Some(self), terminal, &user.name, user.uid) {
                    warn!("cannot enrol a card for {:?}: {error:#}", user.name);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// Returns a card's hash, and its owner if it is enrolled.
fn find_owner(store: &Store, number: &SecretText) -> Result<(String, Option<EnrolledCard>)> {
    let length = number.expose().len();
    ensure!((1..=MAX_CARD_BYTES).contains(&length), "its number has {length} bytes");
    let hash = store.hash_card(number)?;
    let owner = store.get(&hash)?;
    Ok((hash, owner))
}

/// Returns the short name of a card in lists and logs.
fn card_id(hash: &str) -> &str {
    hash.get(..ID_DIGITS).unwrap_or(hash)
}

/// Returns whether a card with no password may log in at `terminal`, which takes both the policy and an approval.
pub fn allows_card_alone(settings: &CardSettings, store: &Store, terminal: &ReportedTerminal) -> bool {
    settings.policy == CardPolicy::CardOnly && is_approved(store, terminal)
}

fn is_approved(store: &Store, terminal: &ReportedTerminal) -> bool {
    let Some(key) = terminal.key else { return false };
    match store.get::<TerminalApproval>(&key.to_string()) {
        Ok(approval) => approval.is_some(),
        Err(error) => {
            warn!("{error:#}");
            false
        }
    }
}

/// Gives a user the card that is in `terminal`.
pub fn enrol(
    store: &Store,
    card: Option<&CardAtTerminal>,
    terminal: &ReportedTerminal,
    user: &str,
    uid: u32,
) -> Result<()> {
    let Some(CardAtTerminal { hash: Some(hash), .. }) = card else {
        bail!("that terminal has no card; put one in, and try again");
    };
    let enrolled = EnrolledCard { user: user.into(), uid, enrolled: seconds_since_1970() };
    let id = card_id(hash);
    ensure!(store.create(hash, enrolled)?, "the card {id} is enrolled already; remove it first");
    audit("enrol", &[("user", &user), ("uid", &uid), ("card", &id), ("address", &terminal.address.ip())]);
    Ok(())
}

/// Removes the card with this id. Unless `client_uid` is root's, the card must be that user's own.
pub fn remove(store: &Store, id: &str, client_uid: u32) -> Result<()> {
    let may_remove = |hash: &str| {
        client_uid == 0 || matches!(store.get::<EnrolledCard>(hash), Ok(Some(card)) if card.uid == client_uid)
    };
    let hashes = store.keys::<EnrolledCard>()?;
    let hash = hashes.iter().find(|hash| card_id(hash).eq_ignore_ascii_case(id) && may_remove(hash));
    let hash = hash.with_context(|| format!("there is no card {id:?}; see `wayrayctl cards`"))?;
    store.remove::<EnrolledCard>(hash)?;
    audit("unenrol", &[("card", &card_id(hash)), ("by", &client_uid)]);
    Ok(())
}

/// Returns the cards that `client_uid` may see: all of them for root, and else that user's own.
pub fn rows(store: &Store, client_uid: u32) -> Result<Vec<CardRow>> {
    let mut rows = Vec::new();
    for (hash, EnrolledCard { user, uid, enrolled }) in store.list()? {
        if client_uid == 0 || client_uid == uid {
            rows.push(CardRow { id: card_id(&hash).into(), user, uid, enrolled });
        }
    }
    Ok(rows)
}
