//! What must happen, where the property test shows only what must not.

use std::net::IpAddr;

use wayray_protocol::login::link::{Departure, Owner, Proof, Settings, TerminalId};
use wayray_protocol::shadow::{Ending, Question, Request, Stage};
use wayray_protocol::wire::{Card, CardAction, Hello, ViewKind};

use super::witness::Witness;
use super::{seconds, switch};
use crate::roaming::{Arrival, Event};

const ALICE: &str = "alice";

impl Witness {
    fn start_alice(&mut self) {
        self.give(Event::SessionStarted(ALICE.into(), Owner::User { uid: 1 }));
    }

    /// Whether it was let in.
    fn arrive_from(&mut self, terminal: TerminalId, address: &str, hello: Hello) -> bool {
        let address = (address.parse::<IpAddr>().unwrap(), 1).into();
        self.give(Event::Arrived(terminal, Arrival { address, key: None, hello }));
        self.terminals.contains_key(&terminal)
    }

    fn arrive(&mut self, terminal: TerminalId, hello: Hello) {
        assert!(self.arrive_from(terminal, "192.0.2.1", hello));
    }

    fn log_in(&mut self, terminal: TerminalId) {
        let seen = &self.terminals[&terminal];
        let card = seen.card.as_ref().map(|card| card.0);
        self.give(Event::Switch(switch(seen.visit.unwrap(), ALICE, Proof::Password, card)));
    }

    fn card(&mut self, terminal: TerminalId, action: CardAction, id: &str) {
        self.give(Event::Card(terminal, Card::new(action, id)));
    }

    fn hello_again(&self, terminal: TerminalId) -> Hello {
        Hello { resume: self.terminals[&terminal].secret.clone().unwrap(), reconnecting: true, ..Hello::default() }
    }
}

/// Alice's desktop is ready, and terminal 1 is at the login screen.
fn witness(settings: Settings) -> Witness {
    let mut witness = Witness::new(settings);
    witness.start_alice();
    witness.give(Event::SessionReady(ALICE.into()));
    witness.arrive(1, Hello::default());
    witness
}

#[test]
fn a_switch_waits_until_the_session_is_ready_but_not_for_ever() {
    let mut witness = Witness::new(Settings::default());
    witness.start_alice();
    witness.arrive(1, Hello::default());
    witness.log_in(1);
    witness.wait(seconds(60));
    assert_eq!(witness.terminals[&1].visit.unwrap().number, 2);
    witness.log_in(1);
    assert_eq!(witness.shows(1), None);
    witness.give(Event::SessionReady(ALICE.into()));
    assert_eq!(witness.shows(1), Some(ALICE));
}

#[test]
fn a_session_whose_link_broke_is_tried_again_at_the_next_login() {
    let mut witness = witness(Settings::default());
    witness.log_in(1);
    witness.give(Event::SessionLost(ALICE.into()));
    witness.log_in(1);
    witness.give(Event::SessionReady(ALICE.into()));
    assert_eq!(witness.shows(1), Some(ALICE));
}

#[test]
fn a_secret_works_for_its_lifetime_after_a_drop_or_a_restart() {
    for (restart, away, resumes) in [(false, 59, true), (false, 60, false), (true, 59, true), (true, 70, false)] {
        let mut witness = witness(Settings::default());
        witness.log_in(1);
        witness.wait(seconds(8 * 3600 + 9));
        let hello = witness.hello_again(1);
        if restart {
            witness.restart();
            witness.start_alice();
        }
        witness.give(Event::Left { terminal: 1, may_resume: true });
        witness.wait(seconds(away));
        witness.arrive(2, hello);
        assert_eq!(witness.shows(2).is_some(), resumes, "{restart} {away}");
    }
}

#[test]
fn a_terminal_may_resume_before_the_server_has_named_its_session() {
    let mut witness = witness(Settings::default());
    witness.log_in(1);
    let hello = witness.hello_again(1);
    witness.restart();
    witness.arrive(2, hello.clone());
    witness.start_alice();
    assert_eq!(witness.shows(2), Some(ALICE));

    witness.restart();
    witness.arrive(3, hello);
    witness.wait(seconds(10));
    assert_eq!(witness.terminals[&3].kind, Some(ViewKind::Greeter));
}

#[test]
fn input_puts_off_the_idle_lock() {
    let mut witness = witness(Settings { idle_seconds: 100, ..Settings::default() });
    witness.log_in(1);
    witness.wait(seconds(99));
    witness.input(1);
    witness.wait(seconds(99));
    assert_eq!(witness.shows(1), Some(ALICE));
    witness.wait(seconds(1));
    assert_eq!(witness.shows(1), None);
}

#[test]
fn a_film_holds_off_the_idle_lock_only_if_the_admin_allows() {
    for allow_idle_inhibit in [false, true] {
        let mut witness = witness(Settings { idle_seconds: 100, allow_idle_inhibit, ..Settings::default() });
        witness.log_in(1);
        witness.give(Event::IdleInhibited(ALICE.into(), true));
        witness.wait(seconds(500));
        witness.give(Event::IdleInhibited(ALICE.into(), false));
        witness.wait(seconds(99));
        assert_eq!(witness.shows(1), allow_idle_inhibit.then_some(ALICE));
        witness.wait(seconds(1));
        assert_eq!(witness.shows(1), None);
    }
}

#[test]
fn a_card_left_in_the_reader_is_not_fresh_after_a_lock_or_a_drop() {
    let mut witness = witness(Settings::default());
    let is_fresh = |witness: &Witness, terminal| witness.terminals[&terminal].card.as_ref().unwrap().2;
    witness.card(1, CardAction::Inserted, "04a1");
    assert!(is_fresh(&witness, 1));
    witness.log_in(1);
    witness.give(Event::Lock(1));
    assert!(!is_fresh(&witness, 1));
    witness.arrive(2, Hello { card: "04a1".into(), reconnecting: true, ..Hello::default() });
    assert!(!is_fresh(&witness, 2));
}

