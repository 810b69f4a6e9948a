//! With no daemon or device, the desktop works and one line says why there is no sound.

use std::os::unix::fs::symlink;

use wayray_tests::sound::PipeWire;
use wayray_tests::{Process, Server, Terminal, program};

use crate::sound::{play, terminal};

/// Asserts that the terminal works and logs `cause` only once, after enough sound has arrived for it to try twice.
fn assert_logged_once(server: &Server, terminal: &mut Terminal, cause: &str) {
    let app = server.app("editor");
    terminal.process.await_log(cause);
    let enough = terminal.count("sound_received") + 250;
    terminal.await_stats(|stats| stats["sound_received"].as_u64() > Some(enough));
    terminal.run("wait window editor\ntype hello").sync();
    assert_eq!((app.seen().text.as_str(), terminal.process.errors().len()), ("hello", 1));
}

#[test]
fn a_terminal_with_no_pipewire_says_so_once_and_plays_when_it_has_one() {
    let server = Server::start();
    let mut machine = PipeWire::absent();
    let mut terminal = terminal(&server, &machine, &[]);
    play(&server, "paplay", 440);
    assert_logged_once(&server, &mut terminal, "plays no sound: PipeWire is not running");
    machine.run_with_devices();
    let (_speaker_recorder, speaker) = machine.record_speaker();
    speaker.await_tone(440);
}

#[test]
fn a_terminal_with_no_speaker_says_so_once() {
    let server = Server::start();
    let mut machine = PipeWire::absent();
    machine.run_bare();
    let mut terminal = terminal(&server, &machine, &[]);
    play(&server, "paplay", 440);
    assert_logged_once(&server, &mut terminal, "plays no sound: PipeWire has no speaker");
}

#[test]
fn a_server_with_no_pipewire_says_so_once_and_so_does_the_doctor() {
    let path = tempfile::tempdir().unwrap();
    symlink("/bin/sh", path.path().join("sh")).unwrap();
    let server = Server::builder().env("PATH", path.path()).start();
    let mut terminal = server.terminal();
    let app = server.app("editor");
    terminal.run("wait window editor\ntype hello").sync();
    assert_eq!(app.seen().text, "hello");
    assert_eq!(server.run("/usr/bin/pactl info 2>/dev/null || echo refused"), "refused");
    let cause = "cannot find the program pipewire; install pipewire";
    assert_eq!(server.process.await_logs(&format!("this desktop has no sound: {cause}"), 1).len(), 1);

    let mut doctor = Server::isolated(program("wayrayctl"), server.home());
    let doctor = doctor.args(["doctor", "--render-node", "none"]).env("PATH", path.path());
    let report = Process::spawn("doctor", doctor).finish();
    assert!(report.output.iter().any(|line| line.starts_with("sound") && line.ends_with(cause)), "{report:#?}");
}
