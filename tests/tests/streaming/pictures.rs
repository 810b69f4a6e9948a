//! The terminal's picture, compared with the compositor's.

use std::time::Duration;

use wayray_protocol::Rect;
use wayray_protocol::wire::{FromTerminal, PictureBody};
use wayray_tests::{App, Image, Peer, Server, SimulatedLink, scene};

const WHITE: u32 = 0xff_ffff;

fn channels(pixel: u32) -> [u32; 3] {
    [pixel >> 16 & 0xff, pixel >> 8 & 0xff, pixel & 0xff]
}

fn draw_video(image: &mut Image, frame: u32) {
    scene::photograph(image, image.bounds(), frame);
}

#[test]
fn one_pixel_red_strokes_on_black_are_identical() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("strokes");
    app.draw(|image| {
        for at in (1..600).step_by(7) {
            image.fill(Rect::new(at, 0, 1, 300), 0xff_0000);
            image.fill(Rect::new(300, at, 500, 1), 0xff_0000);
        }
    });
    server.assert_exact(&mut terminal).assert_equals(&app.picture());
}

#[test]
fn the_picture_is_exact_through_resizes() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("page");
    app.draw(|image| scene::page(image, 0));
    for size in [(1024, 768), (64, 64), (333, 1001), (800, 600)] {
        terminal.run(&format!("resize {}x{}", size.0, size.1));
        app.wait("the new size", |seen| seen.size == size);
        server.assert_exact(&mut terminal).assert_equals(&app.picture());
    }
}

#[test]
fn two_monitors_are_both_exact() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "640x480,500x480"]);
    let _app = server.window("app", 200, 100);
    let shown = server.assert_exact(terminal.run("wait window app"));
    assert_eq!(shown.size(), (1140, 480));
    assert_eq!(shown.find(App::COLOUR).map(Rect::area), Some(200 * 100));
}

#[test]
fn scrolling_text_never_goes_as_video() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("page");
    app.animate(|image, frame| scene::page(image, frame * 7));
    app.await_frames(40);
    app.pause();
    server.assert_exact(&mut terminal).assert_equals(&app.picture());
    assert_eq!(terminal.count("video_frames"), 0);
}

#[test]
fn a_moving_photograph_goes_as_video_and_is_exact_after_a_sync() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("film");
    for area in [Rect::new(33, 17, 321, 243), Rect::new(400, 300, 400, 300)] {
        app.animate(move |image, frame| {
            scene::page(image, 0);
            scene::photograph(image, area, frame);
        });
        terminal.await_video(10);
        app.pause();
        terminal.sync().screenshot().assert_equals(&app.picture());
    }
    server.assert_exact(&mut terminal);
}

#[test]
fn video_that_stops_is_repaired_without_a_sync() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "400x300"]);
    let app = server.app("film");
    app.animate(draw_video);
    terminal.await_video(10);
    app.pause();
    let last = app.picture();
    terminal.await_picture(|shown| *shown == last);
}

#[test]
fn blacks_whites_and_pure_colours_keep_their_values_in_video() {
    const COLOURS: [u32; 10] =
        [0, 0x10_1010, 0xeb_ebeb, WHITE, 0xff_0000, 0x00_ff00, 0x00_00ff, 0xff_ff00, 0x00_ffff, 0xff_00ff];
    // The wrong range is off by 16, and the wrong matrix by more.
    const TOLERANCE: u32 = 8;
    let patch = |index: usize| Rect::new(51 + index as u32 % 5 * 64, 83 + index as u32 / 5 * 128, 26, 26);
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "400x300"]);
    let app = server.app("patches");
    // The colours move on with each frame, or they would be sent once and for all, losslessly.
    app.animate(move |image, frame| {
        draw_video(image, frame);
        for index in 0..10 {
            image.fill(patch(index), COLOURS[(index + frame as usize) % 10]);
        }
    });
    for _ in 0..3 {
        terminal.await_video(4);
        let blurred = |shown: &Image, Rect { x, y, .. }| shown.at(x, y) != shown.at(x + 13, y + 13);
        let shown = terminal.await_picture(|shown| (0..10).filter(|&index| blurred(shown, patch(index))).count() > 7);
        let centres: [u32; 10] = std::array::from_fn(|index| shown.at(patch(index).x + 13, patch(index).y + 13));
        let fits = |rotation: usize| {
            let wanted = (0..10).flat_map(|index| channels(COLOURS[(index + rotation) % 10]));
            centres.into_iter().flat_map(channels).zip(wanted).all(|(got, wanted)| got.abs_diff(wanted) <= TOLERANCE)
        };
        assert!((0..10).any(fits), "the patches are {centres:06x?}");
    }
}

