//! Layouts, workspaces, tags, modes and monitors.

use rustix::process::Signal;

use super::*;

const MONOCLE: Option<Rect> = Some(Rect::new(1, 32, 798, 529));

#[test]
fn one_key_goes_through_the_four_layouts() {
    let mut desk = Desk::with_windows(3);
    desk.run("key super+space; key super+Left; type a").expect(TILED);
    desk.run("key super+space").expect([MONOCLE, None, None]);
    desk.run("key super+Right; type b").expect([None, MONOCLE, None]);
    let column = |x, width| Some(Rect::new(x, 40, width, 513));
    desk.run("key super+space").expect([column(37, 358), column(405, 358), column(773, 27)]);
    desk.run("key super+Right; type c").expect([column(0, 27), column(37, 358), column(405, 358)]);
    desk.run("key super+space").expect(FLOATING);
    assert_eq!(desk.typed(), ["a", "b", "c"]);
}

#[test]
fn alt_tab_shows_a_list_until_alt_comes_up() {
    let mut desk = Desk::with_windows(3);
    let before = desk.terminal.screenshot().at(160, 319);
    assert_eq!(desk.run("down alt; key Tab; key Tab").terminal.screenshot().at(160, 319), ACCENT);
    assert_eq!(desk.run("up alt; type a; key alt+Tab; type b").terminal.screenshot().at(160, 319), before);
    assert_eq!(desk.typed(), ["a", "", "b"]);
}

#[test]
fn a_dialog_floats_over_its_parent_in_any_layout() {
    let mut desk = Desk::with_windows(2);
    desk.apps[0].open_dialog("question", Image::filled(100, 40, BLUE));
    desk.run("wait window question").expect([FLOATING[0], FLOATING[1], Some(Rect::new(75, 70, 100, 40))]);
    let right = Some(Rect::new(405, 40, 386, 513));
    desk.run("key super+space").click("left", (50, 500)).expect([TILED[0], right, Some(Rect::new(152, 261, 100, 40))]);
}

#[test]
fn workspaces_and_tags_choose_the_windows_that_show() {
    let mut desk = Desk::with_windows(3);
    desk.run("key super+shift+3; key super+ctrl+shift+2").expect([FLOATING[0], FLOATING[1], None]);
    desk.run("key super+2; type a").expect([None, FLOATING[1], None]);
    desk.run("key super+ctrl+3").expect([None, FLOATING[1], FLOATING[2]]);
    desk.run("key ctrl+alt+Right; type b").expect([None, None, FLOATING[2]]);
    assert_eq!(desk.typed(), ["", "a", "b"]);
}

#[test]
fn a_prefix_key_takes_one_key_and_the_resize_mode_takes_all_until_escape() {
    let mut desk = Desk::with_windows(1);
    desk.run(
        "key ctrl+alt+space; type xa; key ctrl+alt+space; type r; key Right; type x; key Down; key Escape; type b",
    );
    desk.expect([Some(Rect::new(25, 56, 240, 140))]);
    assert_eq!(desk.typed(), ["ab"]);
}

#[test]
fn windows_of_two_monitors_fit_one_small_one_and_go_back() {
    let mut desk = Desk::with_windows(2);
    desk.run("resize 1280x800,1280x800").drag((60, 40), (1060, 600)).drag((280, 40), (2280, 540));
    let far = [Some(Rect::new(1025, 616, 200, 100)), Some(Rect::new(2251, 556, 200, 100))];
    desk.expect(far);
    desk.run("key super+space").expect([far[0], Some(Rect::new(1289, 40, 1262, 713))]);
    desk.run("key super+space; key super+space; key super+space").expect(far);
    desk.run("resize 640x480");
    desk.expect([None, Some(Rect::new(439, 341, 200, 100))]);
    desk.click("left", (220, 460)).expect([Some(Rect::new(439, 341, 200, 100)), None]);
    desk.run("resize 1280x800,1280x800").expect(far);
}

#[test]
fn a_restart_keeps_layouts_workspaces_and_minimized_windows() {
    let mut desk = Desk::with_windows(3);
    desk.run("key super+shift+2; key super+n; key super+space");
    let before = desk.expect([Some(Rect::new(9, 40, 782, 513)), None, None]);
    desk.server.session().child("wayray-wm").signal(Signal::KILL);
    desk.server.process.await_log("the window manager has started again");
    desk.terminal.await_picture(|shown| *shown == before);
    desk.run("key alt+Tab; key super+space; key super+space; key super+space").expect([FLOATING[0], FLOATING[1], None]);
    desk.run("key super+2").expect([None, None, FLOATING[2]]);
}

#[test]
fn a_scripts_commands_are_carried_out_or_refused_with_a_reason() {
    let mut desk = Desk::with_windows(3);
    for (command, places) in [
        ("layout splith", TILED),
        ("[title=red] fullscreen enable, focus", [Some(Rect::sized(800, 600)), None, None]),
        ("fullscreen disable; layout tabbed; focus right", [None, MONOCLE, None]),
        ("[title=blue] floating enable", [None, MONOCLE, FLOATING[2]]),
        ("[title=red] move to workspace mail; workspace mail", [FLOATING[0], None, None]),
    ] {
        desk.server.run(&format!("swaymsg '{command}'"));
        desk.expect(places);
    }
    let reply = desk.server.run("! swaymsg --raw layout splitv");
    assert!(reply.contains("floating, tiling, monocle, scrolling or next"), "{reply}");
}
