//! What the compositor guarantees under any window manager, however slow or faulty.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::colours::{GREEN, RED, YELLOW};
use wayray_tests::site::{self, Site};
use wayray_tests::{Image, Server, WAIT_TIMEOUT};

use crate::native_protocol::bindings::wayray_wm_seat_v1::Modifiers;
use crate::native_protocol::bindings::wayray_wm_window_v1::Edges;
use crate::native_protocol::{NativeDesktop, NativeWm};
use crate::steered::{LEFT, RIGHT};

#[test]
fn no_frame_shows_half_a_layout() {
    let NativeDesktop { wm, terminal, server, .. } = &mut NativeDesktop::start();
    let clock = server.window("clock", 10, 10);
    wm.manage(|wm| {
        wm.window("clock").set_position(0, 0);
        wm.draw_bar(Some("red"), 100, YELLOW);
    });
    let layout = |picture: &Image| [RED, YELLOW, GREEN].map(|colour| picture.find(colour));
    let start = Instant::now();
    // A round proves nothing if this machine is so slow that the compositor stops waiting, so then another follows.
    for round in 1.. {
        let before = layout(&terminal.sync().screenshot());
        let width = 40 + round % 50;
        let top = 100 + round % 2 * 20;
        let began = Instant::now();
        wm.now(|wm| wm.log.clear());
        wm.begin(move |wm| {
            for (title, left) in [("red", 200), ("green", 10)] {
                wm.window(title).propose_dimensions(width as i32, 50);
                wm.window(title).set_position(left, top as i32);
            }
            wm.draw_bar(Some("red"), width as i32, YELLOW);
            wm.hold_render = true;
        });
        wm.await_lines(&["holding"]);
        let redrawn = ["red", "green"].iter().all(|title| wm.log().contains(&format!("{title} is {width}x50")));
        clock.draw(move |image| image.fill(image.bounds(), round));
        let during = layout(&terminal.await_picture(|picture| picture.at(0, 0) == round));
        let in_time = redrawn && began.elapsed() < Duration::from_millis(500);
        wm.now(|wm| wm.finish_render());
        let after = layout(&terminal.await_picture(|picture| layout(picture) != before));
        if in_time {
            let expected = [(200, top, 50), (200, top - 20, 20), (10, top, 50)];
            assert_eq!((during, after), (before, expected.map(|(x, y, height)| Some(Rect::new(x, y, width, height)))));
            break;
        }
        assert!(start.elapsed() < WAIT_TIMEOUT, "no round was quick enough");
    }
}

#[test]
fn a_slow_application_does_not_block_the_layout() {
    let mut desktop = NativeDesktop::start();
    let (release, stuck) = std::sync::mpsc::channel::<()>();
    desktop.red.draw(move |image| {
        if image.width == 50 {
            let _ = stuck.recv_timeout(WAIT_TIMEOUT);
        }
        image.fill(image.bounds(), RED);
    });
    let start = Instant::now();
    desktop.wm.manage(|wm| {
        wm.window("red").propose_dimensions(50, 50);
        wm.window("green").set_position(200, 100);
    });
    assert!(start.elapsed() >= Duration::from_millis(100), "it was not waited for");
    let picture = desktop.terminal.await_picture(|picture| picture.find(GREEN) == Some(Rect::new(200, 100, 100, 80)));
    assert_eq!(picture.find(RED), Some(LEFT));
    drop(release);
    desktop.wm.await_lines(&["red is 50x50"]);
    assert_eq!(desktop.areas()[0], Some(Rect::new(20, 40, 50, 50)));
}

#[test]
fn a_key_straight_after_a_focus_binding_reaches_the_new_focus() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.manage(|wm| wm.objects.seat.bind_key(1, 'j'.into(), Modifiers::Super, "default".into()));
    desktop.wm.on("pressed 1", |wm| {
        // The WM is slow on purpose, so that the next keys surely arrive first.
        std::thread::sleep(Duration::from_millis(50));
        wm.window("red").set_focus();
    });
    desktop.terminal.run("type a\nkey super+j\ntype bc").sync();
    assert_eq!((desktop.red.seen().text, desktop.green.seen().text), ("bc".into(), "a".into()));
}

