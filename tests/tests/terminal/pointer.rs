//! The pointer, through the headless terminal: buttons, scrolling, cursors, pointer constraints, and drag and drop.

use serde_json::json;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayray_protocol::Rect;
use wayray_protocol::seat::{CursorShape, InputEvent, Motion, Scroll};
use wayray_protocol::wire::FromGateway;
use wayray_tests::{App, AppEvent, Image, Peer, Seen, Server};

use crate::locate;

/// Returns the vertical scrolling seen so far, as a distance and in 120ths of a notch.
fn scrolled(seen: &Seen) -> (f64, i32) {
    let mut total_distance = 0.0;
    let mut total_value120 = 0;
    for event in &seen.events {
        match *event {
            AppEvent::Scroll { vertical: true, distance } => total_distance += distance,
            AppEvent::Wheel { vertical: true, value120 } => total_value120 += value120,
            _ => {}
        }
    }
    (total_distance, total_value120)
}

fn point_at_app(server: &Server) -> (Peer, App) {
    let mut peer = Peer::attach(server);
    let app = server.app("app");
    peer.sync(1);
    peer.send(InputEvent::Motion(Motion { monitor: 0, x: 100.0, y: 100.0 }));
    peer.sync(2);
    app.wait("the pointer", |seen| seen.pointer.is_some());
    (peer, app)
}

#[test]
fn a_click_lands_on_the_pixel_that_it_was_aimed_at() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.window("app", 200, 100);
    let area = terminal.run("wait window app").screenshot().find(App::COLOUR).unwrap();
    terminal.run(&format!("move {} {}\nclick right", area.x + 150, area.y + 60)).sync();
    let seen = app.seen();
    assert_eq!(seen.pointer, Some((150.0, 60.0)));
    assert!(seen.events.ends_with(&[true, false].map(|pressed| AppEvent::Button { code: 0x111, pressed })), "{seen:?}");
}

#[test]
fn twelve_twelfths_of_a_notch_scroll_as_far_as_one_notch() {
    let server = Server::start();
    let (mut peer, app) = point_at_app(&server);
    let mut barriers = 3..;
    let mut scroll = |count, y, smooth| {
        let before = scrolled(&app.seen());
        for _ in 0..count {
            peer.send(InputEvent::Scroll(Scroll { x: 0.0, y, smooth }));
        }
        peer.sync(barriers.next().unwrap());
        let after = scrolled(&app.seen());
        (after.0 - before.0, after.1 - before.1)
    };
    let notch = scroll(1, 120.0, false);
    let touchpad = scroll(12, 10.0, true);
    let fine_wheel = scroll(12, 10.0, false);
    assert!(notch.0 > 0.0 && notch.1 == 120, "{notch:?}");
    assert!((touchpad.0 - notch.0).abs() < 0.1 && touchpad.1 <= 120, "{touchpad:?} against {notch:?}");
    assert!((fine_wheel.0 - notch.0).abs() < 0.1 && fine_wheel.1 == 120, "{fine_wheel:?} against {notch:?}");
}

#[test]
fn the_scripts_scroll_counts_in_notches() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    terminal.run("wait window app\nmove 10 10\nscroll 3\nscroll -1").sync();
    assert_eq!(scrolled(&app.seen()).1, 240);
}

#[test]
fn odd_and_huge_cursors_arrive_whole_with_their_alpha_and_hotspot() {
    let server = Server::start();
    let (mut peer, app) = point_at_app(&server);
    for (width, height, hotspot) in [(41, 39, (37, 5)), (256, 256, (3, 250))] {
        let premultiplied = |index: u32| u32::from_be_bytes([1, 2, 3, 5].map(|part| (index % 251 + 5) as u8 / part));
        let image = Image { width, height, pixels: (0..width * height).map(premultiplied).collect() };
        app.set_cursor(&image, hotspot);
        let shown = loop {
            if let FromGateway::Cursor(cursor) = peer.receive()
                && let Some(CursorShape::Image(shown)) = cursor.look
                && (shown.width, shown.height) == (width, height)
            {
                break shown;
            }
        };
        assert_eq!((shown.hotspot_x as i32, shown.hotspot_y as i32), hotspot);
        assert!(shown.pixels.into_iter().eq(image.pixels.into_iter().flat_map(u32::to_le_bytes)), "the pixels differ");
    }
}

