//! The layer-shell protocol, with swaybg, fuzzel, and a panel of the test's own.

use wayland_client::delegate_noop;
use wayland_client::protocol::{wl_output::WlOutput, wl_surface::WlSurface};
use wayland_protocols::xdg::shell::client::xdg_positioner::{self, ConstraintAdjustment, Gravity};
use wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_shell_v1::{Layer, ZwlrLayerShellV1};
use wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_surface_v1::{
    Anchor, Event, KeyboardInteractivity, ZwlrLayerSurfaceV1,
};
use wayray_protocol::Rect;
use wayray_tests::colours::{BLUE, GREEN, RED};
use wayray_tests::{App, Server, Terminal};

use crate::wayland::client::{Listener, WaylandClient, on_event};
use crate::wayland::{OPAQUE, map};

delegate_noop!(Listener: ZwlrLayerShellV1);
delegate_noop!(Listener: ignore WlOutput);
on_event!(ZwlrLayerSurfaceV1, |received, role|
    Event::Configure { serial, width, height } => {
        role.ack_configure(serial);
        received.events.push(format!("{width}x{height}"));
    },
    Event::Closed => received.events.push("closed".into())
);

/// Maps a green panel along the top, 30 pixels high.
fn panel(
    client: &WaylandClient,
    terminal: &mut Terminal,
    output: Option<&WlOutput>,
) -> (WlSurface, ZwlrLayerSurfaceV1) {
    let surface = client.compositor.create_surface(&client.queue, ());
    let shell: ZwlrLayerShellV1 = client.bind();
    let role = shell.get_layer_surface(&surface, output, Layer::Top, "panel".into(), &client.queue, ());
    role.set_anchor(Anchor::Top | Anchor::Left | Anchor::Right);
    role.set_size(0, 30);
    role.set_exclusive_zone(30);
    map(client, terminal, &surface, (800, 30), GREEN);
    (surface, role)
}

#[test]
fn a_panel_keeps_maximized_windows_out_and_gives_way_to_a_fullscreen_one() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let app = server.window("editor", 200, 100);
    app.request(|window| window.set_maximized());
    terminal.sync();
    let whole = app.seen().size;
    let (surface, role) = panel(&client, &mut terminal, None);
    assert_eq!(client.take_events(), "800x30");
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), Some(Rect::new(0, 0, 800, 30)));
    let beside_panel = app.seen().size;
    role.set_exclusive_zone(130);
    surface.commit();
    client.flush();
    terminal.sync();
    assert_eq!(app.seen().size, (800, beside_panel.1 - 100));

    app.request(|window| window.set_fullscreen(None));
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), None);
    // The panel still gets its frame callback while it is covered.
    let (done, frame) = std::sync::mpsc::channel();
    surface.frame(&client.queue, done);
    surface.commit();
    client.flush();
    frame.recv_timeout(wayray_tests::WAIT_TIMEOUT).unwrap();
    role.set_layer(Layer::Overlay);
    surface.commit();
    client.flush();
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), Some(Rect::new(0, 0, 800, 30)));

    // This is how GTK hides a panel.
    app.request(|window| window.unset_fullscreen());
    role.destroy();
    surface.attach(None, 0, 0);
    surface.commit();
    client.flush();
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), None);
    assert_eq!(app.seen().size, whole);
}

#[test]
fn a_panel_takes_the_keyboard_only_if_it_asks_and_its_menu_stays_on_the_screen() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let app = server.window("editor", 200, 100);
    let (surface, role) = panel(&client, &mut terminal, None);
    terminal.run("move 790 10\nclick\ntype a").sync();
    assert_eq!(client.received.lock().unwrap().pointer, Some((surface.clone(), 790.0, 10.0)));

    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(80, 60);
    positioner.set_anchor_rect(780, 0, 20, 30);
    positioner.set_anchor(xdg_positioner::Anchor::BottomLeft);
    positioner.set_gravity(Gravity::BottomRight);
    positioner.set_constraint_adjustment(ConstraintAdjustment::SlideX);
    let menu = client.compositor.create_surface(&client.queue, ());
    let popup = client.shell.get_xdg_surface(&menu, &client.queue, ()).get_popup(None, &positioner, &client.queue, ());
    role.get_popup(&popup);
    popup.grab(&client.seat, client.received.lock().unwrap().serial);
    map(&client, &mut terminal, &menu, (80, 60), BLUE);
    let picture = server.assert_exact(&mut terminal);
    assert_eq!((picture.find(BLUE), client.keyboard()), (Some(Rect::new(720, 30, 80, 60)), Some(menu)));
    let window = picture.find(App::COLOUR).unwrap();
    let click_window = format!("move {} {}\nclick", window.x + 50, window.y + 50);
    terminal.run(&click_window).run("type b");
    assert_eq!(server.assert_exact(&mut terminal).find(BLUE), None);

    for interactivity in [KeyboardInteractivity::OnDemand, KeyboardInteractivity::Exclusive] {
        role.set_keyboard_interactivity(interactivity);
        surface.commit();
        client.flush();
        terminal.run("move 400 10\nclick\ntype c").run(&click_window).run("type d").sync();
        assert_eq!(app.seen().text, "abd");
    }
    surface.attach(None, 0, 0);
    surface.commit();
    client.flush();
    terminal.run("type e").sync();
    assert_eq!(app.seen().text, "abde");
}

#[test]
fn layers_follow_monitors_that_come_change_and_go() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let _wallpaper = server.spawn("swaybg -c '#ff0000' 2>/dev/null");
    terminal.await_picture(|picture| picture.at(799, 0) == RED);
    let _app = server.window("editor", 200, 100);
    terminal.run("resize 640x480,1600x1200@2").sync();
    let picture = terminal.await_picture(|picture| picture.width == 2240 && picture.at(2239, 0) == RED);
    assert!(picture.find(App::COLOUR).is_some());

    let client = WaylandClient::connect(&server);
    let second = client.globals.contents().clone_list().into_iter().rfind(|global| global.interface == "wl_output");
    let second = client.globals.registry().bind(second.unwrap().name, 1, &client.queue, ());
    let (surface, _role) = panel(&client, &mut terminal, Some(&second));
    let picture = terminal.sync().screenshot();
    assert_eq!([picture.at(630, 50), picture.at(650, 50)], [RED, GREEN]);
    terminal.run("resize 640x480,700x600").sync().run("resize 640x480").sync();
    assert_eq!(client.take_events(), "800x30\n700x30\nclosed");
    client.paint(&surface, 700, 30, OPAQUE | GREEN);
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), None);
}

#[test]
fn fuzzel_opens_over_a_fullscreen_window_and_gives_the_keyboard_back() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("film");
    let chosen = server.fifo("chosen");
    let _launcher = server.spawn("printf 'apple\\npear\\n' | fuzzel --dmenu --background 00ff00ff >chosen 2>/dev/null");
    let reader = std::thread::spawn(move || chosen.read_line());
    terminal.await_picture(|picture| picture.find(GREEN).is_some());
    terminal.type_line("pe");
    assert_eq!(reader.join().unwrap(), "pear");
    terminal.await_picture(|picture| picture.find(GREEN).is_none());
    terminal.run("type x").sync();
    assert_eq!(app.seen().text, "x");
}
