//! The clipboard between the desktop and a Wayland host.

use wayray_tests::clipboard::{await_paste, copy_from_stalling_source, samples};

use crate::window_wayland::WindowOnWayland;

#[test]
fn text_html_and_png_cross_both_ways_unchanged() {
    let setup = WindowOnWayland::open_default();
    for (mime_type, bytes) in samples() {
        setup.host.copy(mime_type, &bytes);
        await_paste(&bytes, || setup.server.paste(mime_type));
        let other = [&bytes[..], b"!"].concat();
        setup.server.copy(mime_type, &other);
        await_paste(&other, || setup.host.paste(mime_type));
    }
    let _other = setup.server.terminal();
    await_paste(b"", || setup.host.paste("image/png"));
}

#[test]
fn a_copy_made_elsewhere_comes_with_the_focus_and_our_own_does_not_come_back() {
    let mut setup = WindowOnWayland::open_default();
    let focus_another_window = |setup: &mut WindowOnWayland, copied: Option<&str>, typed| {
        let other = setup.host.window("other", 100, 100);
        other.wait("the focus", |seen| seen.focused);
        if let Some(text) = copied {
            setup.host.copy("text/plain", text);
        }
        drop(other);
        setup.host_terminal.run("sync\nsync\ntype a");
        setup.app.await_text(typed);
    };
    focus_another_window(&mut setup, Some("host's"), "a");
    assert_eq!(setup.server.paste("text/plain"), b"host's");
    setup.server.copy("text/html", "desktop's");
    await_paste(b"desktop's", || setup.host.paste("text/html"));
    focus_another_window(&mut setup, None, "aa");
    assert_eq!(setup.server.paste("text/html"), b"desktop's");
}

#[test]
fn a_source_that_never_closes_its_pipe_hangs_nothing() {
    let mut setup = WindowOnWayland::open_default();
    let pasted = setup.server.fifo("count");
    let stalled = copy_from_stalling_source(&setup.host);
    await_paste(b"1", || setup.server.run("wl-paste -l | grep -c UTF8_STRING || true").into());
    setup.server.spawn("wl-paste -n | wc -c >count");
    stalled.read_line();
    setup.host_terminal.run("type a");
    setup.app.await_text("a");
    assert_eq!(pasted.read_line(), "0");
}
