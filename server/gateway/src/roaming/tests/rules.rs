//! Tests of what must happen, where the property test shows only what must not.

use std::net::IpAddr;

use wayray_protocol::login::link::{AuthMethod, HandOverRequest, Owner, Settings, TerminalId};
use wayray_protocol::shadow::{ConsentPrompt, EndReason, Request, ShadowState};
use wayray_protocol::wire::{Card, CardAction, Hello, ViewKind};

use super::oracle::Oracle;
use super::{seconds, switch};
use crate::roaming::{RoamingEvent, TerminalArrival};

const ALICE: &str = "alice";

impl Oracle {
    fn start_alice(&mut self) {
        self.handle(RoamingEvent::SessionStarted(ALICE.into(), Owner::User { uid: 1 }));
    }

    /// Connects a terminal, and returns whether it was let in.
    fn arrive_from(&mut self, terminal: TerminalId, address: &str, hello: Hello) -> bool {
        let address = (address.parse::<IpAddr>().unwrap(), 1).into();
        self.handle(RoamingEvent::Arrived(terminal, Box::new(TerminalArrival { address, key: None, hello })));
        self.terminals.contains_key(&terminal)
    }

    fn arrive(&mut self, terminal: TerminalId, hello: Hello) {
        assert!(self.arrive_from(terminal, "192.0.2.1", hello));
    }

    fn log_in(&mut self, terminal: TerminalId) {
        let seen = &self.terminals[&terminal];
        let card = seen.card.as_ref().map(|card| card.0);
        self.handle(RoamingEvent::Switch(switch(seen.attempt.unwrap(), ALICE, AuthMethod::Password, card)));
    }

    fn card(&mut self, terminal: TerminalId, action: CardAction, id: &str) {
        self.handle(RoamingEvent::Card(terminal, Card::new(action, id)));
    }

    fn hello_again(&self, terminal: TerminalId) -> Hello {
        Hello { resume: self.terminals[&terminal].secret.clone().unwrap(), reconnecting: true, ..Hello::default() }
    }
}

/// Returns an oracle at which Alice's desktop is ready, and terminal 1 is at the login screen.
fn oracle(settings: Settings) -> Oracle {
    let mut oracle = Oracle::new(settings);
    oracle.start_alice();
    oracle.handle(RoamingEvent::SessionReady(ALICE.into()));
    oracle.arrive(1, Hello::default());
    oracle
}

#[test]
fn a_switch_waits_until_the_session_is_ready_but_not_for_ever() {
    let mut oracle = Oracle::new(Settings::default());
    oracle.start_alice();
    oracle.arrive(1, Hello::default());
    oracle.log_in(1);
    oracle.wait(seconds(60));
    assert_eq!(oracle.terminals[&1].attempt.unwrap().number, 2);
    oracle.log_in(1);
    assert_eq!(oracle.shows(1), None);
    oracle.handle(RoamingEvent::SessionReady(ALICE.into()));
    assert_eq!(oracle.shows(1), Some(ALICE));
}

#[test]
fn a_session_whose_link_broke_is_tried_again_at_the_next_login() {
    let mut oracle = oracle(Settings::default());
    oracle.log_in(1);
    oracle.handle(RoamingEvent::SessionLost(ALICE.into()));
    oracle.log_in(1);
    oracle.handle(RoamingEvent::SessionReady(ALICE.into()));
    assert_eq!(oracle.shows(1), Some(ALICE));
}

#[test]
fn a_secret_works_for_its_lifetime_after_a_drop_or_a_restart() {
    for (restart, away, resumes) in [(false, 59, true), (false, 60, false), (true, 59, true), (true, 70, false)] {
        let mut oracle = oracle(Settings::default());
        oracle.log_in(1);
        oracle.wait(seconds(8 * 3600 + 9));
        let hello = oracle.hello_again(1);
        if restart {
            oracle.restart();
            oracle.start_alice();
        }
        oracle.handle(RoamingEvent::Left { terminal: 1, may_resume: true });
        oracle.wait(seconds(away));
        oracle.arrive(2, hello);
        assert_eq!(oracle.shows(2).is_some(), resumes, "{restart} {away}");
    }
}

