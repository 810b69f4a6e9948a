//! What the login screen shows. Each test leaves its screenshots in its logs.

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use wayray_tests::colours::{UI_AMBER, UI_BLUE, UI_RED};
use wayray_tests::site::{self, Site};
use wayray_tests::{Image, ProcessHandle, SimulatedLink, Terminal};

/// Waits until the greeter's title has `words`, and returns its picture.
#[track_caller]
fn await_screen(terminal: &mut Terminal, words: &str) -> Image {
    terminal.run(&format!("wait window {words}")).screenshot()
}

/// Returns the pixels of the part of the panel that the clock never reaches.
fn panel(image: &Image) -> Vec<u32> {
    (250..500).flat_map(|y| (200..600).map(move |x| image.at(x, y))).collect()
}

#[test]
fn a_wrong_password_is_said_plainly_and_asked_for_again() {
    site::enter(|| {
        let site = Site::builder().config("name = 'Riverside Clinic'").start();
        let mut terminal = site.terminal();
        assert_eq!(await_screen(&mut terminal, "User name | Riverside Clinic | English (US)").find(UI_RED), None);
        await_screen(terminal.type_line("alice").run("key Caps_Lock"), "Password | Caps Lock is on | alice");
        let failed = await_screen(
            terminal.run("key Caps_Lock").type_line("wrong"),
            "Password | Wrong name or password. | alice",
        );
        assert!(failed.find(UI_RED).is_some());
        terminal.type_line(&site.alice.password).run("wait session");
        assert_eq!(site.alice.run("id -un"), "alice");
    });
}

#[test]
fn a_password_shows_only_its_length_and_escape_wipes_all() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.terminal();
        let empty = panel(&await_screen(&mut terminal, "User name"));
        let mut panel_with = |password: &str| {
            let typed = await_screen(terminal.type_line("alice").run(&format!("type {password}")), "Password | alice");
            assert!(panel(&await_screen(terminal.run("key Escape"), "User name")) == empty);
            panel(&typed)
        };
        let first = panel_with("WWWW");
        let second = panel_with("i.i.");
        let longer = panel_with("WWWWW");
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
        await_screen(terminal.type_line("alice"), "Password | For staff of the clinic only.");
        await_screen(terminal.type_line("alice-secret"), "Current password | You are required to change your password");
        await_screen(terminal.type_line("alice-secret").run("type quite"), "New password");
        await_screen(terminal.type_line(" another 1"), "Retype new password");
        terminal.type_line("quite another 1").run("wait session\nlock\nwait greeter");
        await_screen(&mut terminal, "User name | The desktop is locked.");
        terminal.type_line("alice").type_line("quite another 1").run("wait session");
    });
}

#[test]
fn a_refusal_before_any_question_keeps_the_password_off_the_screen() {
    site::enter(|| {
        let site = Site::builder().pam("auth requisite pam_deny.so\n").start();
        let mut terminal = site.terminal();
        let mut panel_after = |ahead: &str, late: &str| {
            await_screen(
                terminal.run("key Escape\nwait window User name").type_line("alice").run(&format!("type {ahead}")),
                "Wrong",
            );
            panel(&await_screen(terminal.run(&format!("type {late}\nkey Return")).sync(), "User name | Wrong name"))
        };
        let ahead = panel_after("WWWW", "");
        let late = panel_after("", "i.i.");
        assert!(ahead == late);
    });
}

#[test]
fn it_fits_every_size_and_scale_and_costs_few_bytes() {
    site::enter(|| {
        let site = Site::builder().config("name = 'Riverside Clinic'").start();
        for size in ["640x480", "1366x768@1.25", "1920x1080", "3840x2160@2", "600x1024,800x600"] {
            let mut terminal = site.terminal_with(&["--size", size]);
            let image = await_screen(&mut terminal, "User name");
            let first_width: u32 = size.split('x').next().unwrap().parse().unwrap();
            let field = image.find(UI_BLUE).unwrap();
            let sun = image.find(UI_AMBER).unwrap();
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
        let link = SimulatedLink::to(site.address, 1);
        let mut terminal = site.terminal_via(link.address, &[]);
        let field = terminal.run("resize 1600x1200@2").sync().screenshot().find(UI_BLUE).unwrap();
        assert_eq!((field.x + field.right(), field.height), (1600, 92));
        let greeter = ProcessHandle::all_named("wayray-greeter").remove(0);
        let frames = terminal.count("frames");
        let switches = greeter.context_switches();
        // Keep-alives mark the seconds, in which the clock turns once at most.
        let packets = link.traffic().up.packets;
        link.await_traffic(|traffic| traffic.up.packets >= packets + 3);
        assert!(greeter.context_switches() <= switches + 5 && terminal.count("frames") <= frames + 1);
    });
}

#[test]
fn a_greeter_that_crashes_is_restarted() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.terminal();
        terminal.type_line("alice").run("type half a passw\nwait window Password");
        ProcessHandle::all_named("wayray-greeter")[0].signal(Signal::KILL);
        terminal.run("wait window User name").log_in(&site.bob);
        assert_eq!(terminal.count("connections"), 1);
    });
}

#[test]
fn another_greetd_greeter_logs_in_but_does_not_choose_the_command() {
    site::enter_with_tools(&["greetd/usr/sbin/agreety"], || {
        let greeter = "foot --log-level=none /opt/bin/agreety --cmd 'touch /tmp/chosen'";
        let site = Site::builder().config(&format!("[login]\ngreeter = \"{greeter}\"")).start();
        let mut terminal = site.terminal();
        terminal.type_line("alice").sync().screenshot();
        terminal.type_line(&site.alice.password).run("wait session");
        assert_eq!(site.alice.run("id -un; ls /tmp/chosen || true"), "alice");
    });
}
