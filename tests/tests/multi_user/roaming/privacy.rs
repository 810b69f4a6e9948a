//! Users are kept from each other's sockets, pixels and input, and unauthenticated clients from them all.

use std::fs;

use wayray_protocol::seat::{Empty, InputEvent, KeyState};
use wayray_protocol::wire::{Card, CardAction, FromGateway, FromTerminal, Hello, PictureBody, ViewKind};
use wayray_tests::site::{self, RUNTIME_DIR, Site};
use wayray_tests::{App, AppEvent, Peer, Process};

use crate::roaming::{peer, peer_of};

const KEY_LEFT_SHIFT: u32 = 42;

#[test]
fn one_user_reaches_neither_the_sockets_nor_the_buffers_nor_the_clipboard_of_another() {
    site::enter(|| {
        let site = Site::start();
        let mut alices = site.log_in(&site.alice);
        let mut bobs = site.log_in(&site.bob);
        let _alices_app = site.alice.app("alice's");
        let _bobs_app = site.bob.app("bob's");
        alices.run("wait window alice's");
        bobs.run("wait window bob's");
        site.alice.run("wl-copy confidential");
        assert_eq!(site.alice.run("wl-paste"), "confidential");
        assert_eq!(site.bob.run("wl-paste 2>/dev/null || echo nothing"), "nothing");

        // Connecting to a socket needs the right to write to it.
        let wayland = site.alice.wayland_socket();
        let find =
            Process::spawn("find", std::process::Command::new("find").args([RUNTIME_DIR, "-type", "s"])).finish();
        let sockets = find.output.iter().filter(|path| !path.ends_with("/control"));
        let bobs_own = site.bob.run("echo $XDG_RUNTIME_DIR");
        let sockets: Vec<_> = sockets.filter(|path| !path.starts_with(&bobs_own)).collect();
        assert!(sockets.len() >= 2, "no Tab sockets in {find:?}");
        let session = site.alice.session().pid;
        let gateway = site.gateway().pid;
        let is_buffer =
            |path: &std::path::PathBuf| fs::read_link(path).unwrap().to_string_lossy().contains("wayray-picture");
        let mapped = |pid| fs::read_dir(format!("/proc/{pid}/map_files")).unwrap().map(|entry| entry.unwrap().path());
        let buffers: Vec<_> = mapped(session).chain(mapped(gateway)).filter(is_buffer).collect();
        assert!(buffers.len() >= 6, "{buffers:?}");

        let memories = [session, gateway].map(|pid| ["mem", "fd/0"].map(|name| format!("/proc/{pid}/{name}")));
        let files = buffers.iter().chain([&wayland]).map(|path| path.display().to_string());
        for path in files.chain(sockets.into_iter().cloned()).chain(memories.into_iter().flatten()) {
            assert!(fs::metadata(&path).is_ok(), "{path} does not exist");
            assert_eq!(
                site.bob.run(&format!("test -r {path} -o -w {path} && echo open || echo shut")),
                "shut",
                "{path}"
            );
        }
        let grab = format!("WAYLAND_DISPLAY={} grim stolen.png 2>/dev/null || echo refused", wayland.display());
        assert_eq!(site.bob.run(&grab), "refused");

        // Nor does her clipboard wait at the terminal that she has left.
        site.ctl("detach alice");
        alices.log_in(&site.bob).run("wait window bob's");
        assert_eq!(site.bob.run("wl-paste 2>/dev/null || echo nothing"), "nothing");
    });
}

