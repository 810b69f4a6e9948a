//! A machine's own PipeWire, for a terminal or a login at the console, and tones to send through it.

mod recording;

use std::fs;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use recording::{LOUDNESS, Recording, write_tone};
use tempfile::TempDir;

use crate::{Process, Server, until};

/// Stand-ins for a sound card: what is played to `room` comes out of `microphone`.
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
/// Stock WirePlumber would open the host's real devices.
const SETTINGS: [(&str, &str); 3] = [
    ("wireplumber/main.lua.d/89-test.lua", include_str!("../../../server/audio/wireplumber/main.lua")),
    ("wireplumber/bluetooth.lua.d/89-test.lua", include_str!("../../../server/audio/wireplumber/bluetooth.lua")),
    ("wireplumber/wireplumber.conf.d/89-test.conf", include_str!("../../../server/audio/wireplumber/wireplumber.conf")),
];

pub struct PipeWire {
    daemons: Vec<Process>,
    folder: TempDir,
}

impl PipeWire {
    /// With a speaker and a microphone.
    #[track_caller]
    pub fn start() -> Self {
        let mut pipewire = Self::absent();
        pipewire.run_with_devices();
        pipewire
    }

    /// A place where none runs yet.
    pub fn absent() -> Self {
        Self { daemons: Vec::new(), folder: tempfile::Builder::new().prefix("wayray-sound-").tempdir().unwrap() }
    }

    #[track_caller]
    pub fn run_with_devices(&mut self) {
        self.write("pipewire/pipewire.conf.d/devices.conf", DEVICES);
        self.run_bare();
        SETTINGS.iter().for_each(|(name, text)| self.write(name, text));
        self.daemons.push(Process::spawn("wireplumber", &mut self.command("wireplumber")));
        until("the default devices", || {
            let defaults = self.run("pw-metadata");
            defaults.contains("speaker") && defaults.contains("microphone")
        });
    }

    /// With no device.
    #[track_caller]
    pub fn run_bare(&mut self) {
        self.serve("pipewire", "pipewire-0");
    }

    #[track_caller]
    pub fn serve_pulse(&mut self) {
        self.serve("pipewire-pulse", "pulse/native");
    }

    /// Its `XDG_RUNTIME_DIR`.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Has a terminal use this PipeWire.
    pub fn serving<'a>(&self, client: &'a mut Command) -> &'a mut Command {
        client.env("PIPEWIRE_REMOTE", self.folder().join("pipewire-0"))
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Server::isolated(program, self.folder());
        command.env("XDG_CONFIG_HOME", self.folder()).env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
        command
    }

    /// Runs a shell command, and gives what it printed.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        let output = self.command("sh").args(["-c", command]).output().unwrap();
        assert!(output.status.success(), "{command}: {output:?}");
        String::from_utf8_lossy(&output.stdout).trim_end().into()
    }

    /// Records what the speaker plays.
    pub fn listen(&self) -> (Process, Recording) {
        let record = "exec pw-record --target speaker -P '{ stream.capture.sink = true }' - >heard";
        (Process::spawn("listener", self.command("sh").args(["-c", record])), Recording::at(self.path("heard")))
    }

    /// Plays a tone, by default to the speaker.
    pub fn play(&self, hertz: u32, arguments: &[&str]) -> Process {
        Process::spawn("player", self.command("pw-play").args(arguments).arg(write_tone(self.folder(), hertz)))
    }

    /// Makes a tone that the microphone hears.
    pub fn speak(&self, hertz: u32) -> Process {
        self.play(hertz, &["--target", "room"])
    }

    /// Whether a terminal has a stream here, for `input` or `output`.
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

    #[track_caller]
    fn serve(&mut self, program: &str, socket: &str) {
        self.daemons.push(Process::spawn(program, &mut self.command(program)));
        until(socket, || UnixStream::connect(self.path(socket)).is_ok());
    }
}
