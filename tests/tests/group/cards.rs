//! The servers of a group share their cards and approvals.

use rustix::process::Signal;
use wayray_tests::site::{Site, shell};

use crate::fixture::{Group, ONE, THREE, TWO, address};
use crate::{await_equal, enter};

const CARD_ONLY: &str = "[cards]\npolicy = 'card-only'";

/// Starts a group from two lone servers, at which Alice and Bob have enrolled cards. Each server had a secret of its
/// own.
fn from_lone_servers() -> Group {
    let mut group = Group::prepare(Site::builder(), 1, false);
    let enrol = |site: &Site, user: &str, card: &str| {
        let mut terminal = site.approved_terminal(site.address, card, &[]);
        terminal.run(&format!("card insert {card}")).sync();
        let row = site.rows("terminals").into_iter().rfind(|row| row["state"] == "login").unwrap();
        site.ctl(&format!("cards enrol {user} --terminal {}", row["id"]));
    };
    enrol(&group.site, "bob", "b0b");
    group.site.stop_server(Signal::TERM);
    shell("mkdir /var/lib/two && mv /var/lib/wayray/store /var/lib/two/");
    group.site.start_server();
    enrol(&group.site, "alice", "a11ce");
    let group = group.start_all(CARD_ONLY);
    for index in [ONE, TWO] {
        group.server(index).await_log("are carried over");
    }
    await_equal(|| group.rows(THREE, "cards").len(), 2);
    group
}

#[test]
fn lone_servers_cards_and_approvals_are_carried_over_once() {
    enter(|| {
        let mut group = from_lone_servers();
        let Site { alice, bob, .. } = &group.site;
        let mut first = group.terminal(TWO);
        first.run("card insert a11ce\nwait window Password | alice").type_line(&alice.password).run("wait session");
        let _app = alice.app("app");
        first.run("wait window app\ncard remove\nwait greeter");
        group.await_sessions(THREE, &["alice@two"]);

        let mut approved = group.site.terminal_via(address(THREE), &["--state-dir", "b0b"]);
        approved.run("card insert b0b\nwait window Password | bob\ncard remove\nwait window User name");
        approved.run("card insert a11ce\nwait window app\ncard remove\nwait greeter");
        assert!(group.await_audit(TWO, "move", 1)[0].contains("proof=card"));
        group.terminal(ONE).run("card insert a11ce\nwait window Password | alice");

        let cards = group.rows(THREE, "cards");
        let his = cards.iter().find(|row| row["user"] == bob.name).unwrap();
        group.ctl(THREE, &format!("cards remove {}", his["id"].as_str().unwrap()));
        group.start_server(TWO);
        group.await_all_joined();
        group.ctl(TWO, &format!("terminals approve {}", "a".repeat(64)));
        assert_eq!(group.rows(TWO, "cards").len(), 1);
    });
}

#[test]
fn a_tapped_card_enrols_on_one_server_and_holds_its_desktop_on_another() {
    enter(|| {
        let group = Group::start(CARD_ONLY);
        let alice = &group.site.alice;
        drop(group.log_in(TWO, alice));
        let _app = alice.app("app");
        group.await_sessions(ONE, &["alice@two"]);
        let key = shell("HOME=/root /opt/bin/wayray-client --key-fingerprint --state-dir /root/wayray-client");
        group.ctl(THREE, &format!("terminals approve {key}"));

        let mut terminal = group.terminal(ONE);
        terminal.run("card tap 04a1\nwait window This card is new").log_in(alice).run("wait window app");
        terminal.run("card tap 04a1\nwait window User name | The desktop is locked");
        await_equal(|| group.rows(THREE, "cards").len(), 1);
        group.terminal(THREE).run("card tap 04a1\nwait window app");

        let stored = group.etcd.ctl("get --prefix /wayray/v1/store/");
        assert!(!stored.contains("alice"), "{stored}");
        group.ctl(ONE, &format!("terminals revoke {key}"));
        group.etcd.ctl(&format!(r#"put /wayray/v1/store/terminals/{key} '{{"version":1,"note":""}}'"#));
        await_equal(|| group.rows(THREE, "terminals").iter().any(|row| row["approved"] == true), false);
        group.terminal(THREE).run("card tap 04a1\nwait window Password | alice");
    });
}
