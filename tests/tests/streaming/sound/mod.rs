//! Sound, with real PipeWire in the desktop and at the terminal.

// Helpers fail their test by panicking.
mod microphone;
mod missing;
mod roaming;
mod speaker;

use rustix::process::Signal;
use wayray_tests::sound::{PipeWire, Recording, write_tone};
use wayray_tests::{Desktop, Running, Server, Terminal};

const PULSE_RECORDER: &str = "parec --rate=48000 --latency-msec=20";
const NATIVE_RECORDER: &str = "pw-record -";

fn terminal(server: &Server, machine: &PipeWire, arguments: &[&str]) -> Terminal {
    let mut terminal = Terminal::spawn(
        machine.serving(&mut server.client(server.address)).args(["--size", "320x240"]).args(arguments),
    );
    terminal.run("wait session");
    terminal
}

fn play(desktop: &Desktop, player: &str, hertz: u32) -> Running {
    write_tone(desktop.home(), hertz);
    desktop.spawn(&format!("{player} {hertz}.wav"))
}

fn record(desktop: &Desktop, recorder: &str) -> (Running, Recording) {
    let _ = std::fs::remove_file(desktop.home().join("recorded"));
    (desktop.spawn(&format!("{recorder} >recorded")), Recording::at(desktop.home().join("recorded")))
}

fn stop(program: Running) {
    program.signal(Signal::KILL);
    program.await_end();
}
