//! How Xwayland starts and ends, and who may connect to it.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use wayray_host::program;
use wayray_tests::site::{self, Site};
use wayray_tests::{Process, Server};

/// A shell command that prints the number of live Xwayland processes in the desktop.
const COUNT_XWAYLANDS: &str = "cat /proc/[0-9]*/stat 2>/dev/null | grep -c \"(Xwayland) [^Z] $PPID \" || true";

/// Starts a server whose `PATH` has only these names, each a link to the program beside it. It also returns that
/// folder.
fn server_with_only(programs: &[(&str, &str)]) -> (Server, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    for (name, program) in programs {
        symlink(program::find(program).unwrap(), folder.path().join(name)).unwrap();
    }
    (Server::builder().env("PATH", folder.path()).env("DISPLAY", "host").start(), folder)
}

#[test]
fn xwayland_starts_on_first_use_and_again_after_it_dies() {
    let server = Server::start();
    let mut terminal = server.terminal();
    assert!(server.run("echo $DISPLAY").starts_with(':'));
    assert_eq!(server.run(COUNT_XWAYLANDS), "0");
    for _ in 0..2 {
        let xterm = server.spawn("xterm -T editor -bg '#ff0000'");
        terminal.run("wait window editor").await_picture(|picture| picture.find(0xff_0000).is_some());
        assert_eq!(server.run(COUNT_XWAYLANDS), "1");
        server.run("echo copied | xclip -selection clipboard && xclip -o -selection clipboard && swaymsg nop");
        server.session().child("Xwayland").signal(Signal::KILL);
        xterm.await_end();
        terminal.await_picture(|picture| picture.find(0xff_0000).is_none());
        server.run("! wl-paste --list-types");
    }
    server.process.await_logs("Xwayland has ended", 2);
}

#[test]
fn a_desktop_works_with_no_xwayland() {
    let (server, _folder) = server_with_only(&[("sh", "sh")]);
    let mut terminal = server.terminal();
    let app = server.app("editor");
    terminal.run("wait window editor\ntype hello").sync();
    assert_eq!((app.seen().text, server.run("echo ${DISPLAY-unset}")), ("hello".into(), "unset".into()));
    server.process.await_log("Xwayland is not installed");
}

#[test]
fn an_xwayland_that_fails_at_once_leaves_no_program_waiting() {
    let (server, _folder) = server_with_only(&[("sh", "sh"), ("xprop", "xprop"), ("Xwayland", "false")]);
    server.run("! xprop -root");
    server.process.await_log("Xwayland does not start");
}

#[test]
fn other_users_are_kept_out_and_nothing_is_left_behind() {
    site::enter(|| {
        fs::create_dir("/tmp/.X11-unix").unwrap();
        fs::set_permissions("/tmp/.X11-unix", fs::Permissions::from_mode(0o1777)).unwrap();
        let site = Site::start();
        let (alice, bob) = (&site.alice, &site.bob);
        let _terminals = [site.log_in(alice), site.log_in(bob)];
        let display = alice.run("echo $DISPLAY");
        let authority = alice.run("echo $XAUTHORITY");
        assert_ne!(bob.run("echo $DISPLAY"), display);
        let xprop = |mut command: Command, authority: &str| {
            command.arg("-root").env("DISPLAY", &display).env("XAUTHORITY", authority);
            let ended = Process::spawn("xprop", &mut command).finish();
            assert!(!ended.status.success(), "{ended:?}");
            ended.errors.concat()
        };
        assert!(xprop(bob.command("xprop"), &authority).contains("unable to open display"));
        assert_eq!(alice.run(COUNT_XWAYLANDS), "0");
        // Whoever does reach the socket still needs the cookie.
        for authority in [&bob.run("echo $XAUTHORITY"), "/dev/null"] {
            assert!(xprop(alice.command("xprop"), authority).contains("Authorization required"));
        }
        for user in [alice, bob] {
            assert!(user.run("xprop -root _NET_SUPPORTING_WM_CHECK").contains("window id"));
        }

        let session = alice.session();
        let number = &display[1..];
        let files = [format!("/tmp/.X11-unix/X{number}"), format!("/tmp/.X{number}-lock"), authority];
        assert!(files.iter().all(|file| Path::new(file).exists()));
        alice.log_out(0);
        session.await_end();
        assert!(!files.iter().any(|file| Path::new(file).exists()));
    });
}
