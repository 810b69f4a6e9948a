//! A configured terminal gets one program and no login.

use rustix::process::Signal;
use wayray_protocol::seat::Empty;
use wayray_protocol::wire::{FromTerminal, ViewKind};
use wayray_tests::site::{self, Site, User};
use wayray_tests::{Peer, Terminal};

use crate::roaming::peer;

const CONFIG: &str = r#"
[kiosks.lobby]
terminals = ["127.0.0.1"]
user = "kiosk"
exec = "exec foot --title lobby sh -c 'echo $(id -un) $(ls -A $HOME | grep -c mark) >/home/kiosk/said; touch $HOME/mark; read line; echo $line >/home/kiosk/said'"
"#;

#[test]
fn a_kiosk_runs_its_program_full_screen_and_afresh_each_time() {
    site::enter(|| {
        let builder = Site::builder().config(CONFIG);
        let output = User::add("kiosk", 2003).fifo("said");
        let site = builder.start();
        let mut terminal = Terminal::spawn(site.client(site.address).args(["--size", "800x600"]));
        for visitor in ["first", "second"] {
            assert_eq!(output.read_line(), "kiosk 0");
            let shown = terminal.run("wait window lobby").screenshot();
            assert_eq!([shown.at(799, 0), shown.at(0, 599)], [shown.at(400, 300); 2]);
            terminal.type_line(visitor);
            assert_eq!(output.read_line(), visitor);
        }
        assert_eq!(output.read_line(), "kiosk 0");
        site.gateway().signal(Signal::KILL);
        assert_eq!(output.read_line(), "kiosk 0");
    });
}

#[test]
fn a_kiosk_cannot_be_locked_or_resumed_and_other_terminals_get_the_greeter() {
    site::enter(|| {
        let builder = Site::builder().config(CONFIG);
        let output = User::add("kiosk", 2003).fifo("said");
        let site = builder.start();
        let mut kiosk = peer(&site, Peer::unauthenticated_hello());
        let view = std::iter::repeat_with(|| kiosk.await_view()).find(|view| view.kind() == ViewKind::Kiosk).unwrap();
        assert!(view.resume.is_empty() && output.read_line() == "kiosk 0");
        kiosk.send(FromTerminal::Viewing(view.epoch));
        kiosk.send(FromTerminal::Lock(Empty {}));
        kiosk.type_text("still-here\n");
        assert_eq!(output.read_line(), "still-here");

        let mut other = site.peer_from([127, 0, 0, 2].into());
        other.send(FromTerminal::Hello(Peer::unauthenticated_hello()));
        other.enter_view(ViewKind::Greeter);
        other.type_text("alice\nalice-secret\n");
        other.enter_view(ViewKind::Session);
    });
}
