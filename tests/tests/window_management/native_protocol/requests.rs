//! The protocol's requests: surfaces, clips, modes and watches, and the errors for bad ones.

use wayray_protocol::Rect;
use wayray_tests::colours::{GREEN, YELLOW};

use crate::native_protocol::bindings::wayray_wm_seat_v1::Modifiers;
use crate::native_protocol::bindings::wayray_wm_surface_v1::Layer;
use crate::native_protocol::{NativeDesktop, NativeState, NativeWm};
use crate::steered::{LEFT, RIGHT};

#[test]
fn a_title_bar_takes_the_pointer_and_begins_a_drag() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.manage(|wm| drop(wm.draw_bar(Some("red"), 100, YELLOW)));
    desktop.wm.on("clicked red", |wm| wm.objects.seat.start_move(wm.window("red")));
    desktop.terminal.run("move 30 25\npress left\nmove 60 65\nrelease left").sync();
    desktop.wm.await_lines(&["enter 10,5", "button", "clicked red", "DragMotion { dx: 30, dy: 40 }", "DragEnd"]);
    desktop.wm.manage(|wm| wm.window("red").hide());
    assert_eq!(desktop.areas(), [None, Some(RIGHT), None]);
}

#[test]
fn a_shell_surface_lies_over_or_under_every_window() {
    let mut desktop = NativeDesktop::start();
    for (layer, colour) in [(Layer::Above, YELLOW), (Layer::Below, GREEN)] {
        desktop.wm.manage(move |wm| {
            let bar = wm.draw_bar(None, 300, YELLOW);
            bar.set_position(0, 50);
            bar.set_layer(layer);
        });
        let picture = desktop.server.assert_exact(&mut desktop.terminal);
        assert_eq!((picture.at(5, 55), picture.at(170, 55)), (YELLOW, colour));
    }
}

#[test]
fn a_clip_cuts_the_picture_and_the_pointer_and_an_output_confines() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.manage(|wm| {
        wm.draw_bar(Some("green"), 100, YELLOW);
        wm.window("green").set_position(20, 40);
        wm.window("green").set_clip(0, -5, 30, 45);
    });
    assert_eq!(desktop.areas(), [Some(LEFT), Some(Rect::new(20, 40, 30, 40)), Some(Rect::new(20, 35, 30, 5))]);
    desktop.terminal.run("move 80 50\nclick\nresize 320x240,320x240").sync();
    desktop.wm.await_lines(&["clicked red"]);
    desktop.wm.manage(|wm| wm.window("red").set_position(270, 0));
    assert_eq!((desktop.areas()[0], desktop.red.seen().outputs), (Some(Rect::new(270, 0, 100, 80)), 2));
    desktop.wm.manage(|wm| wm.window("red").set_output(1));
    assert_eq!((desktop.areas()[0], desktop.red.seen().outputs), (Some(Rect::new(320, 0, 50, 80)), 1));
}

#[test]
fn modes_take_keys_and_watches_report_modifiers_and_hovering() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.manage(|wm| {
        wm.objects.seat.create_mode("prefix".into(), 1);
        wm.objects.seat.bind_key(1, 't'.into(), Modifiers::Ctrl, "default".into());
        wm.objects.seat.bind_key(2, 'n'.into(), Modifiers::empty(), "prefix".into());
        wm.objects.seat.watch_modifiers(Modifiers::Alt);
        wm.objects.seat.watch_hover(1);
    });
    desktop.wm.on("pressed 1", |wm| wm.objects.seat.activate_mode("prefix".into()));
    desktop.wm.on("UnboundKey { keysym: 120 }", |wm| wm.objects.seat.activate_mode("default".into()));
    desktop.terminal.run("type n\nkey ctrl+t\ntype nxy\ndown alt\nup alt\nmove 30 50\nmove 5 5").sync();
    desktop.wm.await_lines(&["pressed 1", "pressed 2", "modifiers 8", "modifiers 0", "hovered red", "hovered none"]);
    assert_eq!(desktop.green.seen().text, "ny");
    desktop.green.request(|toplevel| toplevel.set_minimized());
    desktop.wm.await_lines(&["green MinimizeRequest"]);
}

#[test]
fn a_request_out_of_phase_or_range_ends_the_wm_and_nothing_else() {
    let mut desktop = NativeDesktop::start();
    type BadNativeRequest = fn(&mut NativeState);
    let bad_requests: [(BadNativeRequest, &str); 3] = [
        (|wm| wm.window("red").set_focus(), "error 0"),
        (|wm| wm.window("red").set_memo("x".repeat(3000)), "error 1"),
        (|wm| wm.objects.seat.activate_mode("none".into()), "error 3"),
    ];
    for (request, error) in bad_requests {
        let wm = NativeWm::connect(&desktop.server, true);
        desktop.terminal.sync();
        wm.now(request);
        wm.await_lines(&[error]);
        // This waits for the configured WM to return, which might otherwise replace the next of these.
        desktop.server.run("until swaymsg -q '[title=green] focus'; do :; done");
    }
    desktop.terminal.run("type a").sync();
    assert_eq!(desktop.red.seen().text + &desktop.green.seen().text, "a");
}
