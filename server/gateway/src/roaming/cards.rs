//! Cards, and the passes with which terminals move between the servers of a group.
//!
//! The server says whose a card is and what it is worth, and only the server can make or read a pass. Here a card is
//! only present at a terminal, or bound to a claim.

use std::time::Duration;

use wayray_protocol::login::SecretText;
use wayray_protocol::login::link::{AttemptId, DetachReason, GatewayToServer, HandOverRequest, TerminalId};
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{Card, CardAction, HandOver};

use super::claim::CardBinding;
use super::{Roaming, RoamingAction, TerminalPhase, Uptime};

/// The time for which a tap counts if it leads to no login. It is short, so that the next person does not find
/// another's card presented.
const TAP_TIMEOUT: Duration = Duration::from_secs(60);

/// A card that is in the reader, or was tapped during this login attempt.
#[derive(Clone)]
pub struct PresentedCard {
    id: SecretText,
    /// The number of this insertion or tap, by which the server names it.
    presentation: u64,
    /// The time at which a tap expires. A contact card has none.
    pub expires: Option<Uptime>,
}

impl PresentedCard {
    /// Returns what binds the claim with this resume secret to the card.
    pub fn bind(&self, secret: &Secret) -> CardBinding {
        CardBinding::new(secret, self.id.expose(), self.is_contact())
    }

    fn is_contact(&self) -> bool {
        self.expires.is_none()
    }
}

impl Roaming {
    pub(super) fn handle_card(&mut self, terminal: TerminalId, card: Card) {
        if self.single_user.is_some() {
            return;
        }
        let Some(record) = self.terminals.get(&terminal) else { return };
        let Ok(action) = CardAction::try_from(card.action) else { return };
        let contact = action != CardAction::Tapped;

        let present = record.card.as_ref().filter(|present| present.is_contact() == contact);
        let mut is_same_card = present.is_some_and(|present| present.id.expose() == card.id);
        let mut is_bound_to_contact_card = false;
        if let TerminalPhase::Desktop { session, secret } = &record.phase
            && let Some(binding) = self.claims.get(session).and_then(|claim| claim.card)
        {
            is_same_card |= binding.contact == contact && binding.matches(secret, &card.id);
            is_bound_to_contact_card = binding.contact;
        }
        let locks = match action {
            CardAction::Inserted if is_same_card => return,
            CardAction::Removed if present.is_none() => return,
            CardAction::Removed => is_bound_to_contact_card,
            CardAction::Inserted | CardAction::Tapped => matches!(record.phase, TerminalPhase::Desktop { .. }),
        };

        self.withdraw_card(terminal);
        if locks {
            self.send_to_login(terminal, DetachReason::Card);
        }
        if action != CardAction::Removed && !is_same_card {
            self.present_card(terminal, card.id.into(), contact, true);
        }
    }

    /// Records a card, and reports it to the server if the terminal is at the login screen. A card that is not `fresh`
    /// only names its user, and admits nobody by itself.
    pub(super) fn present_card(&mut self, terminal: TerminalId, id: SecretText, contact: bool, fresh: bool) {
        let presentation = self.next_serial();
        let Some(record) = self.terminals.get_mut(&terminal) else { return };
        let expires = if contact { None } else { Some(self.now + TAP_TIMEOUT) };
        record.card = Some(PresentedCard { id: id.clone(), presentation, expires });
        if let TerminalPhase::Login(_) = record.phase {
            let attempt = AttemptId { terminal, number: record.attempt_number };
            self.send_to_server(GatewayToServer::CardPresented { visit: attempt, card: id, presentation, fresh });
        }
    }

    /// Forgets a terminal's card, and voids a pending switch that was to be bound to it.
    pub(super) fn withdraw_card(&mut self, terminal: TerminalId) {
        let Some(record) = self.terminals.get_mut(&terminal) else { return };
        if record.card.take().is_none() {
            return;
        }
        self.send_to_server(GatewayToServer::CardWithdrawn { terminal });
        let pending = self.login_mut(terminal).and_then(|login| login.pending.as_ref());
        if pending.is_some_and(|pending| pending.switch.held_by_card.is_some()) {
            self.send_to_login(terminal, DetachReason::Card);
        }
    }

    /// Carries a terminal's card into a new login attempt. A card that stays in the reader still names its user, but
    /// does not admit them by itself. A tap is forgotten.
    pub(super) fn carry_card_over(&mut self, attempt: AttemptId) {
        let Some(card) = self.card(attempt.terminal).cloned() else { return };
        if card.is_contact() {
            let PresentedCard { id, presentation, .. } = card;
            self.send_to_server(GatewayToServer::CardPresented {
                visit: attempt,
                card: id,
                presentation,
                fresh: false,
            });
        } else {
            self.withdraw_card(attempt.terminal);
        }
    }

    pub(super) fn card(&self, terminal: TerminalId) -> Option<&PresentedCard> {
        self.terminals.get(&terminal)?.card.as_ref()
    }

    /// Returns the number by which the server names the terminal's present card.
    pub(super) fn card_presentation(&self, terminal: TerminalId) -> Option<u64> {
        Some(self.card(terminal)?.presentation)
    }

    /// Sends a terminal to another server. As with a switch, nothing happens if the login attempt has ended.
    pub(super) fn handle_hand_over(
        &mut self,
        HandOverRequest { visit: attempt, address, pass, held_by_card }: HandOverRequest,
    ) {
        let terminal = attempt.terminal;
        if self.attempt_mut(attempt).is_none() {
            return;
        }
        if held_by_card != self.card_presentation(terminal) {
            self.send_to_login(terminal, DetachReason::Card);
            return;
        }
        let tapped = match self.card(terminal) {
            Some(card) if !card.is_contact() => card.id.expose().into(),
            _ => String::new(),
        };
        self.push_action(RoamingAction::HandOver(terminal, HandOver { address, pass: pass.0, tapped }));
    }

    /// Reports the pass that a terminal has brought from another server. Call it after presenting the card in the
    /// reader, so that the server knows all of the login attempt when it judges the pass.
    pub(super) fn present_pass(&mut self, terminal: TerminalId, hand_over: HandOver) {
        if self.login_mut(terminal).is_none() {
            return;
        }
        if !hand_over.tapped.is_empty() {
            self.present_card(terminal, hand_over.tapped.into(), false, false);
        }
        let Some(record) = self.terminals.get(&terminal) else { return };
        let attempt = AttemptId { terminal, number: record.attempt_number };
        self.send_to_server(GatewayToServer::PassPresented { visit: attempt, pass: hand_over.pass.into() });
    }
}
