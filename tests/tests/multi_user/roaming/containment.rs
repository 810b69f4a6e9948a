//! A session or a terminal that hangs, floods or sends malformed messages harms only its own user.

use std::os::fd::OwnedFd;

use rustix::net::sockopt::socket_peercred;
use rustix::net::{SendFlags, SocketAddrUnix, getsockname, send};
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, Signal, pidfd_getfd, pidfd_open};
use wayray_protocol::seat::{Empty, InputEvent, Motion};
use wayray_protocol::wire::{FromTerminal, ViewKind};
use wayray_tests::scene;
use wayray_tests::site::{self, Site, User};

use crate::roaming::{assert_locked, peer_of};

/// Returns the session's end of its Tab link, on which its user could write anything.
fn tab_link(site: &Site, user: &User) -> OwnedFd {
    let session = pidfd_open(Pid::from_raw(user.session().pid as i32).unwrap(), PidfdFlags::empty()).unwrap();
    let gateway = Pid::from_raw(site.gateway().pid as i32).unwrap();
    let sockets = (3..64).filter_map(|number| pidfd_getfd(&session, number, PidfdGetfdFlags::empty()).ok());
    // The socket for sound leads to the gateway too, but has no name.
    let is_named = |socket: &OwnedFd| SocketAddrUnix::try_from(getsockname(socket).unwrap()).unwrap().path().is_some();
    sockets.filter(|socket| socket_peercred(socket).is_ok_and(|peer| peer.pid == gateway)).find(is_named).unwrap()
}

#[test]
fn malformed_packets_from_one_session_change_nothing_for_anyone_else() {
    site::enter(|| {
        let site = Site::start();
        let mut alices = site.log_in(&site.alice);
        let mut bobs = site.log_in(&site.bob);
        let app = site.alice.app("app");
        let gateway = site.gateway();
        let link = tab_link(&site, &site.bob);
        let sessions = site.rows("sessions");
        let alices_id = &sessions.iter().find(|row| row["user"] == "alice").unwrap()["id"];
        // The session is stopped, or it would log the gateway's errors as its own bugs.
        let session = site.bob.session();
        session.signal(Signal::STOP);
        let packets = [
            format!("session_ready\n{{\"session_id\":{alices_id}}}\n"),
            format!("session_switch\n{{\"session_id\":{alices_id},\"duration\":0}}\n"),
            "keyboard_chosen\n{\"layout\":\"ru\"}\n".into(),
            "buffer_request\n999 0\n".into(),
            "framebuffer_link\n{}\n".into(),
            "noise".into(),
        ];
        rustix::io::ioctl_fionbio(&link, false).unwrap();
        // The session reads none of the answers, so the gateway drops the link.
        let sent = packets.iter().cycle().take(100_000);
        let sent = sent.take_while(|packet| send(&link, packet.as_bytes(), SendFlags::NOSIGNAL).is_ok()).count();
        assert!(sent < 100_000);
        assert_locked(&mut bobs);
        session.signal(Signal::KILL);

        site.alice.assert_exact(alices.run("wait window app\ntype unharmed"));
        bobs.log_in(&site.alice).run("type ,too").sync();
        assert!(gateway.is_alive() && app.seen().text == "unharmed,too");
    });
}

#[test]
fn a_hung_session_can_still_be_locked_and_loses_no_key() {
    site::enter(|| {
        let site = Site::start();
        let (mut peer, _) = peer_of(&site, &site.alice);
        let app = site.alice.app("app");
        let session = site.alice.session();
        let text = "abcdefghij".repeat(50);
        peer.sync(1);
        session.signal(Signal::STOP);
        peer.type_text(&text);
        site.log_in(&site.bob).sync();
        session.signal(Signal::CONT);
        peer.sync(2);
        assert_eq!(app.seen().text, text);

        session.signal(Signal::STOP);
        peer.type_text(&text);
        peer.send(FromTerminal::Lock(Empty {}));
        peer.enter_view(ViewKind::Greeter);
        session.signal(Signal::CONT);
    });
}

#[test]
fn a_users_terminal_that_floods_and_takes_no_picture_blocks_nobody_else() {
    site::enter(|| {
        let site = Site::start();
        let mut alices = site.log_in(&site.alice);
        let (mut bobs, _) = peer_of(&site, &site.bob);
        let app = site.alice.app("app");
        let noisy = site.bob.window("noisy", 100, 100);
        let gateway = site.gateway();
        noisy.animate(|image, frame| scene::noise(image, image.bounds(), frame));
        alices.run("wait window app");
        for size in ["1920x1080", "64x64,800x600", "1024x768@2"] {
            bobs.send(FromTerminal::Monitors(size.parse().unwrap()));
            for x in 0..300 {
                bobs.send(InputEvent::Motion(Motion { monitor: 0, x: x as f32, y: 1.0 }));
                bobs.send(FromTerminal::Presented(u64::MAX));
            }
            site.alice.assert_exact(alices.run("type a"));
        }
        bobs.send_bytes(&[0xff; 16]);
        // The reason may not reach him, since quinn holds it back while the congestion window is full.
        bobs.await_end();
        // He is detached for that message, or on a slow machine already for the pictures that have piled up.
        assert!(site.await_audit("detach", 1)[0].contains("user=bob"));
        site.alice.assert_exact(alices.run("type b"));
        assert!(gateway.is_alive() && app.seen().text == "aaab");
    });
}
