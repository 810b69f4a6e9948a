//! Touch, through the headless terminal.

use wayray_tests::{App, AppEvent, Server};

use crate::locate;

#[test]
fn two_fingers_arrive_scaled_and_are_cancelled_when_the_desktop_leaves() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "800x600@2"]);
    let app = server.app("app");
    app.bind_touch();
    terminal.run("wait window app");
    let before = app.seen().events.len();
    terminal.run("touch down 70 100 50\ntouch down 9 200 60\ntouch move 70 110 51\ntouch up 70\ntouch up 5").sync();
    let expected = [
        AppEvent::TouchDown { id: 0, x: 50.0, y: 25.0 },
        AppEvent::TouchDown { id: 1, x: 100.0, y: 30.0 },
        AppEvent::TouchMotion { id: 0, x: 55.0, y: 25.5 },
        AppEvent::TouchUp { id: 0 },
    ];
    assert_eq!(app.seen().events[before..], expected);
    let _next = server.terminal();
    app.wait("the cancelling", |seen| seen.events.contains(&AppEvent::TouchCancel));
}

#[test]
fn a_finger_is_the_pointer_for_a_program_that_knows_no_touch() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    terminal.run("wait window app\ntouch down 1 100 50\ntouch down 2 9 9\ntouch move 1 120 60\ntouch up 1").sync();
    let seen = app.seen();
    let button = |pressed| AppEvent::Button { code: 0x110, pressed };
    assert!(seen.events.ends_with(&[button(true), AppEvent::Motion { x: 120.0, y: 60.0 }, button(false)]), "{seen:?}");
}

#[test]
fn a_finger_gives_the_focus_and_drags_a_window_by_either_kind_of_title_bar() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = App::open_decorated(&server.wayland_socket(), "app", (400, 300));
    app.bind_touch();
    let start = locate(terminal.run("wait window app"), &app, 0x11_2233);
    let _other = server.window("other", 64, 64);
    let (x, y) = (start.x + 20, start.y + 280);
    terminal.run(&format!("wait window other\ntouch down 1 {x} {y}")).sync();
    assert!(app.seen().focused);
    app.start_move();
    terminal.sync().run(&format!("touch move 1 {} {}\nsync\ntouch up 1", x + 40, y + 30));
    let moved = locate(&mut terminal, &app, 0x11_2233);
    assert_eq!((moved.x, moved.y), (start.x + 40, start.y + 30));

    let (x, y) = (moved.x + 100, moved.y - 10);
    terminal.run(&format!("touch down 1 {x} {y}\nsync\ntouch move 1 {} {}\nsync\ntouch up 1", x - 40, y - 30));
    assert_eq!(locate(&mut terminal, &app, 0x11_2233), start);
}

#[test]
fn thirty_two_fingers_arrive_and_the_next_is_ignored() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    app.bind_touch();
    terminal.run("wait window app");
    terminal.run(&(0..33).map(|finger| format!("touch down {finger} 100 50\n")).collect::<String>()).sync();
    assert_eq!(app.seen().events.iter().filter(|event| matches!(event, AppEvent::TouchDown { .. })).count(), 32);
}
