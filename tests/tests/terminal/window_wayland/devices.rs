//! The monitors and input devices of a Wayland host.

use wayray_protocol::Rect;
use wayray_tests::{AppEvent, scene};

use crate::window_wayland::WindowOnWayland;

#[test]
fn fullscreen_follows_monitors_of_different_scales_as_they_come_and_go() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.run("resize 800x600,900x600@1.5");
    setup.await_monitors(2);
    setup.app.fill_output(1);
    setup.app.wait("the second monitor", |seen| seen.size == (600, 400) && seen.scale == Some(180));
    setup.app.draw_in_physical_pixels(|image| scene::border(image, 0xff_0001));
    setup.host_terminal.await_picture(|shown| shown.find(0xff_0001) == Some(Rect::new(800, 0, 900, 600)));
    setup.host_terminal.run("move 830 60");
    setup.app.wait("the pointer", |seen| seen.pointer == Some((20.0, 40.0)));

    setup.host_terminal.run("resize 800x600");
    setup.await_monitors(1);
    setup.app.fill_output(0);
    setup.app.wait("the first monitor", |seen| seen.size == (800, 600) && seen.scale == Some(120));
    setup.await_exact();
}

#[test]
fn the_hosts_switch_of_layout_is_followed() {
    let mut setup = WindowOnWayland::open(&["--layout", "us,ru"], "");
    setup.host_terminal.run("type a\nkey Shift_L+Shift_R\ntype Яд\nkey Shift_L+Shift_R\ntype b");
    setup.app.await_text("aЯдb");
}

#[test]
fn touch_fine_scrolling_and_extra_buttons_pass_through() {
    let mut setup = WindowOnWayland::open_default();
    setup.app.bind_touch();
    setup.host_terminal.run("touch down 4 10 20\ntouch move 4 30 40\ntouch up 4");
    setup.host_terminal.run("move 9 9\nscroll 0.25\nswipe 0 0.5\nclick back\nsync\nclick button6");
    for event in [
        AppEvent::TouchDown { id: 0, x: 10.0, y: 20.0 },
        AppEvent::TouchMotion { id: 0, x: 30.0, y: 40.0 },
        AppEvent::TouchUp { id: 0 },
        AppEvent::Wheel { vertical: true, value120: 30 },
        AppEvent::Scroll { vertical: false, distance: 7.5 },
        AppEvent::ScrollStop,
        AppEvent::Button { code: 0x113, pressed: true },
        AppEvent::Button { code: 0x115, pressed: true },
    ] {
        setup.app.wait(&format!("{event:?}"), |seen| seen.events.contains(&event));
    }
}

#[test]
fn a_game_locks_the_hosts_pointer_until_the_fullscreen_key() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.run("move 100 50");
    setup.app.wait("the pointer", |seen| seen.pointer == Some((100.0, 50.0)));
    setup.app.lock_pointer();
    setup.host_terminal.await_stats(|stats| stats["pointer"] == "locked");
    setup.host_terminal.run("nudge 5000 -7");
    assert_eq!(setup.app.wait("the motion", |seen| seen.travelled == (5000.0, -7.0)).pointer, Some((100.0, 50.0)));
    setup.host_terminal.run("key ctrl+alt+shift+F11").await_stats(|stats| stats["pointer"] == "free");
    setup.app.wait("the lock's end, in a window", |seen| !seen.holds_pointer && seen.size != (800, 600));
}

#[test]
fn a_confinement_holds_the_hosts_pointer() {
    let mut setup = WindowOnWayland::open_default();
    setup.host_terminal.run("move 150 150");
    setup.app.wait("the pointer", |seen| seen.pointer == Some((150.0, 150.0)));
    setup.app.confine_pointer(Rect::new(100, 100, 200, 100));
    setup.host_terminal.await_stats(|stats| stats["pointer"] == "confined");
    setup.host_terminal.run("nudge 500 0\nnudge -10 0");
    setup.app.wait("the way back from the edge", |seen| seen.pointer == Some((289.0, 150.0)));
}