#[test]
fn a_terminal_may_resume_before_the_server_has_named_its_session() {
    let mut oracle = oracle(Settings::default());
    oracle.log_in(1);
    let hello = oracle.hello_again(1);
    oracle.restart();
    oracle.arrive(2, hello.clone());
    oracle.start_alice();
    assert_eq!(oracle.shows(2), Some(ALICE));

    oracle.restart();
    oracle.arrive(3, hello);
    oracle.wait(seconds(10));
    assert_eq!(oracle.terminals[&3].kind, Some(ViewKind::Greeter));
}

#[test]
fn input_puts_off_the_idle_lock() {
    let mut oracle = oracle(Settings { idle_seconds: 100, ..Settings::default() });
    oracle.log_in(1);
    oracle.wait(seconds(99));
    oracle.input(1);
    oracle.wait(seconds(99));
    assert_eq!(oracle.shows(1), Some(ALICE));
    oracle.wait(seconds(1));
    assert_eq!(oracle.shows(1), None);
}

#[test]
fn a_film_holds_off_the_idle_lock_only_if_the_admin_allows() {
    for allow_idle_inhibit in [false, true] {
        let mut oracle = oracle(Settings { idle_seconds: 100, allow_idle_inhibit, ..Settings::default() });
        oracle.log_in(1);
        oracle.handle(RoamingEvent::IdleInhibited(ALICE.into(), true));
        oracle.wait(seconds(500));
        oracle.handle(RoamingEvent::IdleInhibited(ALICE.into(), false));
        oracle.wait(seconds(99));
        assert_eq!(oracle.shows(1), allow_idle_inhibit.then_some(ALICE));
        oracle.wait(seconds(1));
        assert_eq!(oracle.shows(1), None);
    }
}

#[test]
fn a_card_left_in_the_reader_is_not_fresh_after_a_lock_or_a_drop() {
    let mut oracle = oracle(Settings::default());
    let is_fresh = |oracle: &Oracle, terminal| oracle.terminals[&terminal].card.as_ref().unwrap().2;
    oracle.card(1, CardAction::Inserted, "04a1");
    assert!(is_fresh(&oracle, 1));
    oracle.log_in(1);
    oracle.handle(RoamingEvent::Lock(1));
    assert!(!is_fresh(&oracle, 1));
    oracle.arrive(2, Hello { card: "04a1".into(), reconnecting: true, ..Hello::default() });
    assert!(!is_fresh(&oracle, 2));
}

#[test]
fn a_tap_toggles_even_across_a_restart_and_an_unused_one_lapses() {
    let mut oracle = oracle(Settings::default());
    oracle.card(1, CardAction::Tapped, "04a1");
    oracle.log_in(1);
    let hello = oracle.hello_again(1);
    oracle.restart();
    oracle.start_alice();
    oracle.arrive(2, hello);
    oracle.card(2, CardAction::Tapped, "04a1");
    assert!(oracle.shows(2).is_none() && oracle.terminals[&2].card.is_none());
    oracle.card(2, CardAction::Tapped, "04a1");
    assert!(oracle.terminals[&2].card.is_some());
    oracle.wait(seconds(60));
    assert!(oracle.terminals[&2].card.is_none());
}

#[test]
fn a_lab_behind_one_address_fits_the_defaults_and_may_wait_all_night() {
    let mut oracle = oracle(Settings::default());
    for terminal in 2..=350 {
        oracle.arrive(terminal, Hello::default());
    }
    oracle.wait(seconds(14 * 3600));
    assert_eq!(oracle.terminals.len(), 350);
}

#[test]
fn an_address_and_an_ipv6_prefix_each_have_one_share() {
    let mut oracle = oracle(Settings { max_waiting_per_address: 2, ..Settings::default() });
    let addresses = ["::ffff:192.0.2.1", "192.0.2.1", "2001:db8::1", "2001:db8::2:2", "2001:db8::3", "2001:db8:0:1::1"];
    let admitted =
        (2..).zip(addresses).map(|(terminal, address)| oracle.arrive_from(terminal, address, Hello::default()));
    assert_eq!(admitted.collect::<Vec<_>>(), [true, false, true, true, false, true]);
}

