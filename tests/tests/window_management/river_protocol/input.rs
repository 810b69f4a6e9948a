use serde_json::json;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use wayray_tests::Event;

use crate::river_protocol::protocol::river_seat_v1::Modifiers;
use crate::river_protocol::protocol::river_xkb_bindings_v1::RiverXkbBindingsV1;
use crate::river_protocol::{Stage, YELLOW};

const BTN_LEFT: u32 = 0x110;

#[test]
fn a_key_is_read_unshifted_then_as_typed_and_later_keys_wait_for_the_focus() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.bind_key("plain", '1', Modifiers::Mod4 | Modifiers::Shift);
        wm.bind_key("shadowed", '!', Modifiers::Mod4);
        wm.bind_key("typed", '@', Modifiers::Mod4);
        wm.bind_key("off", 'x', Modifiers::empty()).disable();
    });
    stage.wm.on("typed Pressed", |wm| wm.seat().focus_window(wm.window("red")));
    stage
        .terminal
        .run("type x\ndown super\ndown shift\ndown 1\nup shift\nsync\nup 1\nup super\nkey super+shift+2\ntype y")
        .sync();
    stage.wm.await_lines(&["plain Pressed", "plain StopRepeat", "plain Released", "typed Pressed", "typed Released"]);
    assert!(!stage.wm.log().contains(&"shadowed Pressed".into()));
    assert_eq!((stage.green.seen().text, stage.red.seen().text), ("x".into(), "y".into()));
}

#[test]
fn a_binding_may_name_its_layout_and_leaves_altgr_alone() {
    let mut stage = Stage::new();
    stage.terminal = stage.server.terminal_with(&["--layout", "de,us"]);
    stage.wm.manage(|wm| {
        wm.bind_key("american", 'y', Modifiers::Mod4).set_layout_override(1);
        wm.bind_key("bare", 'q', Modifiers::empty());
    });
    stage.terminal.run("key super+z\nkey altgr+q").sync();
    stage.wm.await_lines(&["american Pressed"]);
    assert_eq!(stage.green.seen().text, "@");
}

#[test]
fn a_chord_eats_one_key_and_modifiers_are_watched() {
    let mut stage = Stage::new();
    let keys = stage.wm.manage(|wm| {
        wm.bind_key("prefix", 't', Modifiers::Ctrl);
        let keys = wm.global::<RiverXkbBindingsV1>().get_seat(wm.seat(), &wm.queue, "");
        keys.modifiers_watch(Modifiers::Shift);
        keys
    });
    let own = keys.clone();
    stage.wm.on("prefix Pressed", move |_| own.ensure_next_key_eaten());
    stage.terminal.run("key ctrl+t\ntype Ab").sync();
    stage.wm.await_lines(&["prefix Pressed", "modifiers 0 to 1", "AteUnboundKey", "modifiers 1 to 0"]);
    stage.wm.manage(move |_| {
        keys.ensure_next_key_eaten();
        keys.cancel_ensure_next_key_eaten();
    });
    stage.terminal.run("type c").sync();
    assert_eq!(stage.green.seen().text, "bc");
}

#[test]
fn an_operation_keeps_the_pointer_and_the_cursor_until_the_wm_ends_it() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.seat().get_pointer_binding(BTN_LEFT, Modifiers::Mod4, &wm.queue, "drag").enable();
        let pointer = wm.global::<WlSeat>().get_pointer(&wm.queue, "");
        wm.global::<WpCursorShapeManagerV1>().get_pointer(&pointer, &wm.queue, "").set_shape(0, Shape::Move);
    });
    stage.wm.on("drag Pressed", |wm| wm.seat().op_start_pointer());
    stage
        .terminal
        .run("move 50 50\ndown super\npress left\nup super\nmove 60 70\nrelease left\nmove 70 70\nclick")
        .sync();
    stage.wm.await_lines(&["entered red", "PointerPosition { x: 50, y: 50 }", "drag Pressed"]);
    stage.wm.await_lines(&["OpDelta { dx: 10, dy: 20 }", "drag Released", "OpRelease", "OpDelta { dx: 20, dy: 20 }"]);
    assert_eq!(stage.wm.log().iter().filter(|line| *line == "OpRelease").count(), 1);
    stage.terminal.await_stats(|stats| stats["cursor"] == json!({ "name": "move" }));
    let seen = stage.red.seen();
    assert!(seen.pointer.is_none() && !seen.events.iter().any(|event| matches!(event, Event::Button { .. })));
    stage.wm.manage(|wm| wm.seat().op_end());
    stage.red.wait("the pointer", |seen| seen.pointer == Some((50.0, 30.0)));
    stage.wm.manage(|wm| wm.node("red").set_position(0, 150));
    stage.wm.await_lines(&["OpRelease", "PointerLeave"]);

    stage.terminal.run("move 170 50\npress left").sync();
    stage.wm.on("green wants to move", |wm| wm.seat().op_start_pointer());
    stage.green.start_move();
    stage.terminal.sync().run("move 175 57\nrelease left");
    stage.wm.await_lines(&["clicked green", "OpDelta { dx: 5, dy: 7 }", "OpRelease"]);
}

#[test]
fn a_shell_surface_can_have_the_keyboard() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.global::<WlSeat>().get_keyboard(&wm.queue, "");
        let surface = wm.surface();
        wm.seat().focus_shell_surface(&wm.manager.get_shell_surface(&surface, &wm.queue, ""));
        wm.paint(&surface, 10, 10, YELLOW);
    });
    stage.terminal.run("type a").sync();
    stage.wm.await_lines(&["key 30"]);
    stage.wm.manage(|wm| wm.seat().focus_window(wm.window("green")));
    stage.terminal.run("type b").sync();
    stage.wm.now(|wm| wm.seat().clear_focus());
    stage.wm.manage(|_| {});
    stage.terminal.run("type c").sync();
    assert_eq!(stage.green.seen().text, "b");
}

#[test]
fn a_pointer_that_has_never_moved_enters_no_window() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.node("red").set_position(0, 0);
        wm.bind_key("next", 'j', Modifiers::Mod4);
    });
    stage.terminal.run("key super+j\nmove 50 50");
    stage.wm.await_lines(&["next Pressed", "entered red"]);
}
