//! The session bus, with the real dbus-daemon.

use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use wayray_tests::site::{self, Site};
use wayray_tests::{Desktop, Process, Server, Terminal};

use crate::programs::write;

const CALL_BUS: &str = "dbus-send --print-reply=literal --dest=org.freedesktop.DBus / org.freedesktop.DBus";

/// Starts the bus of the user's login at the console, which activates programs on the console's display.
fn console_bus(mut dbus_daemon: Command, address: &str) -> Process {
    dbus_daemon.env("WAYLAND_DISPLAY", "wayland-0").args(["--session", "--nosyslog", "--print-address"]);
    let mut bus = Process::spawn("console-bus", dbus_daemon.arg(format!("--address={address}")));
    bus.read_line();
    bus
}

fn assert_each_bus_activates_on_its_own_desktop(desktop: &Desktop, terminal: &mut Terminal, console: &str) {
    let ours = desktop.run("echo $WAYLAND_DISPLAY");
    // The bus may drop the call of a program that leaves at once, and no answer will come.
    let start = "dbus-send --print-reply --dest=org.example.Notes / org.example.Notes.Open >/dev/null 2>&1 &";
    let console_id = desktop.run(&format!("DBUS_SESSION_BUS_ADDRESS={console} {CALL_BUS}.GetId"));
    assert_ne!(desktop.run(&format!("{CALL_BUS}.GetId")), console_id);
    desktop.run(start);
    assert_eq!(desktop.run("head -1 opened"), ours);
    terminal.run("wait window notes");
    desktop.run(&format!("DBUS_SESSION_BUS_ADDRESS={console} {start}"));
    assert_eq!(desktop.run("head -1 opened"), "wayland-0");
}

fn install_service(home: &Path) {
    let script = "echo $WAYLAND_DISPLAY >$HOME/opened; exec foot --log-level=none --title notes";
    let service = format!("[D-BUS Service]\nName=org.example.Notes\nExec=/bin/sh -c '{script}'\n");
    write(home, ".local/share/dbus-1/services/org.example.Notes.service", service);
}

#[test]
fn a_desktop_inside_another_has_a_bus_of_its_own_and_takes_it_along_when_it_ends() {
    let builder = Server::builder();
    let address = format!("unix:path={}/bus", builder.home().display());
    install_service(builder.home());
    // dbus-daemon takes no notice of HOME.
    let mut dbus_daemon = Server::isolated("dbus-daemon", builder.home());
    let data = builder.home().join(".local/share");
    dbus_daemon.env("XDG_DATA_HOME", &data);
    let console = console_bus(dbus_daemon, &address);
    let mut server = builder.env("XDG_DATA_HOME", data).env("DBUS_SESSION_BUS_ADDRESS", &address).start();
    let _opened = server.fifo("opened");
    let mut terminal = server.terminal();
    assert_each_bus_activates_on_its_own_desktop(&server, &mut terminal, &address);

    let daemon = server.session().child("dbus-daemon");
    let socket = server.wayland_socket().with_extension("bus");
    assert!(socket.exists());
    server.log_out(0);
    server.process.finish();
    assert!(!daemon.is_alive() && !socket.exists() && console.running.is_alive());
}

#[test]
fn a_user_who_is_also_at_the_console_gets_windows_here_and_keeps_the_consoles_bus() {
    site::enter(|| {
        let builder = Site::builder();
        // This is the environment that pam_systemd gives a second login.
        let address = "unix:path=/home/alice/bus";
        let shared = format!("XDG_RUNTIME_DIR DEFAULT=/home/alice\nDBUS_SESSION_BUS_ADDRESS DEFAULT={address}\n");
        std::fs::write("/etc/security/pam_env.conf", shared).unwrap();
        let pam = "auth required pam_unix.so\naccount required pam_unix.so\nsession required pam_env.so\n";
        let site = builder.pam(pam).start();
        install_service(site.alice.home());
        let _console = console_bus(site.alice.command("dbus-daemon"), address);
        let _opened = site.alice.fifo("opened");
        let mut terminal = site.log_in(&site.alice);
        assert_eq!(site.alice.run("echo $XDG_RUNTIME_DIR"), "/home/alice");
        assert_each_bus_activates_on_its_own_desktop(&site.alice, &mut terminal, address);
    });
}

#[test]
fn the_bus_starts_on_first_use_and_again_after_it_is_killed() {
    let builder = Server::builder();
    let folder = builder.home().join("é a;b,c");
    std::fs::create_dir(&folder).unwrap();
    let server = builder.env("XDG_RUNTIME_DIR", folder).start();
    server.run("true");
    assert!(!server.session().child_names().contains(&"dbus-daemon".into()));
    let first = server.run(&format!("{CALL_BUS}.GetId"));
    let daemon = server.session().child("dbus-daemon");
    daemon.signal(Signal::KILL);
    daemon.await_end();
    assert_ne!(server.run(&format!("{CALL_BUS}.GetId")), first);
}
