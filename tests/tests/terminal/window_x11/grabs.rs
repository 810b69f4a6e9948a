//! The terminal's grabs of an X11 host's keyboard and pointer.

use wayray_protocol::Rect;
use wayray_tests::AppEvent;

use crate::window_x11::WindowOnX11;
use crate::window_x11::display::SCREEN;

/// The key that toggles fullscreen, and ends every grab.
const FULLSCREEN_KEY: &str = "key ctrl+alt+shift+F11";

#[test]
fn fullscreen_takes_the_hosts_shortcuts_until_the_fullscreen_key() {
    let mut setup = WindowOnX11::open("", &["--fullscreen", "--size", "640x480"]);
    // To openbox this means the next desktop, and Alt+F4 closes the window.
    setup.xdotool("key ctrl+alt+Down");
    setup.app.wait("the shortcut", |seen| seen.events.contains(&AppEvent::Key { name: "Down".into(), pressed: true }));
    setup.xdotool(FULLSCREEN_KEY);
    setup.app.wait("a window", |seen| seen.size == (640, 480) && seen.held.is_empty());
    setup.xdotool("key alt+F4");
    assert!(setup.window.process.finish().status.success());
}

#[test]
fn a_game_locks_the_hosts_pointer_until_the_fullscreen_key_and_again_at_a_click() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("mousemove 500 400 key a");
    setup.app.await_text("a");
    let start = setup.app.seen().pointer;
    setup.app.lock_pointer();
    setup.display.await_output("xdotool mousemove 501 400 mousemove_relative -- -9 0 getmouselocation", "x:500 y:400 ");
    setup.xdotool("key b");
    setup.app.await_text("ab");
    let (x, y) = setup.app.seen().travelled;
    setup.xdotool("mousemove_relative 2000 30 mousemove_relative 2000 30 key c");
    setup.app.await_text("abc");
    assert_eq!((setup.app.seen().travelled, setup.app.seen().pointer), ((x + 4000.0, y + 60.0), start));

    setup.xdotool(FULLSCREEN_KEY);
    assert_eq!(setup.app.wait("the lock's end", |seen| !seen.holds_pointer).size, (640, 480));
    setup.push_pointer_to((2000, 0), (SCREEN.0 - 1, 400));
    setup.xdotool("mousemove 500 400 click 1");
    setup.app.wait("the lock", |seen| seen.holds_pointer);
}

#[test]
fn a_confinement_holds_the_hosts_pointer() {
    let setup = WindowOnX11::open("", &["--fullscreen"]);
    setup.xdotool("mousemove 150 150");
    setup.app.wait("the pointer", |seen| seen.pointer == Some((150.0, 150.0)));
    setup.app.confine_pointer(Rect::new(100, 100, 200, 100));
    setup.push_pointer_to((900, 900), (299, 199));
    setup.push_pointer_to((-900, -900), (100, 100));
}
