use super::*;

const START: Duration = Duration::from_secs(1000);

fn attempt(address: &str, name: &str) -> Attempt {
    Attempt::new(address.parse().unwrap(), name)
}

fn wait(throttle: &mut Throttle, address: &str, name: &str, now: Duration) -> Option<u128> {
    throttle.turn(&attempt(address, name), now).map(|turn| (turn - now).as_millis())
}

#[test]
fn a_few_slips_cost_nothing_and_all_are_forgotten_in_time() {
    let mut throttle = Throttle::default();
    let waits = [(); 10].map(|()| {
        throttle.failed(&attempt("192.0.2.1", "alice"), START);
        wait(&mut throttle, "192.0.2.2", "alice", START).unwrap()
    });
    assert_eq!(waits, [0, 0, 0, 0, 500, 1000, 2000, 4000, 5000, 5000]);
    assert_eq!(wait(&mut throttle, "192.0.2.1", "alice", START + FORGET * 6), Some(0));
}

#[test]
fn many_terminals_in_one_network_guess_no_faster_than_one() {
    let (mut throttle, mut guesses) = (Throttle::default(), 0);
    for second in 0..3600 {
        let now = START + Duration::from_secs(second);
        for host in 0..8 {
            let attempt = attempt(&format!("2001:db8::{host}"), &format!("user{guesses}"));
            if throttle.turn(&attempt, now).is_some() {
                throttle.failed(&attempt, now);
                guesses += 1;
            }
        }
    }
    assert!((300..400).contains(&guesses), "{guesses}");
}

#[test]
fn prompts_opened_beforehand_are_not_all_answered_at_once() {
    let (mut throttle, mut guesses) = (Throttle::default(), 0);
    let attempts: Vec<_> = (0..384).map(|n| attempt("192.0.2.1", &format!("user{n}"))).collect();
    assert!(attempts.iter().all(|attempt| throttle.turn(attempt, START) == Some(START)));
    let mut now = START;
    while now < START + LONGEST_WAIT {
        match throttle.hold_guess(&attempts[guesses], now) {
            Some(due) => now = due,
            None => {
                throttle.failed(&attempts[guesses], now);
                guesses += 1;
            }
        }
    }
    assert_eq!(guesses, 16);
}

#[test]
fn strangers_cannot_lock_a_user_out_even_from_the_same_address() {
    let mut throttle = Throttle::default();
    throttle.succeeded(&attempt("192.0.2.1", "alice"), START);
    for round in 0..1000 {
        throttle.failed(&attempt(&format!("198.51.100.{}", round % 250), "EX\\ALICE"), START);
        throttle.failed(&attempt("192.0.2.1", "bob"), START);
        throttle.turn(&attempt("192.0.2.1", "bob"), START);
    }
    assert_eq!(wait(&mut throttle, "192.0.2.1", "bob", START), None);
    assert_eq!(wait(&mut throttle, "192.0.2.1", "alice", START), Some(0));
    assert_eq!(wait(&mut throttle, "192.0.2.2", "alice@ex.test", START), Some(5000));
    assert_eq!(wait(&mut throttle, "192.0.2.2", "carol", START), Some(0));
}

#[test]
fn guessing_at_a_users_own_desk_is_slowed_too() {
    let mut throttle = Throttle::default();
    throttle.succeeded(&attempt("192.0.2.1", "alice"), START);
    (0..20).for_each(|_| throttle.failed(&attempt("192.0.2.1", "alice"), START));
    assert_eq!(wait(&mut throttle, "192.0.2.1", "alice", START), Some(10_000));
}

#[test]
fn a_flood_of_names_fills_no_memory_and_frees_no_guesser() {
    let mut throttle = Throttle::default();
    (0..3 * MAX_ENTRIES).for_each(|n| throttle.failed(&attempt("192.0.2.1", &n.to_string()), START));
    assert!(throttle.tallies.len() <= MAX_ENTRIES);
    assert_eq!(wait(&mut throttle, "192.0.2.1", "new", START), Some(10_000));
}
