//! Motion, buttons and scrolling on their way in, and cursors on their way out.

use serde_json::json;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayray_protocol::desk::{CursorLook, InputEvent, Motion, Scroll};
use wayray_protocol::wire::FromGateway;
use wayray_tests::{App, Event, Image, Peer, Seen, Server};

/// The vertical scrolling seen so far: the distance, and 120ths of a notch.
fn scrolled(seen: &Seen) -> (f64, i32) {
    seen.events.iter().fold((0.0, 0), |(total, notches), event| match *event {
        Event::Scroll { vertical: true, distance } => (total + distance, notches),
        Event::Wheel { vertical: true, value120 } => (total, notches + value120),
        _ => (total, notches),
    })
}

fn point_at_app(server: &Server) -> (Peer, App) {
    let (mut peer, app) = (Peer::attach(server), server.app("app"));
    peer.sync(1);
    peer.send(InputEvent::Motion(Motion { monitor: 0, x: 100.0, y: 100.0 }));
    peer.sync(2);
    app.wait("the pointer", |seen| seen.pointer.is_some());
    (peer, app)
}

#[test]
fn a_click_lands_on_the_pixel_that_it_was_aimed_at() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal(), server.window("app", 200, 100));
    let place = terminal.run("wait window app").screenshot().find(App::COLOUR).unwrap();
    terminal.run(&format!("move {} {}\nclick right", place.x + 150, place.y + 60)).sync();
    let seen = app.seen();
    assert_eq!(seen.pointer, Some((150.0, 60.0)));
    assert!(seen.events.ends_with(&[true, false].map(|pressed| Event::Button { code: 0x111, pressed })), "{seen:?}");
}

#[test]
fn twelve_twelfths_of_a_notch_scroll_as_far_as_one_notch() {
    let server = Server::start();
    let (mut peer, app) = point_at_app(&server);
    let mut barriers = 3..;
    let mut scroll = |count, y, smooth| {
        let before = scrolled(&app.seen());
        (0..count).for_each(|_| peer.send(InputEvent::Scroll(Scroll { x: 0.0, y, smooth })));
        peer.sync(barriers.next().unwrap());
        let after = scrolled(&app.seen());
        (after.0 - before.0, after.1 - before.1)
    };
    let (notch, touchpad, fine_wheel) = (scroll(1, 120.0, false), scroll(12, 10.0, true), scroll(12, 10.0, false));
    assert!(notch.0 > 0.0 && notch.1 == 120, "{notch:?}");
    assert!((touchpad.0 - notch.0).abs() < 0.1 && touchpad.1 <= 120, "{touchpad:?} against {notch:?}");
    assert!((fine_wheel.0 - notch.0).abs() < 0.1 && fine_wheel.1 == 120, "{fine_wheel:?} against {notch:?}");
}

#[test]
fn the_scripts_scroll_counts_in_notches() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal(), server.app("app"));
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
                && let Some(CursorLook::Image(shown)) = cursor.look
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
    let (mut terminal, app) = (server.terminal(), server.app("app"));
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
