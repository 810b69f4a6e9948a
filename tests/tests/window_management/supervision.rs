//! How the session chooses its window manager, restarts it, and falls back to `wayray-wm`.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::process::Signal;
use wayray_tests::site::{self, Site};
use wayray_tests::{Server, program};

use crate::ipc::{connect, message, receive};
use crate::native_protocol::NativeWm;

/// Writes a WM at `path` that records its argument in `~/chosen`, and then runs `wayray-wm`.
fn write_wm(path: &Path) {
    fs::write(path, format!("#!/bin/sh\necho $1 >~/chosen\nexec '{}'\n", program("wayray-wm").display())).unwrap();
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn wayray_wm_steps_in_for_a_wm_that_keeps_failing() {
    let server = Server::builder().args(["--wm", "false"]).start();
    server.process.await_log("wayray-wm takes its place");
    server.process.await_log("the window manager has started again");
    assert!(server.session().child("wayray-wm").is_alive());
}

#[test]
fn a_replaced_wm_comes_back_only_when_its_replacement_has_gone() {
    let server = Server::start();
    server.run("true");
    let first = server.session().child("wayray-wm");
    let replacement = NativeWm::connect(&server, false);
    first.await_end();
    server.terminal().sync();
    replacement.manage(|_| {});
    assert!(!replacement.log().contains(&"Replaced".into()));
    drop(replacement);
    server.process.await_log("the window manager has started again");
}

#[test]
fn a_wm_that_stays_stopped_times_scripts_out_and_is_then_restarted() {
    let server = Server::start();
    server.run("swaymsg nop");
    let manager = server.session().child("wayray-wm");
    manager.signal(Signal::STOP);
    // swaymsg would give up first, after 3 s.
    let mut command = connect(&server);
    let mut barrier = connect(&server);
    let mut query = connect(&server);
    command.write_all(&message(0, b"workspace 2")).unwrap();
    server.run("swaymsg -t get_version");
    barrier.write_all(&message(0, b"mark --add x")).unwrap();
    for reply in [receive(&mut command), receive(&mut barrier)] {
        assert!(reply[0]["error"].as_str().unwrap().starts_with("timed out after 5 s"), "{reply}");
    }
    query.write_all(&message(5, b"")).unwrap();
    assert_eq!(receive(&mut query), serde_json::json!([]));
    manager.await_end();
    server.process.await_log("the window manager has started again");
    server.run("swaymsg nop");
}

#[test]
fn a_users_file_chooses_the_wm_unless_it_is_fixed_or_the_file_is_bad() {
    let folder = tempfile::tempdir().unwrap();
    let wm = folder.path().join("wm");
    write_wm(&wm);
    fs::create_dir(folder.path().join("wayray")).unwrap();
    let start = |text: &str, arguments: &[&str]| {
        fs::write(folder.path().join("wayray/session.toml"), text).unwrap();
        Server::builder().env("XDG_CONFIG_HOME", folder.path()).args(arguments).start()
    };
    let choice = format!("\u{feff}# Mine\r\nwm = \"{} own\"\r\n", wm.display());
    assert_eq!(start(&choice, &[]).run("cat chosen"), "own");
    assert_eq!(start(&choice, &["--wm", &format!("{} fixed", wm.display())]).run("cat chosen"), "fixed");
    let server = start("\nwm = oops\n", &[]);
    server.process.await_log("session.toml\": line 2: ");
    server.run("swaymsg nop");
    assert!(server.session().child("wayray-wm").is_alive());
}

#[test]
fn two_users_run_different_wms_at_once_and_neither_can_script_the_other() {
    site::enter(|| {
        let site = Site::start();
        let file = site.bob.home().join(".config/wayray/session.toml");
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        for (name, text) in [
            ("examples/tiling-wm/tiling_wm.py", include_str!("../../../examples/tiling-wm/tiling_wm.py")),
            ("examples/tiling-wm/wayland.py", include_str!("../../../examples/tiling-wm/wayland.py")),
            ("libs/protocol/wm/wayray-wm-v1.xml", include_str!("../../../libs/protocol/wm/wayray-wm-v1.xml")),
        ] {
            let copy = site.bob.home().join(name);
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            fs::write(copy, text).unwrap();
        }
        fs::write(&file, "wm = \"/usr/bin/python3 ~/examples/tiling-wm/tiling_wm.py\"").unwrap();
        let mut terminals = [site.log_in(&site.alice), site.log_in(&site.bob)];
        let apps = [&site.alice, &site.bob].map(|user| user.window("editor", 200, 100));
        for terminal in &mut terminals {
            terminal.run("wait window editor").sync();
        }
        apps[1].wait("the size of a tile", |seen| seen.size.0 > 700);
        assert_eq!(apps[0].seen().size, (200, 100));
        assert!(site.alice.session().child("wayray-wm").is_alive() && site.bob.session().child("python3").is_alive());
        let socket = site.alice.run("swaymsg -q nop && echo $SWAYSOCK");
        site.bob.run(&format!("swaymsg -q nop && ! swaymsg -s {socket} nop"));
        // File modes do not stop root, so this shows that the session checks for itself.
        let mut stream = UnixStream::connect(socket).unwrap();
        stream.set_read_timeout(Some(wayray_tests::WAIT_TIMEOUT)).unwrap();
        assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    });
}
