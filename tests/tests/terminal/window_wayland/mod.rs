//! The terminal's window on Wayland. Its host is another WayRay desktop, driven through the headless terminal.

// Helpers fail their test by panicking.
mod clipboard;
mod devices;
mod sway;

use serde_json::json;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayray_tests::{App, Event, Image, Process, Server, Terminal, look_until, scene, until};

/// A fullscreen window that shows a fullscreen test client, so that all three have the same pixels.
struct Desk {
    _window: Process,
    /// Shows the host.
    seat: Terminal,
    app: App,
    server: Server,
    host: Server,
}

impl Desk {
    /// `prepare` is a script for the seat, run before the window opens.
    fn open(seat_arguments: &[&str], prepare: &str) -> Self {
        let (host, server) = (Server::start(), Server::start());
        let mut seat = host.terminal_with(seat_arguments);
        seat.run(prepare).sync();
        let mut client = server.client(server.address);
        let window = Process::spawn("window", client.arg("--fullscreen").env("WAYLAND_DISPLAY", host.wayland_socket()));
        seat.run("wait window wayray-client");
        let app = server.app("app");
        app.wait("the focus", |seen| seen.focused);
        let mut desk = Self { _window: window, seat, app, server, host };
        desk.await_exact();
        desk
    }

    fn plain() -> Self {
        Self::open(&[], "")
    }

    /// The seat's barrier does not reach through the window, so this looks until the pictures agree.
    #[track_caller]
    fn await_exact(&mut self) {
        let look = || (self.seat.sync().screenshot(), self.app.picture());
        if let Err((shown, drawn)) = look_until(look, |(shown, drawn)| shown == drawn) {
            shown.assert_equals(&drawn);
        }
    }

    #[track_caller]
    fn await_monitors(&self, count: usize) {
        let outputs = || self.server.run("swaymsg -t get_outputs -r");
        until(&format!("{count} monitors"), || outputs().matches("WAYRAY-").count() == count);
    }

    #[track_caller]
    fn await_text(&self, text: &str) {
        assert_eq!(self.app.wait("the keys", |seen| seen.text.chars().count() >= text.chars().count()).text, text);
    }
}

#[test]
fn typing_follows_the_hosts_layout() {
    let mut desk = Desk::open(&["--layout", "de"], "");
    desk.seat.run("type Yz@é");
    desk.await_text("Yz@é");
    desk.seat = desk.host.terminal_with(&["--layout", "fr"]);
    desk.seat.run("type aq1");
    desk.await_text("Yz@éaq1");
}

#[test]
fn the_hosts_locks_are_adopted() {
    let mut desk = Desk::open(&[], "key Num_Lock\nkey Caps_Lock");
    desk.seat.run("key KP_1\nkey e\nkey Caps_Lock\nkey e");
    desk.await_text("1Ee");
}

#[test]
fn alt_is_let_go_when_the_focus_leaves() {
    let mut desk = Desk::plain();
    desk.seat.run("down alt");
    desk.app.wait("Alt", |seen| seen.modifiers == ["Mod1"]);
    let _thief = desk.host.window("thief", 100, 100);
    desk.app.wait("nothing held", |seen| seen.held.is_empty() && seen.modifiers.is_empty());
}

#[test]
fn both_buffers_stay_exact_through_small_changes_and_resizes() {
    let mut desk = Desk::plain();
    for size in [(801, 555), (333, 222)] {
        desk.seat.run(&format!("resize {}x{}", size.0, size.1));
        desk.app.wait("the new size", |seen| seen.size == size);
        for marks in 1..5 {
            desk.app
                .draw(move |image| (0..marks).for_each(|n| image.pixels[(n * 50 * image.width + n) as usize] = 0xff));
            desk.await_exact();
        }
    }
}

#[test]
fn the_hosts_scale_reaches_applications() {
    let mut desk = Desk::plain();
    desk.seat.run("resize 900x600@1.5");
    desk.app.wait("the scale", |seen| seen.scale == Some(180) && seen.size == (600, 400));
}

#[test]
fn the_pointer_and_its_cursors_pass_through() {
    let mut desk = Desk::plain();
    desk.seat.run("move 100 50\nscroll 1\nclick");
    let seen = desk.app.wait("the click", |seen| seen.events.contains(&Event::Button { code: 0x110, pressed: false }));
    assert_eq!(seen.pointer, Some((100.0, 50.0)));
    assert!(seen.events.contains(&Event::Wheel { vertical: true, value120: 120 }), "{seen:?}");
    desk.app.set_cursor_shape(Shape::Text);
    desk.seat.await_stats(|stats| stats["cursor"] == json!({ "name": "text" }));
    for (width, height, x, y) in [(41, 39, 37, 5), (256, 256, 3, 250)] {
        desk.app.set_cursor(&Image::filled(width, height, 0x8000_6000), (x, y));
        desk.seat
            .await_stats(|stats| stats["cursor"] == json!({ "width": width, "height": height, "hotspot": [x, y] }));
    }
}

#[test]
fn a_hidden_window_lets_the_desktop_sleep() {
    let mut desk = Desk::plain();
    desk.seat.process.finish();
    desk.app.wait("suspension", |seen| seen.suspended);
    desk.app.draw(|image| scene::page(image, 0));
    desk.seat = desk.host.terminal();
    desk.app.wait("waking", |seen| !seen.suspended);
    desk.await_exact();
}
