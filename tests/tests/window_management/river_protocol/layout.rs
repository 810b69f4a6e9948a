use wayland_client::protocol::wl_output::WlOutput;
use wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_shell_v1::{Layer, ZwlrLayerShellV1};
use wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_surface_v1::{Anchor, KeyboardInteractivity};
use wayray_protocol::Rect;
use wayray_tests::{Event, Server};

use crate::river_protocol::protocol::river_layer_shell_v1::RiverLayerShellV1;
use crate::river_protocol::protocol::river_window_v1::Edges;
use crate::river_protocol::{LEFT, RIGHT, Stage, Wm, YELLOW};

const FULL: u32 = u32::MAX;

#[test]
fn a_shell_surface_lies_among_the_windows_and_over_one_that_is_fullscreen() {
    let mut stage = Stage::new();
    let node = stage.wm.manage(|wm| {
        let surface = wm.surface();
        let shell = wm.manager.get_shell_surface(&surface, &wm.queue, "");
        let node = shell.get_node(&wm.queue, "");
        node.set_position(100, 50);
        node.place_above(wm.node("red"));
        shell.sync_next_commit();
        wm.paint(&surface, 80, 10, YELLOW);
        node
    });
    assert_eq!(stage.places()[2], Some(Rect::new(100, 50, 60, 10)));
    stage.terminal.run("move 110 55\nclick\nmove 170 55\nclick");
    stage.wm.await_lines(&["clicked shell", "clicked green"]);

    stage.wm.manage(|wm| wm.window("red").fullscreen(&wm.outputs[0]));
    assert_eq!(stage.places(), [Some(Rect::sized(320, 240)), None, Some(Rect::new(100, 50, 80, 10))]);
    assert!(!stage.red.seen().fullscreen);
    stage.wm.manage(move |wm| {
        wm.window("red").inform_fullscreen();
        node.place_below(wm.node("red"));
    });
    assert_eq!((stage.places()[2], stage.red.seen().fullscreen), (None, true));
    stage.wm.manage(|wm| wm.window("red").exit_fullscreen());
    assert_eq!(stage.places(), [Some(LEFT), Some(RIGHT), Some(Rect::new(120, 50, 40, 10))]);
    assert!(stage.red.seen().fullscreen);
}

#[test]
fn borders_go_around_the_clipped_content_and_the_clip_box_cuts_all() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.window("red").set_borders(Edges::all(), 2, FULL, FULL, 0, FULL);
        wm.window("red").set_content_clip_box(10, 10, 500, 20);
        wm.window("green").hide();
    });
    assert_eq!(stage.places(), [Some(Rect::new(30, 50, 90, 20)), None, Some(Rect::new(28, 48, 94, 24))]);
    stage.terminal.run("move 25 45\nclick").sync();
    assert!(!stage.wm.log().contains(&"clicked red".into()));
    stage.wm.manage(|wm| {
        wm.window("red").set_clip_box(0, 0, 50, i32::MAX);
        wm.window("green").show();
        wm.window("green").close();
    });
    assert_eq!(stage.places(), [Some(Rect::new(30, 50, 40, 20)), Some(RIGHT), Some(Rect::new(28, 48, 42, 24))]);
    assert!(stage.green.seen().events.contains(&Event::Close));
}

#[test]
fn decorations_lie_under_or_over_their_window_and_move_with_it() {
    let mut stage = Stage::new();
    let below = stage.wm.manage(|wm| {
        let surface = wm.surface();
        let decoration = wm.window("red").get_decoration_below(&surface, &wm.queue, "");
        decoration.set_offset(0, -10);
        decoration.sync_next_commit();
        wm.paint(&surface, 100, 20, YELLOW);
        decoration
    });
    assert_eq!(stage.places()[2], Some(Rect::new(20, 30, 100, 10)));
    stage.wm.manage(move |wm| {
        below.destroy();
        let surface = wm.surface();
        wm.window("red").get_decoration_above(&surface, &wm.queue, "").set_offset(0, -10);
        wm.paint(&surface, 100, 20, YELLOW);
        wm.node("red").set_position(30, 140);
    });
    assert_eq!(stage.places()[2], Some(Rect::new(30, 130, 100, 20)));
}

