//! The clipboards of several users, one after the other at a terminal and side by side on the server.

use rustix::process::Signal;
use wayray_tests::site::{self, Site};
use wayray_tests::{Process, SimulatedLink};

use crate::clipboard::{MIB, copy_at, paste_at};

#[test]
fn one_user_cannot_reach_anothers_clipboard() {
    site::enter(|| {
        let site = Site::start();
        let (alice, bob) = (&site.alice, &site.bob);
        let mut terminal = site.log_in(alice);
        alice.copy("text/plain", "alice's");
        assert_eq!(paste_at(&mut terminal, alice, "").unwrap(), b"alice's");
        terminal.run("lock\nwait greeter");
        assert!(paste_at(&mut terminal, alice, "").is_err());
        assert!(paste_at(terminal.log_in(bob), bob, "").is_err());
        assert_eq!(bob.paste("text/plain"), b"");
        let mut direct = bob.command("wl-paste");
        direct.env("WAYLAND_DISPLAY", alice.wayland_socket());
        assert!(!Process::spawn("wl-paste", &mut direct).finish().status.success());

        copy_at(&mut terminal, bob, "", "bob's");
        assert_eq!(bob.paste("text/plain"), b"bob's");
        terminal.run("lock").log_in(alice).sync();
        assert_eq!(bob.paste("text/plain"), b"");
        assert_eq!(alice.paste("text/plain"), b"alice's");
    });
}

#[test]
fn a_lock_ends_a_paste_in_flight_with_nothing() {
    site::enter(|| {
        let site = Site::start();
        let link = SimulatedLink::to(site.address, 1);
        let mut terminal = site.terminal_via(link.address, &[]);
        let done = site.alice.fifo("done");
        copy_at(terminal.log_in(&site.alice), &site.alice, "", vec![b'a'; 16 * MIB]);
        link.set_uplink(|up| up.bits_per_second = Some(4_000_000));
        let start = link.traffic().up.bytes;
        site.alice.spawn("wl-paste -n | wc -c >done");
        link.await_traffic(|traffic| traffic.up.bytes > start + 100_000);
        terminal.run("lock\nwait greeter");
        assert_eq!(done.read_line(), "0");
    });
}

#[test]
fn each_user_has_their_own_direction_and_a_reload_changes_it() {
    site::enter(|| {
        let site =
            Site::builder().config("[session]\nclipboard = 'off'\n[groups.alice]\nclipboard = 'to-terminal'\n").start();
        let mut terminals = [&site.alice, &site.bob].map(|user| (site.log_in(user), user));
        let mut crosses = || {
            terminals.each_mut().map(|(terminal, user)| {
                user.copy("text/plain", "copied");
                paste_at(terminal, user, "").is_ok()
            })
        };
        assert_eq!(crosses(), [true, false]);
        site.configure("[users.alice]\nclipboard = 'off'\n");
        site.server().running.signal(Signal::HUP);
        site.server().await_log("the settings are reloaded");
        assert_eq!(crosses(), [false, true]);
    });
}
