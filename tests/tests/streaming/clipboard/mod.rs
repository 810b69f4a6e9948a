//! The clipboard between a desktop and the headless terminal. The `terminal` suite tests the host's side, in
//! `window_x11` and `window_wayland`.

mod users;

use std::fs;

use wayray_protocol::clipboard::MAX_BYTES;
use wayray_tests::{Desktop, Server, SimulatedLink, Terminal, clipboard, scene};

const MIB: usize = 1 << 20;

/// Returns the terminal's clipboard, or the reason why it cannot be pasted. An empty `mime_type` means text.
fn paste_at(terminal: &mut Terminal, desktop: &Desktop, mime_type: &str) -> Result<Vec<u8>, String> {
    let path = desktop.home().join("got");
    let _ = fs::remove_file(&path);
    let answer = terminal.try_command(&format!("clipboard get {mime_type} {}", path.display()));
    assert_eq!(answer.is_ok(), path.exists());
    answer.map(|_| fs::read(path).unwrap())
}

/// Puts `bytes` on the terminal's clipboard. An empty `mime_type` means text.
fn copy_at(terminal: &mut Terminal, desktop: &Desktop, mime_type: &str, bytes: impl AsRef<[u8]>) {
    let path = desktop.home().join("set");
    fs::write(&path, bytes).unwrap();
    terminal.run(&format!("clipboard set {mime_type} {}", path.display()));
}

#[test]
fn text_html_and_png_cross_both_ways_unchanged() {
    let server = Server::start();
    let mut terminal = server.terminal();
    for (mime_type, bytes) in clipboard::samples() {
        copy_at(&mut terminal, &server, mime_type, &bytes);
        assert!(server.run("wl-paste -l").contains(mime_type));
        assert!(server.paste(mime_type) == bytes, "{mime_type} differs in the desktop");
        let other = [&bytes[..], b"!"].concat();
        server.copy(mime_type, &other);
        assert!(paste_at(&mut terminal, &server, mime_type).unwrap() == other, "{mime_type} differs at the terminal");
    }
    assert_eq!(paste_at(&mut terminal, &server, "").unwrap_err(), "the clipboard holds no text/plain");
    server.run("wl-copy --clear");
    assert!(paste_at(&mut terminal, &server, "image/png").is_err());
}

#[test]
fn a_real_program_pastes_by_its_keys_and_the_primary_selection_stays_in_the_desktop() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let lines = server.fifo("lines");
    server.spawn("foot sh -c 'cat >lines'");
    copy_at(terminal.run("wait window foot"), &server, "", "\u{feff}from the terminal\n");
    terminal.run("key ctrl+shift+v");
    assert_eq!(lines.read_line(), "from the terminal");
    copy_at(&mut terminal, &server, "", "kept");
    server.run("wl-copy --primary selected");
    assert_eq!(server.run("wl-paste --primary"), "selected");
    assert_eq!(paste_at(&mut terminal, &server, "").unwrap(), b"kept");
}

#[test]
fn nothing_is_sent_until_a_paste() {
    let server = Server::start();
    let mut terminal = server.terminal();
    copy_at(&mut terminal, &server, "", vec![b'a'; 2 * MIB]);
    server.copy("text/plain", vec![b'b'; 2 * MIB]);
    assert!(terminal.sync().count("bytes_sent") + terminal.count("bytes_received") < MIB as u64 / 4);
}

#[test]
#[ignore = "slow: make test-large"]
fn the_limit_itself_reaches_the_terminal_and_one_byte_more_is_refused() {
    let server = Server::start();
    let mut terminal = server.terminal();
    server.copy("text/plain", vec![b'a'; MAX_BYTES]);
    assert_eq!(paste_at(&mut terminal, &server, "").unwrap().len(), MAX_BYTES);
    server.copy("text/plain", vec![b'a'; MAX_BYTES + 1]);
    assert!(paste_at(&mut terminal, &server, "").unwrap_err().contains("limit of 64 MiB"));
}

#[test]
#[ignore = "slow: make test-large"]
fn the_limit_itself_reaches_the_desktop_and_one_byte_more_is_refused() {
    let server = Server::start();
    let mut terminal = server.terminal();
    copy_at(&mut terminal, &server, "", vec![b'a'; MAX_BYTES]);
    server.run("echo >>set");
    assert!(terminal.try_command("clipboard set set").unwrap_err().contains("limit of 64 MiB"));
    assert_eq!(server.paste("text/plain").len(), MAX_BYTES);
}

#[test]
fn a_source_that_never_closes_its_pipe_hangs_nothing() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    let stalled = clipboard::copy_from_stalling_source(&server);
    terminal.process.write_line("clipboard get got");
    stalled.read_line();
    app.animate(|image, frame| image.pixels[0] = frame);
    app.await_frames(10);
    app.pause();
    assert!(terminal.process.read_line().contains("gave nothing for 10 s"));
    server.copy("text/plain", "next");
    assert_eq!(paste_at(&mut terminal, &server, "").unwrap(), b"next");
}

#[test]
fn pictures_and_a_large_copy_share_a_slow_link() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &["--size", "320x240"]);
    let app = server.app("app");
    server.copy("text/plain", vec![b'a'; 3 * MIB]);
    link.set_downlink(|down| down.bits_per_second = Some(20_000_000));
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
        copy_at(&mut terminal, &server, "", "terminal's");
        assert_eq!(server.paste("text/plain") == b"terminal's", to_desktop, "{direction}");
        server.copy("text/plain", "desktop's");
        assert_eq!(paste_at(&mut terminal, &server, "") == Ok(b"desktop's".into()), to_terminal, "{direction}");
        assert_eq!(server.paste("text/plain"), b"desktop's");
    }
}

#[test]
fn a_desktop_keeps_its_own_copy_as_it_moves_and_loses_its_old_terminals() {
    let server = Server::start();
    let mut first = server.terminal();
    copy_at(&mut first, &server, "", "first's");
    let mut second = server.terminal();
    second.sync();
    assert_eq!(server.paste("text/plain"), b"");
    server.copy("text/plain", "desktop's");
    assert_eq!(paste_at(&mut server.terminal(), &server, "").unwrap(), b"desktop's");
}
