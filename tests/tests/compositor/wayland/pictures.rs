//! The protocols that shape a window's picture, time it, or copy it.

use wayland_client::delegate_noop;
use wayland_protocols::wp::fractional_scale::v1::client::wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1;
use wayland_protocols::wp::fractional_scale::v1::client::wp_fractional_scale_v1::WpFractionalScaleV1;
use wayland_protocols::wp::presentation_time::client::wp_presentation::WpPresentation;
use wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::WpPresentationFeedback;
use wayland_protocols::wp::single_pixel_buffer::v1::client::wp_single_pixel_buffer_manager_v1::WpSinglePixelBufferManagerV1;
use wayland_protocols::wp::viewporter::client::{wp_viewport::WpViewport, wp_viewporter::WpViewporter};
use wayland_protocols::xdg::decoration::zv1::client::zxdg_decoration_manager_v1::ZxdgDecorationManagerV1;
use wayland_protocols::xdg::decoration::zv1::client::zxdg_toplevel_decoration_v1::{Mode, ZxdgToplevelDecorationV1};
use wayray_protocol::Rect;
use wayray_tests::colours::{BLUE, GREEN, RED};
use wayray_tests::{Image, Server};

use crate::wayland::client::{Listener, WaylandClient, record_events};
use crate::wayland::{OPAQUE, map, window};

delegate_noop!(Listener: WpFractionalScaleManagerV1);
delegate_noop!(Listener: ignore WpPresentation);
delegate_noop!(Listener: WpSinglePixelBufferManagerV1);
delegate_noop!(Listener: WpViewport);
delegate_noop!(Listener: WpViewporter);
delegate_noop!(Listener: ZxdgDecorationManagerV1);
record_events!(WpFractionalScaleV1, WpPresentationFeedback, ZxdgToplevelDecorationV1);

#[test]
fn a_viewport_stretches_one_pixel_and_maps_a_fractional_scale_pixel_for_pixel() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "1200x900@1.5"]);
    let client = WaylandClient::connect(&server);
    let (surface, _role) = window(&client, &mut terminal);
    client.bind::<WpFractionalScaleManagerV1>().get_fractional_scale(&surface, &client.queue, ());
    assert_eq!(client.take_events(), "PreferredScale { scale: 180 }");
    let viewport = client.bind::<WpViewporter>().get_viewport(&surface, &client.queue, ());
    viewport.set_destination(200, 100);
    client.paint(&surface, 300, 150, OPAQUE | BLUE);
    let whole = Some(Rect::new(36, 36, 300, 150));
    assert_eq!(terminal.sync().screenshot().find(BLUE), whole);

    let pixels: WpSinglePixelBufferManagerV1 = client.bind();
    surface.attach(Some(&pixels.create_u32_rgba_buffer(0, u32::MAX, 0, u32::MAX, &client.queue, ())), 0, 0);
    surface.damage_buffer(0, 0, 1, 1);
    surface.commit();
    client.flush();
    assert_eq!(terminal.sync().screenshot().find(GREEN), whole);
}

#[test]
fn feedback_distinguishes_a_presented_frame_from_a_discarded_one() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let (surface, _role) = window(&client, &mut terminal);
    let presentation: WpPresentation = client.bind();
    presentation.feedback(&surface, &client.queue, ());
    surface.commit();
    presentation.feedback(&surface, &client.queue, ());
    client.paint(&surface, 200, 100, OPAQUE | BLUE);
    terminal.sync();
    let events = client.take_events();
    assert!(events.starts_with("Discarded\nPresented") && events.contains("refresh: 16666666"), "{events}");
}

#[test]
fn a_window_gets_a_title_bar_only_if_it_leaves_that_to_the_desktop() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let client = WaylandClient::connect(&server);
    let surface = client.compositor.create_surface(&client.queue, ());
    let toplevel = client.shell.get_xdg_surface(&surface, &client.queue, ()).get_toplevel(&client.queue, ());
    let decoration = client.bind::<ZxdgDecorationManagerV1>().get_toplevel_decoration(&toplevel, &client.queue, ());
    for mode in [Mode::ServerSide, Mode::ClientSide] {
        decoration.set_mode(mode);
        map(&client, &mut terminal, &surface, (200, 100), RED);
        assert!(client.take_events().ends_with(&format!("Value({mode:?}) }}")));
        let picture = terminal.screenshot();
        let content = picture.find(RED).unwrap();
        assert_eq!(picture.at(content.x + 20, content.y - 4) != picture.at(700, 20), mode == Mode::ServerSide);
    }
}

#[test]
fn grim_finds_each_monitor_by_xdg_output_and_copies_a_part_across_two() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "100x300,700x300"]);
    let _wallpaper = server.spawn("swaybg -o WAYRAY-1 -c '#00ff00' -o WAYRAY-2 -c '#0000ff' 2>/dev/null");
    terminal.await_picture(|picture| [picture.at(99, 0), picture.at(100, 0)] == [GREEN, BLUE]);
    server.run("grim -g '90,0 30x8' part.png; grim -o WAYRAY-2 second.png");
    let part = Image::load(&server.home().join("part.png"));
    let second = Image::load(&server.home().join("second.png"));
    assert_eq!([part.find(GREEN), part.find(BLUE)], [Some(Rect::new(0, 0, 10, 8)), Some(Rect::new(10, 0, 20, 8))]);
    assert_eq!((second.size(), second.at(0, 0)), ((700, 300), BLUE));
}
