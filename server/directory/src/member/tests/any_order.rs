//! Property tests with logins, deliveries and faults in random order.

use std::collections::BTreeSet;
use std::time::Duration;

use wayray_protocol::login::directory::{Capacity, LocateRequest};

use super::simulation::{OPEN, Simulation};
use crate::layout::{Lease, server_key, session_key};
use crate::member::GRACE;

const UIDS: u32 = 4;

/// Runs one random sequence, and returns the number of users who end with more than one desktop.
///
/// Unless `is_harsh`, connections drop but no lease runs out, and no desktop starts without etcd.
fn run(seed: u64, is_harsh: bool) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let open = Capacity { start_without_etcd: is_harsh, ..OPEN };
    let mut group = Simulation::new(&[open; 3]);
    // These transactions lost their connection, and may yet reach etcd.
    let mut late = Vec::new();
    let holders =
        |group: &Simulation, uid| group.servers.iter().filter(|server| server.desktops.contains(&uid)).count();
    for _ in 0..400 {
        let index = random.usize(..3);
        let uid = random.u32(..UIDS);
        match random.u32(..100) {
            0..15 => {
                group.log_in(index, LocateRequest { uid, may_start: random.u8(..8) > 0, prefer_here: random.bool() })
            }
            15..21 => group.log_out(index, uid),
            21..36 => {
                group.deliver_change(index);
            }
            36..61 => {
                group.advance_transaction(index);
            }
            61..83 => {
                group.deliver_message(index, random.u8(..6) > 0);
            }
            83..88 => group.connect(index).unwrap(),
            88..90 => match group.disconnect(index) {
                Some(transaction) if is_harsh => late.push(transaction),
                Some(transaction) if random.bool() => {
                    group.etcd.commit(&transaction);
                }
                _ => {}
            },
            90..93 => group.wait(Duration::from_secs(random.u64(..4))),
            93 => {
                group.set_standing(index, Capacity { draining: random.bool(), max_sessions: random.usize(..3), ..open })
            }
            94 => group.restart(index),
            95..97 if is_harsh => {
                if let Some(lease) = random.choice(group.etcd.leases.clone()) {
                    group.etcd.expire(lease);
                }
            }
            97 if is_harsh => {
                if let Some(transaction) = late.pop() {
                    group.etcd.commit(&transaction);
                }
            }
            98 if is_harsh => {
                if let Some((key, _)) = random.choice(group.etcd.keys.clone()) {
                    group.etcd.change((key, None));
                }
            }
            _ => {}
        }
        assert!(is_harsh || (0..UIDS).all(|uid| holders(&group, uid) <= 1), "seed {seed}: a user has two desktops");
    }

    // This runs twice, since a member may find only in the first round that its lease is over.
    for _ in 0..2 {
        for index in 0..3 {
            group.connect(index).unwrap();
        }
        group.wait(GRACE);
        group.settle();
    }
    let live: BTreeSet<Lease> = group.servers.iter().map(|server| server.connection.unwrap().lease).collect();
    for lease in &group.etcd.leases - &live {
        group.etcd.expire(lease);
    }
    let mut truth = BTreeSet::new();
    for (index, server) in group.servers.iter().enumerate() {
        truth.insert(server_key(&index.to_string()));
        truth.extend(server.desktops.iter().map(|&uid| session_key(uid, &index.to_string())));
        assert!(server.unanswered.is_empty(), "seed {seed}: a login is left waiting");
        assert_eq!(server.peers.len(), 2, "seed {seed}");
        let mut doubled = server.desktops.iter().filter(|&&uid| holders(&group, uid) > 1);
        assert!(doubled.all(|uid| server.duplicates.contains(uid)), "seed {seed}: a duplicate goes unreported");
    }
    assert_eq!(group.etcd.keys.keys().cloned().collect::<BTreeSet<_>>(), truth, "seed {seed}");
    (0..UIDS).filter(|&uid| holders(&group, uid) > 1).count()
}

#[test]
fn while_leases_hold_no_user_gets_two_desktops() {
    assert_eq!((0..150).map(|seed| run(seed, false)).sum::<usize>(), 0);
}

#[test]
fn after_any_faults_etcd_comes_to_say_what_is_true_and_duplicates_are_reported() {
    assert!((0..150).map(|seed| run(seed, true)).sum::<usize>() > 0, "the faults are too mild to make a duplicate");
}
