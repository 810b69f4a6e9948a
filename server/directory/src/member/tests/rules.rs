//! What must happen, where the property tests show only what must not.

use std::time::Duration;

use wayray_protocol::login::directory::{
    Answer, FromDirectory, Identity, Question, Standing, ToDirectory, Verdict, Wish,
};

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

#[test]
fn the_first_server_back_from_an_outage_of_all_waits_for_the_others() {
    let mut world = World::new(&[OPEN; 3]);
    world.first_verdict(1, wish(1));
    (0..3).for_each(|index| drop(world.cut(index)));
    world.etcd.leases.clone().into_iter().for_each(|lease| world.etcd.expire(lease));
    world.wait(Duration::from_secs(60));
    world.connect(0).unwrap();
    assert_eq!([1, 2].map(|uid| world.first_verdict(0, wish(uid))), [None, None]);
    world.connect(1).unwrap();
    world.settle();
    assert_eq!(world.verdicts, [elsewhere(1)]);
    world.wait(GRACE);
    world.settle();
    assert_eq!(world.loads(), [1, 1, 0]);
}

#[test]
fn a_long_list_comes_whole_and_lets_a_login_pass() {
    let mut world = World::new(&[OPEN; 3]);
    world.nodes[1].desktops.extend((0..600).chain([u32::MAX]));
    world.restart(1);
    world.connect(1).unwrap();
    world.settle();
    world.order(0, ToDirectory::Ask { id: 1, question: Question::Sessions { uid: None } });
    let Some(FromDirectory::SomeSessions { sessions: mut listed, .. }) = world.nodes[0].member.poll_news() else {
        panic!()
    };
    world.order(0, ToDirectory::Ask { id: 2, question: Question::Locate(wish(7)) });
    assert!(matches!(world.nodes[0].member.poll_news(), Some(FromDirectory::Answer { id: 2, .. })));
    while let Some(news) = world.nodes[0].member.poll_news() {
        match news {
            FromDirectory::SomeSessions { sessions, .. }
            | FromDirectory::Answer { answer: Answer::Sessions(sessions), .. } => listed.extend(sessions),
            other => panic!("{other:?}"),
        }
    }
    assert!(listed.iter().map(|listing| &listing.row.uid).eq(&world.nodes[1].desktops));
}
