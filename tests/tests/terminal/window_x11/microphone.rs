//! The indicator that shows that the microphone is in use.

use rustix::process::Signal;
use wayray_paint::palette::RED;

use crate::window_x11::WindowOnX11;

#[test]
fn an_indicator_lies_over_even_a_fullscreen_program_while_one_records() {
    let setup = WindowOnX11::open("", &["--size", "640x480", "--microphone"]);
    let recorder = setup.server.spawn("parec >/dev/null");
    let indicator =
        |shown: &wayray_tests::Image| shown.find(RED.pixel() & 0xff_ffff).is_some_and(|area| area.width > 100);
    setup.display.await_picture(&setup.window, indicator);
    setup.app.draw(|image| image.fill(image.bounds(), 0x33_6699));
    setup.display.await_picture(&setup.window, |shown| shown.at(0, 0) == 0x33_6699 && indicator(shown));
    recorder.signal(Signal::KILL);
    setup.await_exact();
}
