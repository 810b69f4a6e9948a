//! How a desktop ends, and what it outlives.

use std::fs;

use rustix::process::Signal;
use serde_json::json;
use wayray_tests::ProcessHandle;
use wayray_tests::site::{self, Site, shell};

use crate::login::conversation::Conversation;

/// Starts a site that logs each opening and closing of PAM's session, with the number of Alice's processes at the time.
fn site_with_session_log() -> Site {
    let count = "grep -ls '^Uid:.2001' /proc/[0-9]*/status | wc -l";
    fs::write("/etc/note", format!("echo $PAM_TYPE $({count}) >>/run/pam.log\n")).unwrap();
    let pam =
        "auth required pam_unix.so\naccount required pam_unix.so\nsession required pam_exec.so /bin/sh /etc/note\n";
    Site::builder().pam(pam).start()
}

/// Starts a program in Alice's desktop that leaves its parent and its process session, and ignores SIGTERM and SIGHUP.
fn start_daemon(site: &Site) -> ProcessHandle {
    let started = site.alice.fifo("started");
    site.alice.run("setsid -f sh -c 'trap \"\" TERM HUP; echo $$ >started; exec sleep 1000'");
    ProcessHandle::new(started.read_line().parse().unwrap())
}

#[track_caller]
fn assert_closed(site: &Site, reason: &str) {
    assert!(site.await_audit("logout", 1)[0].ends_with(reason));
    assert_eq!(shell("cat /run/pam.log"), "open_session 0\nclose_session 0");
    assert!(site.rows("sessions").is_empty());
    assert_eq!(shell("cd /run/wayray; ls sessions tab user | grep -E '^[0-9a-f]+$' || true"), "");
}

#[test]
fn logout_ends_every_process_then_closes_pam_and_the_next_login_is_fresh() {
    site::enter(|| {
        let site = site_with_session_log();
        let mut terminal = site.log_in(&site.alice);
        let program = start_daemon(&site);
        let first = site.alice.run("echo $WAYRAY_SESSION");
        site.alice.log_out(0);
        assert_closed(&site, "reason=ended");
        assert!(!program.is_alive());
        terminal.log_in(&site.alice);
        assert_ne!(site.alice.run("echo $WAYRAY_SESSION"), first);
    });
}

#[test]
fn a_killed_compositor_leaves_no_process_behind() {
    site::enter(|| {
        let site = site_with_session_log();
        let mut terminal = site.log_in(&site.alice);
        start_daemon(&site);
        site.alice.session().signal(Signal::KILL);
        assert_closed(&site, "reason=ended");
        terminal.run("wait greeter");
    });
}

#[test]
fn a_login_that_meets_a_closing_desktop_gets_a_new_one() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        let mut greeter = Conversation::open(&site);
        assert_eq!(greeter.try_password("alice", &site.alice.password), "success");
        start_daemon(&site);
        site.alice.log_out(0);
        first.run("wait greeter");
        assert_eq!(greeter.start(), "success");
        site.await_audit("login", 2);
        assert_eq!(site.alice.run("id -un"), "alice");
    });
}

#[test]
fn a_desktop_outlives_a_kill_and_an_upgrade_and_the_next_server_can_end_it() {
    site::enter(|| {
        shell("cd /opt/bin; cp wayray-server copy; umount wayray-server || true; mv copy wayray-server");
        let mut site = site_with_session_log();
        drop(site.log_in(&site.alice));
        let program = start_daemon(&site);
        let id = site.rows("sessions")[0]["id"].clone();
        for signal in [Signal::KILL, Signal::TERM] {
            site.stop_server(signal);
            site.start_server();
            assert_eq!(site.rows("sessions")[0]["id"], id);
            // This replaces the program as a package upgrade does, while the old server still runs.
            shell("cd /opt/bin; cp wayray-server new; mv new wayray-server");
            site.log_in(&site.alice);
            assert!(program.is_alive());
        }
        site.ctl("terminate alice");
        assert_closed(&site, "\"terminated by root\"");
    });
}

#[test]
fn a_desktop_that_ends_while_the_server_is_down_still_closes_pam() {
    site::enter(|| {
        let mut site = site_with_session_log();
        drop(site.log_in(&site.alice));
        let session = site.alice.session().pid;
        let worker = ProcessHandle::new(shell(&format!("cut -d' ' -f4 /proc/{session}/stat")).parse().unwrap());
        site.stop_server(Signal::KILL);
        site.alice.log_out(0);
        worker.await_end();
        site.start_server();
        assert_closed(&site, "\"ended while the server was down\"");
    });
}

#[test]
fn the_detached_lifetime_ends_only_detached_desktops() {
    site::enter(|| {
        let site = Site::start();
        let _terminals = [site.log_in(&site.bob), site.log_in(&site.alice)];
        site.configure("[limits]\ndetached_seconds = 1");
        site.reload();
        site.ctl("detach alice");
        assert!(site.await_audit("logout", 1)[0].ends_with("reason=detached_seconds"));
        assert!(matches!(&site.rows("sessions")[..], [only] if only["user"] == "bob"));
    });
}

#[test]
fn a_desktop_that_dies_as_it_loads_is_reported_at_the_greeter() {
    site::enter(|| {
        let stall = r#"wm = "sh -c 'kill -STOP $PPID; echo $PPID >stalled'""#;
        let site = Site::builder().config(&format!("[users.alice]\n{stall}")).start();
        let mut greeter = Conversation::open(&site);
        let stalled = site.alice.fifo("stalled");
        assert_eq!(greeter.try_password("alice", &site.alice.password), "success");
        greeter.send(json!({"type": "start_session", "cmd": []}));
        let session = ProcessHandle::new(stalled.read_line().parse().unwrap());
        assert_eq!(site.rows("sessions")[0]["state"], "starting");
        session.signal(Signal::KILL);
        greeter.follow_to_next_greeter(&site);
        assert!(greeter.ask(json!({"type": "wayray_watch"})).contains("Your desktop could not start"));
        greeter.reconnect();
        assert_eq!(greeter.log_in(&site.bob), "success");
    });
}

#[test]
fn a_missing_desktop_program_is_named_in_the_log() {
    site::enter(|| {
        let site = Site::builder().config("[users.alice]\nexec = 'no-such-desktop'").start();
        let mut terminal = site.terminal();
        terminal.type_line("alice").type_line(&site.alice.password);
        site.server().await_log("cannot find the program \"no-such-desktop\"");
        site.await_audit("logout", 1);
    });
}
