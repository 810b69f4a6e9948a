//! Which offers each end hears. No I/O.

use wayray_protocol::clipboard::{Direction, Offer};

pub struct Rules {
    direction: Direction,
    of_session: Offer,
    /// `None` until the terminal has spoken. The session's offer waits for that, or each would replace the other.
    of_terminal: Option<Offer>,
    /// The session has copied since the terminal came, and since it copied.
    session_is_newer: bool,
    told_session: Offer,
    told_terminal: Offer,
}

impl Default for Rules {
    fn default() -> Self {
        let (of_session, of_terminal, session_is_newer, told_session, told_terminal) = Default::default();
        Self { direction: Direction::Off, of_session, of_terminal, session_is_newer, told_session, told_terminal }
    }
}

impl Rules {
    /// Says whether that is a change.
    pub fn set_direction(&mut self, direction: Direction) -> bool {
        std::mem::replace(&mut self.direction, direction) != direction
    }

    pub fn detach(&mut self) {
        (self.of_terminal, self.told_terminal, self.session_is_newer) = Default::default();
    }

    pub fn session_copied(&mut self, offer: Offer) {
        self.of_session = offer;
        self.session_is_newer = self.of_terminal.is_some();
    }

    pub fn terminal_copied(&mut self, offer: Offer) {
        self.of_terminal = Some(offer);
        if offer.has_any() {
            self.session_is_newer = false;
        }
        if self.for_session().has_any() {
            self.of_session = Offer::default();
        }
    }

    pub fn for_session(&self) -> Offer {
        self.of_terminal.filter(|_| self.direction.to_desktop()).unwrap_or_default()
    }

    pub fn for_terminal(&self) -> Offer {
        let is_latest = self.of_terminal.is_some_and(|offer| self.session_is_newer || !offer.has_any());
        match self.direction {
            Direction::Both | Direction::ToTerminal if is_latest => self.of_session,
            // The terminal's older copy must go, or it would come back in place of this one.
            Direction::ToDesktop if self.session_is_newer => self.of_session.withheld(),
            _ => Offer::default(),
        }
    }

    pub fn news_for_session(&mut self) -> Option<Offer> {
        let offer = self.for_session();
        (std::mem::replace(&mut self.told_session, offer) != offer).then_some(offer)
    }

    pub fn news_for_terminal(&mut self) -> Option<Offer> {
        let offer = self.for_terminal();
        (std::mem::replace(&mut self.told_terminal, offer) != offer).then_some(offer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(serial: u64) -> Offer {
        Offer { serial, text: true, ..Offer::default() }
    }

    fn news(rules: &mut Rules) -> [Option<Offer>; 2] {
        [rules.news_for_session(), rules.news_for_terminal()]
    }

    #[test]
    fn each_direction_lets_only_its_own_copies_cross() {
        for (direction, to_session, to_terminal) in [
            (Direction::Both, Some(text(1)), Some(text(2))),
            (Direction::ToDesktop, Some(text(1)), Some(text(2).withheld())),
            (Direction::ToTerminal, None, Some(text(2))),
            (Direction::Off, None, None),
        ] {
            let mut rules = Rules { direction, ..Rules::default() };
            rules.terminal_copied(text(1));
            assert_eq!(news(&mut rules), [to_session, None], "{direction}");
            rules.session_copied(text(2));
            assert_eq!(news(&mut rules), [None, to_terminal], "{direction}");
        }
    }

    #[test]
    fn as_a_terminal_comes_only_one_offer_crosses_and_as_it_leaves_its_own_is_taken_back() {
        let mut rules = Rules { direction: Direction::Both, ..Rules::default() };
        rules.session_copied(text(2));
        assert_eq!(news(&mut rules), [None, None]);
        rules.terminal_copied(Offer::default());
        assert_eq!(news(&mut rules), [None, Some(text(2))]);
        rules.detach();
        rules.terminal_copied(text(1));
        assert_eq!(news(&mut rules), [Some(text(1)), None]);
        rules.detach();
        assert_eq!(news(&mut rules), [Some(Offer::default()), None]);
    }
}