#[test]
fn a_window_that_opens_with_the_focus_gets_keys_before_it_is_shown() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.on("blue titled", |wm| {
        wm.window("blue").set_focus();
        wm.hold_render = true;
    });
    let blue = desktop.server.window("blue", 50, 50);
    desktop.terminal.run("type a");
    blue.wait("the key", |seen| seen.text == "a");
    assert_eq!(desktop.green.seen().text, "");
}

#[test]
fn a_stopped_wm_blocks_neither_typing_nor_applications_nor_roaming() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("editor");
    terminal.run("wait window editor").sync();
    let manager = server.session().child("wayray-wm");
    manager.signal(Signal::STOP);
    terminal.run("move 50 50\nclick\ntype a").sync();
    app.animate(|image, frame| image.fill(Rect::sized(8, 8), frame));
    app.await_frames(5);
    let mut second = server.terminal_with(&["--size", "400x300"]);
    second.run("type b").sync();
    app.wait("the keys and the new size", |seen| seen.text == "ab" && seen.size == (400, 300));
    manager.signal(Signal::CONT);
}

#[test]
fn a_stopped_wm_blocks_neither_locking_nor_unlocking() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("editor");
        terminal.run("wait window editor").sync();
        let manager = site.alice.session().child("wayray-wm");
        manager.signal(Signal::STOP);
        terminal.run("move 50 50\nclick\nlock\nwait greeter").log_in(&site.alice).run("type a").sync();
        assert_eq!(app.seen().text, "a");
        manager.signal(Signal::CONT);
    });
}

#[test]
fn what_a_wm_leaves_unfinished_is_never_shown() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.begin(|wm| {
        wm.window("red").set_position(200, 150);
        wm.workspaces().assign_window(wm.window("green"), Some("elsewhere".into()));
        wm.hold_render = true;
    });
    desktop.wm.await_lines(&["holding"]);
    let _next = NativeWm::connect(&desktop.server, true);
    desktop.terminal.run("type a");
    assert_eq!((desktop.areas(), desktop.green.seen().text), ([Some(LEFT), Some(RIGHT), None], "a".into()));
}

#[test]
fn a_new_wm_is_sent_all_state_and_inherits_nothing_that_it_cannot_see() {
    let mut desktop = NativeDesktop::start();
    desktop.wm.manage(|wm| {
        wm.workspaces().set_active_workspace("web".into(), 0);
        wm.workspaces().set_workspace_layout("web".into(), "tiling".into());
        wm.workspaces().assign_window(wm.window("red"), Some("mail".into()));
        wm.workspaces().set_window_tags(wm.window("green"), 6);
        wm.workspaces().set_active_tags(2);
        wm.window("green").set_z_bottom();
        wm.window("green").set_memo("note".into());
        wm.window("green").set_clip(0, 0, 10, 10);
        wm.window("green").set_borders(Edges::all(), 2, 0xff00_0000 | YELLOW);
    });
    let second = NativeWm::connect(&desktop.server, true);
    desktop.wm.await_lines(&["Replaced"]);
    second.await_lines(&["OutputGeometry { output: 0, x: 0, y: 0, width: 320, height: 240, scale: 120 }"]);
    second.await_lines(&["red is 100x80", "red at 20,40 as 0", "green at 160,40 as 0", "focus green"]);
    second.await_lines(&["workspace web 1 tiling", "workspace mail 0 ", "red on mail tagged 0", "green on  tagged 6"]);
    second.await_lines(&[r#" Memo { memo: "note" }"#, "ActiveTags { tags: 2 }"]);
    assert_eq!(desktop.areas(), [None, Some(RIGHT), None]);
    let _plain = NativeWm::connect(&desktop.server, false);
    assert_eq!(desktop.areas()[..2], [Some(LEFT), Some(RIGHT)]);
    NativeWm::connect(&desktop.server, true).await_lines(&["red on mail tagged 0"]);
}
