//! Carries out the script's commands, as a person at the terminal would.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use wayray_protocol::desk::{Button, CursorLook, InputEvent, Monitors, Motion, Nothing, Relative, Scroll, Window};
use wayray_protocol::wire::{Barrier, FromTerminal, ViewKind};

use super::command::Command;
use super::memory::Memory;
use super::{clipboard, recorder, screenshot};
use crate::keys::{Layout, Typist};
use crate::link::Status;
use crate::stats::Stats;

/// A longer text pauses for a sync this often, or it would overrun the program that reads it.
const CHARACTERS_AT_ONCE: usize = 200;
const NOTCH: f32 = 120.0;

pub struct Operator {
    memory: Arc<Memory>,
    typist: Typist,
    monitors: Monitors,
    last_barrier: u64,
}

impl Operator {
    pub fn new(memory: Arc<Memory>, typist: Typist, monitors: Monitors) -> Self {
        Self { memory, typist, monitors, last_barrier: 0 }
    }

    /// Gives the answer's value, if it has one.
    pub fn obey(&mut self, command: Command<'_>) -> Result<Option<Value>> {
        let button = |code, pressed| InputEvent::Button(Button { code, pressed });
        if matches!(command, Command::Type(_) | Command::Key(_) | Command::Down(_) | Command::Up(_)) {
            self.follow_keyboard()?;
        }
        match command {
            Command::Type(text) => self.type_text(text)?,
            Command::Key(names) => {
                let chord = self.typist.chord(names)?;
                self.use_keys(|typist| typist.strike(&chord))?;
            }
            Command::Down(names) => {
                let chord = self.typist.chord(names)?;
                self.use_keys(|typist| chord.iter().filter_map(|&code| typist.set(code, true)).collect())?;
                if let Some(&code) = chord.iter().rfind(|&&code| self.typist.repeats(code)) {
                    self.memory.link.start_repeat(code);
                }
            }
            Command::Up(names) => {
                let chord = self.typist.chord(names)?;
                self.use_keys(|typist| chord.iter().rev().filter_map(|&code| typist.set(code, false)).collect())?;
            }
            Command::Move(x, y) => self.point([InputEvent::Motion(locate(&self.monitors, x, y))])?,
            Command::Click(code) => self.point([button(code, true), button(code, false)])?,
            Command::Press(code) => self.point([button(code, true)])?,
            Command::Release(code) => self.point([button(code, false)])?,
            Command::Nudge(x, y) => self.point([InputEvent::Relative(Relative { x, y })])?,
            Command::Scroll { x, y, smooth } => self.point(scroll(x, y, smooth))?,
            Command::Touch(id, phase, x, y) => {
                self.point([InputEvent::touch(id, phase, locate(&self.monitors, x, y))])?
            }
            Command::Resize(monitors) => {
                self.await_picture()?;
                self.monitors = monitors.clone();
                self.memory.link.send(FromTerminal::Monitors(monitors));
            }
            Command::Card(card) => self.memory.link.send(FromTerminal::Card(card)),
            Command::Lock => self.memory.link.send(FromTerminal::Lock(Nothing {})),
            Command::ClipboardSet(format, path) => {
                self.await_picture()?;
                clipboard::set(&self.memory.link, format, path)?;
                self.sync()?;
            }
            Command::ClipboardGet(format, path) => {
                self.sync()?;
                // The barrier comes with the pictures, and may overtake an offer. A report cannot.
                self.memory.link.refresh_report();
                clipboard::get(&self.memory.link, format, path)?;
            }
            Command::WaitGreeter => {
                self.memory
                    .wait("no login screen was shown", |seen| seen.has_picture && seen.kind == ViewKind::Greeter)?;
            }
            Command::WaitSession => {
                self.memory.wait("no desktop was shown", |seen| seen.has_picture && seen.kind != ViewKind::Greeter)?;
            }
            Command::WaitChange => self.memory.wait("the picture did not change", |seen| seen.has_changed)?,
            Command::WaitWindow(text) => {
                let matches = |window: &Window| window.title.contains(text) || window.app_id.contains(text);
                let missing = format!("no window with {text:?} in its title or app id was shown");
                self.memory.wait(&missing, |seen| seen.windows.windows.iter().any(matches))?;
                self.sync()?;
            }
            Command::Sync => self.sync()?,
            Command::Screenshot(path) => {
                let picture = screenshot::compose(&self.memory.desktop.lock(), &self.monitors);
                screenshot::save(&picture, path).with_context(|| format!("cannot write {path:?}"))?;
            }
            Command::Stats => return self.stats().map(Some),
        }
        Ok(None)
    }

    fn await_picture(&self) -> Result<()> {
        self.memory.wait("nothing was shown", |seen| seen.has_picture)
    }

