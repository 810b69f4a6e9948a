//! Issues and redeems passes: the proof that one server gives another of a user whom it has admitted. There is no I/O
//! and no clock here.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use wayray_protocol::login::SealedPass;
use wayray_protocol::login::link::AuthMethod;
use wayray_protocol::wire::MAX_PASS_BYTES;

use crate::seal::Sealer;

const LABEL: &str = "pass 1";
/// The time for which a pass is good, either way from when it was issued, which leaves room for the servers' clocks to
/// differ.
const VALID_SECONDS: u64 = 30;
/// The time for which a spent pass is remembered. It is well past its validity, in case the clock is set back.
const REMEMBERED_SECONDS: u64 = 600;

/// The contents of a sealed pass. Other releases read it, so its fields' names are fixed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pass {
    pub user: String,
    pub uid: u32,
    pub proof: AuthMethod,
    /// The name of the one server that may redeem the pass.
    pub server: String,
    pub bearer: PassBearer,
    /// The time of issue, in seconds since 1970.
    pub issued: u64,
    /// The number of times that this login has been handed over.
    pub hops: u8,
    /// A random name, by which the pass is good only once.
    pub serial: String,
}

/// The terminal, and the card in it, to which a pass is bound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PassBearer {
    /// The terminal's key, or its address if it has none.
    pub terminal: String,
    /// The MAC of the card in the terminal.
    pub card: Option<String>,
}

/// The serials of redeemed passes, and when each was issued. It is stored, so that a restart makes no pass good again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SpentPasses {
    serials: BTreeMap<String, u64>,
}

/// The reason why a pass is refused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PassError {
    Forged,
    WrongServer,
    WrongTerminal,
    WrongCard,
    OutOfDate,
    Spent,
}

impl PassError {
    /// Returns the cause as the audit line gives it.
    pub fn cause(self) -> &'static str {
        match self {
            Self::Forged => "the pass was not made with this site key",
            Self::WrongServer => "the pass is for another server, which the terminal did not reach",
            Self::WrongTerminal => "the pass is for another terminal",
            Self::WrongCard => "the card has changed since the login",
            Self::OutOfDate => "the pass is out of date; check that the servers' clocks agree",
            Self::Spent => "the pass has been used",
        }
    }
}

/// One server's means to issue and redeem passes.
pub struct Passes {
    sealer: Sealer,
    own_name: String,
    pub spent: SpentPasses,
}

impl Passes {
    pub fn new(sealer: Sealer, own_name: String, spent: SpentPasses) -> Self {
        Self { sealer, own_name, spent }
    }

    pub fn issue(&self, pass: &Pass) -> Result<SealedPass> {
        let sealed = self.sealer.seal(LABEL, serde_json::to_vec(pass)?)?;
        ensure!(sealed.len() <= MAX_PASS_BYTES, "the user's name is too long for a pass");
        Ok(sealed.into())
    }

    /// Checks a pass that `bearer` presents, and marks it as spent. `now` is in seconds since 1970.
    pub fn redeem(&mut self, sealed: &SealedPass, bearer: &PassBearer, now: u64) -> Result<Pass, PassError> {
        let opened = self.sealer.open(LABEL, &sealed.0).and_then(|json| serde_json::from_slice(&json).ok());
        let pass: Pass = opened.ok_or(PassError::Forged)?;
        if pass.server != self.own_name {
            return Err(PassError::WrongServer);
        }
        if pass.bearer.terminal != bearer.terminal {
            return Err(PassError::WrongTerminal);
        }
        if pass.issued.abs_diff(now) > VALID_SECONDS {
            return Err(PassError::OutOfDate);
        }
        if self.spent.serials.contains_key(&pass.serial) {
            return Err(PassError::Spent);
        }
        if pass.bearer.card != bearer.card {
            return Err(PassError::WrongCard);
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
        Passes::new(Sealer::new(&Secret([secret; 32])), name.into(), SpentPasses::default())
    }

    fn bearer(terminal: &str, card: Option<&str>) -> PassBearer {
        PassBearer { terminal: terminal.into(), card: card.map(Into::into) }
    }

    fn pass() -> Pass {
        Pass {
            user: "alice".into(),
            uid: 1,
            proof: AuthMethod::Password,
            server: "two".into(),
            bearer: bearer("t", Some("c")),
            issued: 1000,
            hops: 1,
            serial: "s".into(),
        }
    }

    #[test]
    fn a_pass_is_good_once_at_one_server_for_one_terminal_and_card_for_half_a_minute() {
        let sealed = server(1, "one").issue(&pass()).unwrap();
        let right = pass().bearer;
        let mut two = server(1, "two");
        assert_eq!(server(2, "two").redeem(&sealed, &right, 1000), Err(PassError::Forged));
        assert_eq!(server(1, "three").redeem(&sealed, &right, 1000), Err(PassError::WrongServer));
        assert_eq!(two.redeem(&sealed, &bearer("u", Some("c")), 1000), Err(PassError::WrongTerminal));
        assert_eq!(two.redeem(&sealed, &bearer("t", None), 1000), Err(PassError::WrongCard));
        assert_eq!(two.redeem(&sealed, &right, 969), Err(PassError::OutOfDate));
        assert_eq!(two.redeem(&sealed, &right, 1031), Err(PassError::OutOfDate));
        assert_eq!(two.redeem(&sealed, &right, 1030), Ok(pass()));
        assert_eq!(two.redeem(&sealed, &right, 1030), Err(PassError::Spent));
    }

    #[test]
    fn no_change_to_a_pass_goes_unnoticed() {
        let sealed = server(1, "one").issue(&pass()).unwrap().0;
        let mut two = server(1, "two");
        assert!(!sealed.windows(5).any(|bytes| bytes == b"alice"));
        for index in 0..sealed.len() {
            let mut changed = sealed.clone();
            changed[index] ^= 1;
            for bytes in [changed, sealed[..index].into()] {
                assert_eq!(two.redeem(&bytes.into(), &pass().bearer, 1000), Err(PassError::Forged));
            }
        }
    }
}
