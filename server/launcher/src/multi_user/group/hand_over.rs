//! Sends an admitted user's terminal to another server, and takes in those that others have sent.

use anyhow::{Context, Result, ensure};
use tracing::warn;
use wayray_protocol::login::SealedPass;
use wayray_protocol::login::link::{Departure, Proof, ToGateway};
use wayray_protocol::wire::MAX_ADDRESS_BYTES;

use super::passes::{Bearer, Flaw, Pass};
use crate::multi_user::Server;
use crate::multi_user::audit::audit;
use crate::multi_user::clock::{now, seconds_since_1970};
use crate::multi_user::login::Login;
use crate::multi_user::terminals::Stay;
use crate::store::{self, random};
use crate::worker::orders::Person;

/// To the least loaded, on to the winner of a race, and one to spare. Servers that are cut off could go on for ever.
const MAX_HOPS: u8 = 3;
const UNREACHED: &str = "The server for your desktop does not answer. Try again in a moment.";
const NOT_ACCEPTED: &str = "Your login did not carry over to this server. Log in again.";

impl Stay {
    fn bearer(&self) -> Bearer {
        let terminal = self.terminal.key.map_or_else(|| self.terminal.address.ip().to_string(), |key| key.to_string());
        Bearer { terminal, card: self.card.as_ref().and_then(|card| card.mark.clone()) }
    }
}

impl Server {
    pub(in crate::multi_user) fn hand_over(
        &mut self,
        stay: &Stay,
        person: &Person,
        server: String,
        address: String,
    ) -> Result<()> {
        let (group, login) = self.group.as_ref().zip(stay.login.as_ref()).context("there is no group")?;
        let hops = login.pass.as_ref().map_or(0, |pass| pass.hops);
        ensure!(hops < MAX_HOPS, "the servers do not agree where the desktop is; see `wayrayctl doctor` on each");
        ensure!(address.len() <= MAX_ADDRESS_BYTES, "that server's address is too long");
        let pass = Pass {
            user: person.name.clone(),
            uid: person.uid,
            proof: login.proof,
            server,
            bearer: stay.bearer(),
            issued: seconds_since_1970(),
            hops: hops + 1,
            serial: hex::encode(random::<[u8; 16]>()?),
        };
        let held_by_card = stay.card.as_ref().map(|card| card.presentation);
        let departure = Departure { visit: stay.visit, address, pass: group.passes.issue(&pass)?, held_by_card };
        self.gateway.send(ToGateway::HandOver(departure));
        let (user, address) = (&pass.user, stay.terminal.address.ip());
        audit("handover", &[("user", user), ("uid", &pass.uid), ("server", &pass.server), ("address", &address)]);
        Ok(())
    }

    /// A good pass stands in for PAM's `auth` stage, and for nothing else.
    pub(in crate::multi_user) fn pass_presented(&mut self, stay: &mut Stay, sealed: &SealedPass) {
        self.abandon_login(stay);
        let is_kiosk = self.kiosk_for(&stay.terminal).is_some();
        let Some(group) = self.group.as_mut().filter(|_| !is_kiosk) else { return stay.show_notice(NOT_ACCEPTED) };
        let taken = group.passes.take(sealed, &stay.bearer(), seconds_since_1970());
        if taken.is_ok()
            && let Err(error) = store::save(&self.folders.spent_passes(), &group.passes.spent)
        {
            // The person has proved who they are, so a full disk need not keep them out.
            warn!("{error:#}");
        }
        let (cause, notice) = match taken {
            Ok(pass) if pass.proof == Proof::Password || self.card_alone_may_do(&stay.terminal) => {
                let mut login = Login::new(pass.user.clone(), pass.proof, now());
                login.pass = Some(pass);
                stay.login = Some(login);
                return;
            }
            Ok(_) => ("this server does not admit a card alone at that terminal", NOT_ACCEPTED),
            Err(flaw) => (flaw.cause(), if flaw == Flaw::Server { UNREACHED } else { NOT_ACCEPTED }),
        };
        audit("failure", &[("address", &stay.terminal.address.ip()), ("stage", &"handover"), ("cause", &cause)]);
        stay.show_notice(notice);
    }
}
