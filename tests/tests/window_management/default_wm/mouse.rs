//! Everything basic, with no key.

use serde_json::json;
use wayray_paint::palette;
use wayray_tests::Event;

use super::*;

const MENU: (u32, u32) = (40, 580);
const FIRST_TASK: (u32, u32) = (260, 580);
const LAYOUT: (u32, u32) = (740, 580);
const ROOM: Rect = Rect::new(0, 32, 800, 530);

#[test]
fn a_title_bar_shows_the_focus_moves_its_window_and_has_three_buttons() {
    let mut desk = Desk::with_windows(2);
    let picture = desk.click("left", (40, 40)).expect([FLOATING[0], FLOATING[1]]);
    assert!(picture.at(30, 50) == ACCENT && picture.at(256, 50) != ACCENT);
    let moved = Some(Rect::new(125, 356, 200, 100));
    desk.drag((60, 40), (160, 340)).expect([moved]);
    desk.click("left", (276, 340)).expect([Some(ROOM), None]);
    desk.click("left", (750, 16)).expect([moved, FLOATING[1]]);
    desk.click("left", (244, 340)).expect([None, FLOATING[1]]);
    desk.apps[0].wait("suspension", |seen| seen.suspended);
    desk.click("left", FIRST_TASK).run("type a").expect([moved]);
    desk.click("left", (308, 340));
    assert!(desk.apps[0].seen().events.contains(&Event::Close));
    assert_eq!(desk.typed(), ["a", ""]);
}

#[test]
fn a_double_click_maximizes_and_a_drag_to_the_side_snaps() {
    let mut desk = Desk::with_windows(1);
    // A machine may stall for longer than a double click may take.
    let maximized = |desk: &mut Desk| desk.run("move 60 40; click; click").terminal.screenshot().at(700, 8) == ACCENT;
    assert!((0..3).any(|_| maximized(&mut desk)));
    desk.expect([Some(ROOM)]);
    desk.drag((400, 16), (799, 300)).expect([Some(Rect::new(401, 32, 398, 529))]);
    desk.drag((600, 16), (300, 216)).expect([Some(Rect::new(200, 232, 200, 100))]);
}

#[test]
fn each_edge_has_its_cursor_and_resizes() {
    let mut desk = Desk::with_windows(1);
    for (point, name) in [("20 100", "w"), ("229 100", "e"), ("120 20", "n"), ("20 20", "nw"), ("229 160", "se")] {
        let cursor = json!({ "name": format!("{name}-resize") });
        desk.run(&format!("move {point}")).terminal.await_stats(|stats| stats["cursor"] == cursor);
    }
    desk.drag((229, 160), (329, 210)).expect([Some(Rect::new(25, 56, 300, 150))]);
    desk.drag((20, 100), (70, 300)).expect([Some(Rect::new(75, 56, 250, 150))]);
}

#[test]
fn the_bar_changes_layout_and_workspace_and_its_menu_sends_and_closes() {
    let mut desk = Desk::with_windows(3);
    desk.click("left", LAYOUT).click("left", (700, 478)).expect(TILED);
    desk.click("left", LAYOUT).click("left", (700, 448)).expect(FLOATING);
    desk.click("right", FIRST_TASK).click("left", (320, 438)).expect([None, FLOATING[1], FLOATING[2]]);
    desk.click("left", (144, 580)).expect([FLOATING[0], None, None]);
    desk.click("right", FIRST_TASK).click("left", (320, 538));
    assert!(desk.apps[0].seen().events.contains(&Event::Close));
}

#[test]
fn an_empty_desktop_shows_the_keys_and_opens_a_terminal() {
    let mut desk = Desk::with_windows(0);
    let card = |desk: &mut Desk| desk.terminal.sync().screenshot().find(palette::PANEL.pixel() & 0xff_ffff);
    let keys = card(&mut desk).unwrap();
    assert!(keys.width > 300 && keys.height > 300, "{keys:?}");
    desk.click("left", (keys.x + 60, keys.y + 80)).run("wait window foot; key super+n");
    assert_eq!(card(&mut desk).map(|again| (again.x, again.y)), Some((keys.x, keys.y)));
}

#[test]
fn the_menu_locks_and_logs_out_after_asking() {
    let mut desk = Desk::with_windows(1);
    let locked = desk.server.fifo("locked");
    desk.save("lock = 'echo yes >locked'", "the settings have changed");
    desk.click("left", MENU).click("left", (80, 508));
    assert_eq!(locked.read_line(), "yes");
    desk.click("left", MENU).click("left", (80, 538)).click("left", (700, 100)).expect([FLOATING[0]]);
    desk.click("left", MENU).click("left", (80, 538)).terminal.run("move 400 318\npress left");
    desk.server.process.running.await_end();
}

#[test]
fn a_lock_that_fails_says_so() {
    let mut desk = Desk::with_windows(1);
    desk.save("lock = 'false'", "the settings have changed").run("key super+l");
    desk.server.process.await_log("The desktop is not locked");
    desk.terminal.await_picture(|shown| shown.at(400, 16) == palette::AMBER.pixel() & 0xff_ffff);
}

#[test]
fn a_title_bar_meets_its_border_and_window_at_every_scale() {
    let mut desk = Desk::with_windows(1);
    for size in ["1000x750@1.25", "1200x900@1.5", "1600x1200@2"] {
        desk.run(&format!("resize {size}"));
        let picture = desk.server.assert_exact(&mut desk.terminal);
        let red = picture.find(RED).unwrap();
        // The test's window is stretched, so its outermost pixel may be a blend.
        let (left, right, bottom) = (red.x + 40, red.right() - 41, red.bottom() - 1);
        let outwards =
            [(red.x, red.y, -1, 0), (red.right() - 1, red.y, 1, 0), (left, red.y, 0, -1), (right, bottom, 0, 1)];
        for (x, y, dx, dy) in outwards {
            let beyond = [1, 2].map(|by| picture.at(x.wrapping_add_signed(dx * by), y.wrapping_add_signed(dy * by)));
            let meets = beyond[0] == ACCENT || beyond[0] >> 16 > 0x40 && beyond[1] == ACCENT;
            assert!(meets, "beyond {x},{y} at {size} is {beyond:x?}");
        }
    }
}
