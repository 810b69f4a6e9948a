//! The protocol errors that a WM gets for bad requests.

use wayland_client::{Proxy, WEnum};
use wayray_tests::Server;
use wayray_tests::colours::RED;

use crate::river_protocol::bindings::river_layer_shell_v1::RiverLayerShellV1;
use crate::river_protocol::bindings::river_output_v1::Request::SetPresentationMode;
use crate::river_protocol::bindings::river_seat_v1::Modifiers;
use crate::river_protocol::bindings::river_window_v1::Edges;
use crate::river_protocol::bindings::river_xkb_bindings_v1::RiverXkbBindingsV1;
use crate::river_protocol::{RiverDesktop, RiverState, RiverWm};
use crate::steered::LEFT;

type BadRiverRequest = fn(&mut RiverState);

const OUT_OF_ORDER: &str = "0 of river_window_manager_v1";

/// Requests that are out of order when no phase is open.
const WHILE_IDLE: [BadRiverRequest; 7] = [
    |wm| wm.objects.manager.manage_finish(),
    |wm| wm.objects.manager.render_finish(),
    |wm| wm.window("app").close(),
    |wm| wm.node("app").place_top(),
    |wm| wm.seat().op_start_pointer(),
    |wm| _ = wm.bind_key("", 'a', Modifiers::Mod4),
    |wm| wm.objects.manager.get_shell_surface(&wm.surface(), &wm.queue, "").sync_next_commit(),
];

/// Requests that are errors even in a manage phase, each after its error's code and interface.
const WHILE_MANAGING: [(&str, BadRiverRequest); 14] = [
    ("0 of river_window_v1", |wm| _ = wm.window("app").get_node(&wm.queue, "")),
    ("1 of river_window_v1", |wm| wm.window("app").propose_dimensions(-1, 0)),
    ("2 of river_window_v1", |wm| wm.window("app").set_borders(Edges::Top, -1, 0, 0, 0, 0)),
    ("3 of river_window_v1", |wm| wm.window("app").set_content_clip_box(0, 0, 1, -1)),
    ("0 of river_output_v1", |wm| {
        wm.objects.outputs[0].send_request(SetPresentationMode { mode: WEnum::Unknown(9) }).unwrap()
    }),
    ("0 of river_decoration_v1", |wm| {
        wm.window("app").get_decoration_above(&wm.surface(), &wm.queue, "").sync_next_commit();
    }),
    ("1 of river_shell_surface_v1", |wm| {
        wm.objects.manager.get_shell_surface(&wm.surface(), &wm.queue, "").sync_next_commit()
    }),
    ("0 of river_shell_surface_v1", |wm| {
        let shell = wm.objects.manager.get_shell_surface(&wm.surface(), &wm.queue, "");
        for _ in 0..2 {
            shell.get_node(&wm.queue, "");
        }
    }),
    ("1 of river_window_manager_v1", |wm| {
        let surface = wm.surface();
        for _ in 0..2 {
            wm.objects.manager.get_shell_surface(&surface, &wm.queue, "");
        }
    }),
    ("1 of river_window_manager_v1", |wm| {
        let surface = wm.surface();
        wm.paint(&surface, 1, 1, 0);
        wm.window("app").get_decoration_below(&surface, &wm.queue, "");
    }),
    ("0 of river_xkb_bindings_v1", |wm| {
        for _ in 0..2 {
            wm.global::<RiverXkbBindingsV1>().get_seat(wm.seat(), &wm.queue, "");
        }
    }),
    ("0 of river_layer_shell_v1", |wm| {
        for _ in 0..2 {
            wm.global::<RiverLayerShellV1>().get_seat(wm.seat(), &wm.queue, "");
        }
    }),
    ("0 of river_layer_shell_v1", |wm| {
        for _ in 0..2 {
            wm.global::<RiverLayerShellV1>().get_output(&wm.objects.outputs[0], &wm.queue, "");
        }
    }),
    ("2 of wl_display", |wm| {
        for button in 0..1025 {
            wm.seat().get_pointer_binding(button, Modifiers::Mod4, &wm.queue, "").enable();
        }
    }),
];

#[test]
fn each_bad_request_gets_its_error_and_costs_only_the_wm() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "320x240"]);
    let app = server.window("app", 100, 80);
    terminal.sync();
    for request in WHILE_IDLE {
        let wm = RiverWm::take_over(&server, 5);
        terminal.sync();
        wm.now(request);
        wm.await_lines(&[&format!("error {OUT_OF_ORDER}")]);
    }
    for (error, request) in WHILE_MANAGING {
        let wm = RiverWm::take_over(&server, 5);
        wm.begin(request);
        wm.await_lines(&[&format!("error {error}")]);
    }
    terminal.run("type a").sync();
    assert_eq!(app.seen().text, "a");
}

#[test]
fn what_river_tolerates_is_no_error() {
    let RiverDesktop { wm, green, mut terminal, server: _server, red: _red } = RiverDesktop::start();
    drop(green);
    wm.await_lines(&["green Closed"]);
    terminal.sync();
    wm.now(|wm| {
        wm.window("green").propose_dimensions(-1, -1);
        wm.node("green").place_top();
        wm.window("green").get_decoration_above(&wm.surface(), &wm.queue, "").sync_next_commit();
        wm.seat().set_xcursor_theme("any".into(), 24);
    });
    wm.manage(|wm| {
        wm.node("red").place_above(wm.node("green"));
        wm.node("red").set_position(i32::MIN, i32::MAX);
        wm.node("red").set_position(LEFT.x as i32, 0);
        wm.window("red").set_dimension_bounds(i32::MAX, i32::MAX);
        wm.seat().pointer_warp(1, 1);
    });
    assert_eq!(terminal.sync().screenshot().find(RED).map(|area| area.y), Some(0));
}
