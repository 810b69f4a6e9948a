//! Wayland applications. This file tests popups and subsurfaces, and each submodule one group of protocols.

mod client;
mod focus;
mod globals;
mod idle;
mod kiosk;
mod layers;
mod misbehaving;
mod pictures;
mod text_input;

use client::WaylandClient;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_protocols::xdg::shell::client::xdg_popup::XdgPopup;
use wayland_protocols::xdg::shell::client::xdg_positioner::{Anchor, ConstraintAdjustment, Gravity};
use wayland_protocols::xdg::shell::client::xdg_surface::XdgSurface;
use wayray_protocol::Rect;
use wayray_tests::colours::{BLUE, GREEN, RED};
use wayray_tests::{Server, Terminal};

/// The alpha of an opaque pixel.
const OPAQUE: u32 = 0xff00_0000;

/// Maps a red window of 200x100, which the WM puts at (24, 24).
fn window(client: &WaylandClient, terminal: &mut Terminal) -> (WlSurface, XdgSurface) {
    let surface = client.compositor.create_surface(&client.queue, ());
    let role = client.shell.get_xdg_surface(&surface, &client.queue, ());
    role.get_toplevel(&client.queue, ());
    role.set_window_geometry(0, 0, 200, 100);
    map(client, terminal, &surface, (200, 100), RED);
    (surface, role)
}

/// Commits `surface` with no buffer, waits for its configure, and then paints it in `colour`.
fn map(client: &WaylandClient, terminal: &mut Terminal, surface: &WlSurface, (width, height): (i32, i32), colour: u32) {
    surface.commit();
    client.flush();
    terminal.sync();
    client.paint(surface, width, height, OPAQUE | colour);
    terminal.sync();
}

/// Maps a menu of 80x60 that asks to be left of the point (10, 10) of its parent, and may flip.
fn menu(
    client: &WaylandClient,
    terminal: &mut Terminal,
    parent: &XdgSurface,
    colour: u32,
) -> (WlSurface, XdgSurface, XdgPopup) {
    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(80, 60);
    positioner.set_anchor_rect(10, 10, 0, 0);
    positioner.set_anchor(Anchor::TopLeft);
    positioner.set_gravity(Gravity::BottomLeft);
    positioner.set_constraint_adjustment(ConstraintAdjustment::FlipX);
    let surface = client.compositor.create_surface(&client.queue, ());
    let role = client.shell.get_xdg_surface(&surface, &client.queue, ());
    let popup = role.get_popup(Some(parent), &positioner, &client.queue, ());
    popup.grab(&client.seat, client.received.lock().unwrap().serial);
    map(client, terminal, &surface, (80, 60), colour);
    (surface, role, popup)
}

#[test]
fn menus_stay_on_the_screen_take_the_keyboard_and_close_on_a_click_elsewhere() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let (main, role) = window(&client, &mut terminal);
    terminal.run("move 200 100\nclick").sync();
    let (first, first_role, popup) = menu(&client, &mut terminal, &role, GREEN);
    let (second, second_role, submenu) = menu(&client, &mut terminal, &first_role, BLUE);
    assert_eq!(server.assert_exact(&mut terminal).find(BLUE), Some(Rect::new(46, 44, 80, 60)));
    assert_eq!(client.received.lock().unwrap().popups[&popup], (11, 10));
    assert_eq!(client.received.lock().unwrap().keyboard, Some(second));

    submenu.destroy();
    second_role.destroy();
    client.flush();
    let picture = server.assert_exact(&mut terminal);
    assert_eq!((picture.find(GREEN), picture.find(BLUE)), (Some(Rect::new(35, 34, 80, 60)), None));
    assert_eq!(client.received.lock().unwrap().keyboard, Some(first));

    terminal.run("move 600 500\nclick");
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), None);
    let received = client.received.lock().unwrap();
    assert_eq!((received.popups.get(&popup), &received.keyboard), (None, &Some(main)));
}

#[test]
fn a_subsurface_appears_with_its_parent_blends_and_takes_the_pointer() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let (main, _role) = window(&client, &mut terminal);
    let child = client.compositor.create_surface(&client.queue, ());
    let subsurface = client.subcompositor.get_subsurface(&child, &main, &client.queue, ());
    subsurface.set_position(20, 30);
    client.paint(&child, 40, 20, OPAQUE | GREEN);
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), None);
    main.commit();
    client.flush();
    assert_eq!(server.assert_exact(&mut terminal).find(GREEN), Some(Rect::new(44, 54, 40, 20)));

    subsurface.set_desync();
    client.paint(&child, 30, 10, 0x8000_0080);
    assert_eq!(server.assert_exact(&mut terminal).find(0x7f_0080), Some(Rect::new(44, 54, 30, 10)));
    terminal.run("move 48 56").sync();
    assert_eq!(client.received.lock().unwrap().pointer, Some((child.clone(), 4.0, 2.0)));

    // A subsurface's position changes with its parent's commit, and not with its own.
    subsurface.set_position(25, 30);
    child.commit();
    client.flush();
    assert_eq!(terminal.sync().screenshot().find(0x7f_0080), Some(Rect::new(44, 54, 30, 10)));
    subsurface.set_position(30, 30);
    main.commit();
    client.flush();
    assert_eq!(terminal.sync().screenshot().find(0x7f_0080), Some(Rect::new(54, 54, 30, 10)));

    subsurface.destroy();
    child.destroy();
    client.flush();
    assert_eq!(server.assert_exact(&mut terminal).find(0x7f_0080), None);
}
