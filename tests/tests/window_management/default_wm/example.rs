//! The tiling window manager in `examples/`.

use wayray_protocol::Rect;
use wayray_tests::colours::WM_ACCENT;
use wayray_tests::{AppEvent, program};

use super::DefaultDesktop;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/tiling-wm/tiling_wm.py");

#[test]
fn the_example_replaces_the_default_and_is_replaced_with_three_applications_open() {
    let mut desktop = DefaultDesktop::with_windows(2);
    let answer = desktop.server.fifo("answer");
    // With no file of settings, foot 1.13 ignores `-o`.
    let foot = "foot -c /dev/null -o colors.background=0000ff -o cursor.color='0000ff 0000ff'";
    desktop.server.spawn(&format!("{foot} sh -c 'head -1 >answer; read _'"));
    desktop.run("wait window foot; type one; key alt+Tab");
    let default = desktop.server.session().child("wayray-wm");

    let example = desktop.server.spawn(&format!("python3 -B '{EXAMPLE}'"));
    default.await_end();
    // From the bottom of the stack, the windows are red, foot and green.
    let main = Some(Rect::new(10, 10, 384, 580));
    let upper = Some(Rect::new(406, 10, 384, 284));
    let lower = Some(Rect::new(406, 306, 384, 284));
    desktop.await_areas([main, lower, upper]);
    desktop.run("type a; key super+j; type b; key super+k; key super+shift+Return").await_areas([upper, main, lower]);

    desktop.server.spawn(&format!("'{}'", program("wayray-wm").display()));
    example.await_end();
    desktop.terminal.await_picture(|shown| shown.at(20, 20) == WM_ACCENT);
    desktop.run("type c; key alt+F4").click("left", (600, 500)).run("type two; key Return");
    assert_eq!((desktop.typed(), answer.read_line()), (vec!["b".into(), "ac".into()], "onetwo".into()));
    assert!(desktop.apps[1].seen().events.contains(&AppEvent::Close));
}
