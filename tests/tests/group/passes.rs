//! A hand-over admits one terminal, once, at one server.

use wayray_protocol::wire::{CloseCode, FromGateway, FromTerminal, HandOver, Hello, MAX_PASS_BYTES, ViewKind};
use wayray_tests::Peer;
use wayray_tests::site::shell;

use crate::enter;
use crate::fixture::{Group, ONE, THREE, TWO, address};

/// Connects a bare client from `192.0.2.HOST`, and sends `hello`. It has no key, so its passes are bound to that
/// address.
fn peer(group: &mut Group, index: usize, host: u8, hello: Hello) -> Peer {
    group.site.address = address(index);
    let mut peer = group.site.peer_from([192, 0, 2, host].into());
    peer.send(FromTerminal::Hello(hello));
    peer
}

fn hello_with(hand_over: &HandOver) -> Hello {
    Hello { follows: true, hand_over: Some(hand_over.clone()), ..Peer::unauthenticated_hello() }
}

/// Types Alice's name and password at server one. `follows` says whether the client can follow a hand-over.
fn log_in_at_one(group: &mut Group, follows: bool) -> Peer {
    let mut peer =
        peer(group, ONE, 1, Hello { follows, capabilities: window_list_capability(), ..Peer::unauthenticated_hello() });
    peer.enter_view(ViewKind::Greeter);
    peer.type_text(&format!("alice\n{}\n", group.site.alice.password));
    peer
}

fn window_list_capability() -> Option<wayray_protocol::wire::Capabilities> {
    Some(wayray_protocol::wire::Capabilities { windows: true, ..Default::default() })
}

#[track_caller]
fn await_title(peer: &mut Peer, words: &str) {
    loop {
        match peer.receive() {
            FromGateway::Windows(shown) if shown.windows.iter().any(|window| window.title.contains(words)) => return,
            FromGateway::View(view) => assert_eq!(view.kind(), ViewKind::Greeter),
            _ => {}
        }
    }
}

#[track_caller]
fn assert_refused(group: &mut Group, index: usize, host: u8, hand_over: &HandOver, cause: &str) {
    let mut peer = peer(group, index, host, Hello { capabilities: window_list_capability(), ..hello_with(hand_over) });
    await_title(&mut peer, "User name | ");
    assert!(group.server(index).await_logs(cause, 1)[0].contains("stage=handover"));
    peer.close(CloseCode::Goodbye);
}

#[test]
fn a_pass_that_is_replayed_moved_or_changed_leads_to_the_login_screen() {
    enter(|| {
        let mut group = Group::start("");
        shell("ip address add 192.0.2.2/24 dev lan");
        drop(group.log_in(TWO, &group.site.alice));
        group.await_sessions(ONE, &["alice@two"]);
        let mut sent = log_in_at_one(&mut group, true);
        let hand_over = loop {
            if let FromGateway::HandOver(hand_over) = sent.receive() {
                break hand_over;
            }
        };
        assert_eq!(hand_over.address, address(TWO).to_string());

        let mut changed = hand_over.clone();
        changed.pass[20] ^= 1;
        assert_refused(&mut group, TWO, 1, &changed, "not made with this site key");
        assert_refused(&mut group, THREE, 1, &hand_over, "for another server");
        assert_refused(&mut group, TWO, 2, &hand_over, "for another terminal");
        assert_refused(&mut group, TWO, 1, &HandOver { tapped: "a".into(), ..hand_over.clone() }, "card has changed");
        let mut rightful = peer(&mut group, TWO, 1, hello_with(&hand_over));
        rightful.enter_view(ViewKind::Greeter);
        rightful.enter_view(ViewKind::Session);
        rightful.close(CloseCode::Goodbye);
        assert_refused(&mut group, TWO, 1, &hand_over, "has been used");
        group.start_server(TWO);
        assert_refused(&mut group, TWO, 1, &hand_over, "has been used");
        assert_eq!(group.rows(TWO, "sessions")[0]["state"], "detached");

        let huge = HandOver { pass: vec![0; MAX_PASS_BYTES + 1], ..hand_over };
        assert_eq!(peer(&mut group, TWO, 1, hello_with(&huge)).await_close().0, CloseCode::Protocol);
    });
}

#[test]
fn a_terminal_that_cannot_follow_a_hand_over_is_shown_where_the_desktop_is() {
    enter(|| {
        let mut group = Group::start("");
        drop(group.log_in(TWO, &group.site.alice));
        group.await_sessions(ONE, &["alice@two"]);
        await_title(&mut log_in_at_one(&mut group, false), "Your desktop is at 192.0.2.12:4772");
    });
}

#[test]
fn a_terminal_that_cannot_reach_the_desktops_server_comes_back_and_says_so() {
    enter(|| {
        let group = Group::start("");
        let alice = &group.site.alice;
        drop(group.log_in(TWO, alice));
        group.await_sessions(ONE, &["alice@two"]);
        shell("ip -n two route add blackhole 192.0.2.1");
        let mut terminal = group.terminal(ONE);
        terminal.type_line("alice").type_line(&alice.password).run("wait window does not answer").screenshot();
        shell("ip -n two route del blackhole 192.0.2.1");
        terminal.log_in(alice);
        group.await_sessions(ONE, &["alice@two"]);
    });
}