/// Returns the mean brightness of each of the four lines that lie `inset` pixels from the edges.
fn brightness_of_edges(image: &Image, inset: u32) -> [u32; 4] {
    let (width, height) = image.size();
    let luma = |pixel| channels(pixel).into_iter().zip([21, 72, 7]).map(|(value, share)| value * share).sum::<u32>();
    let row = |y| (0..width).map(|x| luma(image.at(x, y))).sum::<u32>() / width / 100;
    let column = |x| (0..height).map(|y| luma(image.at(x, y))).sum::<u32>() / height / 100;
    [row(inset), row(height - 1 - inset), column(inset), column(width - 1 - inset)]
}

fn assert_border_survives(size: &str) {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", size]);
    let app = server.app("border");
    app.draw(|image| scene::border(image, WHITE));
    server.assert_exact(&mut terminal).assert_equals(&app.picture());

    app.animate(|image, frame| {
        draw_video(image, frame);
        scene::border(image, WHITE);
    });
    terminal.await_video(3);
    let moving = terminal.screenshot();
    assert_eq!(format!("{}x{}", moving.width, moving.height), size);
    let border = brightness_of_edges(&moving, 0);
    let inside = brightness_of_edges(&moving, 1);
    assert!(border.iter().all(|&mean| mean > 220), "the border is dimmed or lost: {border:?}");
    assert!(inside.iter().all(|mean| (20..200).contains(mean)), "there is a bar inside the border: {inside:?}");
    app.pause();
    terminal.sync().screenshot().assert_equals(&app.picture());
}

#[test]
fn a_border_survives_at_1366x768_still_and_moving() {
    assert_border_survives("1366x768");
}

#[test]
fn a_border_survives_at_1023x767_still_and_moving() {
    assert_border_survives("1023x767");
}

#[test]
fn twenty_resizes_with_frames_in_flight_end_exact() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("film");
    link.set(|link| link.delay = Duration::from_millis(10));
    app.animate(|image, frame| {
        scene::photograph(image, Rect::new(500, 400, 256, 192), frame);
        scene::border(image, WHITE);
    });
    terminal.await_video(2);
    for round in 0..20 {
        for (width, height) in [(1920, 1001), (1024, 768)] {
            terminal.run(&format!("resize {width}x{height}"));
            // Some resizes come in a burst, and some once the last has had its effect.
            if round % 4 == 3 {
                app.wait("the new size", |seen| seen.size == (width, height));
                app.await_frames(1);
            }
        }
    }
    terminal.sync();
    app.wait("the last size", |seen| seen.size == (1024, 768));
    app.pause();
    server.assert_exact(&mut terminal).assert_equals(&app.picture());
    assert_eq!(terminal.count("connections"), 1);
}

#[test]
fn a_terminal_that_manages_a_third_of_the_frames_never_falls_behind() {
    let server = Server::start();
    let mut slow = Peer::attach(&server);
    slow.sync(1);
    let app = server.app("counter");
    let mut drawn = 0;
    let mut ages = Vec::new();
    for _ in 0..40 {
        // The source keeps its own time, and ignores frame callbacks.
        for _ in 0..3 {
            drawn += 1;
            app.draw(move |image| image.fill(Rect::sized(8, 8), 0xab_0000 + drawn));
            std::thread::sleep(Duration::from_millis(16));
        }
        let PictureBody::Frame(frame) = slow.receive_picture() else { panic!("a barrier that no one asked for") };
        slow.send(FromTerminal::Presented(frame.sequence));
        let shown = slow.picture().at(0, 0);
        ages.push(drawn - if shown >> 16 == 0xab { shown & 0xffff } else { 0 });
    }
    // With a queue anywhere, the age would grow by two frames in each round.
    assert!(ages.iter().all(|&age| age <= 30), "ages in source frames: {ages:?}");
}
