//! Xvfb has only one monitor, so these run on Xorg's dummy driver.

use wayray_protocol::Rect;
use wayray_tests::{Image, Server, scene};

use crate::window_x11::Desk;
use crate::window_x11::display::Display;

const PLUG: &str = "xrandr --newmode small 25.175 640 656 752 800 480 490 492 525; xrandr --addmode DUMMY1 small; \
                    xrandr --output DUMMY1 --mode small";

fn open(prepare: &str, arguments: &[&str]) -> Desk {
    let server = Server::start();
    let display = Display::start_with_outputs(server.home());
    Desk::open_on(server, display, prepare, arguments)
}

impl Desk {
    /// Puts the test client on a monitor of the desktop, and waits for it at this place of the host's screen.
    #[track_caller]
    fn assert_fills(&self, output: usize, place: Rect) {
        self.app.fill_output(output);
        self.app.wait("the monitor's size", |seen| seen.size == (place.width, place.height));
        self.app.draw(|image| scene::border(image, 0xff_0001));
        self.display.await_screen(|screen: &Image| screen.find(0xff_0001) == Some(place));
    }

    #[track_caller]
    fn await_monitors(&self, count: usize) {
        self.display.await_output("xdotool search --onlyvisible --class wayray-client | wc -l", &count.to_string());
        let outputs = || self.server.run("swaymsg -t get_outputs -r").matches("WAYRAY-").count();
        assert_eq!(crate::window_x11::display::until(outputs, |&outputs| outputs == count), count);
    }
}

#[test]
fn fullscreen_follows_monitors_as_they_come_move_and_go() {
    let desk = open("", &["--fullscreen"]);
    desk.display.run(&format!("{PLUG} --pos 800x100"));
    desk.await_monitors(2);
    desk.assert_fills(1, Rect::new(800, 100, 640, 480));
    // The drag begins on the other window.
    desk.app.fill_output(0);
    desk.app.wait("the first monitor", |seen| seen.size == (800, 600));
    desk.xdotool("mousemove 700 300 mousedown 1 mousemove 830 140");
    desk.app.wait("the drag", |seen| seen.pointer == Some((830.0, 40.0)));
    desk.xdotool("mouseup 1");

    desk.display.run("xrandr --output DUMMY1 --pos 0x0 --output DUMMY0 --pos 640x0");
    desk.assert_fills(0, Rect::new(0, 0, 640, 480));
    desk.assert_fills(1, Rect::new(640, 0, 800, 600));
    desk.display.run("xrandr --output DUMMY0 --off");
    desk.await_monitors(1);
    desk.assert_fills(0, Rect::new(0, 0, 640, 480));
    desk.xdotool("key a");
    desk.await_text("a");
}

#[test]
fn the_hot_key_opens_and_closes_the_other_windows_unless_one_monitor_is_asked_for() {
    let mut desk = open(&format!("{PLUG} --pos 800x0"), &["--size", "320x240"]);
    desk.xdotool("key ctrl+alt+shift+F11");
    desk.await_monitors(2);
    desk.assert_fills(1, Rect::new(800, 0, 640, 480));
    desk.xdotool("key ctrl+alt+shift+F11");
    desk.await_monitors(1);
    desk.app.fill_output(0);
    desk.app.wait("the window's size", |seen| seen.size == (320, 240));
    desk.xdotool("windowactivate --sync $w key alt+F4");
    desk.window.process.finish();

    desk.window = desk.display.open(desk.server.client(desk.server.address).args(["--fullscreen", "--one-monitor"]));
    desk.assert_fills(0, Rect::new(0, 0, 800, 600));
    desk.await_monitors(1);
}
