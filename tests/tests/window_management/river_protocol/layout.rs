//! Stacking, borders, clips, decorations, outputs and layer surfaces.

use wayland_client::protocol::wl_output::WlOutput;
use wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_shell_v1::{Layer, ZwlrLayerShellV1};
use wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_surface_v1::{Anchor, KeyboardInteractivity};
use wayray_protocol::Rect;
use wayray_tests::colours::YELLOW;
use wayray_tests::{AppEvent, Server};

use crate::river_protocol::bindings::river_layer_shell_v1::RiverLayerShellV1;
use crate::river_protocol::bindings::river_window_v1::Edges;
use crate::river_protocol::{RiverDesktop, RiverWm};
use crate::steered::{LEFT, RIGHT};

/// The full value of a colour's channel, which river gives 32 bits.
const MAX_CHANNEL: u32 = u32::MAX;

#[test]
fn a_shell_surface_lies_among_the_windows_and_over_one_that_is_fullscreen() {
    let mut desktop = RiverDesktop::start();
    let node = desktop.wm.manage(|wm| {
        let surface = wm.surface();
        let shell = wm.objects.manager.get_shell_surface(&surface, &wm.queue, "");
        let node = shell.get_node(&wm.queue, "");
        node.set_position(100, 50);
        node.place_above(wm.node("red"));
        shell.sync_next_commit();
        wm.paint(&surface, 80, 10, YELLOW);
        node
    });
    assert_eq!(desktop.areas()[2], Some(Rect::new(100, 50, 60, 10)));
    desktop.terminal.run("move 110 55\nclick\nmove 170 55\nclick");
    desktop.wm.await_lines(&["clicked shell", "clicked green"]);

    desktop.wm.manage(|wm| wm.window("red").fullscreen(&wm.objects.outputs[0]));
    assert_eq!(desktop.areas(), [Some(Rect::sized(320, 240)), None, Some(Rect::new(100, 50, 80, 10))]);
    assert!(!desktop.red.seen().fullscreen);
    desktop.wm.manage(move |wm| {
        wm.window("red").inform_fullscreen();
        node.place_below(wm.node("red"));
    });
    assert_eq!((desktop.areas()[2], desktop.red.seen().fullscreen), (None, true));
    desktop.wm.manage(|wm| wm.window("red").exit_fullscreen());
    assert_eq!(desktop.areas(), [Some(LEFT), Some(RIGHT), Some(Rect::new(120, 50, 40, 10))]);
    assert!(desktop.red.seen().fullscreen);
}

#[test]
fn borders_go_around_the_clipped_content_and_the_clip_box_cuts_all() {
    let mut desktop = RiverDesktop::start();
    desktop.wm.manage(|wm| {
        wm.window("red").set_borders(Edges::all(), 2, MAX_CHANNEL, MAX_CHANNEL, 0, MAX_CHANNEL);
        wm.window("red").set_content_clip_box(10, 10, 500, 20);
        wm.window("green").hide();
    });
    assert_eq!(desktop.areas(), [Some(Rect::new(30, 50, 90, 20)), None, Some(Rect::new(28, 48, 94, 24))]);
    desktop.terminal.run("move 25 45\nclick").sync();
    assert!(!desktop.wm.log().contains(&"clicked red".into()));
    desktop.wm.manage(|wm| {
        wm.window("red").set_clip_box(0, 0, 50, i32::MAX);
        wm.window("green").show();
        wm.window("green").close();
    });
    assert_eq!(desktop.areas(), [Some(Rect::new(30, 50, 40, 20)), Some(RIGHT), Some(Rect::new(28, 48, 42, 24))]);
    assert!(desktop.green.seen().events.contains(&AppEvent::Close));
}

#[test]
fn decorations_lie_under_or_over_their_window_and_move_with_it() {
    let mut desktop = RiverDesktop::start();
    let below = desktop.wm.manage(|wm| {
        let surface = wm.surface();
        let decoration = wm.window("red").get_decoration_below(&surface, &wm.queue, "");
        decoration.set_offset(0, -10);
        decoration.sync_next_commit();
        wm.paint(&surface, 100, 20, YELLOW);
        decoration
    });
    assert_eq!(desktop.areas()[2], Some(Rect::new(20, 30, 100, 10)));
    desktop.wm.manage(move |wm| {
        below.destroy();
        let surface = wm.surface();
        wm.window("red").get_decoration_above(&surface, &wm.queue, "").set_offset(0, -10);
        wm.paint(&surface, 100, 20, YELLOW);
        wm.node("red").set_position(30, 140);
    });
    assert_eq!(desktop.areas()[2], Some(Rect::new(30, 130, 100, 20)));
}

