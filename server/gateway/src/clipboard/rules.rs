//! Decides which clipboard offers each end is sent. It has no I/O and no clock.

use wayray_protocol::clipboard::{Direction, Offer};

/// The offers of a session's clipboard and its terminal's, and those that each has been sent.
pub struct ClipboardRules {
    direction: Direction,
    session_offer: Offer,
    /// The terminal's offer, or `None` until it has sent one. The session's offer waits for that, or each would replace
    /// the other.
    terminal_offer: Option<Offer>,
    /// The session has copied since the terminal came, and since the terminal last copied.
    session_is_newer: bool,
    sent_to_session: Offer,
    sent_to_terminal: Offer,
}

impl ClipboardRules {
    pub fn new(direction: Direction) -> Self {
        Self {
            direction,
            session_offer: Offer::default(),
            terminal_offer: None,
            session_is_newer: false,
            sent_to_session: Offer::default(),
            sent_to_terminal: Offer::default(),
        }
    }

    /// Sets which way copies may go, and returns whether that is a change.
    pub fn set_direction(&mut self, direction: Direction) -> bool {
        std::mem::replace(&mut self.direction, direction) != direction
    }

    /// Forgets the terminal.
    pub fn detach(&mut self) {
        self.terminal_offer = None;
        self.sent_to_terminal = Offer::default();
        self.session_is_newer = false;
    }

    pub fn handle_session_offer(&mut self, offer: Offer) {
        self.session_offer = offer;
        self.session_is_newer = self.terminal_offer.is_some();
    }

    pub fn handle_terminal_offer(&mut self, offer: Offer) {
        self.terminal_offer = Some(offer);
        if offer.has_any() {
            self.session_is_newer = false;
        }
        if self.offer_for_session().has_any() {
            self.session_offer = Offer::default();
        }
    }

    /// Returns the offer from which the session may paste.
    pub fn offer_for_session(&self) -> Offer {
        self.terminal_offer.filter(|_| self.direction.to_desktop()).unwrap_or_default()
    }

    /// Returns the offer from which the terminal may paste.
    pub fn offer_for_terminal(&self) -> Offer {
        let is_latest = self.terminal_offer.is_some_and(|offer| self.session_is_newer || !offer.has_any());
        match self.direction {
            Direction::Both | Direction::ToTerminal if is_latest => self.session_offer,
            // The terminal's older copy must go, or it would come back in place of this one.
            Direction::ToDesktop if self.session_is_newer => self.session_offer.withheld(),
            _ => Offer::default(),
        }
    }

    /// Returns the offer to send to the session, if it differs from the one sent last.
    pub fn poll_offer_for_session(&mut self) -> Option<Offer> {
        let offer = self.offer_for_session();
        let last = std::mem::replace(&mut self.sent_to_session, offer);
        (offer != last).then_some(offer)
    }

    /// Returns the offer to send to the terminal, if it differs from the one sent last.
    pub fn poll_offer_for_terminal(&mut self) -> Option<Offer> {
        let offer = self.offer_for_terminal();
        let last = std::mem::replace(&mut self.sent_to_terminal, offer);
        (offer != last).then_some(offer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(serial: u64) -> Offer {
        Offer { serial, text: true, ..Offer::default() }
    }

    /// Returns what is sent to the session, and what to the terminal.
    fn sent(rules: &mut ClipboardRules) -> [Option<Offer>; 2] {
        [rules.poll_offer_for_session(), rules.poll_offer_for_terminal()]
    }

    #[test]
    fn each_direction_lets_only_its_own_copies_cross() {
        for (direction, to_session, to_terminal) in [
            (Direction::Both, Some(text(1)), Some(text(2))),
            (Direction::ToDesktop, Some(text(1)), Some(text(2).withheld())),
            (Direction::ToTerminal, None, Some(text(2))),
            (Direction::Off, None, None),
        ] {
            let mut rules = ClipboardRules::new(direction);
            rules.handle_terminal_offer(text(1));
            assert_eq!(sent(&mut rules), [to_session, None], "{direction}");
            rules.handle_session_offer(text(2));
            assert_eq!(sent(&mut rules), [None, to_terminal], "{direction}");
        }
    }

    #[test]
    fn as_a_terminal_comes_only_one_offer_crosses_and_as_it_leaves_its_own_is_taken_back() {
        let mut rules = ClipboardRules::new(Direction::Both);
        rules.handle_session_offer(text(2));
        assert_eq!(sent(&mut rules), [None, None]);
        rules.handle_terminal_offer(Offer::default());
        assert_eq!(sent(&mut rules), [None, Some(text(2))]);
        rules.detach();
        rules.handle_terminal_offer(text(1));
        assert_eq!(sent(&mut rules), [Some(text(1)), None]);
        rules.detach();
        assert_eq!(sent(&mut rules), [Some(Offer::default()), None]);
    }
}
