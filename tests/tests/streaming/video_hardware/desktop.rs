//! A whole desktop whose VA-API devices fail.

use wayray_tests::{Process, Server, ServerBuilder, Terminal, scene};

use crate::video_hardware::double::{DriverDouble, GARBAGE, PICTURES};

fn count_logs(process: &Process, text: &str) -> usize {
    process.errors().iter().filter(|line| line.contains(text)).count()
}

fn server_on(double: &DriverDouble) -> ServerBuilder {
    let mut builder = Server::builder();
    for (name, value) in double.variables() {
        builder = builder.env(name, value);
    }
    builder
}

#[test]
fn video_outlives_the_devices_at_both_ends_and_ends_exact() {
    let double = DriverDouble::start();
    let builder = server_on(&double);
    let server = builder.env(PICTURES, "5").args(["--encoder", "vaapi", "--render-node", &double.node]).start();
    server.process.await_log("video is encoded by VA-API");
    let mut client = server.client(server.address);
    client.args(["--size", "640x480", "--decoder", "vaapi", "--render-node", &double.node]);
    let mut terminal = Terminal::spawn(client.envs(double.variables()).env(PICTURES, "8"));
    terminal.run("wait session");

    let app = server.app("film");
    app.animate(|image, frame| scene::photograph(image, image.bounds(), frame));
    server.process.await_log("x264 takes over");
    terminal.process.await_log("software takes over");
    let so_far = terminal.count("video_frames");
    terminal.await_stats(|stats| stats["video_frames"].as_u64() > Some(so_far + 5));
    app.pause();

    server.assert_exact(&mut terminal).assert_equals(&app.picture());
    assert_eq!((count_logs(&server.process, "takes over"), count_logs(&terminal.process, "takes over")), (1, 1));
}

#[test]
fn a_server_on_auto_passes_over_a_device_that_returns_garbage() {
    let double = DriverDouble::start();
    let builder = server_on(&double);
    let server = builder.env(GARBAGE, "1").args(["--render-node", &double.node]).start();
    server.process.await_log(&format!("video is encoded by x264: {:?} returns garbage", double.node));
}
