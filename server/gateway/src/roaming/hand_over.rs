//! Terminals on their way from one server of a group to another. Only `wayray-server` can make or read their passes.

use wayray_protocol::login::link::{Departure, FromGateway, Reason, TerminalId, Visit};
use wayray_protocol::wire::HandOver;

use super::{Action, Roaming};

impl Roaming {
    /// As with a switch, a late one sends nobody anywhere.
    pub(super) fn hand_over(&mut self, Departure { visit, address, pass, held_by_card }: Departure) {
        let terminal = visit.terminal;
        if self.visit(visit).is_none() {
            return;
        }
        if held_by_card != self.presentation(terminal) {
            return self.send_to_login(terminal, Reason::Card);
        }
        let card = self.seats.get(&terminal).and_then(|seat| seat.card.as_ref());
        let tapped = card.and_then(|card| card.tapped_id()).unwrap_or_default().into();
        self.act(Action::HandOver(terminal, HandOver { address, pass: pass.0, tapped }));
    }

    /// After the card in the reader, so that the server knows all of the visit when it judges the pass.
    pub(super) fn show_pass(&mut self, terminal: TerminalId, hand_over: HandOver) {
        if self.login(terminal).is_none() {
            return;
        }
        if !hand_over.tapped.is_empty() {
            self.present(terminal, hand_over.tapped.into(), false, false);
        }
        let Some(seat) = self.seats.get(&terminal) else { return };
        let visit = Visit { terminal, number: seat.visit };
        self.tell(FromGateway::PassPresented { visit, pass: hand_over.pass.into() });
    }
}
