//! The real terminal, run headless under a test's control.

use std::process::Command;
use std::time::Instant;

use serde_json::Value;

use crate::{Image, Process, WAIT_TIMEOUT, logs, poll_until};

/// The real `wayray-client`, headless, driven line by line.
pub struct Terminal {
    pub process: Process,
}

impl Terminal {
    /// Starts `client` with `--headless`, and does not wait for a connection.
    pub fn spawn(client: &mut Command) -> Self {
        Self { process: Process::spawn("terminal", client.arg("--headless")) }
    }

    /// Starts `client`, and waits until it shows `view`. Its monitor is 800x600, unless `arguments` give a size.
    #[track_caller]
    pub(crate) fn showing(view: &str, mut client: Command, arguments: &[&str]) -> Self {
        let size: &[&str] = if arguments.contains(&"--size") { &[] } else { &["--size", "800x600"] };
        let mut terminal = Self::spawn(client.args(size).args(arguments));
        terminal.run(&format!("wait {view}"));
        terminal
    }

    /// Runs one script command, and returns its value or the cause of its failure.
    #[track_caller]
    pub fn try_command(&mut self, command: &str) -> Result<String, String> {
        self.process.write_line(command);
        let answer = self.process.read_line();
        match answer.split_once(' ').unwrap_or((&answer, "")) {
            ("ok", value) => Ok(value.into()),
            ("error:", cause) => Err(cause.into()),
            _ => panic!("{command:?} was answered with {answer:?}"),
        }
    }

    /// Runs script commands, one a line. Each must succeed.
    #[track_caller]
    pub fn run(&mut self, commands: &str) -> &mut Self {
        for command in commands.lines() {
            if let Err(cause) = self.try_command(command) {
                panic!("{command:?} failed: {cause}");
            }
        }
        self
    }

    /// Waits until all earlier input has been delivered, and the frame that follows it has arrived.
    #[track_caller]
    pub fn sync(&mut self) -> &mut Self {
        self.run("sync")
    }

    /// Types a line and presses Return.
    #[track_caller]
    pub fn type_line(&mut self, line: &str) -> &mut Self {
        self.run(&format!("type {line}\nkey Return"))
    }

    /// Returns the picture that the terminal holds, with no sync.
    #[track_caller]
    pub fn screenshot(&mut self) -> Image {
        let path = logs::file("terminal.png");
        self.run(&format!("screenshot {}", path.display()));
        Image::load(&path)
    }

    #[track_caller]
    pub fn stats(&mut self) -> Value {
        serde_json::from_str(&self.try_command("stats").unwrap()).unwrap()
    }

    /// Returns one of the counters in `stats`.
    #[track_caller]
    pub fn count(&mut self, name: &str) -> u64 {
        let stats = self.stats();
        stats[name].as_u64().unwrap_or_else(|| panic!("{name} is not a count in {stats}"))
    }

    /// Takes a screenshot after each new frame, with no sync, until one satisfies `condition`.
    #[track_caller]
    pub fn await_picture(&mut self, mut condition: impl FnMut(&Image) -> bool) -> Image {
        let start = Instant::now();
        loop {
            let frames = self.count("frames");
            let shown = self.screenshot();
            if condition(&shown) {
                return shown;
            }
            assert!(start.elapsed() < WAIT_TIMEOUT, "the picture never came; see {}", logs::folder().display());
            self.await_stats(|stats| stats["frames"] != frames);
        }
    }

    /// Waits for this many more frames that hold H.264.
    #[track_caller]
    pub fn await_video(&mut self, frames: u64) {
        let target = self.count("video_frames") + frames;
        self.await_stats(|stats| stats["video_frames"].as_u64() >= Some(target));
    }

    /// Asks for `stats` until they satisfy `condition`, since the script has no way to wait on them.
    #[track_caller]
    pub fn await_stats(&mut self, condition: impl Fn(&Value) -> bool) -> Value {
        match poll_until(|| self.stats(), condition) {
            Ok(stats) => stats,
            Err(stats) => panic!("the stats stay at {stats}"),
        }
    }
}
