//! The terminal's window on Wayland. Its host is another WayRay desktop, driven through the headless terminal.

mod clipboard;
mod devices;
mod sway;

use serde_json::json;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayray_tests::{App, AppEvent, Image, Process, Server, Terminal, poll_until, scene, until};

/// A terminal's fullscreen window that shows a fullscreen test application, so that the host, the window and the
/// application have the same pixels.
struct WindowOnWayland {
    _window: Process,
    /// The headless terminal that shows the host, and gives it input.
    host_terminal: Terminal,
    app: App,
    /// The server whose desktop the window shows.
    server: Server,
    /// The desktop in which the window opens.
    host: Server,
}

impl WindowOnWayland {
    /// Opens the window. `prepare` is a script that the host's terminal runs first.
    fn open(host_arguments: &[&str], prepare: &str) -> Self {
        let host = Server::start();
        let server = Server::start();
        let mut host_terminal = host.terminal_with(host_arguments);
        host_terminal.run(prepare).sync();
        let mut client = server.client(server.address);
        let window = Process::spawn("window", client.arg("--fullscreen").env("WAYLAND_DISPLAY", host.wayland_socket()));
        host_terminal.run("wait window wayray-client");
        let app = server.app("app");
        app.wait("the focus", |seen| seen.focused);
        let mut setup = Self { _window: window, host_terminal, app, server, host };
        setup.await_exact();
        setup
    }

    fn open_default() -> Self {
        Self::open(&[], "")
    }

    /// Polls until the host shows the application's picture, since the host's barrier does not reach through the
    /// window.
    #[track_caller]
    fn await_exact(&mut self) {
        let sample = || (self.host_terminal.sync().screenshot(), self.app.picture());
        if let Err((shown, drawn)) = poll_until(sample, |(shown, drawn)| shown == drawn) {
            shown.assert_equals(&drawn);
        }
    }

    #[track_caller]
    fn await_monitors(&self, count: usize) {
        let outputs = || self.server.run("swaymsg -t get_outputs -r");
        until(&format!("{count} monitors"), || outputs().matches("WAYRAY-").count() == count);
    }
}

#[test]
fn typing_follows_the_hosts_layout() {
    let mut setup = WindowOnWayland::open(&["--layout", "de"], "");
    setup.host_terminal.run("type Yz@é");
    setup.app.await_text("Yz@é");
    setup.host_terminal = setup.host.terminal_with(&["--layout", "fr"]);
    setup.host_terminal.run("type aq1");
    setup.app.await_text("Yz@éaq1");
}

#[test]
fn the_hosts_locks_are_adopted() {
    let mut setup = WindowOnWayland::open(&[], "key Num_Lock\nkey Caps_Lock");
    setup.host_terminal.run("key KP_1\nkey e\nkey Caps_Lock\nkey e");
    setup.app.await_text("1Ee");
}

#[test]
fn alt_is_released_when_the_focus_leaves() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.run("down alt");
    setup.app.wait("Alt", |seen| seen.modifiers == ["Mod1"]);
    let _other = setup.host.window("thief", 100, 100);
    setup.app.wait("nothing held", |seen| seen.held.is_empty() && seen.modifiers.is_empty());
}

#[test]
fn both_buffers_stay_exact_through_small_changes_and_resizes() {
    let mut setup = WindowOnWayland::open_default();
    for size in [(801, 555), (333, 222)] {
        setup.host_terminal.run(&format!("resize {}x{}", size.0, size.1));
        setup.app.wait("the new size", |seen| seen.size == size);
        for marks in 1..5 {
            setup.app.draw(move |image| {
                for mark in 0..marks {
                    image.pixels[(mark * 50 * image.width + mark) as usize] = 0xff;
                }
            });
            setup.await_exact();
        }
    }
}

#[test]
fn the_hosts_scale_reaches_applications() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.run("resize 900x600@1.5");
    setup.app.wait("the scale", |seen| seen.scale == Some(180) && seen.size == (600, 400));
}

#[test]
fn the_pointer_and_its_cursors_pass_through() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.run("move 100 50\nscroll 1\nclick");
    let seen =
        setup.app.wait("the click", |seen| seen.events.contains(&AppEvent::Button { code: 0x110, pressed: false }));
    assert_eq!(seen.pointer, Some((100.0, 50.0)));
    assert!(seen.events.contains(&AppEvent::Wheel { vertical: true, value120: 120 }), "{seen:?}");
    setup.app.set_cursor_shape(Shape::Text);
    setup.host_terminal.await_stats(|stats| stats["cursor"] == json!({ "name": "text" }));
    for (width, height, x, y) in [(41, 39, 37, 5), (256, 256, 3, 250)] {
        setup.app.set_cursor(&Image::filled(width, height, 0x8000_6000), (x, y));
        setup
            .host_terminal
            .await_stats(|stats| stats["cursor"] == json!({ "width": width, "height": height, "hotspot": [x, y] }));
    }
}

#[test]
fn a_hidden_window_lets_the_desktop_sleep() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.process.finish();
    setup.app.wait("suspension", |seen| seen.suspended);
    setup.app.draw(|image| scene::page(image, 0));
    setup.host_terminal = setup.host.terminal();
    setup.app.wait("waking", |seen| !seen.suspended);
    setup.await_exact();
}
