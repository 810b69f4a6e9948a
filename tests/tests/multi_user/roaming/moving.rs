//! The desktop follows its user, and leaves nothing behind.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_protocol::seat::{Empty, InputEvent, Locks};
use wayray_protocol::wire::{FromTerminal, ViewKind};
use wayray_tests::site::{self, Site};
use wayray_tests::{App, Peer, SimulatedLink, scene};

use crate::roaming::{assert_locked, peer, peer_of};

#[test]
fn a_login_elsewhere_moves_the_desktop_fitted_to_that_terminal() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        let app = site.alice.app("app");
        first.run("wait window app\ntype one,\ndown Alt_L").sync();
        let mut second = site.terminal_with(&["--size", "640x480", "--layout", "de"]);
        second.log_in(&site.alice);
        assert_locked(&mut first);
        app.wait("the new size", |seen| seen.size == (640, 480) && seen.held.is_empty());
        site.alice.assert_exact(second.run("type zwölf@€")).assert_equals(&app.picture());
        assert_eq!(app.seen().text, "one,zwölf@€");
        assert_eq!((site.rows("sessions").len(), first.count("connections")), (1, 1));
    });
}

#[test]
fn a_still_desktop_is_painted_whole_with_nothing_touched() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        let app = site.alice.app("page");
        app.draw(|image| scene::page(image, 0));
        let desktop = site.alice.assert_exact(&mut first);
        site.log_in(&site.alice).screenshot().assert_equals(&desktop);
    });
}

#[test]
fn a_frozen_terminal_delays_no_one_gets_nothing_more_and_wakes_at_the_greeter() {
    site::enter(|| {
        let site = Site::start();
        let link = SimulatedLink::to(site.address, 1);
        let mut frozen = site.terminal_via(link.address, &[]);
        let mut second = site.terminal();
        frozen.log_in(&site.alice);
        let app = site.alice.app("app");
        frozen.run("wait window app").process.running.signal(Signal::STOP);
        link.set(|link| link.cut = true);

        second.log_in(&site.alice).sync().screenshot().assert_equals(&app.picture());
        let before = link.traffic().down.bytes;
        app.draw(|image| scene::noise(image, Rect::sized(400, 400), 1));
        second.sync().screenshot().assert_equals(&app.picture());
        assert!(link.traffic().down.bytes - before < 100_000, "the frozen terminal is sent more than a greeter");

        link.set(|link| link.cut = false);
        frozen.process.running.signal(Signal::CONT);
        assert_locked(&mut frozen);
        second.run("type mine").sync();
        assert_eq!(app.seen().text, "mine");
    });
}

#[test]
fn ten_moves_between_a_large_and_a_small_monitor_keep_the_processes_and_the_windows() {
    site::enter(|| {
        let site = Site::start();
        let mut large = site.terminal_with(&["--size", "3840x2160@1.5"]);
        let mut small = site.terminal();
        large.log_in(&site.alice);
        let session = site.alice.session();
        let app = site.alice.window("app", 300, 200);
        for _ in 0..5 {
            small.log_in(&site.alice);
            app.wait("scale 1", |seen| seen.scale == Some(120));
            let area = small.sync().screenshot().find(App::COLOUR).expect("the window is out of sight");
            assert!(area.width.min(area.height) >= 20, "only {area:?} is in reach");
            large.log_in(&site.alice);
            app.wait("scale 1.5", |seen| seen.scale == Some(180));
        }
        large.run("type same").sync();
        assert!(session.is_alive() && app.seen().text == "same");
    });
}

#[test]
fn a_locked_program_keeps_advancing_and_wakes_with_the_terminals_locks_and_visibility() {
    site::enter(|| {
        let site = Site::start();
        let (mut peer, _) = peer_of(&site, &site.alice);
        let app = site.alice.app("app");
        app.animate(|image, frame| image.fill(Rect::sized(16, 16), frame));
        peer.send(FromTerminal::Lock(Empty {}));
        peer.enter_view(ViewKind::Greeter);
        app.wait("suspension", |seen| seen.suspended && seen.outputs == 0);
        app.await_frames(2);
        app.pause();

        peer.sync(1);
        peer.send(InputEvent::Locks(Locks { num: true, ..Locks::default() }));
        peer.send(FromTerminal::Visible(false));
        peer.type_text("alice\nalice-secret\n");
        peer.enter_view(ViewKind::Session);
        peer.sync(2);
        assert!(app.seen().suspended && app.seen().modifiers == ["Mod2"], "{:?}", app.seen());
        peer.send(FromTerminal::Visible(true));
        app.wait("waking", |seen| !seen.suspended);
    });
}

#[test]
fn keys_typed_before_the_greeter_has_started_are_kept() {
    site::enter(|| {
        let site = Site::start();
        // While it is stopped, the server cannot start a greeter, so all is typed before there is one.
        site.server().running.signal(Signal::STOP);
        let mut peer = peer(&site, Peer::unauthenticated_hello());
        peer.type_text("alice\nalice-secret\n");
        peer.enter_view(ViewKind::Greeter);
        site.server().running.signal(Signal::CONT);
        peer.enter_view(ViewKind::Session);
        assert_eq!(site.alice.run("id -un"), "alice");
    });
}

#[test]
fn a_detach_a_logout_and_a_crash_each_lead_to_the_greeter() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        let _app = site.alice.app("app");
        terminal.run("wait window app");
        site.ctl("detach alice");
        assert_locked(&mut terminal);
        terminal.log_in(&site.alice).run("wait window app");
        site.alice.log_out(0);
        assert_locked(&mut terminal);
        terminal.log_in(&site.bob);
        site.bob.session().signal(Signal::KILL);
        assert_locked(&mut terminal);
        assert_eq!(terminal.count("connections"), 1);
    });
}

#[test]
fn an_idle_desktop_locks_however_much_it_draws() {
    site::enter(|| {
        let site = Site::builder().config("[limits]\nidle_seconds = 2").start();
        let mut terminal = site.terminal();
        let start = Instant::now();
        terminal.log_in(&site.alice);
        let app = site.alice.app("app");
        app.animate(|image, frame| image.fill(Rect::sized(16, 16), frame));
        assert_locked(&mut terminal);
        assert!(start.elapsed() >= Duration::from_secs(2));
        assert_eq!(site.rows("sessions")[0]["state"], "detached");
    });
}

#[test]
fn a_fade_blends_into_the_desktop_and_ends_exact_but_leaving_is_immediate() {
    site::enter(|| {
        let site = Site::builder().config("[login]\nfade_ms = 2000").start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("app");
        app.draw(|image| image.fill(image.bounds(), 0xff_ffff));
        terminal.sync();
        site.ctl("detach alice");
        let greeter = terminal.run("wait greeter").screenshot().at(5, 5);
        assert_eq!(terminal.sync().screenshot().at(5, 5), greeter);

        terminal.log_in(&site.alice).run("type early");
        let is_between = |pixel: u32| (greeter & 0xff) + 10 < pixel & 0xff && pixel & 0xff < 0xf5;
        terminal.await_picture(|shown| is_between(shown.at(5, 5)));
        terminal.sync().screenshot().assert_equals(&app.picture());
        assert_eq!(app.seen().text, "early");
    });
}
