//! The GLES renderer on llvmpipe, compared with pixman.

use wayray_protocol::Rect;
use wayray_tests::{App, Image, Server, scene};

/// Returns the terminal's pictures of a fixed sequence: windows with frames and shadows, small changes, a move and a
/// resize.
fn pictures(server: &Server) -> Vec<Image> {
    let mut terminal = server.terminal();
    server.run("swaymsg nop");
    let mut apps = Vec::new();
    for title in ["under", "over"] {
        let app = App::open_decorated(&server.wayland_socket(), title, (451, 333));
        app.draw(|image| scene::noise(image, image.bounds(), 1));
        terminal.run(&format!("wait window {title}")).sync();
        apps.push(app);
    }
    let mut pictures = vec![server.assert_exact(&mut terminal)];
    for step in 0..3 {
        apps[1].draw(move |image| image.fill(Rect::new(7 + 40 * step, 11, 13, 17), 0xff_0000));
        pictures.push(server.assert_exact(&mut terminal));
    }
    for commands in ["key super+shift+Left", "resize 1023x767", "key super+f"] {
        pictures.push(server.assert_exact(terminal.run(commands)));
    }
    pictures
}

#[test]
fn gles_draws_what_pixman_does() {
    // GLES renders in software even on a machine with a GPU, which would round in its own way.
    let start = |name| Server::builder().env("WAYRAY_RENDERER", name).env("LIBGL_ALWAYS_SOFTWARE", "1").start();
    let pixman = start("pixman");
    let gles = start("gles");
    for (expected, actual) in pictures(&pixman).into_iter().zip(pictures(&gles)) {
        let close = |(a, b): (&u32, &u32)| a.to_le_bytes().iter().zip(b.to_le_bytes()).all(|(a, b)| a.abs_diff(b) <= 1);
        let unequal: Vec<_> = expected.pixels.iter().zip(&actual.pixels).filter(|(a, b)| a != b).collect();
        // Only what is translucent may be rounded another way.
        if unequal.len() > expected.pixels.len() / 20 || !unequal.into_iter().all(close) {
            actual.assert_equals(&expected);
        }
    }
    gles.process.await_log("GLES has passed its self-test");
    assert!(!gles.process.errors().concat().contains("drawing with pixman"));
    let has_egl = |server: &Server| server.run("grep -c libEGL /proc/$PPID/maps || true") != "0";
    assert_eq!([has_egl(&pixman), has_egl(&gles)], [false, true]);
}

#[test]
fn pixman_draws_when_gles_cannot() {
    let server = Server::builder().env("WAYRAY_RENDERER", "gles").env("__EGL_VENDOR_LIBRARY_DIRS", "/dev/null").start();
    let mut terminal = server.terminal();
    let app = server.app("editor");
    app.draw(|image| scene::page(image, 0));
    server.assert_exact(terminal.run("wait window editor")).assert_equals(&app.picture());
    server.process.await_log("drawing with pixman, and not with the GPU");
}