    fn follow_keyboard(&mut self) -> Result<()> {
        self.await_keyboard()?;
        let mut seen = self.memory.seen.lock();
        if std::mem::take(&mut seen.keys_are_void) {
            self.typist.let_go();
        }
        let chosen = seen.chosen_keyboard.take();
        drop(seen);
        if let Some(keyboard) = chosen {
            self.typist.set_layout(Layout::chosen(keyboard)?);
        }
        Ok(())
    }

    /// The server keeps keys for a login screen that is still starting, so they need no picture.
    fn await_keyboard(&self) -> Result<()> {
        self.memory.wait("nothing was shown", |seen| seen.has_picture || seen.at_greeter)
    }

    fn point(&self, events: impl IntoIterator<Item = InputEvent>) -> Result<()> {
        self.await_picture()?;
        self.memory.seen.lock().has_changed = false;
        self.memory.link.send_all(events);
        Ok(())
    }

    fn use_keys(&mut self, keys: impl FnOnce(&mut Typist) -> Vec<InputEvent>) -> Result<()> {
        self.await_keyboard()?;
        self.memory.seen.lock().has_changed = false;
        self.memory.link.send_all(keys(&mut self.typist));
        self.memory.link.remember_locks(self.typist.locks());
        Ok(())
    }

    fn type_text(&mut self, text: &str) -> Result<()> {
        for (index, characters) in self.typist.spell(text)?.chunks(CHARACTERS_AT_ONCE).enumerate() {
            if index > 0 {
                self.sync()?;
            }
            self.use_keys(|typist| characters.iter().flatten().flat_map(|chord| typist.strike(chord)).collect())?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        self.last_barrier += 1;
        let id = self.last_barrier;
        self.memory.link.send(FromTerminal::Sync(Barrier { id }));
        self.memory.wait("the desktop did not settle", |seen| seen.synced >= id)
    }

    fn stats(&self) -> Result<Value> {
        self.memory.link.refresh_report();
        let (traffic, report) = self.memory.link.measures();
        let stats = Stats::new(Instant::now(), &self.memory.desktop.lock().meter, traffic, &report);
        let (mut json, seen) = (serde_json::to_value(stats)?, self.memory.seen.lock());
        json["state"] = json!(match seen.status {
            Status::Online if seen.has_picture => recorder::name_of(seen.kind),
            Status::Online if traffic.connections > 1 => "reconnecting",
            Status::Online | Status::Searching | Status::Connecting | Status::Asking(_) => "connecting",
            Status::Reconnecting(_) => "reconnecting",
            Status::Moved => "moved",
            Status::Ended | Status::Failed(_) => "ended",
        });
        json["cursor"] = match &seen.cursor.look {
            None => json!({ "name": "default" }),
            Some(CursorLook::Hidden(_)) => json!({ "name": "none" }),
            Some(CursorLook::Named(name)) => json!({ "name": name }),
            Some(CursorLook::Image(image)) => {
                json!({ "width": image.width, "height": image.height, "hotspot": [image.hotspot_x, image.hotspot_y] })
            }
        };
        json["pointer"] =
            json!(seen.cursor.hold.map_or("free", |hold| if hold.locked { "locked" } else { "confined" }));
        Ok(json)
    }
}

/// From a place on the screenshot to a place on a monitor.
fn locate(monitors: &Monitors, x: f32, y: f32) -> Motion {
    let mut motion = Motion { monitor: 0, x, y };
    for monitor in monitors.monitors.split_last().map_or(&[][..], |(_, others)| others) {
        if motion.x < monitor.width as f32 {
            break;
        }
        (motion.monitor, motion.x) = (motion.monitor + 1, motion.x - monitor.width as f32);
    }
    motion
}

/// One event for each notch, and one for any fraction. Fingers lift at the end.
fn scroll(x: f32, y: f32, smooth: bool) -> impl Iterator<Item = InputEvent> {
    let steps = (0..x.abs().max(y.abs()).ceil() as u32).map(move |done| {
        let [x, y] = [x, y].map(|notches| (notches.abs() - done as f32).clamp(0.0, 1.0).copysign(notches) * NOTCH);
        Scroll { x, y, smooth }
    });
    steps.chain(smooth.then_some(Scroll { x: 0.0, y: 0.0, smooth })).map(InputEvent::Scroll)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_run_across_the_monitors() {
        let monitors = "800x600,640x480".parse().unwrap();
        for (x, monitor, within) in [(-5.0, 0, -5.0), (799.0, 0, 799.0), (800.0, 1, 0.0), (2000.0, 1, 1200.0)] {
            assert_eq!(locate(&monitors, x, 7.0), Motion { monitor, x: within, y: 7.0 });
        }
    }

    #[test]
    fn the_wheel_turns_notch_by_notch() {
        let steps = [-120.0, -120.0, -60.0].map(|y| InputEvent::Scroll(Scroll { x: 0.0, y, smooth: false }));
        assert_eq!(scroll(0.0, -2.5, false).collect::<Vec<_>>(), steps);
    }
}
