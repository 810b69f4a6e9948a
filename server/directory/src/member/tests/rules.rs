//! Tests of what must happen, where the property tests show only what must not.

use std::time::Duration;

use wayray_protocol::login::directory::{
    Capacity, FromDirectory, LocateRequest, Location, Query, QueryResult, ServerIdentity, ToDirectory,
};

use super::simulation::{OPEN, Simulation, identity};
use crate::layout::{Value, session_key};
use crate::member::{GRACE, Member};

/// Returns the request of a user who may start a desktop on any server.
fn request(uid: u32) -> LocateRequest {
    LocateRequest { uid, may_start: true, prefer_here: false }
}

/// Returns the verdict that sends a user to the server with this index.
fn elsewhere(index: usize) -> Location {
    let ServerIdentity { name, address, .. } = identity(index);
    Location::Elsewhere { name, address }
}

impl Simulation {
    /// Logs a user in, lets the group come to rest, and returns the first verdict that any server received.
    fn first_verdict(&mut self, index: usize, request: LocateRequest) -> Option<Location> {
        self.verdicts.clear();
        self.log_in(index, request);
        self.settle();
        self.verdicts.first().cloned()
    }
}

#[test]
fn a_class_that_logs_in_at_once_at_one_server_is_spread_by_weight() {
    let mut group = Simulation::new(&[OPEN, OPEN, Capacity { weight: 2, ..OPEN }]);
    for uid in 0..40 {
        group.log_in(0, request(uid));
    }
    group.settle();
    let loads = group.loads();
    assert_eq!(loads.iter().sum::<usize>(), 40);
    assert!(loads.iter().zip([10, 10, 20]).all(|(load, fair)| load.abs_diff(fair) <= 2), "{loads:?}");
}

#[test]
fn full_and_draining_servers_keep_their_users_and_take_no_more() {
    let mut group = Simulation::new(&[Capacity { max_sessions: 1, ..OPEN }; 3]);
    assert_eq!(group.first_verdict(0, request(1)), Some(Location::Start));
    for index in [0, 1] {
        group.set_standing(index, Capacity { draining: true, ..OPEN });
    }
    group.settle();
    assert_eq!(group.first_verdict(1, LocateRequest { prefer_here: true, ..request(2) }), Some(elsewhere(2)));
    assert_eq!(group.first_verdict(1, request(3)), Some(Location::NoRoom));
    assert_eq!(group.first_verdict(1, request(1)), Some(elsewhere(0)));
}

#[test]
fn without_etcd_known_desktops_are_found_at_once_and_new_ones_follow_the_setting() {
    for (start_without_etcd, verdict) in [(true, Location::Start), (false, Location::CutOff)] {
        let mut group = Simulation::new(&[Capacity { start_without_etcd, ..OPEN }; 3]);
        group.first_verdict(1, request(1));
        group.disconnect(0);
        assert_eq!(group.first_verdict(0, request(1)), Some(elsewhere(1)));
        assert_eq!(group.first_verdict(0, request(2)), None);
        group.wait(GRACE);
        group.settle();
        assert_eq!(group.verdicts, [verdict]);
        assert_eq!(group.first_verdict(0, LocateRequest { may_start: false, ..request(3) }), Some(Location::NoDesktop));
    }
}

#[test]
fn of_two_desktops_a_third_server_chooses_the_older() {
    let mut group = Simulation::new(&[OPEN; 3]);
    group.first_verdict(2, request(1));
    let lease = group.servers[2].connection.unwrap().lease;
    group.disconnect(2);
    group.etcd.expire(lease);
    group.wait(Duration::from_secs(10));
    group.settle();
    group.first_verdict(1, request(1));
    group.connect(2).unwrap();
    group.settle();
    assert_eq!((group.loads(), group.first_verdict(0, request(1))), (vec![0, 1, 1], Some(elsewhere(2))));
}

#[test]
fn a_key_that_makes_no_sense_stops_one_user_and_nothing_else() {
    let mut group = Simulation::new(&[OPEN; 3]);
    for key in [session_key(1, "nobody"), "servers/odd".into(), "sessions/x".into(), "other".into()] {
        group.etcd.change((key, Some(Value { text: "{".into(), lease: 0 })));
    }
    assert_eq!(group.first_verdict(0, request(1)), Some(Location::CutOff));
    assert_eq!(group.first_verdict(0, request(2)), Some(Location::Start));
}

#[test]
fn a_server_with_a_taken_name_or_another_site_key_stays_out() {
    let mut group = Simulation::new(&[OPEN; 3]);
    let same_name = ServerIdentity { name: "0".into(), ..identity(2) };
    for (identity, cause) in
        [(same_name, "cluster.name"), (ServerIdentity { site: "x".into(), ..identity(2) }, "site key")]
    {
        group.restart(2);
        group.servers[2].member = Member::new(identity, OPEN, &[], group.now);
        assert!(group.connect(2).unwrap_err().contains(cause));
    }
}

#[test]
fn the_first_server_back_from_an_outage_of_all_waits_for_the_others() {
    let mut group = Simulation::new(&[OPEN; 3]);
    group.first_verdict(1, request(1));
    for index in 0..3 {
        group.disconnect(index);
    }
    for lease in group.etcd.leases.clone() {
        group.etcd.expire(lease);
    }
    group.wait(Duration::from_secs(60));
    group.connect(0).unwrap();
    assert_eq!([1, 2].map(|uid| group.first_verdict(0, request(uid))), [None, None]);
    group.connect(1).unwrap();
    group.settle();
    assert_eq!(group.verdicts, [elsewhere(1)]);
    group.wait(GRACE);
    group.settle();
    assert_eq!(group.loads(), [1, 1, 0]);
}

#[test]
fn a_long_list_comes_whole_and_lets_a_login_pass() {
    let mut group = Simulation::new(&[OPEN; 3]);
    group.servers[1].desktops.extend((0..600).chain([u32::MAX]));
    group.restart(1);
    group.connect(1).unwrap();
    group.settle();
    group.send(0, ToDirectory::Ask { id: 1, question: Query::Sessions { uid: None } });
    let Some(FromDirectory::SomeSessions { sessions: mut listed, .. }) = group.servers[0].member.poll_message() else {
        panic!()
    };
    group.send(0, ToDirectory::Ask { id: 2, question: Query::Locate(request(7)) });
    assert!(matches!(group.servers[0].member.poll_message(), Some(FromDirectory::Answer { id: 2, .. })));
    while let Some(message) = group.servers[0].member.poll_message() {
        match message {
            FromDirectory::SomeSessions { sessions, .. }
            | FromDirectory::Answer { answer: QueryResult::Sessions(sessions), .. } => listed.extend(sessions),
            other => panic!("{other:?}"),
        }
    }
    assert!(listed.iter().map(|listing| &listing.row.uid).eq(&group.servers[1].desktops));
}
