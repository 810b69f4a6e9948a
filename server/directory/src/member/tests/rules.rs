//! What must happen, where the property tests show only what must not.

use std::time::Duration;

use wayray_protocol::login::directory::{Identity, Standing, Verdict, Wish};

use super::world::{OPEN, World, identity};
use crate::layout::{Value, session_key};
use crate::member::{GRACE, Member};

fn wish(uid: u32) -> Wish {
    Wish { uid, may_start: true, prefer_here: false }
}

fn elsewhere(index: usize) -> Verdict {
    let Identity { name, address, .. } = identity(index);
    Verdict::Elsewhere { name, address }
}

impl World {
    fn first_verdict(&mut self, index: usize, wish: Wish) -> Option<Verdict> {
        self.verdicts.clear();
        self.log_in(index, wish);
        self.settle();
        self.verdicts.first().cloned()
    }
}

#[test]
fn a_class_that_logs_in_at_once_at_one_server_is_spread_by_weight() {
    let mut world = World::new(&[OPEN, OPEN, Standing { weight: 2, ..OPEN }]);
    (0..40).for_each(|uid| world.log_in(0, wish(uid)));
    world.settle();
    let loads = world.loads();
    assert_eq!(loads.iter().sum::<usize>(), 40);
    assert!(loads.iter().zip([10, 10, 20]).all(|(load, fair)| load.abs_diff(fair) <= 2), "{loads:?}");
}

#[test]
fn full_and_draining_servers_keep_their_users_and_take_no_more() {
    let mut world = World::new(&[Standing { max_sessions: 1, ..OPEN }; 3]);
    assert_eq!(world.first_verdict(0, wish(1)), Some(Verdict::Start));
    [0, 1].into_iter().for_each(|index| world.stand(index, Standing { draining: true, ..OPEN }));
    world.settle();
    assert_eq!(world.first_verdict(1, Wish { prefer_here: true, ..wish(2) }), Some(elsewhere(2)));
    assert_eq!(world.first_verdict(1, wish(3)), Some(Verdict::NoRoom));
    assert_eq!(world.first_verdict(1, wish(1)), Some(elsewhere(0)));
}

#[test]
fn without_etcd_known_desktops_are_found_at_once_and_new_ones_follow_the_setting() {
    for (start_without_etcd, verdict) in [(true, Verdict::Start), (false, Verdict::CutOff)] {
        let mut world = World::new(&[Standing { start_without_etcd, ..OPEN }; 3]);
        world.first_verdict(1, wish(1));
        world.cut(0);
        assert_eq!(world.first_verdict(0, wish(1)), Some(elsewhere(1)));
        assert_eq!(world.first_verdict(0, wish(2)), None);
        world.wait(GRACE);
        world.settle();
        assert_eq!(world.verdicts, [verdict]);
        assert_eq!(world.first_verdict(0, Wish { may_start: false, ..wish(3) }), Some(Verdict::NoDesktop));
    }
}

#[test]
fn of_two_desktops_a_third_server_chooses_the_older() {
    let mut world = World::new(&[OPEN; 3]);
    world.first_verdict(2, wish(1));
    let lease = world.nodes[2].link.unwrap().0;
    world.cut(2);
    world.etcd.expire(lease);
    world.wait(Duration::from_secs(10));
    world.settle();
    world.first_verdict(1, wish(1));
    world.connect(2).unwrap();
    world.settle();
    assert_eq!((world.loads(), world.first_verdict(0, wish(1))), (vec![0, 1, 1], Some(elsewhere(2))));
}

#[test]
fn a_key_that_makes_no_sense_stops_one_user_and_nothing_else() {
    let mut world = World::new(&[OPEN; 3]);
    for key in [session_key(1, "nobody"), "servers/odd".into(), "sessions/x".into(), "other".into()] {
        world.etcd.change((key, Some(Value { text: "{".into(), lease: 0 })));
    }
    assert_eq!(world.first_verdict(0, wish(1)), Some(Verdict::CutOff));
    assert_eq!(world.first_verdict(0, wish(2)), Some(Verdict::Start));
}

#[test]
fn a_server_with_a_taken_name_or_another_site_key_stays_out() {
    let mut world = World::new(&[OPEN; 3]);
    let namesake = Identity { name: "0".into(), ..identity(2) };
    for (identity, cause) in [(namesake, "cluster.name"), (Identity { site: "x".into(), ..identity(2) }, "site key")] {
        world.restart(2);
        world.nodes[2].member = Member::new(identity, OPEN, &[], world.now);
        assert!(world.connect(2).unwrap_err().contains(cause));
    }
}
