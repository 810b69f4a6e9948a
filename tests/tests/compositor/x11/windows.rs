//! X11 windows under the default window manager.

use rustix::process::Signal;
use serde_json::Value;
use wayray_protocol::Rect;
use wayray_tests::colours::{GREEN, RED};
use wayray_tests::{Server, Terminal};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ConfigureWindowAux, ConnectionExt as _, CreateWindowAux, EventMask, GrabMode, WindowClass,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use crate::x11::client::XClient;

const SCREEN: Rect = Rect::sized(800, 600);

fn start() -> (Server, Terminal, XClient) {
    let server = Server::start();
    let terminal = server.terminal();
    let client = XClient::connect(&server);
    (server, terminal, client)
}

/// Waits until the area that `colour` covers satisfies `wanted`, and returns it.
#[track_caller]
fn await_area(terminal: &mut Terminal, colour: u32, wanted: impl Fn(Rect) -> bool) -> Rect {
    terminal.await_picture(|picture| picture.find(colour).is_some_and(&wanted)).find(colour).unwrap()
}

fn is_whole(area: Rect) -> bool {
    (area.width, area.height) == (200, 100)
}

/// Returns the node with this title in a tree from `get_tree`.
fn find_node<'a>(node: &'a Value, title: &str) -> Option<&'a Value> {
    let mut children = ["nodes", "floating_nodes"].into_iter().flat_map(|key| node[key].as_array().unwrap());
    if node["name"] == title { Some(node) } else { children.find_map(|child| find_node(child, title)) }
}

#[test]
fn xterm_takes_keys_and_shows_its_menu() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--layout", "de"]);
    let lines = server.fifo("lines");
    let xterm = server.spawn(
        "xterm -T editor -xrm '*VT100.background: red' -xrm '*mainMenu*background: green1' -e sh -c 'cat >lines'",
    );
    terminal.run("wait window editor").sync().type_line("zäh @ 5€");
    assert_eq!(lines.read_line(), "zäh @ 5€");

    let area = await_area(&mut terminal, RED, |_| true);
    terminal.run(&format!("move {} {}\ndown ctrl\npress left", area.x + 100, area.y + 50));
    await_area(&mut terminal, GREEN, |menu| menu.height > 100);
    terminal.run("release left\nup ctrl").await_picture(|picture| picture.find(GREEN).is_none());

    let tree: Value = serde_json::from_str(&server.run("swaymsg -t get_tree")).unwrap();
    let node = find_node(&tree, "editor").unwrap();
    assert_eq!((&node["shell"], &node["window_properties"]["class"]), (&"xwayland".into(), &"XTerm".into()));
    assert_eq!(node["pid"], xterm.pid);
    server.run("swaymsg '[class=XTerm instance=xterm] kill'");
    xterm.await_end();
}

#[test]
fn after_a_barrier_x11_agrees_with_the_desktop() {
    let (server, mut terminal, client) = start();
    let red = client.open("red", RED);
    let green = client.open("green", GREEN);
    let areas = [RED, GREEN].map(|colour| await_area(&mut terminal, colour, is_whole));
    server.run("swaymsg nop");
    assert_eq!([client.area(red), client.area(green)], areas);
    for (title, window) in [("red", red), ("green", green)].repeat(5) {
        server.run(&format!("swaymsg '[title={title}] focus; mark here'"));
        assert_eq!((client.focus(), client.get_property(client.root, "_NET_ACTIVE_WINDOW")), (window, vec![window]));
        assert_eq!(client.get_property(client.root, "_NET_CLIENT_LIST_STACKING").last(), Some(&window));
    }
    terminal.run("key super+m").sync();
    assert_eq!(client.area(green).width, 800);
    assert!(client.get_property(green, "_NET_WM_STATE").contains(&client.atom("_NET_WM_STATE_MAXIMIZED_VERT")));
}

