use wayray_protocol::Rect;
use wayray_tests::{Event, scene};

use crate::window_wayland::Desk;

#[test]
fn fullscreen_follows_monitors_of_different_scales_as_they_come_and_go() {
    let mut desk = Desk::plain();
    desk.seat.run("resize 800x600,900x600@1.5");
    desk.await_monitors(2);
    desk.app.fill_output(1);
    desk.app.wait("the second monitor", |seen| seen.size == (600, 400) && seen.scale == Some(180));
    desk.app.draw_in_physical_pixels(|image| scene::border(image, 0xff_0001));
    desk.seat.await_picture(|shown| shown.find(0xff_0001) == Some(Rect::new(800, 0, 900, 600)));
    desk.seat.run("move 830 60");
    desk.app.wait("the pointer", |seen| seen.pointer == Some((20.0, 40.0)));

    desk.seat.run("resize 800x600");
    desk.await_monitors(1);
    desk.app.fill_output(0);
    desk.app.wait("the first monitor", |seen| seen.size == (800, 600) && seen.scale == Some(120));
    desk.await_exact();
}

#[test]
fn the_hosts_switch_of_layout_is_followed() {
    let mut desk = Desk::open(&["--layout", "us,ru"], "");
    desk.seat.run("type a\nkey Shift_L+Shift_R\ntype Яд\nkey Shift_L+Shift_R\ntype b");
    desk.await_text("aЯдb");
}

#[test]
fn touch_fine_scrolling_and_extra_buttons_pass_through() {
    let mut desk = Desk::plain();
    desk.app.listen_to_touch();
    desk.seat.run("touch down 4 10 20\ntouch move 4 30 40\ntouch up 4");
    desk.seat.run("move 9 9\nscroll 0.25\nswipe 0 0.5\nclick back\nsync\nclick button6");
    for event in [
        Event::TouchDown { id: 0, x: 10.0, y: 20.0 },
        Event::TouchMotion { id: 0, x: 30.0, y: 40.0 },
        Event::TouchUp { id: 0 },
        Event::Wheel { vertical: true, value120: 30 },
        Event::Scroll { vertical: false, distance: 7.5 },
        Event::ScrollStop,
        Event::Button { code: 0x113, pressed: true },
        Event::Button { code: 0x115, pressed: true },
    ] {
        desk.app.wait(&format!("{event:?}"), |seen| seen.events.contains(&event));
    }
}

#[test]
fn a_game_locks_the_hosts_pointer_until_the_way_out() {
    let mut desk = Desk::plain();
    desk.seat.run("move 100 50");
    desk.app.wait("the pointer", |seen| seen.pointer == Some((100.0, 50.0)));
    desk.app.lock_pointer();
    desk.seat.await_stats(|stats| stats["pointer"] == "locked");
    desk.seat.run("nudge 5000 -7");
    assert_eq!(desk.app.wait("the motion", |seen| seen.travelled == (5000.0, -7.0)).pointer, Some((100.0, 50.0)));
    desk.seat.run("key ctrl+alt+shift+F11").await_stats(|stats| stats["pointer"] == "free");
    desk.app.wait("the lock's end, in a window", |seen| !seen.holds_pointer && seen.size != (800, 600));
}

#[test]
fn a_fence_holds_the_hosts_pointer() {
    let mut desk = Desk::plain();
    desk.seat.run("move 150 150");
    desk.app.wait("the pointer", |seen| seen.pointer == Some((150.0, 150.0)));
    desk.app.confine_pointer(Rect::new(100, 100, 200, 100));
    desk.seat.await_stats(|stats| stats["pointer"] == "confined");
    desk.seat.run("nudge 500 0\nnudge -10 0");
    desk.app.wait("the way back from the edge", |seen| seen.pointer == Some((289.0, 150.0)));
}
