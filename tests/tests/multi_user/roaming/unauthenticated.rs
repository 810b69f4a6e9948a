//! The limits on clients that have not logged in, which keep them few and cheap.

use std::time::{Duration, Instant};

use wayray_protocol::seat::Empty;
use wayray_protocol::wire::{CloseCode, FromGateway, FromTerminal, Hello, ViewKind};
use wayray_tests::Peer;
use wayray_tests::site::{self, Site};

use crate::roaming::{peer, peer_of};

/// Connects a bare client from `127.0.0.HOST`, and sends its hello.
fn peer_from_host(site: &Site, host: u8) -> Peer {
    let mut peer = site.peer_from([127, 0, 0, host].into());
    peer.send(FromTerminal::Hello(Peer::unauthenticated_hello()));
    peer
}

#[track_caller]
fn assert_refused_as_full(peer: &mut Peer, cause: &str) {
    let (code, reason) = peer.await_close();
    assert!(code == CloseCode::Full && reason.contains(cause), "{code:?}: {reason}");
}

#[test]
fn the_login_screen_is_capped_by_address_and_in_all_and_users_do_not_count() {
    site::enter(|| {
        let site = Site::builder().config("[limits]\nmax_waiting = 3\nmax_waiting_per_address = 2").start();
        let _user = peer_of(&site, &site.alice);
        let at_greeter = |host| {
            let mut peer = peer_from_host(&site, host);
            peer.enter_view(ViewKind::Greeter);
            peer
        };
        let _first = at_greeter(1);
        let mut second = at_greeter(1);
        let mut third = peer_from_host(&site, 1);
        assert_refused_as_full(&mut third, "from this address");
        assert_eq!(third.stream_frames_received(), 0);

        // One client takes the last slot, and the next takes one from the address that has most.
        let _others = (at_greeter(2), at_greeter(3));
        assert_refused_as_full(&mut second, "too many terminals");
        assert_refused_as_full(&mut peer_from_host(&site, 4), "too many terminals");
    });
}

#[test]
fn an_unauthenticated_client_gets_a_bounded_picture_and_a_bounded_share_of_time() {
    site::enter(|| {
        let site = Site::start();
        let monitors = Some("640x480,8192x4320,8192x4320".parse().unwrap());
        let mut client = peer(&site, Hello { monitors, ..Peer::unauthenticated_hello() });
        client.enter_view(ViewKind::Greeter);
        // Frames of the other monitors would leave the one decoder at their size.
        client.sync(1);
        assert_eq!(client.picture().size(), (640, 480));

        let start = Instant::now();
        for _ in 0..60 {
            client.send(FromTerminal::Lock(Empty {}));
        }
        client.send(FromTerminal::Report(Empty {}));
        while !matches!(client.receive(), FromGateway::Report(_)) {}
        assert!(start.elapsed() >= Duration::from_secs(1));
    });
}

#[test]
fn a_login_screen_never_gets_h264() {
    site::enter(|| {
        let film = "mpv --really-quiet --vo=wlshm av://lavfi:mandelbrot=size=320x240";
        let site = Site::builder().config(&format!("[login]\ngreeter = '{film}'")).start();
        let stats = site.terminal_with(&["--size", "320x240"]).await_stats(|stats| stats["frames"].as_u64() > Some(20));
        assert_eq!(stats["video_frames"], 0);
    });
}

#[test]
fn connections_that_never_say_hello_keep_no_one_out_and_are_closed() {
    site::enter(|| {
        let site = Site::start();
        // Past the first 32, each has to answer a QUIC retry, and so has the terminal.
        let mut silent: Vec<_> = (0..40).map(|_| site.peer_from([127, 0, 0, 2].into())).collect();
        site.log_in(&site.alice);
        assert_eq!(silent[39].await_close(), (CloseCode::Protocol, "no hello came in time".into()));
    });
}