#[test]
fn a_key_straight_after_a_change_of_focus_reaches_that_window() {
    let (server, mut terminal, client) = start();
    let windows = [client.open("red", RED), client.open("green", GREEN)];
    let areas = [RED, GREEN].map(|colour| await_area(&mut terminal, colour, is_whole));
    let wayland = server.window("wayland", 100, 100);
    terminal.run("wait window wayland").sync().run("type w");
    for (window, area) in windows.into_iter().zip(areas).cycle().take(10) {
        terminal.run(&format!("move {} {}\nclick\ntype x", area.x + 5, area.y + 5));
        assert_eq!(client.next_click(), (window, area.x as i16 + 5, area.y as i16 + 5));
        assert_eq!(client.next_key(), window);
    }
    terminal.sync();
    assert_eq!(wayland.seen().text, "w");
}

#[test]
fn a_window_on_another_workspace_takes_no_clicks() {
    let (server, mut terminal, client) = start();
    let red = client.open("red", RED);
    let area = await_area(&mut terminal, RED, is_whole);
    server.run("swaymsg workspace 2");
    client.open("green", GREEN);
    await_area(&mut terminal, GREEN, |green| green == area);
    terminal.run(&format!("key super+1\nsync\nmove {} {}\nclick", area.x + 5, area.y + 5));
    assert_eq!(client.next_click().0, red);
}

#[test]
fn a_window_resizes_itself_and_goes_fullscreen_and_back() {
    let (_server, mut terminal, client) = start();
    let window = client.open("red", RED);
    await_area(&mut terminal, RED, is_whole);
    client.x.configure_window(window, &ConfigureWindowAux::new().width(300)).unwrap();
    client.x.sync().unwrap();
    await_area(&mut terminal, RED, |area| (area.width, area.height) == (300, 100));
    let fullscreen = client.atom("_NET_WM_STATE_FULLSCREEN");
    client.send_to_wm(window, "_NET_WM_STATE", [1, fullscreen, 0, 0, 0]);
    await_area(&mut terminal, RED, |area| area == SCREEN);
    assert!(client.get_property(window, "_NET_WM_STATE").contains(&fullscreen));
    client.send_to_wm(window, "_NET_WM_STATE", [2, fullscreen, 0, 0, 0]);
    await_area(&mut terminal, RED, |area| (area.width, area.height) == (300, 100));

    let video = client.create(Some(b"video"), Rect::sized(200, 100), GREEN);
    client.set_property(video, "_NET_WM_STATE", AtomEnum::ATOM, &[fullscreen]);
    client.map(video);
    await_area(&mut terminal, GREEN, |area| area == SCREEN);
    client.send_to_wm(video, "_NET_WM_STATE", [0, fullscreen, 0, 0, 0]);
    await_area(&mut terminal, GREEN, |area| area.width < SCREEN.width);
}

#[test]
fn a_dialog_is_over_its_parent_and_is_asked_to_close() {
    let (_server, mut terminal, client) = start();
    let parent = client.map(client.create(Some(b"caf\xe9\0more"), Rect::sized(500, 400), RED));
    let behind = await_area(terminal.run("wait window café"), RED, |area| area.width == 500);
    let dialog = client.create(Some(b"sure?"), Rect::sized(200, 100), GREEN);
    let delete = client.atom("WM_DELETE_WINDOW");
    client.set_property(dialog, "WM_TRANSIENT_FOR", AtomEnum::WINDOW, &[parent]);
    client.set_property(dialog, "WM_PROTOCOLS", AtomEnum::ATOM, &[delete]);
    client.map(dialog);
    assert_eq!(await_area(&mut terminal, GREEN, is_whole).x, behind.x + 150);
    // A faulty program might set such nonsense.
    client.set_property(parent, "WM_TRANSIENT_FOR", AtomEnum::WINDOW, &[dialog]);
    client.set_property(parent, "WM_NORMAL_HINTS", AtomEnum::WM_SIZE_HINTS, &[u32::MAX; 18]);
    client.set_property(parent, "WM_HINTS", AtomEnum::ATOM, &[1]);
    terminal.sync().run("key super+q");
    let asked = client.next_event(|event| if let Event::ClientMessage(message) = event { Some(message) } else { None });
    assert_eq!((asked.window, asked.data.as_data32()[0]), (dialog, delete));
}