#[test]
fn the_terminal_draws_the_cursor_so_pointing_costs_no_frames() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    terminal.run("wait window app\nmove 100 100").sync();
    app.wait("the pointer", |seen| seen.pointer.is_some());
    let frames = terminal.count("frames");

    app.set_cursor_shape(Shape::Text);
    terminal.await_stats(|stats| stats["cursor"] == json!({ "name": "text" }));
    app.hide_cursor();
    terminal.await_stats(|stats| stats["cursor"] == json!({ "name": "none" }));
    app.set_cursor(&Image::filled(41, 39, 0xffff_0000), (37, 5));
    terminal.await_stats(|stats| stats["cursor"] == json!({ "width": 41, "height": 39, "hotspot": [37, 5] }));
    terminal.run("move 200 200\nmove 300 250").sync().screenshot().assert_equals(&app.picture());
    assert_eq!(terminal.count("frames"), frames);
}

#[test]
fn a_locked_pointer_stays_and_reports_how_far_the_mouse_goes() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("game");
    terminal.run("wait window game\nmove 100 50").sync();
    let lock = app.lock_pointer();
    terminal.await_stats(|stats| stats["pointer"] == "locked");
    // A terminal that cannot lock its own pointer still produces relative motion.
    terminal.run("move 110 50\nnudge 5000 -20.5").sync();
    let seen = app.seen();
    assert_eq!((seen.holds_pointer, seen.pointer, seen.travelled), (true, Some((100.0, 50.0)), (5010.0, -20.5)));

    lock.set_cursor_position_hint(300.0, 200.0);
    app.draw(|_| ());
    lock.destroy();
    app.seen();
    terminal.run("nudge 1 1").sync().await_stats(|stats| stats["pointer"] == "free");
    assert_eq!(app.seen().pointer, Some((301.0, 201.0)));
}

#[test]
fn a_lock_ends_with_the_focus_and_waits_for_a_click_at_another_terminal() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("game");
    terminal.run("wait window game\nmove 10 10").sync();
    app.lock_pointer();
    app.wait("the lock", |seen| seen.holds_pointer);
    let mut terminal = server.terminal();
    terminal.run("move 20 20").sync();
    assert_eq!((app.seen().holds_pointer, app.seen().pointer), (false, Some((20.0, 20.0))));
    terminal.run("click");
    app.wait("the lock again", |seen| seen.holds_pointer);
    let _other = server.window("other", 100, 100);
    app.wait("its end", |seen| !seen.holds_pointer);
    terminal.await_stats(|stats| stats["pointer"] == "free");
}

#[test]
fn a_confined_pointer_slides_along_the_edge_of_its_region() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("game");
    terminal.run("wait window game\nmove 10 10").sync();
    app.confine_pointer(Rect::new(100, 100, 200, 100));
    assert!(!app.seen().holds_pointer);
    terminal.run("move 150 150\nmove 700 120").sync().await_stats(|stats| stats["pointer"] == "confined");
    assert_eq!(app.seen().pointer, Some((299.0, 120.0)));
}

#[test]
fn text_is_dragged_from_one_application_to_another_with_its_icon() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let target = server.window("target", 600, 400);
    let to = locate(terminal.run("wait window target"), &target, 0x11_2233);
    let source = server.window("source", 100, 100);
    let from = locate(terminal.run("wait window source"), &source, 0x44_5566);
    target.accept_drops();
    terminal.run(&format!("move {} {}\npress left", from.x + 5, from.y + 5)).sync();
    source.start_drag("é€😥", &Image::filled(8, 8, 0xff_00ff));
    terminal.run(&format!("move {} {}", to.x + 9, to.y + 300)).sync();
    assert_eq!(terminal.screenshot().find(0xff_00ff), Some(Rect::new(to.x + 9, to.y + 300, 8, 8)));
    target.wait("the drag", |seen| seen.events.contains(&AppEvent::DragEnter));
    target.seen();
    terminal.run("release left").sync();
    target.wait("the drop", |seen| seen.events.contains(&AppEvent::Dropped("é€😥".into())));
    source.wait("the end", |seen| seen.events.contains(&AppEvent::DragFinished));
    assert_eq!(terminal.screenshot().find(0xff_00ff), None);
}

#[test]
fn fine_wheels_touchpads_and_extra_buttons_arrive() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    terminal.run("wait window app\nmove 9 9").sync();
    let before = app.seen().events.len();
    terminal.run("scroll 0 -0.25\nswipe 0.5\npress back\npress forward\npress button8").sync();
    let expected = [
        AppEvent::Wheel { vertical: false, value120: -30 },
        AppEvent::Scroll { vertical: false, distance: -3.75 },
        AppEvent::Scroll { vertical: true, distance: 7.5 },
        AppEvent::ScrollStop,
        AppEvent::ScrollStop,
    ];
    let buttons = [0x113, 0x114, 0x117].map(|code| AppEvent::Button { code, pressed: true });
    assert_eq!(app.seen().events[before..], [&expected[..], &buttons].concat());
}
