//! A whole desktop whose devices fail.

use wayray_tests::{Process, Server, Terminal, scene};

use crate::video_hardware::double::{Double, GARBAGE, PICTURES};

fn count(process: &Process, text: &str) -> usize {
    process.errors().iter().filter(|line| line.contains(text)).count()
}

#[test]
fn video_outlives_the_devices_at_both_ends_and_ends_exact() {
    let double = Double::for_programs();
    let builder =
        double.variables().into_iter().fold(Server::builder(), |builder, (name, value)| builder.env(name, value));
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
    assert_eq!((count(&server.process, "takes over"), count(&terminal.process, "takes over")), (1, 1));
}

#[test]
fn a_server_on_auto_passes_over_a_device_that_returns_garbage() {
    let double = Double::for_programs();
    let builder =
        double.variables().into_iter().fold(Server::builder(), |builder, (name, value)| builder.env(name, value));
    let server = builder.env(GARBAGE, "1").args(["--render-node", &double.node]).start();
    server.process.await_log(&format!("video is encoded by x264: {:?} returns garbage", double.node));
}
