//! The greeter's compositor, which is a session in kiosk mode. Most of these tests run an ordinary program as the
//! greeter.

use std::fs;
use std::os::unix::fs::MetadataExt;

use wayray_tests::site::{self, Site};
use wayray_tests::{ProcessHandle, Terminal};

fn site_with_greeter(script: &str) -> Site {
    fs::write("/tmp/greeter", script).unwrap();
    Site::builder().config("[login]\ngreeter = 'sh /tmp/greeter'").start()
}

#[test]
fn a_kiosk_fills_the_screen_and_offers_no_way_to_watch_or_steer_it() {
    site::enter(|| {
        let site = site_with_greeter(
            "wayland-info >/tmp/offered; env >>/tmp/offered; ls $XDG_RUNTIME_DIR >>/tmp/offered
             exec foot -c /dev/null --log-level=none -o colors.background=123456 sleep 99",
        );
        let mut terminal = site.terminal();
        for size in ["800x600", "1024x768"] {
            let shown = terminal.run(&format!("resize {size}")).sync().screenshot();
            assert_eq!(shown.find(0x12_34_56), Some(shown.bounds()));
        }
        let offered = fs::read_to_string("/tmp/offered").unwrap();
        assert!(offered.contains("xdg_wm_base") && offered.contains("wayray_layout_v1"));
        for private in ["wayray_wm", "river", "screencopy", "data_control", "SWAYSOCK", "I3SOCK", "ipc"] {
            assert!(!offered.contains(private), "{private} in {offered}");
        }
        assert!(ProcessHandle::all_named("wayray-wm").is_empty());
    });
}

#[test]
fn the_greeter_and_its_session_cannot_be_read_by_their_own_account() {
    site::enter(|| {
        let site = Site::start();
        let _terminal = site.terminal();
        for name in ["wayray-session", "wayray-greeter"] {
            // The kernel gives the files of a process that is not dumpable to root.
            let pid = ProcessHandle::all_named(name)[0].pid;
            assert_eq!(fs::metadata(format!("/proc/{pid}/mem")).unwrap().uid(), 0, "{name}");
        }
    });
}

#[test]
fn keys_typed_before_the_first_window_reach_it() {
    site::enter(|| {
        let started = site::greeter_fifo("/tmp/started");
        let go = site::greeter_fifo("/tmp/go");
        let site = site_with_greeter("echo >/tmp/started; read go </tmp/go; exec /opt/bin/wayray-greeter");
        let mut terminal = Terminal::spawn(&mut site.client(site.address));
        started.read_line();
        assert_eq!(terminal.stats()["frames"], 0);
        terminal.type_line("alice").type_line("alice-secret");
        go.write_line("");
        terminal.run("wait session");
    });
}