#[test]
fn a_full_login_screen_keeps_out_neither_a_resume_nor_another_network() {
    let mut oracle = oracle(Settings { max_waiting: 3, ..Settings::default() });
    oracle.log_in(1);
    for terminal in 2..=4 {
        oracle.arrive(terminal, Hello::default());
    }
    assert!(!oracle.arrive_from(5, "192.0.2.1", Hello::default()));
    oracle.arrive(6, oracle.hello_again(1));
    assert!(oracle.arrive_from(7, "192.0.2.2", Hello::default()));
    assert!(!oracle.arrive_from(8, "192.0.2.2", Hello::default()));
    assert_eq!(oracle.terminals.keys().collect::<Vec<_>>(), [&2, &3, &6, &7]);
}

#[test]
fn a_network_that_connects_over_and_over_is_slowed() {
    let mut oracle = oracle(Settings { max_waiting_per_address: 50, ..Settings::default() });
    let connect_and_leave = |oracle: &mut Oracle, terminal| {
        let admitted = oracle.arrive_from(terminal, "192.0.2.9", Hello::default());
        oracle.handle(RoamingEvent::Left { terminal, may_resume: false });
        admitted
    };
    assert_eq!((2..300).filter(|&terminal| connect_and_leave(&mut oracle, terminal)).count(), 100);
    oracle.wait(seconds(2));
    assert_eq!((300..400).filter(|&terminal| connect_and_leave(&mut oracle, terminal)).count(), 10);
}

#[test]
fn a_hand_over_goes_only_to_its_own_attempt_and_card_and_takes_a_tap_along() {
    let mut oracle = oracle(Settings::default());
    let departure = |oracle: &Oracle| {
        let seen = &oracle.terminals[&1];
        let held_by_card = seen.card.as_ref().map(|card| card.0);
        RoamingEvent::HandOver(HandOverRequest {
            visit: seen.attempt.unwrap(),
            address: "two".into(),
            pass: vec![1].into(),
            held_by_card,
        })
    };
    oracle.card(1, CardAction::Inserted, "a");
    let late = departure(&oracle);
    oracle.card(1, CardAction::Removed, "");
    oracle.handle(late.clone());
    oracle.handle(late);
    assert_eq!((&oracle.terminals[&1].sent, oracle.terminals[&1].attempt.unwrap().number), (&None, 2));

    oracle.card(1, CardAction::Tapped, "b");
    oracle.handle(departure(&oracle));
    let hand_over = oracle.terminals[&1].sent.clone();
    oracle.arrive(2, Hello { hand_over, ..Hello::default() });
    assert!(matches!(&oracle.terminals[&2].card, Some((_, id, false)) if id == "b"));
}

#[test]
fn no_answer_means_no_and_starts_a_cooldown() {
    let mut oracle = oracle(Settings::default());
    oracle.log_in(1);
    oracle.handle(RoamingEvent::SessionStarted("bob".into(), Owner::User { uid: 2 }));
    oracle.handle(RoamingEvent::SessionReady("bob".into()));
    oracle.arrive(2, Hello::default());
    oracle.handle(RoamingEvent::Switch(switch(
        oracle.terminals[&2].attempt.unwrap(),
        "bob",
        AuthMethod::Password,
        None,
    )));
    for (id, delay) in [(1, 30), (2, 10), (3, 29)] {
        let question = ConsentPrompt { id, helper: "bob".into(), control: false };
        oracle.handle(RoamingEvent::Shadow(Request {
            question,
            session_id: ALICE.into(),
            helper_session_id: "bob".into(),
        }));
        oracle.wait(seconds(delay));
        oracle.handle(RoamingEvent::UserAnswered(ALICE.into(), id, ShadowState::Agreed));
    }
    assert_eq!(oracle.consents.endings, [(EndReason::NoAnswer, false), (EndReason::TooSoon, false)]);
    assert_eq!(oracle.consents.shadowing[&2], (ALICE.into(), false));

    // A helper whose link drops comes back to their own desktop.
    oracle.arrive(3, oracle.hello_again(2));
    assert_eq!((oracle.shows(3), oracle.consents.endings[2]), (Some("bob"), (EndReason::HelperLeft, true)));
}
