//! A machine's own PipeWire, for a terminal or a login at the console, and tones to send through it.

mod recording;

use std::fs;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use recording::{AMPLITUDE, Recording, write_tone};
use tempfile::TempDir;

pub use crate::deprecated::sound_items::*;
use crate::{Process, Server, until};

/// The settings for two stand-ins for a sound card: `speaker`, and a `microphone` that picks up what is played to
/// `room`.
const DEVICES: &str = r#"
context.objects = [ { factory = adapter, args = {
    factory.name = support.null-audio-sink, media.class = Audio/Sink, audio.position = [ FL FR ]
    node.name = speaker, priority.session = 1000
} } ]
context.modules = [ { name = libpipewire-module-loopback, args = {
    audio.position = [ FL FR ]
    capture.props = { media.class = Audio/Sink, node.name = room, priority.session = 10 }
    playback.props = { media.class = Audio/Source, node.name = microphone, priority.session = 2000 }
} } ]
"#;
/// The settings that keep WirePlumber from opening the host's real devices.
const WIREPLUMBER_SETTINGS: [(&str, &str); 3] = [
    ("wireplumber/main.lua.d/89-test.lua", include_str!("../../../server/audio/wireplumber/main.lua")),
    ("wireplumber/bluetooth.lua.d/89-test.lua", include_str!("../../../server/audio/wireplumber/bluetooth.lua")),
    ("wireplumber/wireplumber.conf.d/89-test.conf", include_str!("../../../server/audio/wireplumber/wireplumber.conf")),
];

/// A PipeWire with a runtime folder of its own.
pub struct PipeWire {
    daemons: Vec<Process>,
    folder: TempDir,
}

impl PipeWire {
    /// Starts a PipeWire with a speaker and a microphone.
    #[track_caller]
    pub fn start() -> Self {
        let mut pipewire = Self::absent();
        pipewire.run_with_devices();
        pipewire
    }

    /// Creates the folder of a PipeWire, and starts nothing.
    pub fn absent() -> Self {
        Self { daemons: Vec::new(), folder: tempfile::Builder::new().prefix("wayray-sound-").tempdir().unwrap() }
    }

    /// Starts PipeWire and WirePlumber, and waits until the speaker and the microphone are the defaults.
    #[track_caller]
    pub fn run_with_devices(&mut self) {
        self.write("pipewire/pipewire.conf.d/devices.conf", DEVICES);
        self.run_bare();
        for (name, text) in &WIREPLUMBER_SETTINGS {
            self.write(name, text);
        }
        self.daemons.push(Process::spawn("wireplumber", &mut self.command("wireplumber")));
        until("the default devices", || {
            let defaults = self.run("pw-metadata");
            defaults.contains("speaker") && defaults.contains("microphone")
        });
    }

    /// Starts PipeWire with no device.
    #[track_caller]
    pub fn run_bare(&mut self) {
        self.start_daemon("pipewire", "pipewire-0");
    }

    /// Starts the PulseAudio server of this PipeWire.
    #[track_caller]
    pub fn serve_pulse(&mut self) {
        self.start_daemon("pipewire-pulse", "pulse/native");
    }

    /// Returns this PipeWire's `XDG_RUNTIME_DIR`.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Makes the command of a terminal use this PipeWire.
    pub fn configure_client<'a>(&self, client: &'a mut Command) -> &'a mut Command {
        client.env("PIPEWIRE_REMOTE", self.folder().join("pipewire-0"))
    }

    /// Returns a command that runs `program` as a client of this PipeWire.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Server::isolated(program, self.folder());
        command.env("XDG_CONFIG_HOME", self.folder()).env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
        command
    }

    /// Runs a shell command, and returns what it printed. The command must succeed.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        let output = self.command("sh").args(["-c", command]).output().unwrap();
        assert!(output.status.success(), "{command}: {output:?}");
        String::from_utf8_lossy(&output.stdout).trim_end().into()
    }

    /// Records what the speaker plays.
    pub fn record_speaker(&self) -> (Process, Recording) {
        let record = "exec pw-record --target speaker -P '{ stream.capture.sink = true }' - >recorded";
        (Process::spawn("listener", self.command("sh").args(["-c", record])), Recording::at(self.path("recorded")))
    }

    /// Plays a tone, by default to the speaker.
    pub fn play(&self, hertz: u32, arguments: &[&str]) -> Process {
        Process::spawn("player", self.command("pw-play").args(arguments).arg(write_tone(self.folder(), hertz)))
    }

    /// Plays a tone that the microphone picks up.
    pub fn play_to_microphone(&self, hertz: u32) -> Process {
        self.play(hertz, &["--target", "room"])
    }

    /// Returns whether a terminal has a stream here in this `direction`, which is `input` or `output`.
    pub fn has_terminal_stream(&self, direction: &str) -> bool {
        self.run("pw-link --input; pw-link --output").contains(&format!("WayRay:{direction}"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// Starts `program`, and waits until it listens on `socket`.
    #[track_caller]
    fn start_daemon(&mut self, program: &str, socket: &str) {
        self.daemons.push(Process::spawn(program, &mut self.command(program)));
        until(socket, || UnixStream::connect(self.path(socket)).is_ok());
    }
}
