use wayray_protocol::Rect;
use wayray_tests::{Event, Image, Server};

use crate::devices::locate;

#[test]
fn a_locked_pointer_stays_and_reports_how_far_the_mouse_goes() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal(), server.app("game"));
    terminal.run("wait window game\nmove 100 50").sync();
    let lock = app.lock_pointer();
    terminal.await_stats(|stats| stats["pointer"] == "locked");
    // A terminal that cannot lock its pointer still steers.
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
    let (mut terminal, app) = (server.terminal(), server.app("game"));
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
fn a_confined_pointer_slides_along_its_fence() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal(), server.app("game"));
    terminal.run("wait window game\nmove 10 10").sync();
    app.confine_pointer(Rect::new(100, 100, 200, 100));
    assert!(!app.seen().holds_pointer);
    terminal.run("move 150 150\nmove 700 120").sync().await_stats(|stats| stats["pointer"] == "confined");
    assert_eq!(app.seen().pointer, Some((299.0, 120.0)));
}

#[test]
fn text_is_dragged_from_one_application_to_another_with_its_icon() {
    let server = Server::start();
    let (mut terminal, target) = (server.terminal(), server.window("target", 600, 400));
    let to = locate(terminal.run("wait window target"), &target, 0x11_2233);
    let source = server.window("source", 100, 100);
    let from = locate(terminal.run("wait window source"), &source, 0x44_5566);
    target.accept_drops();
    terminal.run(&format!("move {} {}\npress left", from.x + 5, from.y + 5)).sync();
    source.start_drag("é€😥", &Image::filled(8, 8, 0xff_00ff));
    terminal.run(&format!("move {} {}", to.x + 9, to.y + 300)).sync();
    assert_eq!(terminal.screenshot().find(0xff_00ff), Some(Rect::new(to.x + 9, to.y + 300, 8, 8)));
    target.wait("the drag", |seen| seen.events.contains(&Event::DragEnter));
    target.seen();
    terminal.run("release left").sync();
    target.wait("the drop", |seen| seen.events.contains(&Event::Dropped("é€😥".into())));
    source.wait("the end", |seen| seen.events.contains(&Event::DragFinished));
    assert_eq!(terminal.screenshot().find(0xff_00ff), None);
}

#[test]
fn fine_wheels_touchpads_and_extra_buttons_arrive() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal(), server.app("app"));
    terminal.run("wait window app\nmove 9 9").sync();
    let before = app.seen().events.len();
    terminal.run("scroll 0 -0.25\nswipe 0.5\npress back\npress forward\npress button8").sync();
    let expected = [
        Event::Wheel { vertical: false, value120: -30 },
        Event::Scroll { vertical: false, distance: -3.75 },
        Event::Scroll { vertical: true, distance: 7.5 },
        Event::ScrollStop,
        Event::ScrollStop,
    ];
    let buttons = [0x113, 0x114, 0x117].map(|code| Event::Button { code, pressed: true });
    assert_eq!(app.seen().events[before..], [&expected[..], &buttons].concat());
}