#[test]
fn an_override_redirect_window_places_itself_and_may_grab_the_keys() {
    let (server, mut terminal, client) = start();
    let wayland = server.app("wayland");
    terminal.run("wait window wayland").sync();
    let launcher = client.map(client.create(None, Rect::new(30, 40, 200, 100), GREEN));
    await_area(&mut terminal, GREEN, |area| area == Rect::new(30, 40, 200, 100));
    client.x.configure_window(launcher, &ConfigureWindowAux::new().x(300).height(50)).unwrap();
    client.x.sync().unwrap();
    await_area(&mut terminal, GREEN, |area| area == Rect::new(300, 40, 200, 50));
    terminal.run("move 310 50\nclick\ntype x");
    assert_eq!((client.next_click(), client.next_key()), ((launcher, 310, 50), launcher));
    client.x.unmap_window(launcher).unwrap();
    client.x.sync().unwrap();
    terminal.await_picture(|picture| picture.find(GREEN).is_none());
    terminal.run("type w").sync();
    assert_eq!(wayland.seen().text, "w");
}

#[test]
fn a_menu_receives_a_click_outside_x11() {
    let (_server, mut terminal, client) = start();
    let menu = client.map(client.create(None, Rect::new(30, 40, 200, 100), GREEN));
    await_area(&mut terminal, GREEN, is_whole);
    let mode = GrabMode::ASYNC;
    let presses = EventMask::BUTTON_PRESS;
    client.x.grab_pointer(true, menu, presses, mode, mode, NONE, NONE, CURRENT_TIME).unwrap().reply().unwrap();
    terminal.run("move 500 300\nclick");
    assert_eq!(client.next_click(), (menu, 799, 599));
}

#[test]
fn a_stopped_xwayland_does_not_stop_the_desktop() {
    let (server, mut terminal, client) = start();
    let window = client.open("red", RED);
    let area = await_area(&mut terminal, RED, is_whole);
    let wayland = server.window("wayland", 100, 100);
    terminal.run("wait window wayland").sync();
    let xwayland = server.session().child("Xwayland");
    xwayland.signal(Signal::STOP);
    server.run("swaymsg '[title=red] focus; nop; [title=wayland] focus'");
    terminal.run("type alive").sync();
    assert_eq!(wayland.seen().text, "alive");
    xwayland.signal(Signal::CONT);
    terminal.run(&format!("move {} {}\nclick", area.x + 5, area.y + 5));
    assert_eq!(client.next_click().0, window);
}

#[test]
fn a_program_with_thousands_of_windows_is_disconnected_and_no_other() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let bystander = XClient::connect(&server);
    let offender = XClient::connect(&server);
    bystander.open("bystander", 0x00_00ff);
    terminal.run("wait window bystander");
    let is_refused = |_: &usize| {
        let x = &offender.x;
        let window = offender.x.generate_id().unwrap();
        let class = WindowClass::INPUT_OUTPUT;
        let attributes = CreateWindowAux::new().override_redirect(1);
        x.create_window(0, window, offender.root, 0, 0, 4, 4, 0, class, 0, &attributes).is_err()
            || x.map_window(window).map_or(true, |mapped| mapped.check().is_err())
    };
    let made = (0..2000).find(is_refused);
    server.process.await_log("disconnecting an X11 program: an application may have at most 512 windows");
    assert!(made.is_none_or(|made| made >= 512));
    assert!(server.assert_exact(&mut terminal).find(0x00_00ff).is_some());
    bystander.open("another", 0x00_ff00);
    terminal.run("wait window another");
}