#[test]
fn outputs_follow_the_terminal_and_name_their_wl_output() {
    let mut desktop = RiverDesktop::start();
    let _second = desktop.server.terminal_with(&["--size", "400x300,400x200@2"]);
    let sizes = ["output Dimensions { width: 400, height: 300 }", "output Dimensions { width: 200, height: 100 }"];
    desktop.wm.await_lines(&[sizes[0], "output Position { x: 400, y: 0 }", sizes[1]]);
    desktop.wm.manage(|wm| {
        let named = wm.log.iter().rev().find_map(|line| line.strip_prefix("output WlOutput { name: ")).unwrap();
        let name = named.trim_end_matches(" }").parse().unwrap();
        wm.objects.globals.registry().bind::<WlOutput, _, _>(name, 4, &wm.queue, "wl_output");
        wm.window("red").fullscreen(&wm.objects.outputs[1]);
    });
    desktop.wm.await_lines(&[r#"wl_output Name { name: "WAYRAY-2" }"#]);
    desktop.wm.await_lines(&["red is 200x100"]);
    desktop.terminal = desktop.server.terminal_with(&["--size", "320x240"]);
    desktop.wm.await_lines(&["output Removed"]);
    desktop.wm.manage(|wm| wm.window("green").fullscreen(&wm.objects.outputs[1]));
    assert_eq!(desktop.areas(), [Some(LEFT), Some(RIGHT), None]);
}

#[test]
fn layer_surfaces_take_room_and_the_keyboard_and_the_wm_is_notified_of_both() {
    let mut desktop = RiverDesktop::start();
    let (surface, panel) = desktop.wm.manage(|wm| {
        let layers: RiverLayerShellV1 = wm.global();
        layers.get_output(&wm.objects.outputs[0], &wm.queue, "").set_default();
        layers.get_seat(wm.seat(), &wm.queue, "");
        let surface = wm.surface();
        let shell = wm.global::<ZwlrLayerShellV1>();
        let panel = shell.get_layer_surface(&surface, None, Layer::Top, "panel".into(), &wm.queue, surface.clone());
        panel.set_anchor(Anchor::all() - Anchor::Bottom);
        panel.set_size(0, 20);
        panel.set_exclusive_zone(20);
        panel.set_keyboard_interactivity(KeyboardInteractivity::Exclusive);
        surface.commit();
        (surface, panel)
    });
    desktop.wm.await_lines(&[" NonExclusiveArea { x: 0, y: 20, width: 320, height: 220 }", " FocusExclusive"]);
    desktop.wm.manage(|wm| wm.seat().focus_window(wm.window("red")));
    desktop.terminal.run("type a").sync();
    desktop.wm.now(|_| {
        panel.set_keyboard_interactivity(KeyboardInteractivity::OnDemand);
        surface.commit();
    });
    desktop.wm.await_lines(&[" FocusNonExclusive"]);
    assert!(desktop.green.seen().activated);
    desktop.terminal.run("type b").sync();
    desktop.wm.manage(|wm| wm.seat().focus_window(wm.window("green")));
    desktop.wm.await_lines(&[" FocusNone"]);
    desktop.terminal.run("type c").sync();
    assert_eq!((desktop.red.seen().text, desktop.green.seen().text), ("".into(), "c".into()));
}

#[test]
fn each_version_receives_only_its_own_events() {
    let server = Server::start();
    let _app = server.window("editor", 100, 80);
    let pid = format!("new UnreliablePid {{ unreliable_pid: {} }}", std::process::id());
    let newer = [pid.as_str(), r#"new Identifier { identifier: "1" }"#, "new CaptureSessions { count: 0 }"];
    for (version, count) in [(1, 0), (3, 1), (4, 2), (5, 3)] {
        let wm = RiverWm::take_over(&server, version);
        wm.await_lines(&["editor titled", "editor is 100x80"]);
        let received = newer.into_iter().filter(|line| wm.log().iter().any(|logged| logged == line));
        assert_eq!(received.collect::<Vec<_>>(), newer[..count]);
    }
}
