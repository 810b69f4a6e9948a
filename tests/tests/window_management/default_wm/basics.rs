//! Focus, dragging and fullscreen for windows with no title bar, and the desktop while its WM is killed, stopped or
//! replaced.

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::colours::{GREEN, RED};
use wayray_tests::{App, AppEvent, Server, Terminal};

const BTN_RIGHT: u32 = 0x111;
const ABOVE_THE_BAR: Rect = Rect::new(0, 0, 800, 562);
const FIRST_AREA: Rect = Rect::new(24, 24, 200, 100);
const SECOND_AREA: Rect = Rect::new(248, 24, 200, 100);

fn open(server: &Server, terminal: &mut Terminal, title: &str, colour: u32) -> App {
    let app = server.window(title, 200, 100);
    app.draw(move |image| image.fill(image.bounds(), colour));
    terminal.run(&format!("wait window {title}")).sync();
    app
}

fn two_windows() -> (Server, Terminal, App, App) {
    let server = Server::start();
    let mut terminal = server.terminal();
    let red = open(&server, &mut terminal, "red", RED);
    let green = open(&server, &mut terminal, "green", GREEN);
    (server, terminal, red, green)
}

fn find(terminal: &mut Terminal, colour: u32) -> Option<Rect> {
    terminal.sync().screenshot().find(colour)
}

#[test]
fn keys_typed_straight_after_a_click_or_a_binding_reach_the_new_focus() {
    let (server, mut terminal, red, green) = two_windows();
    terminal.run("type a\nmove 50 50\nclick\ntype b\nkey alt+Tab\ntype c").sync();
    assert_eq!((red.seen().text, green.seen().text), ("b".into(), "ac".into()));
    let picture = server.assert_exact(&mut terminal);
    assert_eq!((picture.find(RED), picture.find(GREEN)), (Some(FIRST_AREA), Some(SECOND_AREA)));
    assert_eq!((red.seen().activated, green.seen().activated), (false, true));
    terminal.run("key alt+F4").sync();
    assert!(green.seen().events.contains(&AppEvent::Close));
    drop(green);
    red.wait("the focus", |seen| seen.focused && seen.activated);
}

#[test]
fn a_window_is_moved_raised_and_resized_by_dragging() {
    let (server, mut terminal, red, _green) = two_windows();
    terminal.run("move 50 50\npress left").sync();
    red.start_move();
    terminal.sync().run("move 274 50\nrelease left");
    assert_eq!((find(&mut terminal, RED), find(&mut terminal, GREEN)), (Some(SECOND_AREA), None));
    terminal.run("down super\npress left\nmove 324 250\nrelease left\nup super");
    assert_eq!(find(&mut terminal, RED), Some(Rect::new(298, 224, 200, 100)));
    terminal.run("down alt\npress right\nmove 224 200\nrelease right\nup alt").sync();
    red.wait("its new size", |seen| seen.size == (300, 150));
    assert_eq!(server.assert_exact(&mut terminal).find(RED), Some(Rect::new(198, 174, 300, 150)));
    assert!(!red.seen().events.contains(&AppEvent::Button { code: BTN_RIGHT, pressed: true }));
}

#[test]
fn fullscreen_and_maximize_fill_the_monitor_and_restore_the_old_geometry() {
    let (_server, mut terminal, _red, green) = two_windows();
    let mut expect = |area: Rect| {
        green.wait("its new size", |seen| seen.size == (area.width, area.height));
        assert_eq!(find(&mut terminal, GREEN), Some(area));
    };
    green.request(|toplevel| toplevel.set_fullscreen(None));
    expect(Rect::sized(800, 600));
    green.request(|toplevel| toplevel.unset_fullscreen());
    expect(SECOND_AREA);
    green.request(|toplevel| toplevel.set_maximized());
    expect(ABOVE_THE_BAR);
    green.request(|toplevel| toplevel.unset_maximized());
    expect(SECOND_AREA);
}

#[test]
fn a_window_follows_the_pointer_to_a_second_monitor_and_comes_back_when_that_goes() {
    let (_server, mut terminal, red, _green) = two_windows();
    terminal.run("resize 800x600,1280x960@2\nmove 50 50\ndown alt\npress left\nmove 1000 100\nrelease left\nup alt");
    terminal.sync();
    assert_eq!(red.seen().scale, Some(240));
    terminal.run("resize 800x600");
    assert_eq!(find(&mut terminal, RED), Some(Rect::new(74, 24, 200, 100)));
    assert_eq!(red.seen().scale, Some(120));
}

#[test]
fn a_killed_window_manager_is_restarted_and_finds_the_windows_as_they_were() {
    let (server, mut terminal, red, _green) = two_windows();
    let before = terminal.run("move 50 50\nclick").sync().screenshot();
    server.session().child("wayray-wm").signal(Signal::KILL);
    terminal.run("type a");
    server.process.await_log("the window manager has started again");
    terminal.run("type b").sync().screenshot().assert_equals(&before);
    terminal.run("down alt\npress left\nmove 50 250\nrelease left\nup alt");
    assert_eq!((find(&mut terminal, RED), red.seen().text), (Some(Rect::new(24, 224, 200, 100)), "ab".into()));
}

#[test]
fn a_stopped_window_manager_freezes_nothing() {
    let (server, mut terminal, _red, green) = two_windows();
    let manager = server.session().child("wayray-wm");
    manager.signal(Signal::STOP);
    terminal.run("move 300 50\nclick\ntype a").sync();
    assert_eq!(green.seen().text, "a");
    let blue = open(&server, &mut terminal, "blue", 0xff);
    terminal.run("type b");
    let centred = Some(Rect::new(300, 250, 200, 100));
    assert_eq!((find(&mut terminal, 0xff), blue.seen().text), (centred, "b".into()));
    manager.signal(Signal::CONT);
}

#[test]
fn a_second_window_manager_replaces_the_first() {
    let (server, mut terminal, _red, _green) = two_windows();
    let before = terminal.screenshot();
    let first = server.session().child("wayray-wm");
    let second = server.spawn(&format!("'{}'", wayray_tests::program("wayray-wm").display()));
    first.await_end();
    terminal.sync().screenshot().assert_equals(&before);
    terminal.run("key ctrl+alt+t\nwait window foot");
    assert!(second.child("foot").is_alive());
}
