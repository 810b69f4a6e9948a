use rustix::process::Signal;
use wayray_paint::palette::RED;

use crate::window_x11::Desk;

#[test]
fn a_mark_lies_over_even_a_fullscreen_program_while_one_records() {
    let desk = Desk::open("", &["--size", "640x480", "--microphone"]);
    let recorder = desk.server.spawn("parec >/dev/null");
    let mark = |shown: &wayray_tests::Image| shown.find(RED.pixel() & 0xff_ffff).is_some_and(|mark| mark.width > 100);
    desk.display.await_picture(&desk.window, mark);
    desk.app.draw(|image| image.fill(image.bounds(), 0x33_6699));
    desk.display.await_picture(&desk.window, |shown| shown.at(0, 0) == 0x33_6699 && mark(shown));
    recorder.signal(Signal::KILL);
    desk.await_exact();
}
