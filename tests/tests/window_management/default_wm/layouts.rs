//! Layouts, workspaces, tags, modes and monitors.

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::Image;
use wayray_tests::colours::{BLUE, WM_ACCENT};

use super::{DefaultDesktop, FLOATING, TILED};

const MONOCLE: Option<Rect> = Some(Rect::new(1, 32, 798, 529));

#[test]
fn one_key_goes_through_the_four_layouts() {
    let mut desktop = DefaultDesktop::with_windows(3);
    desktop.run("key super+space; key super+Left; type a").await_areas(TILED);
    desktop.run("key super+space").await_areas([MONOCLE, None, None]);
    desktop.run("key super+Right; type b").await_areas([None, MONOCLE, None]);
    let column = |x, width| Some(Rect::new(x, 40, width, 513));
    desktop.run("key super+space").await_areas([column(37, 358), column(405, 358), column(773, 27)]);
    desktop.run("key super+Right; type c").await_areas([column(0, 27), column(37, 358), column(405, 358)]);
    desktop.run("key super+space").await_areas(FLOATING);
    assert_eq!(desktop.typed(), ["a", "b", "c"]);
}

#[test]
fn alt_tab_shows_a_list_until_alt_comes_up() {
    let mut desktop = DefaultDesktop::with_windows(3);
    let before = desktop.terminal.screenshot().at(160, 319);
    assert_eq!(desktop.run("down alt; key Tab; key Tab").terminal.screenshot().at(160, 319), WM_ACCENT);
    assert_eq!(desktop.run("up alt; type a; key alt+Tab; type b").terminal.screenshot().at(160, 319), before);
    assert_eq!(desktop.typed(), ["a", "", "b"]);
}

#[test]
fn a_dialog_floats_over_its_parent_in_any_layout() {
    let mut desktop = DefaultDesktop::with_windows(2);
    desktop.apps[0].open_dialog("question", Image::filled(100, 40, BLUE));
    desktop.run("wait window question").await_areas([FLOATING[0], FLOATING[1], Some(Rect::new(75, 70, 100, 40))]);
    let right = Some(Rect::new(405, 40, 386, 513));
    desktop.run("key super+space").click("left", (50, 500)).await_areas([
        TILED[0],
        right,
        Some(Rect::new(152, 261, 100, 40)),
    ]);
}

#[test]
fn workspaces_and_tags_choose_the_windows_that_show() {
    let mut desktop = DefaultDesktop::with_windows(3);
    desktop.run("key super+shift+3; key super+ctrl+shift+2").await_areas([FLOATING[0], FLOATING[1], None]);
    desktop.run("key super+2; type a").await_areas([None, FLOATING[1], None]);
    desktop.run("key super+ctrl+3").await_areas([None, FLOATING[1], FLOATING[2]]);
    desktop.run("key ctrl+alt+Right; type b").await_areas([None, None, FLOATING[2]]);
    assert_eq!(desktop.typed(), ["", "a", "b"]);
}

#[test]
fn a_prefix_key_takes_one_key_and_the_resize_mode_takes_all_until_escape() {
    let mut desktop = DefaultDesktop::with_windows(1);
    desktop.run(
        "key ctrl+alt+space; type xa; key ctrl+alt+space; type r; key Right; type x; key Down; key Escape; type b",
    );
    desktop.await_areas([Some(Rect::new(25, 56, 240, 140))]);
    assert_eq!(desktop.typed(), ["ab"]);
}

#[test]
fn windows_of_two_monitors_fit_one_small_one_and_go_back() {
    let mut desktop = DefaultDesktop::with_windows(2);
    desktop.run("resize 1280x800,1280x800").drag((60, 40), (1060, 600)).drag((280, 40), (2280, 540));
    let far = [Some(Rect::new(1025, 616, 200, 100)), Some(Rect::new(2251, 556, 200, 100))];
    desktop.await_areas(far);
    desktop.run("key super+space").await_areas([far[0], Some(Rect::new(1289, 40, 1262, 713))]);
    desktop.run("key super+space; key super+space; key super+space").await_areas(far);
    desktop.run("resize 640x480");
    desktop.await_areas([None, Some(Rect::new(439, 341, 200, 100))]);
    desktop.click("left", (220, 460)).await_areas([Some(Rect::new(439, 341, 200, 100)), None]);
    desktop.run("resize 1280x800,1280x800").await_areas(far);
}

#[test]
fn a_restart_keeps_layouts_workspaces_and_minimized_windows() {
    let mut desktop = DefaultDesktop::with_windows(3);
    desktop.run("key super+shift+2; key super+n; key super+space");
    let before = desktop.await_areas([Some(Rect::new(9, 40, 782, 513)), None, None]);
    desktop.server.session().child("wayray-wm").signal(Signal::KILL);
    desktop.server.process.await_log("the window manager has started again");
    desktop.terminal.await_picture(|shown| *shown == before);
    desktop.run("key alt+Tab; key super+space; key super+space; key super+space").await_areas([
        FLOATING[0],
        FLOATING[1],
        None,
    ]);
    desktop.run("key super+2").await_areas([None, None, FLOATING[2]]);
}

#[test]
fn a_scripts_commands_are_carried_out_or_refused_with_a_reason() {
    let mut desktop = DefaultDesktop::with_windows(3);
    for (command, areas) in [
        ("layout splith", TILED),
        ("[title=red] fullscreen enable, focus", [Some(Rect::sized(800, 600)), None, None]),
        ("fullscreen disable; layout tabbed; focus right", [None, MONOCLE, None]),
        ("[title=blue] floating enable", [None, MONOCLE, FLOATING[2]]),
        ("[title=red] move to workspace mail; workspace mail", [FLOATING[0], None, None]),
    ] {
        desktop.server.run(&format!("swaymsg '{command}'"));
        desktop.await_areas(areas);
    }
    let reply = desktop.server.run("! swaymsg --raw layout splitv");
    assert!(reply.contains("floating, tiling, monocle, scrolling or next"), "{reply}");
}
