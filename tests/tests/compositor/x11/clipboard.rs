//! The clipboard and the primary selection, between X11, Wayland and the terminal.

use std::fs;

use wayray_protocol::clipboard::MAX_BYTES;
use wayray_tests::{Server, until};

/// Copies the file `copied`, and waits until Xwayland has the selection. xclip returns before that, so a barrier alone
/// would be too early.
///
/// This works only for small copies: while xclip hands out a large one, it drops the desktop's request for its formats.
fn copy_in_x11(server: &Server, target: &str) {
    let xclip = format!("xclip -selection clipboard -t {target}");
    server.run(&format!("{xclip} <copied && until {xclip} -o | cmp -s copied; do :; done && swaymsg nop"));
}

#[test]
fn small_and_large_copies_cross_between_x11_and_wayland() {
    let server = Server::start();
    let _terminal = server.terminal();
    let copied = server.home().join("copied");
    let large = "é€😥".repeat(240_000);
    for (selection, flag) in [("clipboard", ""), ("primary", "--primary")] {
        for text in ["é€😥", &large] {
            // The first copy is made before Xwayland has started.
            fs::write(&copied, format!("{text} from Wayland")).unwrap();
            server.run(&format!("wl-copy {flag} -t text/plain <copied && swaymsg nop"));
            server.run(&format!("xclip -selection {selection} -o | cmp copied"));
            fs::write(&copied, format!("{text} from X11")).unwrap();
            server.run(&format!("xclip -selection {selection} <copied"));
            until("X11's copy", || server.run(&format!("wl-paste {flag} -n | cmp -s copied; echo $?")) == "0");
        }
    }
    server.run("wl-copy é€ && swaymsg nop && xclip -selection clipboard -o -t STRING >latin1");
    assert_eq!(fs::read(server.home().join("latin1")).unwrap(), b"\xe9?");
    server.run("wl-copy --clear && swaymsg nop && ! xclip -selection clipboard -o");
}

#[test]
fn copies_cross_between_x11_and_the_terminal() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let copied = server.home().join("copied");
    let got = server.home().join("got");
    for (mime_type, target) in [("text/plain", "UTF8_STRING"), ("text/html", "text/html"), ("image/png", "image/png")] {
        fs::write(&copied, format!("{mime_type} é from the terminal")).unwrap();
        terminal.run(&format!("clipboard set {mime_type} {}", copied.display())).sync();
        server.run(&format!("xclip -selection clipboard -o -t {target} | cmp copied"));
        fs::write(&copied, format!("{mime_type} é from X11")).unwrap();
        copy_in_x11(&server, target);
        terminal.run(&format!("clipboard get {mime_type} {}", got.display()));
        assert_eq!(fs::read(&got).unwrap(), fs::read(&copied).unwrap());
    }
}

#[test]
fn a_copy_past_the_limit_is_refused_and_never_cut_short() {
    let server = Server::start();
    let _terminal = server.terminal();
    fs::write(server.home().join("copied"), vec![b'a'; MAX_BYTES + 1]).unwrap();
    server.run("wl-copy -t image/png <copied && swaymsg nop && ! xclip -selection clipboard -o -t image/png");
    server.process.await_log("pasting nothing into X11: the copy is over 64 MiB");
    server.run("xclip -selection clipboard -t text/html <copied");
    until("X11's copy", || server.run("wl-paste --list-types || true").contains("text/html"));
    assert_eq!(server.run("wl-paste -n -t text/html | wc -c"), "0");
    server.process.await_log("an X11 program's copy is over 64 MiB");
}
