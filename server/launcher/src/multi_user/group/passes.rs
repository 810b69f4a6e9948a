//! The proof that one server gives another of a user whom it has admitted. No I/O and no clock.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use wayray_protocol::login::SealedPass;
use wayray_protocol::login::link::Proof;
use wayray_protocol::wire::MAX_PASS_BYTES;

use crate::seal::Sealer;

const LABEL: &str = "pass 1";
/// Either way from when it was issued, which leaves room for the servers' clocks to differ.
const LIFE_SECONDS: u64 = 30;
/// Well past its life, in case the clock is set back.
const REMEMBERED_SECONDS: u64 = 600;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pass {
    pub user: String,
    pub uid: u32,
    pub proof: Proof,
    /// The one that may take it.
    pub server: String,
    pub bearer: Bearer,
    /// In seconds since 1970.
    pub issued: u64,
    /// How often this login has been handed over.
    pub hops: u8,
    pub serial: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bearer {
    /// Its key, or if it has none its address.
    pub terminal: String,
    /// The mark of the card in it.
    pub card: Option<String>,
}

/// Serials, and when they were issued. It is stored, so that a restart makes no pass good again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spent {
    serials: BTreeMap<String, u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    Forged,
    Server,
    Terminal,
    Card,
    Time,
    Spent,
}

impl Flaw {
    pub fn cause(self) -> &'static str {
        match self {
            Self::Forged => "the pass was not made with this site key",
            Self::Server => "the pass is for another server, which the terminal did not reach",
            Self::Terminal => "the pass is for another terminal",
            Self::Card => "the card has changed since the login",
            Self::Time => "the pass is out of date; check that the servers' clocks agree",
            Self::Spent => "the pass has been used",
        }
    }
}

pub struct Passes {
    sealer: Sealer,
    own_name: String,
    pub spent: Spent,
}

impl Passes {
    pub fn new(sealer: Sealer, own_name: String, spent: Spent) -> Self {
        Self { sealer, own_name, spent }
    }

    pub fn issue(&self, pass: &Pass) -> Result<SealedPass> {
        let sealed = self.sealer.seal(LABEL, serde_json::to_vec(pass)?)?;
        ensure!(sealed.len() <= MAX_PASS_BYTES, "the user's name is too long for a pass");
        Ok(sealed.into())
    }

    pub fn take(&mut self, sealed: &SealedPass, bearer: &Bearer, now: u64) -> Result<Pass, Flaw> {
        let opened = self.sealer.open(LABEL, &sealed.0).and_then(|json| serde_json::from_slice(&json).ok());
        let pass: Pass = opened.ok_or(Flaw::Forged)?;
        let flaws = [
            (pass.server != self.own_name, Flaw::Server),
            (pass.bearer.terminal != bearer.terminal, Flaw::Terminal),
            (pass.issued.abs_diff(now) > LIFE_SECONDS, Flaw::Time),
            (self.spent.serials.contains_key(&pass.serial), Flaw::Spent),
            (pass.bearer.card != bearer.card, Flaw::Card),
        ];
        if let Some((_, flaw)) = flaws.into_iter().find(|(has_it, _)| *has_it) {
            return Err(flaw);
        }
        self.spent.serials.retain(|_, issued| now.saturating_sub(*issued) <= REMEMBERED_SECONDS);
        self.spent.serials.insert(pass.serial.clone(), pass.issued);
        Ok(pass)
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::ticket::Secret;

    use super::*;

    fn server(secret: u8, name: &str) -> Passes {
        Passes::new(Sealer::new(&Secret([secret; 32])), name.into(), Spent::default())
    }

    fn bearer(terminal: &str, card: Option<&str>) -> Bearer {
        Bearer { terminal: terminal.into(), card: card.map(Into::into) }
    }

    fn pass() -> Pass {
        let (user, server, bearer, serial) = ("alice".into(), "two".into(), bearer("t", Some("c")), "s".into());
        Pass { user, uid: 1, proof: Proof::Password, server, bearer, issued: 1000, hops: 1, serial }
    }

    #[test]
    fn a_pass_is_good_once_at_one_server_for_one_terminal_and_card_for_half_a_minute() {
        let (sealed, right, mut two) = (server(1, "one").issue(&pass()).unwrap(), pass().bearer, server(1, "two"));
        assert_eq!(server(2, "two").take(&sealed, &right, 1000), Err(Flaw::Forged));
        assert_eq!(server(1, "three").take(&sealed, &right, 1000), Err(Flaw::Server));
        assert_eq!(two.take(&sealed, &bearer("u", Some("c")), 1000), Err(Flaw::Terminal));
        assert_eq!(two.take(&sealed, &bearer("t", None), 1000), Err(Flaw::Card));
        assert_eq!([969, 1031].map(|now| two.take(&sealed, &right, now)), [Err(Flaw::Time), Err(Flaw::Time)]);
        assert_eq!(two.take(&sealed, &right, 1030), Ok(pass()));
        assert_eq!(two.take(&sealed, &right, 1030), Err(Flaw::Spent));
    }

    #[test]
    fn no_change_to_a_pass_goes_unnoticed() {
        let (sealed, mut two) = (server(1, "one").issue(&pass()).unwrap().0, server(1, "two"));
        assert!(!sealed.windows(5).any(|bytes| bytes == b"alice"));
        for index in 0..sealed.len() {
            let mut changed = sealed.clone();
            changed[index] ^= 1;
            for bytes in [changed, sealed[..index].into()] {
                assert_eq!(two.take(&bytes.into(), &pass().bearer, 1000), Err(Flaw::Forged));
            }
        }
    }
}
