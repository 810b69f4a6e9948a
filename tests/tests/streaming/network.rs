//! Bad links, and terminals with bad clocks.

use std::time::Duration;

use wayray_protocol::Rect;
use wayray_tests::{App, Process, Server, SimulatedLink, Terminal, program, scene};

/// Draws about 120 kB that cannot be compressed, and asserts that it arrives.
#[track_caller]
fn assert_picture_arrives(terminal: &mut Terminal, app: &App, seed: u32) {
    app.draw(move |image| scene::noise(image, Rect::new(10, 10, 200, 200), seed));
    terminal.sync().screenshot().assert_equals(&app.picture());
}

#[test]
fn large_packets_may_vanish_from_the_start() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    link.set(|link| link.max_payload = Some(1232));
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    for seed in 0..3 {
        assert_picture_arrives(&mut terminal, &app, seed);
    }
    assert_eq!(terminal.count("connections"), 1);
}

#[test]
fn large_packets_may_vanish_midway() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    for seed in 0..3 {
        assert_picture_arrives(&mut terminal, &app, seed);
    }
    link.set(|link| link.max_payload = Some(1232));
    for seed in 3..6 {
        assert_picture_arrives(&mut terminal, &app, seed);
    }
    assert_eq!(terminal.count("connections"), 1);
}

#[test]
fn on_a_slow_lossy_link_keys_arrive_once_and_video_ends_exact() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 7);
    link.set(|link| {
        link.bits_per_second = Some(20_000_000);
        link.delay = Duration::from_millis(15);
        link.loss = 0.02;
    });
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    app.animate(|image, frame| scene::photograph(image, Rect::new(64, 64, 256, 192), frame));
    terminal.run("wait window app");
    let words: Vec<_> = (0..10).map(|number| format!("word{number},")).collect();
    for word in &words {
        terminal.run(&format!("type {word}")).await_video(2);
    }
    app.pause();
    terminal.sync().screenshot().assert_equals(&app.picture());
    assert_eq!(app.seen().text, words.concat());
    assert!(link.traffic().down.dropped > 0);
}

#[test]
fn a_change_of_the_terminals_address_goes_unnoticed() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    assert_picture_arrives(&mut terminal, &app, 1);
    link.rebind();
    assert_picture_arrives(&mut terminal, &app, 2);
    assert_eq!(terminal.count("connections"), 1);
}

#[test]
fn after_a_cut_link_the_terminal_reconnects_and_finds_the_desktop() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    terminal.run("wait window app\ntype before,").sync();
    link.set(|link| link.cut = true);
    app.draw(|image| scene::page(image, 0));
    terminal.await_stats(|stats| stats["state"] == "reconnecting");

    link.set(|link| link.cut = false);
    terminal.await_stats(|stats| stats["state"] == "session" && stats["connections"] == 2);
    server.assert_exact(terminal.run("type after")).assert_equals(&app.picture());
    assert_eq!(app.seen().text, "before,after");
}

#[test]
fn a_pinned_server_is_accepted_whatever_the_terminals_clock_says() {
    let server = Server::start();
    let app = server.app("app");
    for year in ["1970", "2040"] {
        let in_that_year = || {
            let mut faketime = Server::isolated("faketime", server.home());
            faketime.args(["--exclude-monotonic", &format!("{year}-01-02 00:00:00")]);
            faketime
        };
        assert_eq!(Process::spawn("date", in_that_year().args(["date", "+%Y"])).finish().output, [year]);
        let mut client = in_that_year();
        client.arg(program("wayray-client"));
        client.args([&server.address.to_string(), "--size", "800x600", "--ticket"]).arg(server.ticket());
        let mut terminal = Terminal::spawn(&mut client);
        terminal.run(&format!("wait window app\ntype {year}")).sync();
        assert!(terminal.process.finish().status.success());
    }
    assert_eq!(app.seen().text, "19702040");
}
