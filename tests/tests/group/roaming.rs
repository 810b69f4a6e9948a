//! Any server leads to the user's one desktop.

use std::fs;

use rustix::process::Signal;
use wayray_tests::site::{self, Site, User, shell};
use wayray_tests::{Process, Terminal, program};

use crate::fixture::{Group, ONE, THREE, TWO, config_file};
use crate::{await_equal, enter};

/// A script for pam_exec that logs each stage with the server that ran it, and fails those that `/run/deny` lists.
const STAGE_SCRIPT: &str = "#!/bin/sh\nline=\"$PAM_TYPE $PAM_USER $(/usr/bin/ip netns identify $$)\"\n\
                            echo \"$line\" >>/run/stages\n! /usr/bin/grep -qsx \"$line\" /run/deny\n";

#[test]
fn a_new_desktop_goes_to_the_least_loaded_and_follows_its_user_to_any_server() {
    enter(|| {
        let group = Group::start("");
        let Site { alice, bob, .. } = &group.site;
        let _hers = group.log_in(ONE, alice);
        let mut first = group.log_in(ONE, bob);
        for index in 0..3 {
            group.await_sessions(index, &["alice@one", "bob@three"]);
        }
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
        let logging =
            ["auth", "account", "session"].map(|stage| format!("{stage} required pam_exec.so quiet /opt/bin/stage\n"));
        let builder = builder.pam(&(fs::read_to_string(site::PAM_FILE).unwrap() + &logging.concat()));
        let group = Group::prepare(builder, 1, false).start_all("");
        let alice = &group.site.alice;
        for index in [ONE, THREE] {
            group.ctl(index, "drain");
        }
        await_equal(|| group.ctl(ONE, "servers").matches("draining").count(), 2);
        let _terminal = group.log_in(ONE, alice);
        let stages = "auth alice one\naccount alice one\naccount alice two\nopen_session alice two\n";
        assert_eq!(fs::read_to_string("/run/stages").unwrap(), stages);

        fs::write("/run/deny", "account alice two\n").unwrap();
        let mut barred = group.terminal(THREE);
        barred
            .type_line("alice")
            .type_line(&alice.password)
            .run("wait window Your account may not log in now")
            .screenshot();
        assert!(group.await_audit(TWO, "failure", 1)[0].contains("stage=account"));
        assert!(!group.etcd.ctl("get --prefix /wayray/").contains(&alice.password));
    });
}

#[test]
fn logins_at_the_same_moment_on_three_servers_give_one_desktop() {
    enter(|| {
        let group = Group::start("balance = false\nstart_without_etcd = false");
        let alice = &group.site.alice;
        let etcd = &group.etcd.members[0].running;
        let mut terminals = [ONE, TWO, THREE].map(|index| group.terminal(index));
        for terminal in &mut terminals {
            terminal.type_line("alice").run(&format!("wait window Password\ntype {}", alice.password)).sync();
        }
        // While etcd is stopped, each server finds no desktop and makes its claim before it can learn of another's.
        etcd.signal(Signal::STOP);
        for terminal in &mut terminals {
            terminal.run("key Return");
        }
        for terminal in &mut terminals {
            terminal.run("wait window Opening your desktop");
        }
        etcd.signal(Signal::CONT);

        let count = |event: &str| {
            let lines = (0..3).flat_map(|index| group.server(index).errors());
            lines.filter(|line| line.contains(&format!("event={event} "))).count()
        };
        await_equal(|| (count("login"), count("handover")), (1, 2));
        await_equal(|| terminals.iter_mut().map(|terminal| terminal.count("connections")).sum::<u64>(), 5);
        await_equal(
            || terminals.iter_mut().map(Terminal::stats).filter(|stats| stats["state"] == "session").count(),
            1,
        );
        assert_eq!((alice.run("id -un").as_str(), count("login")), ("alice", 1));
        for index in 0..3 {
            await_equal(|| group.rows(index, "sessions").len(), 1);
        }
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
        group.await_all_joined();
        await_equal(|| group.ctl(TWO, "servers").matches("draining").count(), 2);
        let _back = group.log_in(THREE, &group.site.alice);
        let _new = group.log_in(TWO, &group.site.bob);
        group.await_sessions(THREE, &["alice@two", "bob@one"]);

        group.ctl(ONE, "drain");
        await_equal(|| group.ctl(THREE, "servers").matches("draining").count(), 3);
        let mut terminal = group.terminal(THREE);
        terminal.type_line("carol").type_line(&carol.password).run("wait window No server has room").screenshot();
        group.ctl(TWO, "drain --undo");
        await_equal(|| group.ctl(THREE, "servers").matches("draining").count(), 2);
        let _hers = group.log_in(THREE, &carol);
        group.await_sessions(ONE, &["alice@two", "bob@one", "carol@two"]);
    });
}
