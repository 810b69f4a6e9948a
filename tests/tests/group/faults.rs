//! Failures of servers, of etcd and of the network.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_tests::site::{Site, shell};

use crate::fixture::{CUT_OFF, Group, JOINED, ONE, THREE, TWO};
use crate::{await_equal, enter};

#[test]
fn a_dead_servers_terminals_reach_another_login_screen_within_ten_seconds() {
    enter(|| {
        let group = Group::start("");
        let Site { alice, bob, .. } = &group.site;
        let mut hers = group.log_in(TWO, alice);
        let mut his = group.log_in(ONE, bob);
        group.await_sessions(THREE, &["alice@two", "bob@one"]);
        let start = Instant::now();
        group.kill(TWO);
        hers.run("wait greeter");
        let time = start.elapsed();
        println!("another login screen after {time:?}");
        assert!(time < Duration::from_secs(10));

        group.await_sessions(THREE, &["bob@one"]);
        assert_eq!(group.rows(ONE, "servers").len(), 2);
        hers.log_in(alice);
        group.await_sessions(ONE, &["alice@three", "bob@one"]);
        assert_eq!(his.sync().count("connections"), 1);
    });
}

#[test]
fn a_terminal_resumes_at_its_own_server_after_a_restart_or_its_own_outage() {
    enter(|| {
        let mut group = Group::start("");
        drop(group.log_in(TWO, &group.site.alice));
        let mut terminal = group.log_in(ONE, &group.site.alice);
        group.start_server(TWO);
        terminal.await_stats(|stats| stats["connections"] == 3 && stats["state"] == "session");

        shell("ip route add blackhole 192.0.2.8/29");
        terminal.await_stats(|stats| stats["state"] == "reconnecting");
        shell("ip route del blackhole 192.0.2.8/29");
        terminal.run("wait session");
        group.await_audit(TWO, "resume", 2);

        group.server(TWO).running.child("wayray-director").signal(Signal::KILL);
        group.server(TWO).await_logs(JOINED, 2);
        group.await_sessions(THREE, &["alice@two"]);
    });
}

#[test]
fn a_server_that_returns_from_a_partition_ends_nothing_and_the_duplicate_is_shown() {
    enter(|| {
        let group = Group::start("");
        let alice = &group.site.alice;
        let mut first = group.log_in(TWO, alice);
        let session = alice.session();
        let app = alice.app("app");
        group.partition(TWO, true);
        group.server(TWO).await_log(CUT_OFF);
        group.await_sessions(ONE, &[]);
        first.run("wait window app\ntype unsaved").sync();
        let mut second = group.log_in(ONE, alice);

        group.partition(TWO, false);
        for index in 0..3 {
            group.await_sessions(index, &["alice@two", "alice@one"]);
        }
        assert!(group.rows(THREE, "sessions").iter().all(|row| row["duplicate"] == true));
        assert!(group.await_audit(TWO, "duplicate", 1)[0].contains("server=one"));
        let listed = group.try_ctl(THREE, "sessions");
        assert!(listed.output[1].ends_with("two (duplicate)") && listed.errors[0].contains("terminate"), "{listed:?}");
        assert!(group.doctor(THREE).1.contains("two desktops"));
        assert_eq!([&mut first, &mut second].map(|terminal| terminal.sync().count("connections")), [1, 1]);

        group.log_in(THREE, alice).run("wait window app\ntype !").sync();
        assert!(session.is_alive() && app.seen().text == "unsaved!");
        group.ctl(ONE, "terminate alice");
        group.await_sessions(THREE, &["alice@two"]);
        assert_eq!(group.rows(THREE, "sessions")[0]["duplicate"], false);
    });
}

#[test]
fn without_etcd_desktops_carry_on_users_rejoin_them_and_new_logins_follow_the_setting() {
    enter(|| {
        let mut group = Group::start("");
        group.configure(THREE, "start_without_etcd = false");
        group.server(THREE).running.signal(Signal::HUP);
        group.server(THREE).await_log("reloaded");
        let Site { alice, bob, .. } = &group.site;
        let mut first = group.log_in(TWO, alice);
        let app = alice.app("app");
        for index in 0..3 {
            group.await_sessions(index, &["alice@two"]);
        }
        group.etcd.members[0].running.signal(Signal::KILL);
        for index in 0..3 {
            group.server(index).await_log(CUT_OFF);
        }

        first.run("wait window app\ntype a").sync();
        group.log_in(THREE, alice).run("wait window app\ntype b").sync();
        assert_eq!(app.seen().text, "ab");
        group
            .terminal(THREE)
            .type_line("bob")
            .type_line(&bob.password)
            .run("wait window cannot reach the others")
            .screenshot();
        let _his = group.log_in(ONE, bob);
        let stale: Vec<_> = group.rows(ONE, "sessions").iter().map(|row| row["stale"].clone()).collect();
        assert_eq!(stale, [true, false]);
        group.try_ctl(ONE, &format!("terminals approve {}", "a".repeat(64))).assert_refused("without etcd");
        let (status, detail) = group.doctor(ONE);
        assert!(status == "failed" && detail.contains("check that it is running"), "{detail}");

        // A server starts without etcd too, and its own desktops can be rejoined.
        group.start_server(TWO);
        group.log_in(TWO, &group.site.alice).run("wait window app");
        group.etcd.start_members();
        for index in 0..3 {
            group.await_sessions(index, &["alice@two", "bob@one"]);
        }
        group.etcd.ctl("del --prefix /wayray/");
        await_equal(|| group.etcd.ctl("get --prefix --keys-only /wayray/").split_whitespace().count(), 5);
    });
}

#[test]
fn the_group_outlives_one_of_three_members_of_etcd() {
    enter(|| {
        let group = Group::prepare(Site::builder(), 3, false).start_all("start_without_etcd = false");
        let Site { alice, bob, .. } = &group.site;
        let _hers = group.log_in(ONE, alice);
        group.etcd.members[0].running.signal(Signal::KILL);
        for index in 0..3 {
            group.server(index).await_logs(JOINED, 2);
        }
        let _his = group.log_in(ONE, bob);
        group.await_sessions(TWO, &["alice@one", "bob@three"]);
    });
}
