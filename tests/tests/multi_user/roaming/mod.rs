//! Users move between the terminals of a multi-user server.

mod cards;
mod containment;
mod kiosk;
mod moving;
mod privacy;
mod resuming;
mod unauthenticated;

use wayray_protocol::wire::{FromTerminal, Hello, View, ViewKind};
use wayray_tests::site::{Site, User};
use wayray_tests::{App, Peer, Terminal};

/// Asserts that the terminal goes to the greeter, and holds no pixel of an [`App`].
#[track_caller]
fn assert_locked(terminal: &mut Terminal) {
    assert_eq!(terminal.run("wait greeter").sync().screenshot().find(App::COLOUR), None);
}

/// Connects a bare client from `127.0.0.1`, and sends `hello`.
#[track_caller]
fn peer(site: &Site, hello: Hello) -> Peer {
    let mut peer = site.peer_from([127, 0, 0, 1].into());
    peer.send(FromTerminal::Hello(hello));
    peer
}

/// Logs `user` in at a new bare client, and returns it with the view of the desktop.
#[track_caller]
fn peer_of(site: &Site, user: &User) -> (Peer, View) {
    let mut peer = peer(site, Peer::unauthenticated_hello());
    peer.enter_view(ViewKind::Greeter);
    peer.type_text(&format!("{}\n{}\n", user.name, user.password));
    let view = peer.enter_view(ViewKind::Session);
    (peer, view)
}
