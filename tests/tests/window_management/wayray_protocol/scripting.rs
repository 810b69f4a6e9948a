use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;

use serde_json::{Value, json};
use wayray_protocol::Rect;
use wayray_tests::{Desktop, Event, PATIENCE, Server};

use crate::wayray_protocol::{RIGHT, Stage};

fn swaymsg(desktop: &Desktop, arguments: &str) -> Value {
    serde_json::from_str(&desktop.run(&format!("swaymsg -r {arguments} || true"))).unwrap()
}

pub fn connect(desktop: &Desktop) -> UnixStream {
    let stream = UnixStream::connect(desktop.run("echo $I3SOCK")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

pub fn message(kind: u32, payload: &[u8]) -> Vec<u8> {
    [b"i3-ipc", &(payload.len() as u32).to_ne_bytes()[..], &kind.to_ne_bytes(), payload].concat()
}

pub fn receive(stream: &mut UnixStream) -> Value {
    let mut header = [0; 14];
    stream.read_exact(&mut header).unwrap();
    let mut body = vec![0; u32::from_ne_bytes(header[6..10].try_into().unwrap()) as usize];
    stream.read_exact(&mut body).unwrap();
    serde_json::from_slice(&body).unwrap()
}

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
    let (session, ran) = (server.session(), server.fifo("ran"));
    swaymsg(&server, r#"'exec echo "a, b" $WAYLAND_DISPLAY >ran'"#);
    assert_eq!(ran.read_line(), "a, b wayray-0");
    let mut stream = connect(&server);
    stream.write_all(&message(0, b"exit")).unwrap();
    assert_eq!(receive(&mut stream), json!([{ "success": true }]));
    session.await_end();
}

#[test]
fn a_reply_comes_once_the_wm_has_applied_the_command_or_says_why_not() {
    let mut stage = Stage::new();
    let replies = swaymsg(&stage.server, "'workspace 1; [title=^red$] mark m, focus; [con_mark=m] fullscreen toggle'");
    assert_eq!(replies, Value::from(vec![json!({ "success": true }); 4]));
    let seen = stage.red.seen();
    assert!(seen.focused && seen.fullscreen && seen.size == (320, 240), "{seen:?}");
    assert_eq!(stage.server.screenshot().find(crate::wayray_protocol::RED), Some(Rect::sized(320, 240)));
    swaymsg(&stage.server, "'fullscreen toggle; move container to workspace number 2'");
    stage.wm.await_lines(&["command fullscreen 'disable' red", "command move_to_workspace '2' red"]);
    assert_eq!(stage.places(), [None, Some(RIGHT), None]);
    for (command, cause) in [
        ("layout tabbed", "I know no tabbed"),
        ("split h", "does not support the command \"split\""),
        ("[app_id=nothing] kill", "no window matches"),
        ("[app_id=wayray-test] mark both", "several match"),
        ("floating perhaps", "enable, disable or toggle"),
    ] {
        let reply = &swaymsg(&stage.server, &format!("'{command}'"))[0];
        assert!(reply["success"] == false && reply["error"].as_str().unwrap().contains(cause), "{reply}");
    }
    swaymsg(&stage.server, "'[title=green] kill'");
    assert!(stage.green.seen().events.contains(&Event::Close) && !stage.red.seen().events.contains(&Event::Close));
}

#[test]
fn swaymsg_drives_the_default_wm() {
    let server = Server::start();
    let (mut terminal, apps) = (server.terminal(), ["one", "two"].map(|title| server.window(title, 200, 100)));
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
fn python_i3ipc_drives_a_session_and_hears_its_events() {
    let stage = Stage::new();
    // These are left from the default WM.
    stage.wm.manage(|wm| (2..10).for_each(|number| wm.workspaces().destroy_workspace(number.to_string())));
    std::fs::write(stage.server.home().join("drive.py"), include_str!("drive.py")).unwrap();
    assert_eq!(stage.server.run("/usr/bin/python3 drive.py"), "driven");
}

#[test]
fn replies_keep_their_order_and_a_bad_message_costs_only_its_own_connection() {
    let server = Server::start();
    let (mut terminal, mut stream) = (server.terminal(), connect(&server));
    let requests = [message(11, b"{}"), message(0, b"mark \xff"), message(99, b""), message(2, br#"["nonsense"]"#)];
    stream.write_all(&[requests.concat(), message(5, b"").repeat(100), message(2, br#"["output"]"#)].concat()).unwrap();
    let replies: Vec<_> = (0..105).map(|_| receive(&mut stream)).collect();
    let outcomes =
        [&replies[0], &replies[1][0], &replies[2], &replies[3], &replies[104]].map(|reply| reply["success"] == true);
    assert_eq!((outcomes, &replies[103]), ([true, false, false, false, true], &json!([])));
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
    let (mut deaf, mut ticker) = (connect(&server), connect(&server));
    deaf.write_all(&message(2, br#"["tick"]"#)).unwrap();
    receive(&mut deaf);
    for _ in 0..48 {
        ticker.write_all(&message(10, &vec![b'x'; 250 << 10])).unwrap();
        assert_eq!(receive(&mut ticker), json!({ "success": true }));
    }
    assert!(deaf.read_to_end(&mut Vec::new()).unwrap() < 8 << 20);
}
