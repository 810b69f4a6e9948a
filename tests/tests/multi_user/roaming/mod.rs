//! Users move between the terminals of a multi-user server.

// The helpers fail their test by panicking.
mod caps;
mod cards;
mod faulty_session;
mod isolation;
mod kiosk;
mod moving;
mod resuming;

use serde_json::Value;
use wayray_protocol::wire::{FromTerminal, Hello, View, ViewKind};
use wayray_tests::site::{Site, User};
use wayray_tests::{App, Peer, Process, Terminal};

/// Runs `wayrayctl` as root, which must succeed.
#[track_caller]
fn ctl(site: &Site, arguments: &[&str]) -> String {
    let ended = Process::spawn("ctl", site.command("wayrayctl").args(arguments)).finish();
    assert!(ended.status.success(), "{ended:#?}");
    ended.output.concat()
}

#[track_caller]
fn list(site: &Site, what: &str) -> Vec<Value> {
    serde_json::from_str(&ctl(site, &[what, "--json"])).unwrap()
}

/// It goes to the greeter, and holds nothing of an [`App`].
#[track_caller]
fn assert_locked(terminal: &mut Terminal) {
    assert_eq!(terminal.run("wait greeter").sync().screenshot().find(App::COLOUR), None);
}

/// A bare client that has said hello.
#[track_caller]
fn peer(site: &Site, hello: Hello) -> Peer {
    let mut peer = site.peer_from([127, 0, 0, 1].into());
    peer.send(FromTerminal::Hello(hello));
    peer
}

/// A bare client at the user's desktop.
#[track_caller]
fn peer_of(site: &Site, user: &User) -> (Peer, View) {
    let mut peer = peer(site, Peer::stranger());
    peer.enter_view(ViewKind::Greeter);
    peer.type_text(&format!("{}\n{}\n", user.name, user.password));
    let view = peer.enter_view(ViewKind::Session);
    (peer, view)
}
