//! Commands, queries and events, from swaymsg, python3-i3ipc and raw connections.

use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;

use serde_json::{Value, json};
use wayray_protocol::Rect;
use wayray_tests::colours::RED;
use wayray_tests::{AppEvent, Server};

use crate::ipc::{connect, message, receive, swaymsg};
use crate::native_protocol::NativeDesktop;
use crate::steered::RIGHT;

#[test]
fn swaymsg_reads_an_empty_desktop_passes_the_barrier_and_ends_the_session() {
    let server = Server::start();
    let _terminal = server.terminal_with(&["--size", "800x600,1280x960@2"]);
    assert_eq!(std::fs::metadata(server.run("echo $SWAYSOCK")).unwrap().mode() & 0o777, 0o600);
    assert_eq!(swaymsg(&server, "-- mark --add sync_1"), json!([{ "success": true }]));
    assert_eq!(swaymsg(&server, "-t get_marks"), json!(["sync_1"]));
    assert_eq!(swaymsg(&server, "unmark sync_1"), json!([{ "success": true }]));
    assert_eq!(swaymsg(&server, "-t get_marks"), json!([]));
    assert_eq!(swaymsg(&server, "-t get_binding_state"), json!({ "name": "default" }));
    assert_eq!(swaymsg(&server, "-t get_outputs")[1]["rect"], json!({ "x": 800, "y": 0, "width": 640, "height": 480 }));
    let pretty = server.run("for type in version outputs workspaces tree; do swaymsg -p -t get_$type; done");
    assert!(
        ["WayRay 0", "Output WAYRAY-2", "Workspace 1 (focused)"].iter().all(|part| pretty.contains(part)),
        "{pretty}"
    );
    let session = server.session();
    let ran = server.fifo("ran");
    swaymsg(&server, r#"'exec echo "a, b" $WAYLAND_DISPLAY >ran'"#);
    assert_eq!(ran.read_line(), "a, b wayray-0");
    let mut stream = connect(&server);
    stream.write_all(&message(0, b"exit")).unwrap();
    assert_eq!(receive(&mut stream), json!([{ "success": true }]));
    session.await_end();
}

#[test]
fn a_reply_comes_once_the_wm_has_applied_the_command_or_says_why_not() {
    let mut desktop = NativeDesktop::start();
    let replies =
        swaymsg(&desktop.server, "'workspace 1; [title=^red$] mark m, focus; [con_mark=m] fullscreen toggle'");
    assert_eq!(replies, Value::from(vec![json!({ "success": true }); 4]));
    let seen = desktop.red.seen();
    assert!(seen.focused && seen.fullscreen && seen.size == (320, 240), "{seen:?}");
    assert_eq!(desktop.server.screenshot().find(RED), Some(Rect::sized(320, 240)));
    swaymsg(&desktop.server, "'fullscreen toggle; move container to workspace number 2'");
    desktop.wm.await_lines(&["command fullscreen 'disable' red", "command move_to_workspace '2' red"]);
    assert_eq!(desktop.areas(), [None, Some(RIGHT), None]);
    for (command, cause) in [
        ("layout tabbed", "I know no tabbed"),
        ("split h", "does not support the command \"split\""),
        ("[app_id=nothing] kill", "no window matches"),
        ("[app_id=wayray-test] mark both", "several match"),
        ("floating perhaps", "enable, disable or toggle"),
    ] {
        let reply = &swaymsg(&desktop.server, &format!("'{command}'"))[0];
        assert!(reply["success"] == false && reply["error"].as_str().unwrap().contains(cause), "{reply}");
    }
    swaymsg(&desktop.server, "'[title=green] kill'");
    assert!(
        desktop.green.seen().events.contains(&AppEvent::Close) && !desktop.red.seen().events.contains(&AppEvent::Close)
    );
}

#[test]
fn swaymsg_drives_the_default_wm() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let apps = ["one", "two"].map(|title| server.window(title, 200, 100));
    terminal.run("wait window one\nwait window two");
    server.run("swaymsg 'layout splith; [title=one] focus'");
    assert!(apps[0].seen().focused && apps.iter().all(|app| app.seen().size.1 > 400));
    server.run("swaymsg 'floating enable; move to workspace mail; workspace mail; [title=one] fullscreen enable'");
    assert!(apps[0].seen().fullscreen && apps[1].seen().suspended);
    let tree = swaymsg(&server, "-t get_tree");
    let mail = tree["nodes"][0]["nodes"].as_array().unwrap().iter().find(|node| node["name"] == "mail").unwrap();
    assert_eq!((&mail["visible"], &mail["floating_nodes"][0]["name"]), (&json!(true), &json!("one")), "{tree}");
}

#[test]
fn python_i3ipc_drives_a_session_and_receives_its_events() {
    let desktop = NativeDesktop::start();
    // The default WM has left these workspaces behind.
    desktop.wm.manage(|wm| {
        for number in 2..10 {
            wm.workspaces().destroy_workspace(number.to_string());
        }
    });
    std::fs::write(desktop.server.home().join("drive.py"), include_str!("drive.py")).unwrap();
    assert_eq!(desktop.server.run("/usr/bin/python3 drive.py"), "driven");
}

#[test]
fn replies_keep_their_order_and_a_bad_message_costs_only_its_own_connection() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let mut stream = connect(&server);
    let requests = [message(11, b"{}"), message(0, b"mark \xff"), message(99, b""), message(2, br#"["nonsense"]"#)];
    stream.write_all(&[requests.concat(), message(5, b"").repeat(100), message(2, br#"["output"]"#)].concat()).unwrap();
    let replies: Vec<_> = (0..105).map(|_| receive(&mut stream)).collect();
    let successes =
        [&replies[0], &replies[1][0], &replies[2], &replies[3], &replies[104]].map(|reply| reply["success"] == true);
    assert_eq!((successes, &replies[103]), ([true, false, false, false, true], &json!([])));
    let mut greedy = connect(&server);
    greedy.write_all(&message(0, &vec![b' '; 300 << 10])[..100]).unwrap();
    assert!(receive(&mut greedy)[0]["error"].as_str().unwrap().contains("256 KiB"));
    assert_eq!(greedy.read(&mut [0]).unwrap(), 0);
    terminal.run("resize 640x480");
    assert_eq!(receive(&mut stream), json!({ "change": "unspecified" }));
}

#[test]
fn a_subscriber_that_never_reads_is_dropped() {
    let server = Server::start();
    let mut subscriber = connect(&server);
    let mut ticker = connect(&server);
    subscriber.write_all(&message(2, br#"["tick"]"#)).unwrap();
    receive(&mut subscriber);
    for _ in 0..48 {
        ticker.write_all(&message(10, &vec![b'x'; 250 << 10])).unwrap();
        assert_eq!(receive(&mut ticker), json!({ "success": true }));
    }
    assert!(subscriber.read_to_end(&mut Vec::new()).unwrap() < 8 << 20);
}
