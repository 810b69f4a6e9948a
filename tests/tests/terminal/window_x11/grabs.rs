use wayray_protocol::Rect;
use wayray_tests::Event;

use crate::window_x11::Desk;
use crate::window_x11::display::SCREEN;

const WAY_OUT: &str = "key ctrl+alt+shift+F11";

impl Desk {
    /// Waits until the host's pointer, moved by the mouse, ends up at this place of the screen.
    #[track_caller]
    fn push_pointer_to(&self, (across, down): (i32, i32), (x, y): (u32, u32)) {
        let push = format!("xdotool mousemove_relative -- {across} {down} getmouselocation");
        self.display.await_output(&push, &format!("x:{x} y:{y} "));
    }
}

#[test]
fn fullscreen_takes_the_hosts_shortcuts_until_the_way_out() {
    let mut desk = Desk::open("", &["--fullscreen", "--size", "640x480"]);
    // To openbox this means the next desktop, and Alt+F4 closes the window.
    desk.xdotool("key ctrl+alt+Down");
    desk.app.wait("the shortcut", |seen| seen.events.contains(&Event::Key { name: "Down".into(), pressed: true }));
    desk.xdotool(WAY_OUT);
    desk.app.wait("a window", |seen| seen.size == (640, 480) && seen.held.is_empty());
    desk.xdotool("key alt+F4");
    assert!(desk.window.process.finish().status.success());
}

#[test]
fn a_game_locks_the_hosts_pointer_until_the_way_out_and_again_at_a_click() {
    let desk = Desk::small();
    desk.xdotool("mousemove 500 400 key a");
    desk.await_text("a");
    let start = desk.app.seen().pointer;
    desk.app.lock_pointer();
    desk.display.await_output("xdotool mousemove 501 400 mousemove_relative -- -9 0 getmouselocation", "x:500 y:400 ");
    desk.xdotool("key b");
    desk.await_text("ab");
    let (x, y) = desk.app.seen().travelled;
    desk.xdotool("mousemove_relative 2000 30 mousemove_relative 2000 30 key c");
    desk.await_text("abc");
    assert_eq!((desk.app.seen().travelled, desk.app.seen().pointer), ((x + 4000.0, y + 60.0), start));

    desk.xdotool(WAY_OUT);
    assert_eq!(desk.app.wait("the lock's end", |seen| !seen.holds_pointer).size, (640, 480));
    desk.push_pointer_to((2000, 0), (SCREEN.0 - 1, 400));
    desk.xdotool("mousemove 500 400 click 1");
    desk.app.wait("the lock", |seen| seen.holds_pointer);
}

#[test]
fn a_fence_holds_the_hosts_pointer() {
    let desk = Desk::open("", &["--fullscreen"]);
    desk.xdotool("mousemove 150 150");
    desk.app.wait("the pointer", |seen| seen.pointer == Some((150.0, 150.0)));
    desk.app.confine_pointer(Rect::new(100, 100, 200, 100));
    desk.push_pointer_to((900, 900), (299, 199));
    desk.push_pointer_to((-900, -900), (100, 100));
}
