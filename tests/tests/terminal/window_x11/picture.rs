//! The terminal's X11 window itself: its picture, size, cursor and status screens, and how it closes.

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::colours::{UI_AMBER, UI_BLUE};
use wayray_tests::{App, Image, Server, scene};

use crate::window_x11::WindowOnX11;
use crate::window_x11::display::{SCREEN, XServer};

fn bordered_page(image: &mut Image) {
    scene::page(image, 0);
    scene::border(image, 0xff_0000);
}

/// Returns whether `image` is a status screen with this accent, and shows nothing of the desktop.
fn shows_status(image: &Image, accent: u32) -> bool {
    image.find(App::COLOUR).is_none() && image.find(accent).is_some()
}

#[test]
fn fullscreen_is_pixel_for_pixel_through_motion() {
    let setup = WindowOnX11::open("", &["--fullscreen"]);
    setup.app.draw(bordered_page);
    assert_eq!(setup.await_exact().size(), SCREEN);
    setup.app.animate(|image, frame| scene::page(image, frame * 37));
    setup.app.await_frames(10);
    setup.app.pause();
    setup.await_exact();
}

#[test]
fn the_monitor_follows_the_window() {
    let setup = WindowOnX11::open_small();
    setup.app.draw(bordered_page);
    for (width, height) in [(801, 555), (333, 222)] {
        setup.xdotool(&format!("windowsize $w {width} {height}"));
        setup.app.wait("the new size", |seen| seen.size == (width, height));
        setup.await_exact();
    }
    setup.xdotool("key ctrl+alt+shift+F11");
    setup.app.wait("the screen's size", |seen| seen.size == SCREEN);
    setup.await_exact();
}

#[test]
fn cursors_are_shown_whole_with_their_alpha_and_hotspot() {
    let setup = WindowOnX11::open("", &["--fullscreen"]);
    setup.app.draw(|image| image.fill(image.bounds(), 0));
    setup.xdotool("mousemove 400 400");
    setup.app.wait("the pointer", |seen| seen.pointer == Some((400.0, 400.0)));
    for (width, height, x, y) in [(41, 39, 37, 5), (256, 256, 3, 250)] {
        let mut cursor = Image::filled(width, height, 0x8000_6000);
        scene::border(&mut cursor, 0xffff_0000);
        setup.app.set_cursor(&cursor, (x as i32, y as i32));
        let area = Rect::new(400 - x, 400 - y, width, height);
        setup.display.await_cursor(|screen| screen.find(0xff_0000) == Some(area) && screen.at(400, 400) == 0x00_6000);
    }
    setup.app.hide_cursor();
    setup.display.await_cursor(|screen| screen.pixels.iter().all(|&pixel| pixel == 0));
}

#[test]
fn a_minimised_window_lets_the_desktop_sleep() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("windowminimize $w");
    setup.app.wait("suspension", |seen| seen.suspended);
    setup.app.draw(bordered_page);
    setup.xdotool("windowactivate $w");
    setup.app.wait("waking", |seen| !seen.suspended);
    setup.await_exact();
}

#[test]
fn the_overlay_comes_and_goes_and_its_key_stays_here() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("key ctrl+alt+shift+F12");
    setup
        .display
        .await_picture(&setup.window, |shown| shown.at(600, 20) != App::COLOUR && shown.at(9, 9) == App::COLOUR);
    setup.xdotool("key ctrl+alt+shift+F12 key a");
    setup.await_exact();
    setup.app.await_text("a");
    assert!(!format!("{:?}", setup.app.seen().events).contains("F12"));
}

#[test]
fn a_moved_desktop_leaves_nothing_and_enter_brings_it_back() {
    let setup = WindowOnX11::open_small();
    let mut other = setup.server.terminal();
    setup.display.await_picture(&setup.window, |shown| shows_status(shown, UI_BLUE));
    setup.xdotool("key x Return");
    other.await_stats(|stats| stats["state"] == "moved");
    setup.await_exact();
    setup.xdotool("key y");
    setup.app.await_text("y");
}

#[test]
fn a_lost_link_is_shown_and_comes_back() {
    let setup = WindowOnX11::open_small();
    // A stopped server cannot start the next gateway, so the screen stays.
    let gateway = setup.server.gateway();
    setup.server.process.running.signal(Signal::STOP);
    gateway.signal(Signal::TERM);
    setup.display.await_picture(&setup.window, |shown| shows_status(shown, UI_AMBER));
    setup.server.process.running.signal(Signal::CONT);
    setup.await_exact();
    setup.xdotool("key a");
    setup.app.await_text("a");
}

#[test]
fn the_window_closes_cleanly_by_hand_and_when_the_desktop_ends() {
    let mut setup = WindowOnX11::open_small();
    setup.xdotool("key alt+F4");
    assert!(setup.window.process.finish().status.success());
    setup.app.wait("suspension", |seen| seen.suspended);
    setup.window = setup.display.open(&mut setup.server.client(setup.server.address));
    setup.await_exact();
    setup.server.log_out(0);
    assert!(setup.window.process.finish().status.success());
}

#[test]
fn a_mistake_at_the_first_connection_is_one_line() {
    let server = Server::start();
    let other = Server::start();
    let display = XServer::start(server.home());
    display.spawn(&mut server.client(other.address)).finish().assert_refused("fingerprint");
    display.spawn(server.client(server.address).args(["--size", "9x9"])).finish().assert_refused("9x9");
    display.spawn(server.client(server.address).args(["--layout", "klingon"])).finish().assert_refused("klingon");
}