#[test]
fn a_tap_toggles_even_across_a_restart_and_an_unused_one_lapses() {
    let mut witness = witness(Settings::default());
    witness.card(1, CardAction::Tapped, "04a1");
    witness.log_in(1);
    let hello = witness.hello_again(1);
    witness.restart();
    witness.start_alice();
    witness.arrive(2, hello);
    witness.card(2, CardAction::Tapped, "04a1");
    assert!(witness.shows(2).is_none() && witness.terminals[&2].card.is_none());
    witness.card(2, CardAction::Tapped, "04a1");
    assert!(witness.terminals[&2].card.is_some());
    witness.wait(seconds(60));
    assert!(witness.terminals[&2].card.is_none());
}

#[test]
fn a_lab_behind_one_address_fits_the_defaults_and_may_wait_all_night() {
    let mut witness = witness(Settings::default());
    (2..=350).for_each(|terminal| witness.arrive(terminal, Hello::default()));
    witness.wait(seconds(14 * 3600));
    assert_eq!(witness.terminals.len(), 350);
}

#[test]
fn an_address_and_an_ipv6_prefix_each_have_one_share() {
    let mut witness = witness(Settings { max_waiting_per_address: 2, ..Settings::default() });
    let addresses = ["::ffff:192.0.2.1", "192.0.2.1", "2001:db8::1", "2001:db8::2:2", "2001:db8::3", "2001:db8:0:1::1"];
    let admitted =
        (2..).zip(addresses).map(|(terminal, address)| witness.arrive_from(terminal, address, Hello::default()));
    assert_eq!(admitted.collect::<Vec<_>>(), [true, false, true, true, false, true]);
}

#[test]
fn a_full_login_screen_keeps_out_neither_a_resume_nor_another_network() {
    let mut witness = witness(Settings { max_waiting: 3, ..Settings::default() });
    witness.log_in(1);
    (2..=4).for_each(|terminal| witness.arrive(terminal, Hello::default()));
    assert!(!witness.arrive_from(5, "192.0.2.1", Hello::default()));
    witness.arrive(6, witness.hello_again(1));
    assert!(witness.arrive_from(7, "192.0.2.2", Hello::default()));
    assert!(!witness.arrive_from(8, "192.0.2.2", Hello::default()));
    assert_eq!(witness.terminals.keys().collect::<Vec<_>>(), [&2, &3, &6, &7]);
}

#[test]
fn a_network_that_connects_over_and_over_is_slowed() {
    let mut witness = witness(Settings { max_waiting_per_address: 50, ..Settings::default() });
    let visit = |witness: &mut Witness, terminal| {
        let admitted = witness.arrive_from(terminal, "192.0.2.9", Hello::default());
        witness.give(Event::Left { terminal, may_resume: false });
        admitted
    };
    assert_eq!((2..300).filter(|&terminal| visit(&mut witness, terminal)).count(), 100);
    witness.wait(seconds(2));
    assert_eq!((300..400).filter(|&terminal| visit(&mut witness, terminal)).count(), 10);
}

#[test]
fn a_hand_over_goes_only_to_its_own_visit_and_card_and_takes_a_tap_along() {
    let mut witness = witness(Settings::default());
    let departure = |witness: &Witness| {
        let (seen, address, pass) = (&witness.terminals[&1], "two".into(), vec![1].into());
        let held_by_card = seen.card.as_ref().map(|card| card.0);
        Event::HandOver(Departure { visit: seen.visit.unwrap(), address, pass, held_by_card })
    };
    witness.card(1, CardAction::Inserted, "a");
    let late = departure(&witness);
    witness.card(1, CardAction::Removed, "");
    witness.give(late.clone());
    witness.give(late);
    assert_eq!((&witness.terminals[&1].sent, witness.terminals[&1].visit.unwrap().number), (&None, 2));

    witness.card(1, CardAction::Tapped, "b");
    witness.give(departure(&witness));
    let hand_over = witness.terminals[&1].sent.clone();
    witness.arrive(2, Hello { hand_over, ..Hello::default() });
    assert!(matches!(&witness.terminals[&2].card, Some((_, id, false)) if id == "b"));
}

#[test]
fn no_answer_means_no_and_a_moment_of_peace() {
    let mut witness = witness(Settings::default());
    witness.log_in(1);
    witness.give(Event::SessionStarted("bob".into(), Owner::User { uid: 2 }));
    witness.give(Event::SessionReady("bob".into()));
    witness.arrive(2, Hello::default());
    witness.give(Event::Switch(switch(witness.terminals[&2].visit.unwrap(), "bob", Proof::Password, None)));
    for (id, delay) in [(1, 30), (2, 10), (3, 29)] {
        let question = Question { id, helper: "bob".into(), control: false };
        witness.give(Event::Shadow(Request { question, session_id: ALICE.into(), helper_session_id: "bob".into() }));
        witness.wait(seconds(delay));
        witness.give(Event::UserAnswered(ALICE.into(), id, Stage::Agreed));
    }
    assert_eq!(witness.consents.endings, [(Ending::NoAnswer, false), (Ending::TooSoon, false)]);
    assert_eq!(witness.consents.watching[&2], (ALICE.into(), false));

    // A helper whose link drops comes back to their own desktop.
    witness.arrive(3, witness.hello_again(2));
    assert_eq!((witness.shows(3), witness.consents.endings[2]), (Some("bob"), (Ending::HelperLeft, true)));
}
