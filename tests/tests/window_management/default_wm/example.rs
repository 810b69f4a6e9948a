//! The tiling window manager in `examples/`.

use wayray_tests::{Event, program};

use super::*;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/tiling-wm/tiling_wm.py");

#[test]
fn the_example_replaces_the_default_and_is_replaced_with_three_applications_open() {
    let mut desk = Desk::with_windows(2);
    let answer = desk.server.fifo("answer");
    // With no file of settings, foot 1.13 ignores `-o`.
    let foot = "foot -c /dev/null -o colors.background=0000ff -o cursor.color='0000ff 0000ff'";
    desk.server.spawn(&format!("{foot} sh -c 'head -1 >answer; read _'"));
    desk.run("wait window foot; type one; key alt+Tab");
    let default = desk.server.session().child("wayray-wm");

    let example = desk.server.spawn(&format!("python3 -B '{EXAMPLE}'"));
    default.await_end();
    // From the bottom of the stack: red, foot, green.
    let (main, upper, lower) =
        (Rect::new(10, 10, 384, 580), Rect::new(406, 10, 384, 284), Rect::new(406, 306, 384, 284));
    let [main, upper, lower] = [main, upper, lower].map(Some);
    desk.expect([main, lower, upper]);
    desk.run("type a; key super+j; type b; key super+k; key super+shift+Return").expect([upper, main, lower]);

    desk.server.spawn(&format!("'{}'", program("wayray-wm").display()));
    example.await_end();
    desk.terminal.await_picture(|shown| shown.at(20, 20) == ACCENT);
    desk.run("type c; key alt+F4").click("left", (600, 500)).run("type two; key Return");
    assert_eq!((desk.typed(), answer.read_line()), (vec!["b".into(), "ac".into()], "onetwo".into()));
    assert!(desk.apps[1].seen().events.contains(&Event::Close));
}
