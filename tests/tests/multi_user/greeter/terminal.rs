//! The terminal's own part in a login: locking, closing its connection, and its key.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::time::Instant;

use rustix::process::Signal;
use wayray_protocol::wire::IDLE_TIMEOUT;
use wayray_tests::site::{self, Site};
use wayray_tests::{App, Process, ProcessHandle, SimulatedLink};

#[test]
fn the_hot_key_locks_and_the_terminal_keeps_nothing() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("private");
        terminal.run("wait window private\nmove 5 5\nsync");
        app.hide_cursor();
        terminal.await_stats(|stats| stats["cursor"]["name"] == "none");
        terminal.run("down ctrl+alt+shift\ndown l\nwait greeter");
        assert_eq!(terminal.screenshot().find(App::COLOUR), None);
        assert_eq!(terminal.stats()["cursor"]["name"], "default");
        assert_eq!(app.wait("no key held", |seen| seen.held.is_empty()).text, "");
        // The keys are still down at the terminal, and count for nothing here.
        terminal.log_in(&site.bob);
        let kept: Vec<_> = fs::read_dir("/root/wayray-client").unwrap().map(|file| file.unwrap().file_name()).collect();
        assert_eq!(kept, ["key.pem"]);
    });
}

#[test]
fn locking_while_the_link_is_down_voids_the_resume() {
    site::enter(|| {
        let site = Site::start();
        let link = SimulatedLink::to(site.address, 1);
        let mut terminal = site.terminal_via(link.address, &[]);
        terminal.log_in(&site.alice);
        for (connections, command, state) in [(2, "stats", "session"), (3, "lock", "greeter")] {
            link.set(|link| link.cut = true);
            let gateway = site.gateway();
            gateway.signal(Signal::KILL);
            gateway.await_end();
            terminal.run(command);
            link.set(|link| link.cut = false);
            let stats =
                terminal.await_stats(|stats| stats["connections"] == connections && stats["state"] != "reconnecting");
            assert_eq!(stats["state"], state);
        }
    });
}

#[test]
fn locking_drops_the_picture_without_waiting_for_the_server() {
    site::enter(|| {
        let site = Site::start();
        let link = SimulatedLink::to(site.address, 1);
        let mut terminal = site.terminal_via(link.address, &[]);
        terminal.log_in(&site.alice);
        let _app = site.alice.app("private");
        assert!(terminal.run("wait window private").screenshot().find(App::COLOUR).is_some());
        link.set(|link| link.held = true);
        let start = Instant::now();
        terminal.run("lock");
        while terminal.screenshot().find(App::COLOUR).is_some() {
            assert!(start.elapsed() < IDLE_TIMEOUT / 2, "the picture stays until the link times out");
        }
        link.set(|link| link.held = false);
        terminal.run("wait window The desktop is locked.");
    });
}

#[test]
fn a_signal_makes_the_terminal_close_its_connection() {
    site::enter(|| {
        let site = Site::start();
        for signal in [Signal::INT, Signal::TERM] {
            let mut terminal = site.terminal();
            let greeter = ProcessHandle::all_named("wayray-greeter").remove(0);
            let start = Instant::now();
            terminal.process.running.signal(signal);
            terminal.process.running.await_end();
            assert_eq!(terminal.process.finish().status.signal(), Some(signal.as_raw()));
            greeter.await_end();
            assert!(start.elapsed() < IDLE_TIMEOUT * 3 / 4, "the gateway only timed out");
        }
    });
}

#[test]
fn the_server_sees_the_key_that_the_terminal_prints() {
    site::enter(|| {
        let site = Site::start();
        let printed = Process::spawn("key", site.command("wayray-client").arg("--key-fingerprint")).finish().output;
        assert_eq!(fs::metadata("/root/wayray-client/key.pem").unwrap().permissions().mode() & 0o777, 0o600);
        let _terminal = site.terminal();
        let listed = site.ctl("terminals --json");
        assert!(printed[0].len() == 64 && listed.contains(&printed[0]), "{listed}");
    });
}
