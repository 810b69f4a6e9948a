//! The clipboard between a desktop and the headless terminal. The `window_` suites have the host's side.

// Helpers fail their test by panicking.
mod users;

use std::fs;

use wayray_protocol::clipboard::MAX_BYTES;
use wayray_tests::{Desktop, Link, Server, Terminal, copies, scene};

const MIB: usize = 1 << 20;

/// What the terminal pastes, or why it cannot.
fn get(terminal: &mut Terminal, desktop: &Desktop, kind: &str) -> Result<Vec<u8>, String> {
    let path = desktop.home().join("got");
    let _ = fs::remove_file(&path);
    let answer = terminal.try_ask(&format!("clipboard get {kind} {}", path.display()));
    assert_eq!(answer.is_ok(), path.exists());
    answer.map(|_| fs::read(path).unwrap())
}

fn set(terminal: &mut Terminal, desktop: &Desktop, kind: &str, bytes: impl AsRef<[u8]>) {
    let path = desktop.home().join("set");
    fs::write(&path, bytes).unwrap();
    terminal.run(&format!("clipboard set {kind} {}", path.display()));
}

#[test]
fn text_html_and_png_cross_both_ways_unchanged() {
    let server = Server::start();
    let mut terminal = server.terminal();
    for (kind, bytes) in copies::samples() {
        set(&mut terminal, &server, kind, &bytes);
        assert!(server.run("wl-paste -l").contains(kind));
        assert!(server.paste(kind) == bytes, "{kind} differs in the desktop");
        let other = [&bytes[..], b"!"].concat();
        server.copy(kind, &other);
        assert!(get(&mut terminal, &server, kind).unwrap() == other, "{kind} differs at the terminal");
    }
    assert_eq!(get(&mut terminal, &server, "").unwrap_err(), "the clipboard holds no text/plain");
    server.run("wl-copy --clear");
    assert!(get(&mut terminal, &server, "image/png").is_err());
}

#[test]
fn a_real_program_pastes_by_its_keys_and_the_primary_selection_stays_in_the_desktop() {
    let server = Server::start();
    let (mut terminal, lines) = (server.terminal(), server.fifo("lines"));
    server.spawn("foot sh -c 'cat >lines'");
    set(terminal.run("wait window foot"), &server, "", "\u{feff}from the terminal\n");
    terminal.run("key ctrl+shift+v");
    assert_eq!(lines.read_line(), "from the terminal");
    set(&mut terminal, &server, "", "kept");
    server.run("wl-copy --primary selected");
    assert_eq!(server.run("wl-paste --primary"), "selected");
    assert_eq!(get(&mut terminal, &server, "").unwrap(), b"kept");
}

#[test]
fn nothing_is_sent_until_a_paste() {
    let server = Server::start();
    let mut terminal = server.terminal();
    set(&mut terminal, &server, "", vec![b'a'; 2 * MIB]);
    server.copy("text/plain", vec![b'b'; 2 * MIB]);
    assert!(terminal.sync().count("bytes_sent") + terminal.count("bytes_received") < MIB as u64 / 4);
}

#[test]
#[ignore = "slow: make test-large"]
fn the_limit_itself_reaches_the_terminal_and_one_byte_more_is_refused() {
    let server = Server::start();
    let mut terminal = server.terminal();
    server.copy("text/plain", vec![b'a'; MAX_BYTES]);
    assert_eq!(get(&mut terminal, &server, "").unwrap().len(), MAX_BYTES);
    server.copy("text/plain", vec![b'a'; MAX_BYTES + 1]);
    assert!(get(&mut terminal, &server, "").unwrap_err().contains("limit of 64 MiB"));
}

#[test]
#[ignore = "slow: make test-large"]
fn the_limit_itself_reaches_the_desktop_and_one_byte_more_is_refused() {
    let server = Server::start();
    let mut terminal = server.terminal();
    set(&mut terminal, &server, "", vec![b'a'; MAX_BYTES]);
    server.run("echo >>set");
    assert!(terminal.try_ask("clipboard set set").unwrap_err().contains("limit of 64 MiB"));
    assert_eq!(server.paste("text/plain").len(), MAX_BYTES);
}

#[test]
fn a_source_that_never_closes_its_pipe_hangs_nothing() {
    let server = Server::start();
    let (mut terminal, app) = (server.terminal(), server.app("app"));
    // wl-copy has `cat` write each paste; this one writes, says so, and keeps the pipe open.
    let opened = server.fifo("opened");
    let cat = "#!/bin/sh\n/bin/cat \"$@\"\n[ -p /dev/stdout ] || exit 0\necho >\"$HOME/opened\"\nexec sleep 25\n";
    fs::write(server.home().join("cat"), cat).unwrap();
    server.run("chmod +x cat; echo part | PATH=$HOME:$PATH wl-copy -t text/plain");
    terminal.process.write_line("clipboard get got");
    opened.read_line();
    app.animate(|image, frame| image.pixels[0] = frame);
    app.await_frames(10);
    app.pause();
    assert!(terminal.process.read_line().contains("gave nothing for 10 s"));
    server.copy("text/plain", "next");
    assert_eq!(get(&mut terminal, &server, "").unwrap(), b"next");
}

#[test]
fn pictures_and_a_large_copy_share_a_slow_link() {
    let server = Server::start();
    let link = Link::to(server.address, 1);
    let (mut terminal, app) = (server.terminal_via(link.address, &["--size", "320x240"]), server.app("app"));
    server.copy("text/plain", vec![b'a'; 3 * MIB]);
    link.set_down(|down| down.bits_per_second = Some(20_000_000));
    app.animate(|image, frame| scene::noise(image, wayray_protocol::Rect::sized(100, 100), frame));
    let before = terminal.count("frames");
    // The script's barrier needs a still picture, so the animation starts again once the copy is on its way.
    app.pause();
    terminal.process.write_line("clipboard get got");
    let start = link.traffic().down.bytes;
    link.await_traffic(|traffic| traffic.down.bytes > start + MIB as u64 / 4);
    app.animate(|image, frame| scene::noise(image, wayray_protocol::Rect::sized(100, 100), frame));
    app.await_frames(5);
    assert!(!server.home().join("got").exists(), "the pictures waited for the copy");
    assert_eq!(terminal.process.read_line(), "ok");
    assert!(terminal.count("frames") >= before + 5);
}

#[test]
fn the_direction_is_the_servers_to_choose() {
    for (direction, to_desktop, to_terminal) in
        [("to-desktop", true, false), ("to-terminal", false, true), ("off", false, false)]
    {
        let server = Server::builder().args(["--clipboard", direction]).start();
        let mut terminal = server.terminal();
        set(&mut terminal, &server, "", "terminal's");
        assert_eq!(server.paste("text/plain") == b"terminal's", to_desktop, "{direction}");
        server.copy("text/plain", "desktop's");
        assert_eq!(get(&mut terminal, &server, "") == Ok(b"desktop's".into()), to_terminal, "{direction}");
        assert_eq!(server.paste("text/plain"), b"desktop's");
    }
}

#[test]
fn a_desktop_keeps_its_own_copy_as_it_moves_and_loses_its_old_terminals() {
    let server = Server::start();
    let mut first = server.terminal();
    set(&mut first, &server, "", "first's");
    let mut second = server.terminal();
    second.sync();
    assert_eq!(server.paste("text/plain"), b"");
    server.copy("text/plain", "desktop's");
    assert_eq!(get(&mut server.terminal(), &server, "").unwrap(), b"desktop's");
}
