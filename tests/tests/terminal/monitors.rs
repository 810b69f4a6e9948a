//! Monitors that come and go, with fractional scales and extreme sizes, through the headless terminal.

use wayray_protocol::Rect;
use wayray_tests::{App, Image, Server, scene};

use crate::locate;

/// Draws a checkerboard of single pixels, which any scaling turns grey.
fn checkerboard(image: &mut Image) {
    let width = image.width as usize;
    for (index, pixel) in image.pixels.iter_mut().enumerate() {
        *pixel = [0xff_0001, 0x00_ff01][(index % width + index / width) % 2];
    }
}

/// Asserts that `screen` has the application's picture, with its corner at `x`, `y`.
#[track_caller]
fn assert_shown(screen: &Image, app: &App, x: u32, y: u32) {
    let picture = app.picture();
    let mut part = Image::filled(picture.width, picture.height, 0);
    for (index, pixel) in (0..).zip(&mut part.pixels) {
        *pixel = screen.at(x + index % picture.width, y + index / picture.width);
    }
    part.assert_equals(&picture);
}

#[test]
fn monitors_come_and_go_and_no_window_is_lost() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    for _ in 0..2 {
        terminal.run("resize 800x600,640x480,320x240").sync();
        app.fill_output(1);
        app.wait("the second monitor", |seen| seen.size == (640, 480));
        assert_eq!(locate(&mut terminal, &app, 0xab_cdef), Rect::new(800, 0, 640, 480));
        assert_eq!(server.assert_exact(&mut terminal).size(), (1760, 600));
        terminal.run("move 830 40").sync();
        assert_eq!(app.seen().pointer, Some((30.0, 40.0)));

        terminal.run("resize 800x600").sync();
        assert!(server.assert_exact(&mut terminal).find(0xab_cdef).is_some());
        assert_eq!(server.run("swaymsg -t get_outputs -r").matches("WAYRAY-").count(), 1);
    }
}

#[test]
fn each_monitor_has_its_own_fractional_scale_pixel_for_pixel() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "900x600@1.5,1000x750@1.25"]);
    let app = server.app("app");
    app.draw_in_physical_pixels(checkerboard);
    for (output, scale, size, left) in [(0, 180, (600, 400), 0), (1, 150, (800, 600), 900)] {
        app.fill_output(output);
        app.wait("the scale", |seen| seen.scale == Some(scale) && seen.size == size);
        assert_shown(&terminal.sync().screenshot(), &app, left, 0);
        terminal.run(&format!("move {} {scale}", left + 2 * scale)).sync();
        assert_eq!(app.seen().pointer, Some((240.0, 120.0)));
    }
}

#[test]
fn a_window_of_any_size_is_sharp_at_any_scale() {
    let server = Server::start();
    let mut terminal = server.terminal();
    for (scale, size) in [(150, (201, 103)), (180, (203, 101)), (210, (199, 107)), (160, (200, 100))] {
        terminal.run(&format!("resize 803x601@{}", scale as f32 / 120.0)).sync();
        let app = server.window("app", size.0, size.1);
        app.wait("the scale", |seen| seen.scale == Some(scale));
        app.draw_in_physical_pixels(checkerboard);
        let screen = terminal.run("wait window app").screenshot();
        let area = screen.find(0xff_0001).unwrap();
        assert_shown(&screen, &app, area.x, area.y);
    }
}

#[test]
fn the_longest_sides_are_exact_to_their_last_pixel() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    app.draw(|image| scene::border(image, 0xff_0001));
    for (width, height) in [(8192, 64), (64, 8192)] {
        terminal.run(&format!("resize {width}x{height}"));
        app.wait("the size", |seen| seen.size == (width, height));
        terminal.sync().screenshot().assert_equals(&app.picture());
    }
}

#[test]
#[ignore = "slow: make test-large"]
fn an_8k_monitor_is_exact() {
    let server = Server::builder().args(["--wm", "true"]).start();
    let mut terminal = server.terminal_with(&["--size", "7680x4320@2"]);
    let app = server.window("app", 400, 300);
    app.wait("the scale", |seen| seen.scale == Some(240));
    app.draw_in_physical_pixels(|image| scene::page(image, 0));
    let screen = terminal.run("wait window app").screenshot();
    assert_eq!(screen.size(), (7680, 4320));
    assert_shown(&screen, &app, 3840 - 400, 2160 - 300);
}