#[test]
fn a_terminal_that_has_not_logged_in_gets_no_pixel_of_a_desktop() {
    site::enter(|| {
        let site = Site::builder().config("[cards]\npolicy = \"card-only\"").start();
        let mut terminal = site.terminal();
        terminal.run("card insert 04a1").sync().log_in(&site.alice);
        let app = site.alice.app("private");
        app.animate(|image, frame| {
            image.fill(image.bounds(), App::COLOUR);
            image.pixels[0] = frame;
        });
        terminal.run("wait window private");

        let capabilities = Some(wayray_protocol::wire::Capabilities { h264: false, windows: true });
        let guess = Hello { secret: vec![0; 32], resume: vec![0; 32], capabilities, ..Peer::unauthenticated_hello() };
        let mut client = peer(&site, guess);
        let view = client.enter_view(ViewKind::Greeter);
        assert!(view.resume.is_empty());
        let attempts: [&dyn Fn(&mut Peer); 4] = [
            &|peer| peer.send(FromTerminal::Viewing(view.epoch + 1)),
            &|peer| peer.type_text("alice\nwrong\n"),
            &|peer| peer.send(FromTerminal::Card(Card::new(CardAction::Inserted, "04a1"))),
            &|peer| peer.type_text("\n"),
        ];
        for (id, attempt) in (1..).zip(attempts) {
            attempt(&mut client);
            client.send(FromTerminal::Sync(wayray_protocol::wire::Barrier { id }));
            while let PictureBody::Frame(frame) = client.receive_picture() {
                assert_eq!(client.picture().find(App::COLOUR), None);
                client.send(FromTerminal::Presented(frame.sequence));
            }
        }
        client.send(FromTerminal::Report(Empty {}));
        loop {
            match client.receive() {
                FromGateway::Report(_) => break,
                FromGateway::View(view) => panic!("the client was given {view:?}"),
                FromGateway::Windows(list) => assert!(list.windows.iter().all(|window| window.title != "private")),
                _ => {}
            }
        }
        assert_eq!(terminal.run("wait session").count("connections"), 1);
    });
}

#[test]
fn no_input_crosses_a_change_of_user_in_either_direction() {
    site::enter(|| {
        let site = Site::start();
        let mut bobs = site.log_in(&site.bob);
        let bobs_app = site.bob.app("bob's");
        let (mut peer, _) = peer_of(&site, &site.alice);
        let alices_app = site.alice.app("alice's");
        bobs.run("wait window bob's");
        peer.sync(1);
        peer.type_text("hers");
        peer.send(InputEvent::key(KEY_LEFT_SHIFT, KeyState::Pressed));
        peer.sync(2);

        // On the way from the desktop to the greeter, this would log Bob in, or be typed at Alice, if it were not
        // discarded.
        site.ctl("detach alice");
        let greeter = peer.await_view();
        peer.type_text("bob\nbob-secret\nleft-over");
        peer.send(FromTerminal::Viewing(greeter.epoch));
        peer.sync(3);
        assert_eq!(bobs.sync().stats()["state"], "session");

        // On the way from the greeter to the next user's desktop, a password is typed twice, and more keys are in
        // flight.
        peer.type_text("bob\nbob-secret\nbob-secret\n");
        let desktop = peer.await_view();
        assert_eq!(desktop.kind(), ViewKind::Session);
        peer.type_text("late");
        // The barrier is answered, though the view is not.
        peer.sync(4);
        peer.send(FromTerminal::Viewing(desktop.epoch));
        peer.type_text("his");
        peer.sync(5);

        let hers = alices_app.seen();
        let his = bobs_app.seen();
        assert_eq!((hers.text.as_str(), his.text.as_str()), ("hers", "his"));
        assert!(hers.held.is_empty() && his.modifiers.is_empty());
        assert_eq!(his.events.iter().filter(|event| matches!(event, AppEvent::Key { .. })).count(), 6);
    });
}

#[test]
fn what_was_typed_for_a_desktop_that_does_not_resume_never_reaches_the_greeter() {
    site::enter(|| {
        let site = Site::start();
        let mut peer = peer(&site, Hello { resume: vec![7; 32], reconnecting: true, ..Peer::unauthenticated_hello() });
        peer.type_text("meant-for-a-document");
        peer.enter_view(ViewKind::Greeter);
        peer.type_text("alice\nalice-secret\n");
        peer.enter_view(ViewKind::Session);
    });
}
