//! What the compositor guarantees under a WM that speaks river's protocol, however that behaves.

use serde_json::json;
use wayray_tests::AppEvent;
use wayray_tests::colours::YELLOW;

use crate::ipc;
use crate::river_protocol::RiverDesktop;
use crate::river_protocol::bindings::river_seat_v1::Modifiers;
use crate::steered::{LEFT, RIGHT};

#[test]
fn a_stuck_wm_blocks_neither_input_nor_new_windows_nor_roaming_and_is_then_disconnected() {
    let mut desktop = RiverDesktop::start();
    desktop.wm.manage(|wm| wm.bind_key("bound", 'a', Modifiers::empty()));
    desktop.terminal.run("move 50 50\npress left").sync();
    desktop.wm.begin(|wm| {
        wm.seat().op_start_pointer();
        wm.node("red").set_position(200, 150);
        wm.hold_render = true;
    });
    desktop.wm.await_lines(&["holding"]);
    desktop.terminal = desktop.server.terminal_with(&["--size", "400x300"]);
    desktop.terminal.sync().run("move 51 51\nclick\ntype a");
    assert_eq!((desktop.areas(), desktop.red.seen().text), ([Some(LEFT), Some(RIGHT), None], "a".into()));
    assert!(desktop.red.seen().pointer.is_some());
    let _late = desktop.server.window("late", 10, 10);
    desktop.terminal.run("wait window late");
    desktop.wm.await_lines(&["error 2 of river_window_manager_v1"]);
}

#[test]
fn a_crash_in_a_phase_shows_nothing_of_it_and_frees_the_pointer() {
    let mut desktop = RiverDesktop::start();
    desktop.terminal.run("move 170 50").sync();
    desktop.wm.begin(|wm| {
        let surface = wm.surface();
        wm.seat().focus_shell_surface(&wm.objects.manager.get_shell_surface(&surface, &wm.queue, ""));
        wm.paint(&surface, 50, 50, YELLOW);
        wm.seat().op_start_pointer();
        wm.node("red").set_position(200, 150);
        wm.hold_render = true;
    });
    desktop.wm.await_lines(&["holding"]);
    let RiverDesktop { wm, green, terminal, .. } = &mut desktop;
    wm.crash();
    green.wait("the pointer and the focus", |seen| seen.pointer.is_some() && seen.focused);
    terminal.run("type a");
    assert_eq!((desktop.areas(), desktop.green.seen().text), ([Some(LEFT), Some(RIGHT), None], "a".into()));
}

#[test]
fn scripts_have_the_tree_marks_and_the_barrier_and_are_refused_the_rest() {
    let desktop = RiverDesktop::start();
    let swaymsg = |arguments: &str| ipc::swaymsg(&desktop.server, arguments);
    desktop.wm.manage(|wm| wm.node("red").set_position(30, 50));
    assert_eq!(swaymsg("'[title=red] mark here; nop'"), json!([{ "success": true }, { "success": true }]));
    let tree = swaymsg("-t get_tree");
    let windows = tree["nodes"][0]["nodes"][0]["floating_nodes"].as_array().unwrap();
    let red = windows.iter().find(|window| window["name"] == "red").unwrap();
    assert_eq!(red["rect"], json!({ "x": 30, "y": 50, "width": 100, "height": 80 }));
    assert_eq!((&red["marks"], &red["focused"]), (&json!(["here"]), &json!(false)));
    for command in ["workspace 2", "fullscreen", "'[con_mark=here] focus'"] {
        let reply = &swaymsg(command)[0];
        assert!(reply["error"].as_str().unwrap().contains("river's protocol takes no commands"), "{reply}");
    }
    swaymsg("'[con_mark=here] kill'");
    assert!(desktop.red.seen().events.contains(&AppEvent::Close));
}
