//! sway as the host. It runs in a window of a WayRay desktop, which gives it a keyboard.

use std::fs;

use wayray_tests::clipboard::await_paste;
use wayray_tests::{AppEvent, Process, Server};

const CONFIG: &str = "xwayland disable
swaybg_command -
bindsym F5 exec echo sway >shortcuts
exec echo $XDG_RUNTIME_DIR/$WAYLAND_DISPLAY >socket
";

#[test]
fn fullscreen_takes_sways_shortcuts_until_the_fullscreen_key_and_shares_its_clipboard() {
    let outer = Server::start();
    let server = Server::start();
    let mut host_terminal = outer.terminal();
    let socket = outer.fifo("socket");
    let shortcuts = outer.fifo("shortcuts");
    fs::write(outer.home().join("sway.conf"), CONFIG).unwrap();
    // sway does not run as root.
    let user = if rustix::process::geteuid().is_root() { "unshare --map-user=1000 --map-group=1000" } else { "" };
    outer.spawn(&format!("WLR_RENDERER=pixman {user} sway --unsupported-gpu -c sway.conf 2>sway.log"));
    let socket = socket.read_line();
    host_terminal.run("wait window wlroots");
    let mut client = server.client(server.address);
    let _window = Process::spawn("window", client.arg("--fullscreen").env("WAYLAND_DISPLAY", &socket));
    let app = server.app("app");
    host_terminal.await_picture(|shown| shown.find(wayray_tests::App::COLOUR).is_some());
    let full = app.seen().size;

    host_terminal.run("key F5");
    app.wait("the shortcut", |seen| seen.events.contains(&AppEvent::Key { name: "F5".into(), pressed: true }));
    outer.run(&format!("WAYLAND_DISPLAY={socket} wl-copy from sway"));
    await_paste(b"from sway", || server.paste("text/plain"));
    // sway lets a program copy only in answer to input that is newer than the last copy.
    host_terminal.run("type c");
    app.wait("the key", |seen| seen.text == "c");
    server.copy("text/plain", "to sway");
    await_paste(b"to sway", || outer.run(&format!("WAYLAND_DISPLAY={socket} wl-paste -n || true")).into());

    host_terminal.run("key ctrl+alt+shift+F11");
    app.wait("a window", |seen| seen.size != full);
    host_terminal.run("key F5");
    assert_eq!(shortcuts.read_line(), "sway");
}
