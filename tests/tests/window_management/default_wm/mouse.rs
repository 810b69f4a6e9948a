//! All basic use of the desktop with the mouse alone.

use serde_json::json;
use wayray_paint::palette;
use wayray_protocol::Rect;
use wayray_tests::AppEvent;
use wayray_tests::colours::{RED, WM_ACCENT};

use super::{DefaultDesktop, FLOATING, TILED};

// These are points on the bar.
const MENU: (u32, u32) = (40, 580);
const FIRST_TASK: (u32, u32) = (260, 580);
const LAYOUT: (u32, u32) = (740, 580);
/// The area of a maximized window, between its title bar and the bar.
const USABLE_AREA: Rect = Rect::new(0, 32, 800, 530);

#[test]
fn a_title_bar_shows_the_focus_moves_its_window_and_has_three_buttons() {
    let mut desktop = DefaultDesktop::with_windows(2);
    let picture = desktop.click("left", (40, 40)).await_areas([FLOATING[0], FLOATING[1]]);
    assert!(picture.at(30, 50) == WM_ACCENT && picture.at(256, 50) != WM_ACCENT);
    let moved = Some(Rect::new(125, 356, 200, 100));
    desktop.drag((60, 40), (160, 340)).await_areas([moved]);
    desktop.click("left", (276, 340)).await_areas([Some(USABLE_AREA), None]);
    desktop.click("left", (750, 16)).await_areas([moved, FLOATING[1]]);
    desktop.click("left", (244, 340)).await_areas([None, FLOATING[1]]);
    desktop.apps[0].wait("suspension", |seen| seen.suspended);
    desktop.click("left", FIRST_TASK).run("type a").await_areas([moved]);
    desktop.click("left", (308, 340));
    assert!(desktop.apps[0].seen().events.contains(&AppEvent::Close));
    assert_eq!(desktop.typed(), ["a", ""]);
}

#[test]
fn a_double_click_maximizes_and_a_drag_to_the_side_snaps() {
    let mut desktop = DefaultDesktop::with_windows(1);
    // A machine may stall for longer than a double click may take.
    let maximized = |desktop: &mut DefaultDesktop| {
        desktop.run("move 60 40; click; click").terminal.screenshot().at(700, 8) == WM_ACCENT
    };
    assert!((0..3).any(|_| maximized(&mut desktop)));
    desktop.await_areas([Some(USABLE_AREA)]);
    desktop.drag((400, 16), (799, 300)).await_areas([Some(Rect::new(401, 32, 398, 529))]);
    desktop.drag((600, 16), (300, 216)).await_areas([Some(Rect::new(200, 232, 200, 100))]);
}

#[test]
fn each_edge_has_its_cursor_and_resizes() {
    let mut desktop = DefaultDesktop::with_windows(1);
    for (point, name) in [("20 100", "w"), ("229 100", "e"), ("120 20", "n"), ("20 20", "nw"), ("229 160", "se")] {
        let cursor = json!({ "name": format!("{name}-resize") });
        desktop.run(&format!("move {point}")).terminal.await_stats(|stats| stats["cursor"] == cursor);
    }
    desktop.drag((229, 160), (329, 210)).await_areas([Some(Rect::new(25, 56, 300, 150))]);
    desktop.drag((20, 100), (70, 300)).await_areas([Some(Rect::new(75, 56, 250, 150))]);
}

#[test]
fn the_bar_changes_layout_and_workspace_and_its_menu_sends_and_closes() {
    let mut desktop = DefaultDesktop::with_windows(3);
    desktop.click("left", LAYOUT).click("left", (700, 478)).await_areas(TILED);
    desktop.click("left", LAYOUT).click("left", (700, 448)).await_areas(FLOATING);
    desktop.click("right", FIRST_TASK).click("left", (320, 438)).await_areas([None, FLOATING[1], FLOATING[2]]);
    desktop.click("left", (144, 580)).await_areas([FLOATING[0], None, None]);
    desktop.click("right", FIRST_TASK).click("left", (320, 538));
    assert!(desktop.apps[0].seen().events.contains(&AppEvent::Close));
}

#[test]
fn an_empty_desktop_shows_the_keys_and_opens_a_terminal() {
    let mut desktop = DefaultDesktop::with_windows(0);
    let help_panel =
        |desktop: &mut DefaultDesktop| desktop.terminal.sync().screenshot().find(palette::PANEL.pixel() & 0xff_ffff);
    let keys = help_panel(&mut desktop).unwrap();
    assert!(keys.width > 300 && keys.height > 300, "{keys:?}");
    desktop.click("left", (keys.x + 60, keys.y + 80)).run("wait window foot; key super+n");
    assert_eq!(help_panel(&mut desktop).map(|again| (again.x, again.y)), Some((keys.x, keys.y)));
}

#[test]
fn the_menu_locks_and_logs_out_after_asking() {
    let mut desktop = DefaultDesktop::with_windows(1);
    let locked = desktop.server.fifo("locked");
    desktop.save("lock = 'echo yes >locked'", "the settings have changed");
    desktop.click("left", MENU).click("left", (80, 508));
    assert_eq!(locked.read_line(), "yes");
    desktop.click("left", MENU).click("left", (80, 538)).click("left", (700, 100)).await_areas([FLOATING[0]]);
    desktop.click("left", MENU).click("left", (80, 538)).terminal.run("move 400 318\npress left");
    desktop.server.process.running.await_end();
}

#[test]
fn a_lock_that_fails_says_so() {
    let mut desktop = DefaultDesktop::with_windows(1);
    desktop.save("lock = 'false'", "the settings have changed").run("key super+l");
    desktop.server.process.await_log("The desktop is not locked");
    desktop.terminal.await_picture(|shown| shown.at(400, 16) == palette::AMBER.pixel() & 0xff_ffff);
}

#[test]
fn a_title_bar_meets_its_border_and_window_at_every_scale() {
    let mut desktop = DefaultDesktop::with_windows(1);
    for size in ["1000x750@1.25", "1200x900@1.5", "1600x1200@2"] {
        desktop.run(&format!("resize {size}"));
        let picture = desktop.server.assert_exact(&mut desktop.terminal);
        let red = picture.find(RED).unwrap();
        // The test's window is stretched, so its outermost pixel may be a blend.
        let left = red.x + 40;
        let right = red.right() - 41;
        let bottom = red.bottom() - 1;
        let outwards =
            [(red.x, red.y, -1, 0), (red.right() - 1, red.y, 1, 0), (left, red.y, 0, -1), (right, bottom, 0, 1)];
        for (x, y, dx, dy) in outwards {
            let beyond = [1, 2].map(|by| picture.at(x.wrapping_add_signed(dx * by), y.wrapping_add_signed(dy * by)));
            let meets = beyond[0] == WM_ACCENT || beyond[0] >> 16 > 0x40 && beyond[1] == WM_ACCENT;
            assert!(meets, "beyond {x},{y} at {size} is {beyond:x?}");
        }
    }
}
