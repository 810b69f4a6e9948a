//! What the login screen shows. Each test leaves its screenshots in its logs.

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use wayray_tests::site::{self, Site};
use wayray_tests::{Image, Link, Terminal};

use crate::login_screen::running;

const RED: u32 = 0xff_8f_87;
const AMBER: u32 = 0xff_bd_52;
const BLUE: u32 = 0x6c_b4_ff;

#[track_caller]
fn shown(terminal: &mut Terminal, words: &str) -> Image {
    terminal.run(&format!("wait window {words}")).screenshot()
}

/// The part of the panel that the clock never reaches.
fn panel(image: &Image) -> Vec<u32> {
    (250..500).flat_map(|y| (200..600).map(move |x| image.at(x, y))).collect()
}

#[test]
fn a_wrong_password_is_said_plainly_and_asked_for_again() {
    site::enter(|| {
        let site = Site::builder().config("name = 'Riverside Clinic'").start();
        let mut terminal = site.terminal();
        assert_eq!(shown(&mut terminal, "User name | Riverside Clinic | English (US)").find(RED), None);
        shown(terminal.enter("alice").run("key Caps_Lock"), "Password | Caps Lock is on | alice");
        let failed = shown(terminal.run("key Caps_Lock").enter("wrong"), "Password | Wrong name or password. | alice");
        assert!(failed.find(RED).is_some());
        terminal.enter(&site.alice.password).run("wait session");
        assert_eq!(site.alice.run("id -un"), "alice");
    });
}

#[test]
fn a_password_shows_only_its_length_and_escape_wipes_all() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.terminal();
        let empty = panel(&shown(&mut terminal, "User name"));
        let [first, second, longer] = ["WWWW", "i.i.", "WWWWW"].map(|password| {
            let typed = shown(terminal.enter("alice").run(&format!("type {password}")), "Password | alice");
            assert!(panel(&shown(terminal.run("key Escape"), "User name")) == empty);
            panel(&typed)
        });
        assert!(first == second && first != longer);
        terminal.log_in(&site.bob);
    });
}

#[test]
fn messages_and_an_expired_password_are_shown_in_turn() {
    site::enter(|| {
        let builder = Site::builder();
        let pam = fs::read_to_string(site::PAM_FILE).unwrap();
        let site = builder.pam(&format!("auth optional pam_echo.so For staff of the clinic only.\n{pam}")).start();
        assert!(Command::new("chage").args(["-d", "0", "alice"]).status().unwrap().success());
        let mut terminal = site.terminal();
        shown(terminal.enter("alice"), "Password | For staff of the clinic only.");
        shown(terminal.enter("alice-secret"), "Current password | You are required to change your password");
        shown(terminal.enter("alice-secret").run("type quite"), "New password");
        shown(terminal.enter(" another 1"), "Retype new password");
        terminal.enter("quite another 1").run("wait session\nlock\nwait greeter");
        shown(&mut terminal, "User name | The desktop is locked.");
        terminal.enter("alice").enter("quite another 1").run("wait session");
    });
}

#[test]
fn a_refusal_before_any_question_keeps_the_password_off_the_screen() {
    site::enter(|| {
        let site = Site::builder().pam("auth requisite pam_deny.so\n").start();
        let mut terminal = site.terminal();
        let [ahead, late] = [["WWWW", ""], ["", "i.i."]].map(|[ahead, late]| {
            shown(
                terminal.run("key Escape\nwait window User name").enter("alice").run(&format!("type {ahead}")),
                "Wrong",
            );
            panel(&shown(terminal.run(&format!("type {late}\nkey Return")).sync(), "User name | Wrong name"))
        });
        assert!(ahead == late);
    });
}

#[test]
fn it_fits_every_size_and_scale_and_costs_few_bytes() {
    site::enter(|| {
        let site = Site::builder().config("name = 'Riverside Clinic'").start();
        for size in ["640x480", "1366x768@1.25", "1920x1080", "3840x2160@2", "600x1024,800x600"] {
            let mut terminal = site.terminal_with(&["--size", size]);
            let image = shown(&mut terminal, "User name");
            let first_width: u32 = size.split('x').next().unwrap().parse().unwrap();
            let (field, sun) = (image.find(BLUE).unwrap(), image.find(AMBER).unwrap());
            assert!((field.x + field.right()).abs_diff(first_width) <= 2, "{size}: {field:?}");
            assert!(field.height >= 44 && field.height >= image.height / 24 && sun.bottom() < field.y, "{size}");
            assert!(terminal.count("picture_bytes") < 200_000, "{size}: {}", terminal.stats());
        }
    });
}

#[test]
fn it_follows_a_resize_and_sleeps_while_idle() {
    site::enter(|| {
        let site = Site::start();
        let relay = Link::to(site.address, 1);
        let mut terminal = site.terminal_via(relay.address, &[]);
        let field = terminal.run("resize 1600x1200@2").sync().screenshot().find(BLUE).unwrap();
        assert_eq!((field.x + field.right(), field.height), (1600, 92));
        let (greeter, frames) = (running("wayray-greeter").remove(0), terminal.count("frames"));
        let sleeps = greeter.sleeps();
        // Keep-alives mark the seconds, in which the clock turns once at most.
        let packets = relay.traffic().up.packets;
        relay.await_traffic(|traffic| traffic.up.packets >= packets + 3);
        assert!(greeter.sleeps() <= sleeps + 5 && terminal.count("frames") <= frames + 1);
    });
}

#[test]
fn a_greeter_that_crashes_comes_back() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.terminal();
        terminal.enter("alice").run("type half a passw\nwait window Password");
        running("wayray-greeter")[0].signal(Signal::KILL);
        terminal.run("wait window User name").log_in(&site.bob);
        assert_eq!(terminal.count("connections"), 1);
    });
}

#[test]
fn another_greetd_greeter_logs_in_but_does_not_choose_the_command() {
    crate::login_screen::enter_with_tool("greetd/usr/sbin/agreety", |agreety| {
        let greeter = format!("foot --log-level=none {} --cmd 'touch /tmp/chosen'", agreety.display());
        let site = Site::builder().config(&format!("[login]\ngreeter = \"{greeter}\"")).start();
        let mut terminal = site.terminal();
        terminal.enter("alice").sync().screenshot();
        terminal.enter(&site.alice.password).run("wait session");
        assert_eq!(site.alice.run("id -un; ls /tmp/chosen || true"), "alice");
    });
}
