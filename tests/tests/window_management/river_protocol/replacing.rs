//! Replacing the window manager, with `wayrayctl wm replace`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use wayray_tests::site::{self, Site};
use wayray_tests::{Desktop, Server, program};

use crate::river_protocol::{RiverDesktop, RiverWm};
use crate::steered::{LEFT, RIGHT};

/// Runs `wayrayctl wm replace COMMAND` after the shell words in `setting`. Returns all that it prints, and then its
/// status.
fn replace(desktop: &Desktop, setting: &str, command: &str) -> String {
    desktop.run(&format!("{setting} '{}' wm replace {command} 2>&1; echo $?", program("wayrayctl").display()))
}

#[test]
fn a_second_wm_is_unavailable_and_replace_swaps_with_the_windows_intact() {
    let mut desktop = RiverDesktop::start();
    let second = RiverWm::connect(&desktop.server, 5);
    second.await_lines(&["Unavailable"]);
    second.now(|wm| wm.objects.manager.exit_session());
    desktop.wm.manage(|wm| wm.window("red").hide());
    assert_eq!(second.log(), ["Unavailable"]);

    assert_eq!(replace(&desktop.server, "", "wayray-wm"), "0");
    desktop.wm.await_lines(&["Finished"]);
    desktop.wm.now(|wm| wm.node("red").set_position(0, 0));
    assert_eq!(desktop.areas()[..2], [Some(LEFT), Some(RIGHT)]);
    desktop.server.run("swaymsg -q fullscreen");
    let default_wm = desktop.server.session().child("wayray-wm");

    desktop.wm = RiverWm::take_over(&desktop.server, 5);
    assert!(!default_wm.is_alive());
    desktop.wm.await_lines(&["red titled", "green titled", "green wants fullscreen"]);
    desktop.wm.manage(|wm| wm.window("green").hide());
    desktop.terminal.run("type a");
    assert_eq!((desktop.areas()[0], desktop.green.seen().text), (Some(LEFT), "a".into()));

    desktop.wm.now(|wm| wm.objects.manager.stop());
    desktop.wm.await_lines(&["Finished"]);
    let next = RiverWm::connect(&desktop.server, 5);
    let session = desktop.server.session();
    next.manage(|_| {});
    next.now(|wm| wm.objects.manager.exit_session());
    session.await_end();
}

#[test]
fn a_wm_that_is_missing_or_fails_leaves_the_last_one_in_charge() {
    let server = Server::start();
    server.run("swaymsg -q nop");
    let first = server.session().child("wayray-wm");
    let missing = replace(&server, "", "no-such-wm --flag");
    assert!(missing.contains("no-such-wm") && missing.ends_with("\n1") && first.is_alive(), "{missing}");
    let failed = replace(&server, "", "false");
    assert!(failed.contains("wayray-wm\" is back") && failed.ends_with("\n1"), "{failed}");
    server.process.await_log("the window manager has started again");
    server.run("swaymsg -q workspace 2");
}

#[test]
fn the_command_is_taken_as_typed_and_is_the_one_that_is_restarted() {
    let server = Server::start();
    let script = server.home().join("my wms/run");
    let arguments = server.fifo("arguments");
    fs::create_dir(server.home().join("my wms")).unwrap();
    let text = format!("#!/bin/sh\necho \"$1|${{PWD##*/}}\" >{arguments}\nexec '{}'\n", program("wayray-wm").display());
    fs::write(&script, text).unwrap();
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    assert_eq!(replace(&server, "cd 'my wms'; env -u SWAYSOCK", r#"./run "it's \$HOME""#), "0");
    assert_eq!(arguments.read_line(), "it's $HOME|my wms");
    server.session().child("wayray-wm").signal(rustix::process::Signal::KILL);
    assert_eq!(arguments.read_line(), "it's $HOME|my wms");
    let outside = replace(&server, "env -u SWAYSOCK XDG_RUNTIME_DIR=\"$HOME/my wms\"", "wayray-wm");
    assert!(outside.contains("no desktop of yours"), "{outside}");
}

#[test]
fn a_wm_that_the_administrator_has_fixed_stays() {
    site::enter(|| {
        let site = Site::builder().config("[users.alice]\nlock_wm = true").start();
        let _terminals = [site.log_in(&site.alice), site.log_in(&site.bob)];
        let replace = "/opt/bin/wayrayctl wm replace wayray-wm 2>&1; echo $?";
        assert!(site.alice.run(replace).contains("your administrator has fixed the window manager"));
        assert_eq!(site.bob.run(replace), "0");

        site.alice.run("swaymsg -q nop");
        let fixed = site.alice.session().child("wayray-wm");
        RiverWm::connect(&site.alice, 5).await_lines(&["Unavailable"]);
        site.alice.run("/opt/bin/wayray-wm; swaymsg -q workspace 2");
        site.server().await_logs("the administrator has set lock_wm", 2);
        assert!(fixed.is_alive());
    });
}
