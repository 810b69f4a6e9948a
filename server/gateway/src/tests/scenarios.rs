//! One story each, from the terminal's user to the session and back.

use std::time::Duration;

use wayray_client_core::{ConnectionStatus, DisconnectReason, Timestamp};
use wayray_protocol::clipboard::Offer;
use wayray_protocol::login::link::Settings;
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{Card, CardAction, CloseCode, IDLE_TIMEOUT};

use super::gateway::VirtualGateway;
use super::pair::Pair;
use super::session::Account::{Alice, Bob, Greeter};
use crate::stream::pacer::MAX_FRAMES_IN_FLIGHT;

const KEY_A: u32 = 30;
const KEY_B: u32 = 48;
const TICKET: Secret = Secret([7; 32]);

/// Returns two terminals, with Alice logged in at the first.
fn alice_at_work(settings: Settings) -> Pair {
    let mut pair = Pair::at_login(settings, 1);
    pair.log_in(0, Alice);
    pair.settle();
    assert_eq!(pair.terminals[0].shows(), Some(Alice));
    pair
}

/// Pulls the first terminal's cable until both ends have given up and `time` more has passed, then lets it reconnect.
fn lose_connection_for(pair: &mut Pair, time: Duration) {
    pair.terminals[0].unplug(pair.gateway.now);
    pair.run_for(IDLE_TIMEOUT + time);
    assert!(matches!(pair.terminals[0].core.status(), ConnectionStatus::Reconnecting(_)));
    assert_eq!(pair.terminals[0].shows(), None);
    pair.terminals[0].plug_in();
    pair.run_for(Duration::from_secs(5));
    assert_eq!(pair.terminals[0].core.status(), &ConnectionStatus::Online);
}

#[test]
fn a_barrier_is_answered_once_the_keys_before_it_are_on_the_screen() {
    let mut pair = alice_at_work(Settings::default());
    pair.terminals[0].press(KEY_A);
    pair.terminals[0].press(KEY_B);
    pair.terminals[0].core.request_sync(1);
    pair.run_checked(Duration::from_secs(1), |pair| {
        if pair.terminals[0].synced == 1 {
            pair.assert_exact(0);
        }
    });
    assert_eq!(pair.terminals[0].synced, 1);
    assert_eq!(pair.desktop(Alice).keys, [KEY_A, KEY_B]);
}

#[test]
fn a_key_typed_at_the_login_screen_never_reaches_the_desktop_that_follows() {
    let mut pair = Pair::at_login(Settings::default(), 1);
    assert_eq!(pair.terminals[0].shows(), Some(Greeter));
    pair.log_in(0, Alice);
    pair.terminals[0].press(KEY_A);
    pair.settle();
    pair.terminals[0].press(KEY_B);
    pair.settle();
    assert_eq!(pair.desktop(Alice).keys, [KEY_B]);
}

#[test]
fn a_desktop_follows_its_user_to_a_terminal_of_another_size() {
    let mut pair = alice_at_work(Settings::default());
    pair.terminals[1].core.set_monitors("96x80".parse().unwrap());
    pair.log_in(1, Alice);
    pair.settle();
    assert_eq!([pair.terminals[0].shows(), pair.terminals[1].shows()], [Some(Greeter), Some(Alice)]);
    assert_eq!(pair.terminals[1].pixels().len(), 96 * 80);
    pair.assert_exact(1);
}

#[test]
fn a_lost_connection_resumes_the_desktop_only_in_time() {
    let settings = Settings::default();
    let resume_time = Duration::from_secs(settings.resume_seconds);
    let mut pair = alice_at_work(settings);
    lose_connection_for(&mut pair, resume_time / 2);
    assert_eq!(pair.terminals[0].shows(), Some(Alice));
    pair.assert_exact(0);
    lose_connection_for(&mut pair, resume_time);
    assert_eq!(pair.terminals[0].shows(), Some(Greeter));
}

