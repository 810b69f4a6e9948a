//! Key and pointer bindings, pointer operations and keyboard focus.

use serde_json::json;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use wayray_tests::AppEvent;
use wayray_tests::colours::YELLOW;

use crate::river_protocol::RiverDesktop;
use crate::river_protocol::bindings::river_seat_v1::Modifiers;
use crate::river_protocol::bindings::river_xkb_bindings_v1::RiverXkbBindingsV1;

const BTN_LEFT: u32 = 0x110;

#[test]
fn a_key_is_read_unshifted_then_as_typed_and_later_keys_wait_for_the_focus() {
    let mut desktop = RiverDesktop::start();
    desktop.wm.manage(|wm| {
        wm.bind_key("plain", '1', Modifiers::Mod4 | Modifiers::Shift);
        wm.bind_key("shadowed", '!', Modifiers::Mod4);
        wm.bind_key("typed", '@', Modifiers::Mod4);
        wm.bind_key("off", 'x', Modifiers::empty()).disable();
    });
    desktop.wm.on("typed Pressed", |wm| wm.seat().focus_window(wm.window("red")));
    desktop
        .terminal
        .run("type x\ndown super\ndown shift\ndown 1\nup shift\nsync\nup 1\nup super\nkey super+shift+2\ntype y")
        .sync();
    desktop.wm.await_lines(&["plain Pressed", "plain StopRepeat", "plain Released", "typed Pressed", "typed Released"]);
    assert!(!desktop.wm.log().contains(&"shadowed Pressed".into()));
    assert_eq!((desktop.green.seen().text, desktop.red.seen().text), ("x".into(), "y".into()));
}

#[test]
fn a_binding_may_name_its_layout_and_leaves_altgr_alone() {
    let mut desktop = RiverDesktop::start();
    desktop.terminal = desktop.server.terminal_with(&["--layout", "de,us"]);
    desktop.wm.manage(|wm| {
        wm.bind_key("american", 'y', Modifiers::Mod4).set_layout_override(1);
        wm.bind_key("bare", 'q', Modifiers::empty());
    });
    desktop.terminal.run("key super+z\nkey altgr+q").sync();
    desktop.wm.await_lines(&["american Pressed"]);
    assert_eq!(desktop.green.seen().text, "@");
}

#[test]
fn a_chord_eats_one_key_and_modifiers_are_watched() {
    let mut desktop = RiverDesktop::start();
    let keys = desktop.wm.manage(|wm| {
        wm.bind_key("prefix", 't', Modifiers::Ctrl);
        let keys = wm.global::<RiverXkbBindingsV1>().get_seat(wm.seat(), &wm.queue, "");
        keys.modifiers_watch(Modifiers::Shift);
        keys
    });
    let shared = keys.clone();
    desktop.wm.on("prefix Pressed", move |_| shared.ensure_next_key_eaten());
    desktop.terminal.run("key ctrl+t\ntype Ab").sync();
    desktop.wm.await_lines(&["prefix Pressed", "modifiers 0 to 1", "AteUnboundKey", "modifiers 1 to 0"]);
    desktop.wm.manage(move |_| {
        keys.ensure_next_key_eaten();
        keys.cancel_ensure_next_key_eaten();
    });
    desktop.terminal.run("type c").sync();
    assert_eq!(desktop.green.seen().text, "bc");
}

#[test]
fn an_operation_keeps_the_pointer_and_the_cursor_until_the_wm_ends_it() {
    let mut desktop = RiverDesktop::start();
    desktop.wm.manage(|wm| {
        wm.seat().get_pointer_binding(BTN_LEFT, Modifiers::Mod4, &wm.queue, "drag").enable();
        let pointer = wm.global::<WlSeat>().get_pointer(&wm.queue, "");
        wm.global::<WpCursorShapeManagerV1>().get_pointer(&pointer, &wm.queue, "").set_shape(0, Shape::Move);
    });
    desktop.wm.on("drag Pressed", |wm| wm.seat().op_start_pointer());
    desktop
        .terminal
        .run("move 50 50\ndown super\npress left\nup super\nmove 60 70\nrelease left\nmove 70 70\nclick")
        .sync();
    desktop.wm.await_lines(&["entered red", "PointerPosition { x: 50, y: 50 }", "drag Pressed"]);
    desktop.wm.await_lines(&["OpDelta { dx: 10, dy: 20 }", "drag Released", "OpRelease", "OpDelta { dx: 20, dy: 20 }"]);
    assert_eq!(desktop.wm.log().iter().filter(|line| *line == "OpRelease").count(), 1);
    desktop.terminal.await_stats(|stats| stats["cursor"] == json!({ "name": "move" }));
    let seen = desktop.red.seen();
    assert!(seen.pointer.is_none() && !seen.events.iter().any(|event| matches!(event, AppEvent::Button { .. })));
    desktop.wm.manage(|wm| wm.seat().op_end());
    desktop.red.wait("the pointer", |seen| seen.pointer == Some((50.0, 30.0)));
    desktop.wm.manage(|wm| wm.node("red").set_position(0, 150));
    desktop.wm.await_lines(&["OpRelease", "PointerLeave"]);

    desktop.terminal.run("move 170 50\npress left").sync();
    desktop.wm.on("green wants to move", |wm| wm.seat().op_start_pointer());
    desktop.green.start_move();
    desktop.terminal.sync().run("move 175 57\nrelease left");
    desktop.wm.await_lines(&["clicked green", "OpDelta { dx: 5, dy: 7 }", "OpRelease"]);
}

#[test]
fn a_shell_surface_can_have_the_keyboard() {
    let mut desktop = RiverDesktop::start();
    desktop.wm.manage(|wm| {
        wm.global::<WlSeat>().get_keyboard(&wm.queue, "");
        let surface = wm.surface();
        wm.seat().focus_shell_surface(&wm.objects.manager.get_shell_surface(&surface, &wm.queue, ""));
        wm.paint(&surface, 10, 10, YELLOW);
    });
    desktop.terminal.run("type a").sync();
    desktop.wm.await_lines(&["key 30"]);
    desktop.wm.manage(|wm| wm.seat().focus_window(wm.window("green")));
    desktop.terminal.run("type b").sync();
    desktop.wm.now(|wm| wm.seat().clear_focus());
    desktop.wm.manage(|_| {});
    desktop.terminal.run("type c").sync();
    assert_eq!(desktop.green.seen().text, "b");
}

#[test]
fn a_pointer_that_has_never_moved_enters_no_window() {
    let mut desktop = RiverDesktop::start();
    desktop.wm.manage(|wm| {
        wm.node("red").set_position(0, 0);
        wm.bind_key("next", 'j', Modifiers::Mod4);
    });
    desktop.terminal.run("key super+j\nmove 50 50");
    desktop.wm.await_lines(&["next Pressed", "entered red"]);
}
