//! Sound, with real PipeWire in the desktop and at the terminal.

mod microphone;
mod missing;
mod roaming;
mod speaker;

use rustix::process::Signal;
use wayray_tests::sound::{PipeWire, Recording, write_tone};
use wayray_tests::{Desktop, ProcessHandle, Server, Terminal};

const PULSE_RECORDER: &str = "parec --rate=48000 --latency-msec=20";
const NATIVE_RECORDER: &str = "pw-record -";

/// Starts a terminal that uses the PipeWire of `machine`, and waits until it shows the desktop.
fn terminal(server: &Server, machine: &PipeWire, arguments: &[&str]) -> Terminal {
    let mut terminal = Terminal::spawn(
        machine.configure_client(&mut server.client(server.address)).args(["--size", "320x240"]).args(arguments),
    );
    terminal.run("wait session");
    terminal
}

/// Plays a tone in the desktop with the command `player`.
fn play(desktop: &Desktop, player: &str, hertz: u32) -> ProcessHandle {
    write_tone(desktop.home(), hertz);
    desktop.spawn(&format!("{player} {hertz}.wav"))
}

/// Records in the desktop with the command `recorder`.
fn record(desktop: &Desktop, recorder: &str) -> (ProcessHandle, Recording) {
    let _ = std::fs::remove_file(desktop.home().join("recorded"));
    (desktop.spawn(&format!("{recorder} >recorded")), Recording::at(desktop.home().join("recorded")))
}

fn stop(program: ProcessHandle) {
    program.signal(Signal::KILL);
    program.await_end();
}
