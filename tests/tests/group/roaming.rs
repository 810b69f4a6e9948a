//! Any server leads to the user's one desktop.

use std::fs;

use rustix::process::Signal;
use wayray_tests::site::{self, Site, User, shell};
use wayray_tests::{Process, program};

use crate::fixture::{Group, ONE, THREE, TWO, config_file};
use crate::{await_equal, enter};

/// Notes each stage with the server that ran it, and fails those that `/run/deny` lists.
const STAGE_SCRIPT: &str = "#!/bin/sh\nline=\"$PAM_TYPE $PAM_USER $(/usr/bin/ip netns identify $$)\"\n\
                            echo \"$line\" >>/run/stages\n! /usr/bin/grep -qsx \"$line\" /run/deny\n";

#[test]
fn a_new_desktop_goes_to_the_least_loaded_and_follows_its_user_to_any_server() {
    enter(|| {
        let group = Group::start("");
        let Site { alice, bob, .. } = &group.site;
        let _hers = group.log_in(ONE, alice);
        let mut first = group.log_in(ONE, bob);
        (0..3).for_each(|index| group.await_sessions(index, &["alice@one", "bob@three"]));
        let app = bob.app("app");
        first.run("wait window app\ntype here").sync();

        let mut second = group.log_in(TWO, bob);
        bob.assert_exact(second.run("wait window app\ntype there"));
        assert_eq!(app.seen().text, "herethere");
        first.run("wait window moved to another terminal");
        assert!(group.await_audit(TWO, "handover", 1)[0].contains("user=bob uid=2002 server=three"));
        await_equal(|| group.rows(ONE, "sessions")[1]["state"].clone(), "attached");
        assert!(group.ctl(TWO, "sessions").lines().nth(2).unwrap().ends_with("three"));

        let mut as_alice = alice.command(program("wayrayctl"));
        let listed = Process::spawn("ctl", as_alice.args(["--config", &config_file(TWO), "sessions"])).finish();
        assert!(matches!(&listed.output[..], [_, row] if row.contains("alice")), "{listed:?}");
        group.try_ctl(TWO, "terminate bob").assert_refused("run this on its server");
        bob.log_out(0);
        group.await_sessions(ONE, &["alice@one"]);
    });
}

#[test]
fn the_password_is_checked_once_and_the_desktops_server_runs_the_other_stages() {
    enter(|| {
        fs::write("/opt/bin/stage", STAGE_SCRIPT).unwrap();
        shell("chmod 755 /opt/bin/stage");
        let builder = Site::builder();
        let noting =
            ["auth", "account", "session"].map(|stage| format!("{stage} required pam_exec.so quiet /opt/bin/stage\n"));
        let builder = builder.pam(&(fs::read_to_string(site::PAM_FILE).unwrap() + &noting.concat()));
        let group = Group::prepare(builder, 1, false).start_all("");
        let alice = &group.site.alice;
        [ONE, THREE].into_iter().for_each(|index| drop(group.ctl(index, "drain")));
        await_equal(|| group.ctl(ONE, "servers").matches("draining").count(), 2);
        let _terminal = group.log_in(ONE, alice);
        let stages = "auth alice one\naccount alice one\naccount alice two\nopen_session alice two\n";
        assert_eq!(fs::read_to_string("/run/stages").unwrap(), stages);

        fs::write("/run/deny", "account alice two\n").unwrap();
        let mut barred = group.terminal(THREE);
        barred.enter("alice").enter(&alice.password).run("wait window Your account may not log in now").screenshot();
        assert!(group.await_audit(TWO, "failure", 1)[0].contains("stage=account"));
        assert!(!group.etcd.ctl("get --prefix /wayray/").contains(&alice.password));
    });
}

#[test]
fn logins_at_the_same_moment_on_three_servers_give_one_desktop() {
    enter(|| {
        let group = Group::start("balance = false\nstart_without_etcd = false");
        let (alice, etcd) = (&group.site.alice, &group.etcd.members[0].running);
        let mut terminals = [ONE, TWO, THREE].map(|index| group.terminal(index));
        for terminal in &mut terminals {
            terminal.enter("alice").run(&format!("wait window Password\ntype {}", alice.password)).sync();
        }
        // So that each has found no desktop, and made its claim, before any hears of another's.
        etcd.signal(Signal::STOP);
        terminals.iter_mut().for_each(|terminal| _ = terminal.run("key Return"));
        terminals.iter_mut().for_each(|terminal| _ = terminal.run("wait window Opening your desktop"));
        etcd.signal(Signal::CONT);

        let count = |event: &str| {
            let lines = (0..3).flat_map(|index| group.server(index).errors());
            lines.filter(|line| line.contains(&format!("event={event} "))).count()
        };
        await_equal(|| (count("login"), count("handover")), (1, 2));
        await_equal(|| terminals.iter_mut().map(|one| one.count("connections")).sum::<u64>(), 5);
        await_equal(
            || terminals.iter_mut().filter_map(|one| (one.stats()["state"] == "session").then_some(())).count(),
            1,
        );
        assert_eq!((alice.run("id -un").as_str(), count("login")), ("alice", 1));
        (0..3).for_each(|index| await_equal(|| group.rows(index, "sessions").len(), 1));
    });
}

#[test]
fn a_draining_server_keeps_its_desktops_and_starts_no_more_until_that_is_undone() {
    enter(|| {
        let mut group = Group::start("");
        let carol = User::add("carol", 2003);
        drop(group.log_in(TWO, &group.site.alice));
        group.ctl(TWO, "drain");
        group.start_server(TWO);
        group.ctl(THREE, "drain");
        group.await_whole();
        await_equal(|| group.ctl(TWO, "servers").matches("draining").count(), 2);
        let _back = group.log_in(THREE, &group.site.alice);
        let _new = group.log_in(TWO, &group.site.bob);
        group.await_sessions(THREE, &["alice@two", "bob@one"]);

        group.ctl(ONE, "drain");
        await_equal(|| group.ctl(THREE, "servers").matches("draining").count(), 3);
        let mut terminal = group.terminal(THREE);
        terminal.enter("carol").enter(&carol.password).run("wait window No server has room").screenshot();
        group.ctl(TWO, "drain --undo");
        await_equal(|| group.ctl(THREE, "servers").matches("draining").count(), 2);
        let _hers = group.log_in(THREE, &carol);
        group.await_sessions(ONE, &["alice@two", "bob@one", "carol@two"]);
    });
}
