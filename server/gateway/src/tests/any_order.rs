//! A seeded property test: two users log in, type, lock, resize and pull cables at two terminals, in any order.

use std::time::Duration;

use fastrand::Rng;
use wayray_client_core::ConnectionStatus;
use wayray_protocol::login::link::Settings;
use wayray_protocol::wire::{IDLE_TIMEOUT, ViewKind};

use super::pair::Pair;
use super::session::Account;

/// Returns the key that is typed while an account's picture is on the screen, so that a key says whom it was meant for.
fn key_for(account: Account) -> u32 {
    16 + account as u32
}

/// Does one thing at one terminal.
fn act(pair: &mut Pair, rng: &mut Rng) {
    let now = pair.gateway.now;
    let index = rng.usize(..pair.terminals.len());
    let terminal = &mut pair.terminals[index];
    match rng.u32(..40) {
        0 => terminal.unplug(now),
        1..5 => terminal.plug_in(),
        5..7 => terminal.core.lock(),
        7 => terminal.core.set_monitors(format!("{}x64", rng.u32(64..80)).parse().unwrap()),
        8..10 => terminal.core.set_visible(rng.u32(..4) > 0),
        10..16 => pair.log_in(index, if rng.bool() { Account::Alice } else { Account::Bob }),
        _ => {
            if let Some(account) = terminal.shows() {
                terminal.press(key_for(account));
            }
        }
    }
}

fn check(pair: &Pair, seed: u64) {
    for terminal in &pair.terminals {
        if let Some(account) = terminal.shows() {
            let expected = if account == Account::Greeter { ViewKind::Greeter } else { ViewKind::Session };
            assert_eq!(terminal.view, Some(expected), "seed {seed}: a picture has outlived its view");
        }
    }
    for session in pair.gateway.sessions.values() {
        let is_own = session.keys.iter().all(|&key| key == key_for(session.account));
        assert!(is_own, "seed {seed}: {:?} got a key that was meant for another", session.account);
    }
}

#[test]
fn in_any_order_no_key_or_picture_crosses_a_view_and_every_screen_ends_exact() {
    let mut desktop_keys = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let mut pair = Pair::at_login(Settings::default(), seed);
        for _ in 0..150 {
            act(&mut pair, &mut rng);
            // Most pauses are shorter than a round trip, so that messages cross. A few outlast a lost connection.
            let pause = if rng.u32(..20) == 0 { rng.u64(..20_000) } else { rng.u64(..40) };
            pair.run_checked(Duration::from_millis(pause), |pair| check(pair, seed));
        }

        for terminal in &mut pair.terminals {
            terminal.plug_in();
            terminal.core.set_visible(true);
        }
        pair.run_checked(2 * IDLE_TIMEOUT, |pair| check(pair, seed));
        for index in 0..pair.terminals.len() {
            assert_eq!(pair.terminals[index].core.status(), &ConnectionStatus::Online, "seed {seed}");
            pair.assert_exact(index);
        }
        desktop_keys += pair.desktop(Account::Alice).keys.len() + pair.desktop(Account::Bob).keys.len();
    }
    assert!(desktop_keys > 400, "only {desktop_keys} keys reached a desktop");
}
