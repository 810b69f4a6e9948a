//! The desktop of a single-user server leaves one terminal and comes to another.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_protocol::wire::{CloseCode, FromTerminal, Hello};
use wayray_tests::{App, Image, Peer, Server, SimulatedLink, Terminal, scene};

#[track_caller]
fn assert_left_blank(terminal: &mut Terminal) {
    terminal.await_stats(|stats| stats["state"] == "moved");
    let shown = terminal.screenshot();
    shown.assert_equals(&Image::filled(shown.width, shown.height, 0));
    assert!(terminal.try_command("type x").is_err());
}

#[test]
fn a_still_desktop_is_painted_whole_with_nothing_touched() {
    let server = Server::start();
    let mut first = server.terminal();
    let app = server.app("page");
    app.draw(|image| scene::page(image, 0));
    let desktop = server.assert_exact(&mut first);
    assert!(first.process.finish().status.success());
    app.wait("suspension", |seen| seen.suspended);
    server.terminal().screenshot().assert_equals(&desktop);
}

#[test]
fn a_second_terminal_takes_the_desktop_and_the_first_goes_blank() {
    let server = Server::start();
    let mut first = server.terminal();
    let app = server.app("app");
    first.run("wait window app\ntype one,").sync();
    let mut second = server.terminal_with(&["--size", "640x480"]);
    assert_left_blank(&mut first);
    app.wait("the new size", |seen| seen.size == (640, 480));
    server.assert_exact(second.run("type two")).assert_equals(&app.picture());
    assert_eq!(app.seen().text, "one,two");
}

#[test]
fn a_frozen_terminal_delays_no_one_gets_nothing_more_and_does_not_take_the_desktop_back() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut frozen = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    frozen.run("wait window app");
    frozen.process.running.signal(Signal::STOP);
    // Without the cut, the message that the desktop has moved would simply wait in the terminal's socket.
    link.set(|link| link.cut = true);

    let mut second = server.terminal();
    second.sync().screenshot().assert_equals(&app.picture());
    let before = link.traffic().down.bytes;
    app.draw(|image| scene::noise(image, Rect::sized(300, 300), 1));
    second.sync().screenshot().assert_equals(&app.picture());
    assert!(link.traffic().down.bytes - before < 2000, "the frozen terminal is still sent pixels");

    link.set(|link| link.cut = false);
    frozen.process.running.signal(Signal::CONT);
    assert_left_blank(&mut frozen);
    second.run("type mine").sync();
    assert_eq!((second.count("connections"), app.seen().text.as_str()), (1, "mine"));
}

#[test]
fn a_terminal_that_comes_back_by_itself_cannot_displace_another() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let mut returning = Peer::connect(&server);
    returning.send(FromTerminal::Hello(Hello { reconnecting: true, ..Peer::hello(&server) }));
    assert_eq!(returning.await_close().0, CloseCode::Moved);
    assert_eq!(terminal.sync().count("connections"), 1);
}

#[test]
fn ten_moves_between_a_large_and_a_small_monitor_keep_every_window_in_reach() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--size", "3840x2160@1.5"]);
    let app = server.window("app", 300, 200);
    let area = terminal.run("wait window app").screenshot().find(App::COLOUR).unwrap();
    terminal.run(&format!("move {} {}\npress left", area.x + 30, area.y + 30)).sync();
    app.start_move();
    let far = terminal.sync().run("move 3300 1800").sync().run("release left").sync().screenshot().find(App::COLOUR);
    assert!(far.is_some_and(|far| far.x > 3000 && far.y > 1500), "the window was not dragged: {far:?}");

    for _ in 0..5 {
        let mut small = server.terminal();
        app.wait("scale 1", |seen| seen.scale == Some(120));
        let area = small.sync().screenshot().find(App::COLOUR).expect("the window is out of sight");
        assert!(area.width.min(area.height) >= 20, "only {area:?} is in reach");
        small.run(&format!("move {} {}", area.x + 10, area.y + 10)).sync();
        assert!(app.seen().pointer.is_some());

        terminal = server.terminal_with(&["--size", "3840x2160@1.5"]);
        app.wait("scale 1.5", |seen| seen.scale == Some(180));
    }
    terminal.run("type same").sync();
    assert_eq!(app.seen().text, "same");
}

#[track_caller]
fn assert_suspended_but_advancing(app: &App) {
    app.wait("suspension", |seen| seen.suspended && seen.outputs == 0);
    let start = Instant::now();
    app.await_frames(3);
    assert!(start.elapsed() > Duration::from_millis(900), "three callbacks took only {:?}", start.elapsed());
}

#[test]
fn a_detached_program_is_suspended_and_keeps_advancing_slowly() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    app.animate(|image, frame| image.fill(Rect::sized(16, 16), frame));
    app.await_frames(5);
    terminal.process.finish();
    assert_suspended_but_advancing(&app);

    let mut terminal = server.terminal();
    app.wait("waking", |seen| !seen.suspended && seen.outputs == 1);
    // At one a second, these would outlast the wait.
    app.await_frames(40);
    app.pause();
    server.assert_exact(&mut terminal).assert_equals(&app.picture());
}

#[test]
fn a_hidden_terminal_suspends_the_desktop_until_it_is_shown() {
    let server = Server::start();
    let mut peer = Peer::attach(&server);
    let app = server.app("app");
    peer.sync(1);
    peer.send(FromTerminal::Visible(false));
    app.wait("suspension", |seen| seen.suspended && seen.outputs == 0);
    app.draw(|image| scene::page(image, 0));
    peer.send(FromTerminal::Visible(true));
    peer.sync(2);
    assert!(!app.seen().suspended);
    peer.picture().assert_equals(&app.picture());
}

#[test]
fn after_a_killed_gateway_the_terminal_reconnects_to_the_same_desktop() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    let session = server.session();
    let ticket = std::fs::read(server.ticket()).unwrap();
    terminal.run("wait window app");
    for (connections, signal) in [(2, Signal::KILL), (3, Signal::TERM)] {
        terminal.run("type a").sync();
        server.gateway().signal(signal);
        app.draw(move |image| scene::page(image, connections));
        terminal.await_stats(|stats| stats["state"] == "session" && stats["connections"] == connections);
        server.assert_exact(&mut terminal).assert_equals(&app.picture());
    }
    assert_eq!(app.seen().text, "aa");
    assert!(session.is_alive());
    assert_eq!(std::fs::read(server.ticket()).unwrap(), ticket);
}
