use wayray_tests::copies::{await_paste, samples};

use crate::window_wayland::Desk;

#[test]
fn text_html_and_png_cross_both_ways_unchanged() {
    let desk = Desk::plain();
    for (kind, bytes) in samples() {
        desk.host.copy(kind, &bytes);
        await_paste(&bytes, || desk.server.paste(kind));
        let other = [&bytes[..], b"!"].concat();
        desk.server.copy(kind, &other);
        await_paste(&other, || desk.host.paste(kind));
    }
    let _other = desk.server.terminal();
    await_paste(b"", || desk.host.paste("image/png"));
}

#[test]
fn a_copy_made_elsewhere_comes_with_the_focus_and_our_own_does_not_come_back() {
    let mut desk = Desk::plain();
    let visit_another_window = |desk: &mut Desk, copied: Option<&str>, typed| {
        let other = desk.host.window("other", 100, 100);
        other.wait("the focus", |seen| seen.focused);
        copied.into_iter().for_each(|text| desk.host.copy("text/plain", text));
        drop(other);
        desk.seat.run("sync\nsync\ntype a");
        desk.await_text(typed);
    };
    visit_another_window(&mut desk, Some("host's"), "a");
    assert_eq!(desk.server.paste("text/plain"), b"host's");
    desk.server.copy("text/html", "desktop's");
    await_paste(b"desktop's", || desk.host.paste("text/html"));
    visit_another_window(&mut desk, None, "aa");
    assert_eq!(desk.server.paste("text/html"), b"desktop's");
}

#[test]
fn a_source_that_never_closes_its_pipe_hangs_nothing() {
    let mut desk = Desk::plain();
    // wl-copy has `cat` write each paste; this one writes, says so, and keeps the pipe open.
    let (opened, pasted) = (desk.host.fifo("opened"), desk.server.fifo("count"));
    let cat = "#!/bin/sh\n/bin/cat \"$@\"\n[ -p /dev/stdout ] || exit 0\necho >\"$HOME/opened\"\nexec sleep 25\n";
    std::fs::write(desk.host.home().join("cat"), cat).unwrap();
    desk.host.run("chmod +x cat; echo part | PATH=$HOME:$PATH wl-copy -t text/plain");
    await_paste(b"1", || desk.server.run("wl-paste -l | grep -c UTF8_STRING || true").into());
    desk.server.spawn("wl-paste -n | wc -c >count");
    opened.read_line();
    desk.seat.run("type a");
    desk.await_text("a");
    assert_eq!(pasted.read_line(), "0");
}
