//! Cards. The server says whose a card is and what it is worth; here it is only present, or holds a desktop.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::link::{FromGateway, Reason, TerminalId, Visit};
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{Card, CardAction};

use super::claim::Seal;
use super::{Place, Roaming, Time};

/// A tap that has led to no login lapses, so that the next person does not find another's card presented.
const TAP_PATIENCE: Duration = Duration::from_secs(60);

/// A card that is in the reader, or was tapped during this visit.
#[derive(Clone)]
pub struct Presentation {
    id: SecretText,
    number: u64,
    /// A contact card's does not.
    pub lapses: Option<Time>,
}

/// The card that holds a desktop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grip {
    seal: Seal,
    pub contact: bool,
}

impl Presentation {
    fn is_contact(&self) -> bool {
        self.lapses.is_none()
    }

    pub fn tapped_id(&self) -> Option<&str> {
        (!self.is_contact()).then(|| self.id.expose())
    }

    pub fn grip(&self, secret: &Secret) -> Grip {
        Grip { seal: seal(secret, self.id.expose()), contact: self.is_contact() }
    }
}

impl Grip {
    pub fn is(&self, secret: &Secret, id: &str) -> bool {
        self.seal == seal(secret, id)
    }
}

fn seal(secret: &Secret, id: &str) -> Seal {
    Seal::new(secret, "card:", id.as_bytes())
}

impl Roaming {
    pub(super) fn card_event(&mut self, terminal: TerminalId, card: Card) {
        let Some(seat) = self.seats.get(&terminal).filter(|_| self.sole.is_none()) else { return };
        let Ok(action) = CardAction::try_from(card.action) else { return };
        let contact = action != CardAction::Tapped;
        let grip = match &seat.place {
            Place::Desktop { session, secret } => {
                self.claims.get(session).and_then(|claim| claim.card).map(|grip| (grip, grip.is(secret, &card.id)))
            }
            Place::Login(_) => None,
        };
        let at_desktop = matches!(seat.place, Place::Desktop { .. });
        let present = seat.card.as_ref().filter(|present| present.is_contact() == contact);
        let is_same = present.is_some_and(|present| present.id.expose() == card.id)
            || grip.is_some_and(|(grip, is_same)| is_same && grip.contact == contact);
        let locks = match action {
            CardAction::Inserted if is_same => return,
            CardAction::Removed if present.is_none() => return,
            CardAction::Removed => grip.is_some_and(|(grip, _)| grip.contact),
            CardAction::Inserted | CardAction::Tapped => at_desktop,
        };
        self.withdraw(terminal);
        if locks {
            self.send_to_login(terminal, Reason::Card);
        }
        if action != CardAction::Removed && !is_same {
            self.present(terminal, card.id.into(), contact, true);
        }
    }

    pub(super) fn present(&mut self, terminal: TerminalId, id: SecretText, contact: bool, fresh: bool) {
        let number = self.next_serial();
        let Some(seat) = self.seats.get_mut(&terminal) else { return };
        seat.card =
            Some(Presentation { id: id.clone(), number, lapses: (!contact).then_some(self.now + TAP_PATIENCE) });
        if let Place::Login(_) = seat.place {
            let visit = Visit { terminal, number: seat.visit };
            self.tell(FromGateway::CardPresented { visit, card: id, presentation: number, fresh });
        }
    }

    /// Also voids a switch that the card was to hold.
    pub(super) fn withdraw(&mut self, terminal: TerminalId) {
        if self.seats.get_mut(&terminal).and_then(|seat| seat.card.take()).is_none() {
            return;
        }
        self.tell(FromGateway::CardWithdrawn { terminal });
        if self.login(terminal).and_then(|login| login.switch.as_ref()?.0.held_by_card).is_some() {
            self.send_to_login(terminal, Reason::Card);
        }
    }

    /// A card that stays in the reader names its user in the new visit too, and no longer admits them by itself.
    pub(super) fn carry_card(&mut self, visit: Visit) {
        match self.seats.get(&visit.terminal).and_then(|seat| seat.card.clone()) {
            Some(Presentation { id, number, lapses: None }) => {
                self.tell(FromGateway::CardPresented { visit, card: id, presentation: number, fresh: false });
            }
            Some(_) => self.withdraw(visit.terminal),
            None => {}
        }
    }

    pub(super) fn presentation(&self, terminal: TerminalId) -> Option<u64> {
        Some(self.seats.get(&terminal)?.card.as_ref()?.number)
    }
}
