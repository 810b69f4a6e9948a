//! Resuming without a password: after a lost connection, a new address, or a restart of the server's programs.

use std::fs;

use rustix::process::Signal;
use wayray_protocol::seat::Empty;
use wayray_protocol::wire::{Card, CardAction, CloseCode, FromTerminal, Hello, View, ViewKind};
use wayray_tests::site::{self, RUNTIME_DIR, Site};
use wayray_tests::{Peer, SimulatedLink, Terminal, scene};

use crate::roaming::{assert_locked, peer, peer_of};

/// Returns the hello of a terminal that comes back to `view`.
fn resuming_hello(view: &View) -> Hello {
    Hello { resume: view.resume.clone(), reconnecting: true, ..Peer::unauthenticated_hello() }
}

/// Waits until the terminal has made its connection number `count`.
#[track_caller]
fn await_connection(terminal: &mut Terminal, count: u64) {
    terminal.await_stats(|stats| stats["connections"] == count && stats["state"] != "reconnecting");
}

#[test]
fn a_dead_link_and_a_new_address_need_no_password() {
    site::enter(|| {
        let site = Site::start();
        let link = SimulatedLink::to(site.address, 1);
        let mut terminal = site.terminal_via(link.address, &[]);
        terminal.log_in(&site.alice);
        let app = site.alice.app("app");
        terminal.run("wait window app\ntype a").sync();
        link.rebind();
        assert_eq!(terminal.run("type b").sync().count("connections"), 1);

        link.set(|link| link.cut = true);
        app.wait("the gateway to give up", |seen| seen.suspended);
        link.rebind();
        link.set(|link| link.cut = false);
        await_connection(&mut terminal, 2);
        site.alice.assert_exact(terminal.run("wait session\ntype c"));
        assert_eq!(app.seen().text, "abc");
    });
}

#[test]
fn desktops_survive_the_gateway_and_the_server_and_each_returns_to_its_own_terminal() {
    site::enter(|| {
        let mut site = Site::start();
        let mut waiting = site.terminal();
        let mut users = [&site.alice, &site.bob].map(|user| (site.log_in(user), user.app(&user.name)));
        let kills = [(false, Signal::KILL), (false, Signal::TERM), (true, Signal::KILL), (true, Signal::TERM)];
        for (connections, (whole_server, signal)) in (2..).zip(kills) {
            if whole_server {
                site.stop_server(signal);
                site.start_server();
            } else {
                site.gateway().signal(signal);
            }
            for (offset, (terminal, app)) in (connections as u32 * 2..).zip(&mut users) {
                app.draw(move |image| scene::page(image, offset));
                await_connection(terminal, connections);
                terminal.run("wait session\ntype x").sync().screenshot().assert_equals(&app.picture());
            }
            await_connection(&mut waiting, connections);
            assert_locked(&mut waiting);
            let states: Vec<_> = site.rows("sessions").iter().map(|row| row["state"].clone()).collect();
            assert_eq!(states, ["attached", "attached"]);
        }
        waiting.log_in(&site.bob).run("wait window bob");
        assert!(users.iter().all(|(_, app)| app.seen().text == "xxxx"));
    });
}

#[test]
fn a_resume_secret_is_void_once_its_user_has_locked_moved_left_or_been_detached() {
    site::enter(|| {
        let site = Site::start();
        for ending in ["lock", "move", "goodbye", "detach", "detach while away"] {
            let (mut first, view) = peer_of(&site, &site.alice);
            let app = site.alice.app("app");
            match ending {
                "lock" => first.send(FromTerminal::Lock(Empty {})),
                "move" => peer_of(&site, &site.alice).0.close(CloseCode::Unavailable),
                "goodbye" => first.close(CloseCode::Goodbye),
                "detach" => {
                    site.ctl("detach alice");
                }
                _ => {
                    first.close(CloseCode::Unavailable);
                    app.wait("the drop", |seen| seen.suspended);
                    site.ctl("detach alice");
                }
            }
            app.wait(ending, |seen| seen.suspended);
            assert_eq!(peer(&site, resuming_hello(&view)).await_view().kind(), ViewKind::Greeter, "{ending}");
        }
    });
}

#[test]
fn a_resume_secret_displaces_its_own_stale_connection_and_is_stored_only_as_a_hash() {
    site::enter(|| {
        let site = Site::start();
        let (mut stale, view) = peer_of(&site, &site.alice);
        assert_eq!((view.resume.len(), view.resume_seconds), (32, 60));
        let mut back = peer(&site, resuming_hello(&view));
        back.enter_view(ViewKind::Session);
        back.sync(1);
        assert_eq!(stale.await_close().0, CloseCode::Moved);

        let stored = fs::read(format!("{RUNTIME_DIR}/gateway/claims.json")).unwrap();
        let hex: String = view.resume.iter().map(|byte| format!("{byte:02x}")).collect();
        assert!(String::from_utf8(stored).is_ok_and(|stored| stored.contains("seal") && !stored.contains(&hex)));
    });
}

#[test]
fn a_lock_or_a_detach_is_not_undone_by_a_restart() {
    site::enter(|| {
        let site = Site::start();
        let (mut locked, alices) = peer_of(&site, &site.alice);
        let (_bob, bobs) = peer_of(&site, &site.bob);
        locked.send(FromTerminal::Lock(Empty {}));
        locked.enter_view(ViewKind::Greeter);
        let gateway = site.gateway();
        gateway.signal(Signal::KILL);
        gateway.await_end();
        site.ctl("detach bob");
        for view in [alices, bobs] {
            assert_eq!(peer(&site, resuming_hello(&view)).await_view().kind(), ViewKind::Greeter);
        }
    });
}

#[test]
fn a_desktop_that_a_card_holds_resumes_only_with_that_card() {
    site::enter(|| {
        let site = Site::start();
        let mut first = peer(&site, Peer::unauthenticated_hello());
        first.enter_view(ViewKind::Greeter);
        first.send(FromTerminal::Card(Card::new(CardAction::Inserted, "04a1")));
        first.sync(1);
        first.type_text("alice\nalice-secret\n");
        let view = first.enter_view(ViewKind::Session);
        for (card, kind) in [("04a1", ViewKind::Session), ("", ViewKind::Greeter), ("04a1", ViewKind::Greeter)] {
            assert_eq!(peer(&site, Hello { card: card.into(), ..resuming_hello(&view) }).await_view().kind(), kind);
        }
    });
}

#[test]
fn with_resuming_off_no_secret_is_given() {
    site::enter(|| {
        let site = Site::builder().config("[limits]\nresume_seconds = 0").start();
        assert!(peer_of(&site, &site.alice).1.resume.is_empty());
    });
}