#[test]
fn a_lock_or_a_pulled_card_holds_even_if_the_gateway_never_learns_of_it() {
    let ways: [fn(&mut Pair); 2] = [
        |pair| pair.terminals[0].core.lock(),
        |pair| pair.terminals[0].core.handle_card(Card::new(CardAction::Removed, "")),
    ];
    for leave in ways {
        let mut pair = Pair::at_login(Settings::default(), 1);
        pair.terminals[0].core.handle_card(Card::new(CardAction::Inserted, "04a1"));
        pair.settle();
        pair.log_in(0, Alice);
        pair.settle();
        pair.terminals[0].unplug(pair.gateway.now);
        leave(&mut pair);
        lose_connection_for(&mut pair, Duration::from_secs(1));
        assert_eq!(pair.terminals[0].shows(), Some(Greeter));
    }
}

#[test]
fn each_key_puts_off_the_idle_lock() {
    let mut pair = alice_at_work(Settings { idle_seconds: 600, ..Settings::default() });
    pair.run_for(Duration::from_secs(590));
    pair.terminals[0].press(KEY_A);
    pair.run_for(Duration::from_secs(599));
    assert_eq!(pair.terminals[0].shows(), Some(Alice));
    pair.run_for(Duration::from_secs(2));
    assert_eq!(pair.terminals[0].shows(), Some(Greeter));
}

#[test]
fn a_stalled_decoder_holds_frames_back_but_not_input() {
    let mut pair = alice_at_work(Settings::default());
    let frames_before = pair.terminals[0].frames;
    pair.terminals[0].is_stalled = true;
    for _ in 0..200 {
        pair.terminals[0].press(KEY_A);
        pair.run_for(Duration::from_millis(40));
    }
    assert_eq!(pair.desktop(Alice).keys.len(), 200);
    pair.terminals[0].is_stalled = false;
    pair.settle();
    pair.assert_exact(0);
    assert!(pair.terminals[0].frames - frames_before <= MAX_FRAMES_IN_FLIGHT as u64 + 1);
}

#[test]
fn copies_cross_both_ways_and_none_reaches_the_next_user() {
    let mut pair = alice_at_work(Settings::default());
    let copy = Offer { serial: 5, html: true, ..Offer::default() };
    pair.desktop(Alice).clipboard.handle_session_offer(copy);
    pair.settle();
    assert_eq!(pair.terminals[0].core.desktop_offer(), copy);
    pair.terminals[0].core.handle_local_copy(&["text/plain".into()]);
    pair.settle();
    assert!(pair.desktop(Alice).terminal_offer.text);

    pair.terminals[0].core.lock();
    pair.settle();
    pair.log_in(0, Bob);
    pair.settle();
    assert_eq!(pair.terminals[0].shows(), Some(Bob));
    assert!(!pair.terminals[0].core.desktop_offer().has_any());
    assert!(!pair.desktop(Alice).terminal_offer.has_any());
    assert!(!pair.desktop(Bob).terminal_offer.has_any());
}

#[test]
fn a_terminal_with_the_wrong_ticket_gives_up() {
    let mut pair = Pair::new(VirtualGateway::single_user(TICKET), 1);
    pair.add_terminal(Some(Secret([8; 32])));
    let status = pair.terminals[0].core.status();
    assert!(matches!(status, ConnectionStatus::Failed(DisconnectReason::Closed(CloseCode::Denied, _))), "{status:?}");
    assert_eq!(pair.terminals[0].next_timeout(), None);
}

#[test]
fn a_single_user_desktop_stays_away_until_its_user_reclaims_it() {
    let mut pair = Pair::new(VirtualGateway::single_user(TICKET), 1);
    pair.add_terminal(Some(TICKET));
    pair.add_terminal(Some(TICKET));
    pair.run_for(Duration::from_secs(3600));
    assert_eq!(pair.terminals[0].core.status(), &ConnectionStatus::Moved);
    pair.assert_exact(1);
    pair.terminals[0].core.reclaim(Timestamp(pair.gateway.now));
    pair.settle();
    assert_eq!(pair.terminals[1].core.status(), &ConnectionStatus::Moved);
    pair.assert_exact(0);
}
