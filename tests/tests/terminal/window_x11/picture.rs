use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::{App, Image, Server, scene};

use crate::window_x11::Desk;
use crate::window_x11::display::{Display, SCREEN};

const BLUE: u32 = 0x6c_b4ff;
const AMBER: u32 = 0xff_bd52;

fn bordered_page(image: &mut Image) {
    scene::page(image, 0);
    scene::border(image, 0xff_0000);
}

/// Nothing of the desktop, and a status screen with this accent.
fn shows_status(image: &Image, accent: u32) -> bool {
    image.find(App::COLOUR).is_none() && image.find(accent).is_some()
}

#[test]
fn fullscreen_is_pixel_for_pixel_through_motion() {
    let desk = Desk::open("", &["--fullscreen"]);
    desk.app.draw(bordered_page);
    assert_eq!(desk.await_exact().size(), SCREEN);
    desk.app.animate(|image, frame| scene::page(image, frame * 37));
    desk.app.await_frames(10);
    desk.app.pause();
    desk.await_exact();
}

#[test]
fn the_monitor_follows_the_window() {
    let desk = Desk::small();
    desk.app.draw(bordered_page);
    for (width, height) in [(801, 555), (333, 222)] {
        desk.xdotool(&format!("windowsize $w {width} {height}"));
        desk.app.wait("the new size", |seen| seen.size == (width, height));
        desk.await_exact();
    }
    desk.xdotool("key ctrl+alt+shift+F11");
    desk.app.wait("the screen's size", |seen| seen.size == SCREEN);
    desk.await_exact();
}

#[test]
fn cursors_are_shown_whole_with_their_alpha_and_hotspot() {
    let desk = Desk::open("", &["--fullscreen"]);
    desk.app.draw(|image| image.fill(image.bounds(), 0));
    desk.xdotool("mousemove 400 400");
    desk.app.wait("the pointer", |seen| seen.pointer == Some((400.0, 400.0)));
    for (width, height, x, y) in [(41, 39, 37, 5), (256, 256, 3, 250)] {
        let mut cursor = Image::filled(width, height, 0x8000_6000);
        scene::border(&mut cursor, 0xffff_0000);
        desk.app.set_cursor(&cursor, (x as i32, y as i32));
        let place = Rect::new(400 - x, 400 - y, width, height);
        desk.display.await_cursor(|screen| screen.find(0xff_0000) == Some(place) && screen.at(400, 400) == 0x00_6000);
    }
    desk.app.hide_cursor();
    desk.display.await_cursor(|screen| screen.pixels.iter().all(|&pixel| pixel == 0));
}

#[test]
fn a_minimised_window_lets_the_desktop_sleep() {
    let desk = Desk::small();
    desk.xdotool("windowminimize $w");
    desk.app.wait("suspension", |seen| seen.suspended);
    desk.app.draw(bordered_page);
    desk.xdotool("windowactivate $w");
    desk.app.wait("waking", |seen| !seen.suspended);
    desk.await_exact();
}

#[test]
fn the_overlay_comes_and_goes_and_its_key_stays_here() {
    let desk = Desk::small();
    desk.xdotool("key ctrl+alt+shift+F12");
    desk.display.await_picture(&desk.window, |shown| shown.at(600, 20) != App::COLOUR && shown.at(9, 9) == App::COLOUR);
    desk.xdotool("key ctrl+alt+shift+F12 key a");
    desk.await_exact();
    desk.await_text("a");
    assert!(!format!("{:?}", desk.app.seen().events).contains("F12"));
}

#[test]
fn a_moved_desktop_leaves_nothing_and_enter_brings_it_back() {
    let desk = Desk::small();
    let mut other = desk.server.terminal();
    desk.display.await_picture(&desk.window, |shown| shows_status(shown, BLUE));
    desk.xdotool("key x Return");
    other.await_stats(|stats| stats["state"] == "moved");
    desk.await_exact();
    desk.xdotool("key y");
    desk.await_text("y");
}

#[test]
fn a_lost_link_is_shown_and_comes_back() {
    let desk = Desk::small();
    // A stopped server cannot start the next gateway, so the screen stays.
    let gateway = desk.server.gateway();
    desk.server.process.running.signal(Signal::STOP);
    gateway.signal(Signal::TERM);
    desk.display.await_picture(&desk.window, |shown| shows_status(shown, AMBER));
    desk.server.process.running.signal(Signal::CONT);
    desk.await_exact();
    desk.xdotool("key a");
    desk.await_text("a");
}

#[test]
fn the_window_closes_cleanly_by_hand_and_when_the_desktop_ends() {
    let mut desk = Desk::small();
    desk.xdotool("key alt+F4");
    assert!(desk.window.process.finish().status.success());
    desk.app.wait("the goodbye", |seen| seen.suspended);
    desk.window = desk.display.open(&mut desk.server.client(desk.server.address));
    desk.await_exact();
    desk.server.log_out(0);
    assert!(desk.window.process.finish().status.success());
}

#[test]
fn a_mistake_at_the_first_connection_is_one_line() {
    let (server, other) = (Server::start(), Server::start());
    let display = Display::start(server.home());
    display.spawn(&mut server.client(other.address)).finish().assert_refused("fingerprint");
    display.spawn(server.client(server.address).args(["--size", "9x9"])).finish().assert_refused("9x9");
    display.spawn(server.client(server.address).args(["--layout", "klingon"])).finish().assert_refused("klingon");
}
