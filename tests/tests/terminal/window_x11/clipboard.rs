use std::fs;

use wayray_protocol::clipboard::MAX_BYTES;
use wayray_tests::copies::{await_paste, samples};

use crate::window_x11::Desk;

impl Desk {
    fn copy_on_host(&self, target: &str, bytes: &[u8]) {
        fs::write(self.server.home().join("copied"), bytes).unwrap();
        self.display.run(&format!("xclip -selection clipboard -t {target} <copied >/dev/null 2>&1"));
    }

    fn paste_on_host(&self, target: &str) -> Vec<u8> {
        self.display.run(&format!("xclip -selection clipboard -o -t {target} >pasted || true"));
        fs::read(self.server.home().join("pasted")).unwrap()
    }
}

#[test]
fn text_html_and_png_cross_both_ways_unchanged() {
    let desk = Desk::small();
    for (kind, bytes) in samples() {
        let target = if kind == "text/plain" { "UTF8_STRING" } else { kind };
        desk.copy_on_host(target, &bytes);
        await_paste(&bytes, || desk.server.paste(kind));
        let other = [&bytes[..], b"!"].concat();
        desk.server.copy(kind, &other);
        await_paste(&other, || desk.paste_on_host(target));
    }
    assert_eq!(desk.paste_on_host("UTF8_STRING"), b"");
}

#[test]
fn an_earlier_copy_arrives_and_the_desktops_leaves_with_it() {
    let desk = Desk::open("printf early | xclip -selection clipboard >/dev/null 2>&1", &[]);
    await_paste(b"early", || desk.server.paste("text/plain"));
    desk.server.copy("text/plain", "secret");
    await_paste(b"secret", || desk.paste_on_host("UTF8_STRING"));
    let _other = desk.server.terminal();
    await_paste(b"", || desk.paste_on_host("TARGETS"));
}

#[test]
fn nothing_is_read_until_a_paste() {
    let desk = Desk::small();
    // This xclip ends after it has been read once; a question about its formats does not count.
    desk.display.run("printf once | xclip -selection clipboard -loops 1 >/dev/null 2>&1");
    await_paste(b"1", || desk.server.run("wl-paste -l | grep -c UTF8_STRING || true").into());
    assert_eq!(desk.server.paste("text/plain"), b"once");
}

#[test]
#[ignore = "slow: make test-large"]
fn a_copy_past_the_limit_is_refused_whole() {
    let desk = Desk::small();
    desk.copy_on_host("UTF8_STRING", &vec![b'a'; MAX_BYTES + 1]);
    await_paste(b"1", || desk.server.run("wl-paste -l | grep -c UTF8_STRING || true").into());
    assert_eq!(desk.server.paste("text/plain"), b"");
    desk.window.process.await_log("limit of 64 MiB");
}

#[test]
fn a_terminal_can_keep_its_clipboard_to_itself() {
    let desk = Desk::open("printf mine | xclip -selection clipboard >/dev/null 2>&1", &["--no-clipboard"]);
    assert_eq!(desk.server.paste("text/plain"), b"");
    desk.server.copy("text/plain", "desktop's");
    desk.app.draw(|_| ());
    desk.await_exact();
    assert_eq!(desk.paste_on_host("UTF8_STRING"), b"mine");
}
