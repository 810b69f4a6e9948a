//! A card names its user, leads to their desktop, and locks it.

use rustix::process::Signal;
use wayray_tests::Terminal;
use wayray_tests::site::{self, Site};

use crate::roaming::assert_locked;

const CARD_ONLY: &str = "[cards]\npolicy = \"card-only\"";

/// Inserts an enrolled card, and waits for the greeter to show whose it is.
#[track_caller]
fn insert<'a>(terminal: &'a mut Terminal, id: &str) -> &'a mut Terminal {
    let before = terminal.sync().screenshot();
    terminal.run(&format!("card insert {id}")).await_picture(|shown| *shown != before);
    terminal
}

#[test]
fn a_card_enrols_then_names_its_user_and_pulling_it_locks() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.terminal();
        let mut second = site.terminal();
        first.run("card insert 04a1b2").sync().log_in(&site.alice);
        let app = site.alice.app("app");
        first.run("wait window app\ndown Alt_L").sync().run("card remove");
        assert_locked(&mut first);
        app.wait("the keys to be released", |seen| seen.suspended && seen.held.is_empty());

        insert(&mut second, "04a1b2").type_line(&site.alice.password).run("wait session");
        site.alice.assert_exact(second.run("type back"));
        assert_eq!((app.seen().text.as_str(), &site.rows("cards")[0]["user"]), ("back", &"alice".into()));
        assert!(site.server().errors().iter().all(|line| !line.contains("04a1b2")));
    });
}

#[test]
fn a_card_alone_works_only_at_an_approved_terminal_and_only_when_it_is_inserted() {
    site::enter(|| {
        let site = Site::builder().config(CARD_ONLY).start();
        let mut first = site.approved_terminal(site.address, "first", &[]);
        let mut second = site.approved_terminal(site.address, "second", &[]);
        first.run("card insert 04a1").sync().log_in(&site.alice);
        let app = site.alice.app("app");
        first.run("wait window app\ncard remove\nwait greeter");
        second.run("card insert 04a1\nwait session").sync().screenshot().assert_equals(&app.picture());

        // With the card left in, neither a lock nor a new connection brings the desktop back.
        assert_locked(second.run("lock"));
        site.gateway().signal(Signal::KILL);
        second.await_stats(|stats| stats["connections"] == 2 && stats["state"] != "reconnecting");
        assert_locked(&mut second);
        assert_locked(insert(&mut site.terminal(), "04a1"));
        assert_eq!(site.rows("sessions")[0]["state"], "detached");
        second.run("card remove\ncard insert 04a1\nwait session");
    });
}

#[test]
fn a_tap_toggles_and_another_users_tap_takes_the_terminal() {
    site::enter(|| {
        let site = Site::builder().config(CARD_ONLY).start();
        let mut terminal = site.approved_terminal(site.address, "key", &[]);
        let apps = [(&site.alice, "card tap a"), (&site.bob, "card tap b")].map(|(user, tap)| {
            terminal.run(tap).sync().log_in(user);
            let app = user.app(&user.name);
            assert_locked(terminal.run(&format!("wait window {}", user.name)).run(tap));
            app
        });
        terminal.run("card tap a\nwait window alice\ntype hers").sync();
        terminal.run("card tap b\nwait window bob\ntype his").sync();
        assert_eq!(apps.map(|app| app.seen().text), ["hers", "his"]);
    });
}
