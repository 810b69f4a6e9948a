//! What a card at the login screen means, and what the greeter is told of it.

use anyhow::Result;
use tracing::warn;
use wayray_protocol::login::SecretText;
use wayray_protocol::login::greetd::Screen;
use wayray_protocol::login::link::{MAX_CARD_BYTES, Proof, Reason};

use super::Server;
use super::audit::audit;
use super::clock::{now, seconds_since_1970};
use super::login::Login;
use super::placement::DID_NOT_START;
use super::terminals::{Stay, Terminal};
use crate::config::CardPolicy;
use crate::store::{Approval, Card};
use crate::worker::orders::Person;

/// So much of a card's hash names it in lists and logs.
const ID_DIGITS: usize = 12;

pub struct Presented {
    pub presentation: u64,
    /// None if it could not be looked up.
    pub hash: Option<String>,
    pub owner: Option<Card>,
    /// Only in a group.
    pub mark: Option<String>,
}

pub fn card_id(hash: &str) -> &str {
    hash.get(..ID_DIGITS).unwrap_or(hash)
}

impl Server {
    pub(super) fn card_presented(&mut self, stay: &mut Stay, number: &SecretText, presentation: u64, fresh: bool) {
        if self.config.cards.policy == CardPolicy::Off || self.kiosk_for(&stay.terminal).is_some() {
            return;
        }
        stay.notice = None;
        // Or a stranger's card, slipped in as a password is typed, would be enrolled to the one who types.
        self.fail_login(stay, "A card was presented. Start again.");
        let found = self.look_up(number).inspect_err(|error| warn!("cannot look up a card: {error:#}")).ok();
        let (hash, owner) = found.map_or((None, None), |(hash, owner)| (Some(hash), owner));
        if let Some(owner) = &owner
            && fresh
            && (self.group.is_some() || self.sessions.contains_key(&owner.uid))
            && self.card_alone_may_do(&stay.terminal)
        {
            stay.login = Some(Login::new(owner.user.clone(), Proof::Card, now()));
        }
        let mark = self.group.as_ref().map(|group| group.mark_card(number));
        stay.card = Some(Presented { presentation, hash, owner, mark });
    }

    pub(super) fn card_alone_may_do(&self, terminal: &Terminal) -> bool {
        self.config.cards.policy == CardPolicy::CardOnly && self.is_approved(terminal)
    }

    pub(super) fn card_withdrawn(&mut self, stay: &mut Stay) {
        if stay.card.take().is_some() {
            self.fail_login(stay, "The card was taken out.");
        }
    }

    fn look_up(&self, number: &SecretText) -> Result<(String, Option<Card>)> {
        let length = number.expose().len();
        anyhow::ensure!((1..=MAX_CARD_BYTES).contains(&length), "its number has {length} bytes");
        let hash = self.store.hash_card(number)?;
        let owner = self.store.get(&hash)?;
        Ok((hash, owner))
    }

    fn is_approved(&self, terminal: &Terminal) -> bool {
        let look_up = |key: String| self.store.get::<Approval>(&key).inspect_err(|error| warn!("{error:#}")).ok()?;
        terminal.key.and_then(|key| look_up(key.to_string())).is_some()
    }

    /// Checks that a card in the terminal is this person's, or makes it so. The error is for the greeter.
    pub(super) fn match_card(&self, stay: &Stay, person: &Person) -> Result<(), &'static str> {
        match &stay.card {
            // By both, since a uid or a name may have passed to somebody new.
            Some(Presented { owner: Some(owner), .. }) if (owner.uid, &owner.user) != (person.uid, &person.name) => {
                let (address, cause) = (stay.terminal.address.ip(), "the card is another user's");
                audit(
                    "failure",
                    &[("user", &person.name), ("address", &address), ("stage", &"card"), ("cause", &cause)],
                );
                Err("This card is somebody else's. Take it out, and log in again.")
            }
            Some(Presented { owner: None, hash: Some(_), .. }) if self.config.cards.enrol => {
                // The person has proved who they are, so a full disk need not keep them out.
                if let Err(error) = self.enrol(stay, &person.name, person.uid) {
                    warn!("cannot enrol a card for {:?}: {error:#}", person.name);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// The greeter is not told, since it would start over in the middle of the login that enrols.
    pub(super) fn enrol(&self, stay: &Stay, user: &str, uid: u32) -> Result<()> {
        let Some(Presented { hash: Some(hash), .. }) = &stay.card else {
            anyhow::bail!("that terminal has no card; put one in, and try again");
        };
        let card = Card { user: user.into(), uid, enrolled: seconds_since_1970() };
        let id = card_id(hash);
        anyhow::ensure!(self.store.create(hash, card)?, "the card {id} is enrolled already; remove it first");
        audit("enrol", &[("user", &user), ("uid", &uid), ("card", &id), ("address", &stay.terminal.address.ip())]);
        Ok(())
    }

    pub(super) fn screen(&self, stay: &Stay) -> Screen {
        let host_name = || nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
        // While a card alone or a pass may do, the greeter must not begin a login that would replace theirs.
        let card_may_do = stay.login.as_ref().is_some_and(|login| !login.is_typed());
        let owner = stay.card.as_ref().and_then(|card| card.owner.as_ref()).filter(|_| !card_may_do);
        let notice = match (&stay.card, stay.reason) {
            _ if stay.login.as_ref().is_some_and(|login| login.pass.is_some()) => Some("Your desktop is on its way."),
            _ if stay.notice.is_some() => stay.notice.as_deref(),
            _ if stay.follows_failure => Some(DID_NOT_START),
            (Some(Presented { hash: None, .. }), _) => Some("This card could not be checked. Log in by name."),
            (Some(Presented { owner: None, .. }), _) if self.config.cards.enrol => {
                Some("This card is new here. Log in, and it becomes yours.")
            }
            (Some(Presented { owner: None, .. }), _) => Some("This card is not known here. Ask your administrator."),
            (_, Reason::Moved) => Some("The desktop has moved to another terminal."),
            (_, Reason::Idle) => Some("The desktop was locked after a time with no input."),
            (_, Reason::Locked | Reason::Requested) | (None, Reason::Card) => Some("The desktop is locked."),
            _ => None,
        };
        Screen {
            server_name: self.config.name.clone().unwrap_or_else(host_name),
            user: owner.map(|owner| owner.user.clone()),
            notice: notice.map(str::to_owned),
        }
    }
}
