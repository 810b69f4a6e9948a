//! A host that we did not write. sway runs in a window of a WayRay desktop, which gives it a keyboard.

use std::fs;

use wayray_tests::copies::await_paste;
use wayray_tests::{Event, Process, Server};

const CONFIG: &str = "xwayland disable
swaybg_command -
bindsym F5 exec echo sway >shortcuts
exec echo $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY >socket
";

#[test]
fn fullscreen_takes_sways_shortcuts_until_the_way_out_and_shares_its_clipboard() {
    let (outer, server) = (Server::start(), Server::start());
    let (mut seat, socket, shortcuts) = (outer.terminal(), outer.fifo("socket"), outer.fifo("shortcuts"));
    fs::write(outer.home().join("sway.conf"), CONFIG).unwrap();
    // sway does not run as root.
    let user = if rustix::process::geteuid().is_root() { "unshare --map-user=1000 --map-group=1000" } else { "" };
    outer.spawn(&format!("WLR_RENDERER=pixman {user} sway --unsupported-gpu -c sway.conf 2>sway.log"));
    let socket = socket.read_line();
    seat.run("wait window wlroots");
    let mut client = server.client(server.address);
    let _window = Process::spawn("window", client.arg("--fullscreen").env("WAYLAND_DISPLAY", &socket));
    let app = server.app("app");
    seat.await_picture(|shown| shown.find(wayray_tests::App::COLOUR).is_some());
    let full = app.seen().size;

    seat.run("key F5");
    app.wait("the shortcut", |seen| seen.events.contains(&Event::Key { name: "F5".into(), pressed: true }));
    outer.run(&format!("WAYLAND_DISPLAY={socket} wl-copy from sway"));
    await_paste(b"from sway", || server.paste("text/plain"));
    // sway lets a program copy only in answer to input that is newer than the last copy.
    seat.run("type c");
    app.wait("the key", |seen| seen.text == "c");
    server.copy("text/plain", "to sway");
    await_paste(b"to sway", || outer.run(&format!("WAYLAND_DISPLAY={socket} wl-paste -n || true")).into());

    seat.run("key ctrl+alt+shift+F11");
    app.wait("a window", |seen| seen.size != full);
    seat.run("key F5");
    assert_eq!(shortcuts.read_line(), "sway");
}
