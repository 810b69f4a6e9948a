//! The clipboard between the desktop and an X11 host.

use wayray_protocol::clipboard::MAX_BYTES;
use wayray_tests::clipboard::{await_paste, samples};

use crate::window_x11::WindowOnX11;

#[test]
fn text_html_and_png_cross_both_ways_unchanged() {
    let setup = WindowOnX11::open_small();
    for (mime_type, bytes) in samples() {
        let target = if mime_type == "text/plain" { "UTF8_STRING" } else { mime_type };
        setup.copy_on_host(target, &bytes);
        await_paste(&bytes, || setup.server.paste(mime_type));
        let other = [&bytes[..], b"!"].concat();
        setup.server.copy(mime_type, &other);
        await_paste(&other, || setup.paste_on_host(target));
    }
    assert_eq!(setup.paste_on_host("UTF8_STRING"), b"");
}

#[test]
fn an_earlier_copy_arrives_and_the_desktops_leaves_with_it() {
    let setup = WindowOnX11::open("printf early | xclip -selection clipboard >/dev/null 2>&1", &[]);
    await_paste(b"early", || setup.server.paste("text/plain"));
    setup.server.copy("text/plain", "secret");
    await_paste(b"secret", || setup.paste_on_host("UTF8_STRING"));
    let _other = setup.server.terminal();
    await_paste(b"", || setup.paste_on_host("TARGETS"));
}

#[test]
fn nothing_is_read_until_a_paste() {
    let setup = WindowOnX11::open_small();
    // This xclip ends after it has been read once; a question about its formats does not count.
    setup.display.run("printf once | xclip -selection clipboard -loops 1 >/dev/null 2>&1");
    await_paste(b"1", || setup.server.run("wl-paste -l | grep -c UTF8_STRING || true").into());
    assert_eq!(setup.server.paste("text/plain"), b"once");
}

#[test]
#[ignore = "slow: make test-large"]
fn a_copy_past_the_limit_is_refused_whole() {
    let setup = WindowOnX11::open_small();
    setup.copy_on_host("UTF8_STRING", &vec![b'a'; MAX_BYTES + 1]);
    await_paste(b"1", || setup.server.run("wl-paste -l | grep -c UTF8_STRING || true").into());
    assert_eq!(setup.server.paste("text/plain"), b"");
    setup.window.process.await_log("limit of 64 MiB");
}

#[test]
fn a_terminal_can_keep_its_clipboard_to_itself() {
    let setup = WindowOnX11::open("printf mine | xclip -selection clipboard >/dev/null 2>&1", &["--no-clipboard"]);
    assert_eq!(setup.server.paste("text/plain"), b"");
    setup.server.copy("text/plain", "desktop's");
    setup.app.draw(|_| ());
    setup.await_exact();
    assert_eq!(setup.paste_on_host("UTF8_STRING"), b"mine");
}
