//! Trust on first use, against a multi-user server.

use std::fs;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use wayray_tests::colours::UI_BLUE;
use wayray_tests::site::{self, STATE_DIR, Site};
use wayray_tests::{Image, Process, Terminal};

use crate::window_x11::display::XServer;

const KNOWN_SERVERS: &str = "/root/wayray-client/known-servers";
/// The colour of the greeter's background near its lower edge.
const GREETER_BACKGROUND: u32 = 0x19_25_39;

fn unpinned_client(site: &Site) -> Command {
    let mut client = site.command("wayray-client");
    client.arg(site.address.to_string()).args(["--size", "800x600"]);
    client
}

fn is_greeter(shown: &Image) -> bool {
    shown.at(400, 590) == GREETER_BACKGROUND
}

fn is_trust_prompt(shown: &Image) -> bool {
    shown.at(420, 480) == UI_BLUE
}

#[test]
fn a_window_asks_once_and_then_refuses_a_changed_key() {
    site::enter(|| {
        let mut site = Site::start();
        let display = XServer::start(Path::new("/root"));
        Terminal::spawn(&mut unpinned_client(&site)).process.finish().assert_refused("never asks");

        let mut window = display.open(&mut unpinned_client(&site));
        display.await_picture(&window, is_trust_prompt);
        display.run("xdotool key Return Escape");
        assert!(window.process.finish().status.success() && !Path::new(KNOWN_SERVERS).exists());

        let window = display.open(&mut unpinned_client(&site));
        display.await_picture(&window, is_trust_prompt);
        display.run("xdotool key y");
        display.await_picture(&window, is_greeter);
        let expected = format!("wayray-known-servers 1\n{} {}\n", site.address, site.fingerprint());
        assert_eq!(fs::read_to_string(KNOWN_SERVERS).unwrap(), expected);
        drop(window);
        display.await_picture(&display.open(&mut unpinned_client(&site)), is_greeter);
        Terminal::spawn(&mut unpinned_client(&site)).run("wait greeter");

        site.stop_server(Signal::TERM);
        fs::remove_dir_all(STATE_DIR).unwrap();
        site.start_server();
        let refused = display.spawn(&mut unpinned_client(&site)).finish();
        refused.assert_refused(&format!("{}, run `wayray-client --forget {}`", site.fingerprint(), site.address));
        assert_eq!(fs::read_to_string(KNOWN_SERVERS).unwrap(), expected);

        assert!(Process::spawn("forget", unpinned_client(&site).arg("--forget")).finish().status.success());
        let window = display.open(&mut unpinned_client(&site));
        display.await_picture(&window, is_trust_prompt);
        display.run(&format!("xdotool mousemove --window {} 500 480 click 1", window.id));
        display.await_picture(&window, is_greeter);
        assert!(fs::read_to_string(KNOWN_SERVERS).unwrap().contains(&site.fingerprint()));
    });
}

#[test]
fn a_person_logs_in_at_a_window_and_locks_it() {
    site::enter(|| {
        let site = Site::start();
        let display = XServer::start(Path::new("/root"));
        let window = display.open(site.client(site.address).args(["--size", "800x600"]));
        display.await_picture(&window, is_greeter);
        display.run("xdotool type alice; xdotool key Return type alice-secret; xdotool key Return");
        let app = site.alice.app("app");
        display.await_picture(&window, |shown| *shown == app.picture());
        display.run("xdotool key ctrl+alt+shift+l");
        display.await_picture(&window, is_greeter);
        assert_eq!(app.wait("no key held", |seen| seen.held.is_empty()).text, "");
    });
}
