use wayray_protocol::Rect;

use crate::wayray_protocol::wm::State;
use crate::wayray_protocol::wm::protocol::wayray_wm_seat_v1::Modifiers;
use crate::wayray_protocol::wm::protocol::wayray_wm_surface_v1::Layer;
use crate::wayray_protocol::{GREEN, LEFT, RIGHT, Stage, Wm, YELLOW};

#[test]
fn a_title_bar_takes_the_pointer_and_begins_a_drag() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| drop(wm.draw_bar(Some("red"), 100, YELLOW)));
    stage.wm.on("clicked red", |wm| wm.seat.start_move(wm.window("red")));
    stage.terminal.run("move 30 25\npress left\nmove 60 65\nrelease left").sync();
    stage.wm.await_lines(&["enter 10,5", "button", "clicked red", "DragMotion { dx: 30, dy: 40 }", "DragEnd"]);
    stage.wm.manage(|wm| wm.window("red").hide());
    assert_eq!(stage.places(), [None, Some(RIGHT), None]);
}

#[test]
fn a_shell_surface_lies_over_or_under_every_window() {
    let mut stage = Stage::new();
    for (layer, colour) in [(Layer::Above, YELLOW), (Layer::Below, GREEN)] {
        stage.wm.manage(move |wm| {
            let bar = wm.draw_bar(None, 300, YELLOW);
            bar.set_position(0, 50);
            bar.set_layer(layer);
        });
        let picture = stage.server.assert_exact(&mut stage.terminal);
        assert_eq!((picture.at(5, 55), picture.at(170, 55)), (YELLOW, colour));
    }
}

#[test]
fn a_clip_cuts_the_picture_and_the_pointer_and_an_output_confines() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.draw_bar(Some("green"), 100, YELLOW);
        wm.window("green").set_position(20, 40);
        wm.window("green").set_clip(0, -5, 30, 45);
    });
    assert_eq!(stage.places(), [Some(LEFT), Some(Rect::new(20, 40, 30, 40)), Some(Rect::new(20, 35, 30, 5))]);
    stage.terminal.run("move 80 50\nclick\nresize 320x240,320x240").sync();
    stage.wm.await_lines(&["clicked red"]);
    stage.wm.manage(|wm| wm.window("red").set_position(270, 0));
    assert_eq!((stage.places()[0], stage.red.seen().outputs), (Some(Rect::new(270, 0, 100, 80)), 2));
    stage.wm.manage(|wm| wm.window("red").set_output(1));
    assert_eq!((stage.places()[0], stage.red.seen().outputs), (Some(Rect::new(320, 0, 50, 80)), 1));
}

#[test]
fn modes_take_keys_and_watches_report_modifiers_and_hovering() {
    let mut stage = Stage::new();
    stage.wm.manage(|wm| {
        wm.seat.create_mode("prefix".into(), 1);
        wm.seat.bind_key(1, 't'.into(), Modifiers::Ctrl, "default".into());
        wm.seat.bind_key(2, 'n'.into(), Modifiers::empty(), "prefix".into());
        wm.seat.watch_modifiers(Modifiers::Alt);
        wm.seat.watch_hover(1);
    });
    stage.wm.on("pressed 1", |wm| wm.seat.activate_mode("prefix".into()));
    stage.wm.on("UnboundKey { keysym: 120 }", |wm| wm.seat.activate_mode("default".into()));
    stage.terminal.run("type n\nkey ctrl+t\ntype nxy\ndown alt\nup alt\nmove 30 50\nmove 5 5").sync();
    stage.wm.await_lines(&["pressed 1", "pressed 2", "modifiers 8", "modifiers 0", "hovered red", "hovered none"]);
    assert_eq!(stage.green.seen().text, "ny");
    stage.green.request(|toplevel| toplevel.set_minimized());
    stage.wm.await_lines(&["green MinimizeRequest"]);
}

#[test]
fn a_request_out_of_phase_or_range_ends_the_wm_and_nothing_else() {
    let mut stage = Stage::new();
    type Fault = fn(&mut State);
    let faults: [(Fault, &str); 3] = [
        (|wm| wm.window("red").set_focus(), "error 0"),
        (|wm| wm.window("red").set_memo("x".repeat(3000)), "error 1"),
        (|wm| wm.seat.activate_mode("none".into()), "error 3"),
    ];
    for (fault, error) in faults {
        let wm = Wm::connect(&stage.server, true);
        stage.terminal.sync();
        wm.now(fault);
        wm.await_lines(&[error]);
        // Else the configured WM, as it returns, might replace the next of these.
        stage.server.run("until swaymsg -q '[title=green] focus'; do :; done");
    }
    stage.terminal.run("type a").sync();
    assert_eq!(stage.red.seen().text + &stage.green.seen().text, "a");
}
