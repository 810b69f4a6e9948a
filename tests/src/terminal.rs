use std::process::Command;
use std::time::Instant;

use serde_json::Value;

use crate::{Image, PATIENCE, Process, logs, look_until};

/// The real `wayray-client`, headless, driven line by line.
pub struct Terminal {
    pub process: Process,
}

impl Terminal {
    /// Adds `--headless`, and does not wait for a connection.
    pub fn spawn(client: &mut Command) -> Self {
        Self { process: Process::spawn("terminal", client.arg("--headless")) }
    }

    /// Of 800x600, unless `arguments` give a size. Returns once it shows that `view`.
    #[track_caller]
    pub(crate) fn showing(view: &str, mut client: Command, arguments: &[&str]) -> Self {
        let size: &[&str] = if arguments.contains(&"--size") { &[] } else { &["--size", "800x600"] };
        let mut terminal = Self::spawn(client.args(size).args(arguments));
        terminal.run(&format!("wait {view}"));
        terminal
    }

    /// A script command's value, or the cause of its failure.
    #[track_caller]
    pub fn try_ask(&mut self, command: &str) -> Result<String, String> {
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
            if let Err(cause) = self.try_ask(command) {
                panic!("{command:?} failed: {cause}");
            }
        }
        self
    }

    #[track_caller]
    pub fn sync(&mut self) -> &mut Self {
        self.run("sync")
    }

    /// Types a line and presses Return.
    #[track_caller]
    pub fn enter(&mut self, line: &str) -> &mut Self {
        self.run(&format!("type {line}\nkey Return"))
    }

    /// What the terminal holds now, with no sync.
    #[track_caller]
    pub fn screenshot(&mut self) -> Image {
        let path = logs::file("terminal.png");
        self.run(&format!("screenshot {}", path.display()));
        Image::load(&path)
    }

    #[track_caller]
    pub fn stats(&mut self) -> Value {
        serde_json::from_str(&self.try_ask("stats").unwrap()).unwrap()
    }

    /// One of the counters in `stats`.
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
            let (frames, shown) = (self.count("frames"), self.screenshot());
            if condition(&shown) {
                return shown;
            }
            assert!(start.elapsed() < PATIENCE, "the picture never came; see {}", logs::folder().display());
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
        match look_until(|| self.stats(), condition) {
            Ok(stats) => stats,
            Err(stats) => panic!("the stats stay at {stats}"),
        }
    }
}