#[test]
fn outputs_follow_the_terminal_and_name_their_wl_output() {
    let mut stage = Stage::new();
    let _second = stage.server.terminal_with(&["--size", "400x300,400x200@2"]);
    let sizes = ["output Dimensions { width: 400, height: 300 }", "output Dimensions { width: 200, height: 100 }"];
    stage.wm.await_lines(&[sizes[0], "output Position { x: 400, y: 0 }", sizes[1]]);
    stage.wm.manage(|wm| {
        let named = wm.log.iter().rev().find_map(|line| line.strip_prefix("output WlOutput { name: ")).unwrap();
        let name = named.trim_end_matches(" }").parse().unwrap();
        wm.globals.registry().bind::<WlOutput, _, _>(name, 4, &wm.queue, "wl_output");
        wm.window("red").fullscreen(&wm.outputs[1]);
    });
    stage.wm.await_lines(&[r#"wl_output Name { name: "WAYRAY-2" }"#]);
    stage.wm.await_lines(&["red is 200x100"]);
    stage.terminal = stage.server.terminal_with(&["--size", "320x240"]);
    stage.wm.await_lines(&["output Removed"]);
    stage.wm.manage(|wm| wm.window("green").fullscreen(&wm.outputs[1]));
    assert_eq!(stage.places(), [Some(LEFT), Some(RIGHT), None]);
}

#[test]
fn layer_surfaces_take_room_and_the_keyboard_and_the_wm_hears_of_both() {
    let mut stage = Stage::new();
    let (surface, panel) = stage.wm.manage(|wm| {
        let layers: RiverLayerShellV1 = wm.global();
        layers.get_output(&wm.outputs[0], &wm.queue, "").set_default();
        layers.get_seat(wm.seat(), &wm.queue, "");
        let (surface, shell) = (wm.surface(), wm.global::<ZwlrLayerShellV1>());
        let panel = shell.get_layer_surface(&surface, None, Layer::Top, "panel".into(), &wm.queue, surface.clone());
        panel.set_anchor(Anchor::all() - Anchor::Bottom);
        panel.set_size(0, 20);
        panel.set_exclusive_zone(20);
        panel.set_keyboard_interactivity(KeyboardInteractivity::Exclusive);
        surface.commit();
        (surface, panel)
    });
    stage.wm.await_lines(&[" NonExclusiveArea { x: 0, y: 20, width: 320, height: 220 }", " FocusExclusive"]);
    stage.wm.manage(|wm| wm.seat().focus_window(wm.window("red")));
    stage.terminal.run("type a").sync();
    stage.wm.now(|_| {
        panel.set_keyboard_interactivity(KeyboardInteractivity::OnDemand);
        surface.commit();
    });
    stage.wm.await_lines(&[" FocusNonExclusive"]);
    assert!(stage.green.seen().activated);
    stage.terminal.run("type b").sync();
    stage.wm.manage(|wm| wm.seat().focus_window(wm.window("green")));
    stage.wm.await_lines(&[" FocusNone"]);
    stage.terminal.run("type c").sync();
    assert_eq!((stage.red.seen().text, stage.green.seen().text), ("".into(), "c".into()));
}

#[test]
fn each_version_hears_only_its_own_events() {
    let server = Server::start();
    let _app = server.window("editor", 100, 80);
    let pid = format!("new UnreliablePid {{ unreliable_pid: {} }}", std::process::id());
    let newer = [pid.as_str(), r#"new Identifier { identifier: "1" }"#, "new CaptureSessions { count: 0 }"];
    for (version, count) in [(1, 0), (3, 1), (4, 2), (5, 3)] {
        let wm = Wm::take_over(&server, version);
        wm.await_lines(&["editor titled", "editor is 100x80"]);
        let heard = newer.into_iter().filter(|line| wm.log().iter().any(|own| own == line));
        assert_eq!(heard.collect::<Vec<_>>(), newer[..count]);
    }
}
