//! Several monitors on an X11 host. Xvfb has only one, so these tests run on Xorg's dummy driver.

use wayray_protocol::Rect;
use wayray_tests::Server;

use crate::window_x11::WindowOnX11;
use crate::window_x11::display::XServer;

const PLUG_MONITOR: &str = "xrandr --newmode small 25.175 640 656 752 800 480 490 492 525; xrandr --addmode DUMMY1 small; \
                    xrandr --output DUMMY1 --mode small";

fn open(prepare: &str, arguments: &[&str]) -> WindowOnX11 {
    let server = Server::start();
    let display = XServer::start_with_outputs(server.home());
    WindowOnX11::open_on(server, display, prepare, arguments)
}

#[test]
fn fullscreen_follows_monitors_as_they_come_move_and_go() {
    let setup = open("", &["--fullscreen"]);
    setup.display.run(&format!("{PLUG_MONITOR} --pos 800x100"));
    setup.await_monitors(2);
    setup.assert_fills(1, Rect::new(800, 100, 640, 480));
    // The drag begins on the other window.
    setup.app.fill_output(0);
    setup.app.wait("the first monitor", |seen| seen.size == (800, 600));
    setup.xdotool("mousemove 700 300 mousedown 1 mousemove 830 140");
    setup.app.wait("the drag", |seen| seen.pointer == Some((830.0, 40.0)));
    setup.xdotool("mouseup 1");

    setup.display.run("xrandr --output DUMMY1 --pos 0x0 --output DUMMY0 --pos 640x0");
    setup.assert_fills(0, Rect::new(0, 0, 640, 480));
    setup.assert_fills(1, Rect::new(640, 0, 800, 600));
    setup.display.run("xrandr --output DUMMY0 --off");
    setup.await_monitors(1);
    setup.assert_fills(0, Rect::new(0, 0, 640, 480));
    setup.xdotool("key a");
    setup.app.await_text("a");
}

#[test]
fn the_hot_key_opens_and_closes_the_other_windows_unless_one_monitor_is_asked_for() {
    let mut setup = open(&format!("{PLUG_MONITOR} --pos 800x0"), &["--size", "320x240"]);
    setup.xdotool("key ctrl+alt+shift+F11");
    setup.await_monitors(2);
    setup.assert_fills(1, Rect::new(800, 0, 640, 480));
    setup.xdotool("key ctrl+alt+shift+F11");
    setup.await_monitors(1);
    setup.app.fill_output(0);
    setup.app.wait("the window's size", |seen| seen.size == (320, 240));
    setup.xdotool("windowactivate --sync $w key alt+F4");
    setup.window.process.finish();

    setup.window =
        setup.display.open(setup.server.client(setup.server.address).args(["--fullscreen", "--one-monitor"]));
    setup.assert_fills(0, Rect::new(0, 0, 800, 600));
    setup.await_monitors(1);
}
