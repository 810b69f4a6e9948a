//! Tests of the throttle, in virtual time.

use super::*;

const START: Duration = Duration::from_secs(1000);

fn claimant(address: &str, name: &str) -> Claimant {
    Claimant::new(address.parse().unwrap(), name)
}

fn wait(throttle: &mut Throttle, address: &str, name: &str, now: Duration) -> Option<u128> {
    throttle.reserve_turn(&claimant(address, name), now).map(|turn| (turn - now).as_millis())
}

#[test]
fn a_few_slips_cost_nothing_and_all_are_forgotten_in_time() {
    let mut throttle = Throttle::default();
    let mut waits = Vec::new();
    for _ in 0..10 {
        throttle.record_failure(&claimant("192.0.2.1", "alice"), START);
        waits.push(wait(&mut throttle, "192.0.2.2", "alice", START).unwrap());
    }
    assert_eq!(waits, [0, 0, 0, 0, 500, 1000, 2000, 4000, 5000, 5000]);
    assert_eq!(wait(&mut throttle, "192.0.2.1", "alice", START + FORGET_INTERVAL * 6), Some(0));
}

#[test]
fn many_terminals_in_one_network_guess_no_faster_than_one() {
    let mut throttle = Throttle::default();
    let mut guesses = 0;
    for second in 0..3600 {
        let now = START + Duration::from_secs(second);
        for host in 0..8 {
            let claimant = claimant(&format!("2001:db8::{host}"), &format!("user{guesses}"));
            if throttle.reserve_turn(&claimant, now).is_some() {
                throttle.record_failure(&claimant, now);
                guesses += 1;
            }
        }
    }
    assert!((300..400).contains(&guesses), "{guesses}");
}

#[test]
fn prompts_opened_beforehand_are_not_all_answered_at_once() {
    let mut throttle = Throttle::default();
    let mut guesses = 0;
    let claimants: Vec<_> = (0..384).map(|n| claimant("192.0.2.1", &format!("user{n}"))).collect();
    assert!(claimants.iter().all(|claimant| throttle.reserve_turn(claimant, START) == Some(START)));
    let mut now = START;
    while now < START + MAX_WAIT {
        match throttle.hold_guess(&claimants[guesses], now) {
            Some(due) => now = due,
            None => {
                throttle.record_failure(&claimants[guesses], now);
                guesses += 1;
            }
        }
    }
    assert_eq!(guesses, 16);
}

#[test]
fn others_cannot_lock_a_user_out_even_from_the_same_address() {
    let mut throttle = Throttle::default();
    throttle.record_success(&claimant("192.0.2.1", "alice"), START);
    for round in 0..1000 {
        throttle.record_failure(&claimant(&format!("198.51.100.{}", round % 250), "EX\\ALICE"), START);
        throttle.record_failure(&claimant("192.0.2.1", "bob"), START);
        throttle.reserve_turn(&claimant("192.0.2.1", "bob"), START);
    }
    assert_eq!(wait(&mut throttle, "192.0.2.1", "bob", START), None);
    assert_eq!(wait(&mut throttle, "192.0.2.1", "alice", START), Some(0));
    assert_eq!(wait(&mut throttle, "192.0.2.2", "alice@ex.test", START), Some(5000));
    assert_eq!(wait(&mut throttle, "192.0.2.2", "carol", START), Some(0));
}

#[test]
fn guessing_at_a_users_own_desk_is_slowed_too() {
    let mut throttle = Throttle::default();
    throttle.record_success(&claimant("192.0.2.1", "alice"), START);
    for _ in 0..20 {
        throttle.record_failure(&claimant("192.0.2.1", "alice"), START);
    }
    assert_eq!(wait(&mut throttle, "192.0.2.1", "alice", START), Some(10_000));
}

#[test]
fn a_flood_of_names_fills_no_memory_and_frees_no_guesser() {
    let mut throttle = Throttle::default();
    for n in 0..3 * MAX_ENTRIES {
        throttle.record_failure(&claimant("192.0.2.1", &n.to_string()), START);
    }
    assert!(throttle.counters.len() <= MAX_ENTRIES);
    assert_eq!(wait(&mut throttle, "192.0.2.1", "new", START), Some(10_000));
}
