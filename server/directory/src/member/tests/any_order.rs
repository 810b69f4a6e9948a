//! Logins, deliveries and faults in random order.

use std::collections::BTreeSet;
use std::time::Duration;

use wayray_protocol::login::directory::{Standing, Wish};

use super::world::{OPEN, World};
use crate::layout::{Lease, server_key, session_key};
use crate::member::GRACE;

const UIDS: u32 = 4;

/// Unless `is_harsh`, connections drop but no lease runs out, and no desktop starts without etcd.
fn run(seed: u64, is_harsh: bool) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let open = Standing { start_without_etcd: is_harsh, ..OPEN };
    let (mut world, mut late) = (World::new(&[open; 3]), Vec::new());
    let holders = |world: &World, uid| world.nodes.iter().filter(|node| node.desktops.contains(&uid)).count();
    for _ in 0..400 {
        let (index, uid) = (random.usize(..3), random.u32(..UIDS));
        match random.u32(..100) {
            0..15 => world.log_in(index, Wish { uid, may_start: random.u8(..8) > 0, prefer_here: random.bool() }),
            15..21 => world.log_out(index, uid),
            21..36 => drop(world.hear(index)),
            36..61 => drop(world.write(index)),
            61..83 => drop(world.serve(index, random.u8(..6) > 0)),
            83..88 => world.connect(index).unwrap(),
            88..90 => match world.cut(index) {
                Some(transaction) if is_harsh => late.push(transaction),
                Some(transaction) if random.bool() => drop(world.etcd.commit(&transaction)),
                _ => {}
            },
            90..93 => world.wait(Duration::from_secs(random.u64(..4))),
            93 => world.stand(index, Standing { draining: random.bool(), max_sessions: random.usize(..3), ..open }),
            94 => world.restart(index),
            95..97 if is_harsh => {
                random.choice(world.etcd.leases.clone()).into_iter().for_each(|one| world.etcd.expire(one))
            }
            97 if is_harsh => drop(late.pop().map(|transaction| world.etcd.commit(&transaction))),
            98 if is_harsh => {
                random.choice(world.etcd.keys.clone()).into_iter().for_each(|(key, _)| world.etcd.change((key, None)))
            }
            _ => {}
        }
        assert!(is_harsh || (0..UIDS).all(|uid| holders(&world, uid) <= 1), "seed {seed}: a user has two desktops");
    }

    // Twice, since a member may only now find that its lease is over.
    for _ in 0..2 {
        (0..3).for_each(|index| world.connect(index).unwrap());
        world.wait(GRACE);
        world.settle();
    }
    let live: BTreeSet<Lease> = world.nodes.iter().map(|node| node.link.unwrap().0).collect();
    (&world.etcd.leases - &live).into_iter().for_each(|lease| world.etcd.expire(lease));
    let mut truth = BTreeSet::new();
    for (index, node) in world.nodes.iter().enumerate() {
        truth.insert(server_key(&index.to_string()));
        truth.extend(node.desktops.iter().map(|&uid| session_key(uid, &index.to_string())));
        assert!(node.asked.is_empty(), "seed {seed}: a login is left waiting");
        assert_eq!(node.peers.len(), 2, "seed {seed}");
        let mut doubled = node.desktops.iter().filter(|&&uid| holders(&world, uid) > 1);
        assert!(doubled.all(|uid| node.duplicates.contains(uid)), "seed {seed}: a duplicate goes unreported");
    }
    assert_eq!(world.etcd.keys.keys().cloned().collect::<BTreeSet<_>>(), truth, "seed {seed}");
    (0..UIDS).filter(|&uid| holders(&world, uid) > 1).count()
}

#[test]
fn while_leases_hold_no_user_gets_two_desktops() {
    assert_eq!((0..150).map(|seed| run(seed, false)).sum::<usize>(), 0);
}

#[test]
fn after_any_faults_etcd_comes_to_say_what_is_true_and_duplicates_are_reported() {
    assert!((0..150).map(|seed| run(seed, true)).sum::<usize>() > 0, "the faults are too mild to make a duplicate");
}
