//! Carries out the script's commands, as a person at the terminal would.

use std::mem;
use std::sync::Arc;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use wayray_client_core::{ConnectionStatus, TerminalCore};
use wayray_protocol::seat::{Button, CursorShape, InputEvent, Monitors, Motion, Relative, Scroll, Window};
use wayray_protocol::wire::ViewKind;

use super::command::ScriptCommand;
use super::frontend::HeadlessFrontend;
use super::{clipboard, recorder, screenshot};
use crate::client::Client;
use crate::clock;
use crate::keys::{NamedKeymap, XkbKeyboard};

/// A longer text pauses for a sync this often, or it would overrun the program that reads it.
const CHARACTERS_AT_ONCE: usize = 200;
/// The wire's distance for one notch of a wheel.
const NOTCH: f32 = 120.0;

pub struct ScriptRunner {
    client: Arc<Client>,
    frontend: Arc<HeadlessFrontend>,
    keyboard: XkbKeyboard,
    monitors: Monitors,
    last_barrier: u64,
}

impl ScriptRunner {
    pub fn new(
        client: Arc<Client>,
        frontend: Arc<HeadlessFrontend>,
        keyboard: XkbKeyboard,
        monitors: Monitors,
    ) -> Self {
        Self { client, frontend, keyboard, monitors, last_barrier: 0 }
    }

    /// Runs a command, and returns the value of its answer, if that has one.
    pub fn run(&mut self, command: ScriptCommand<'_>) -> Result<Option<Value>> {
        let button = |code, pressed| InputEvent::Button(Button { code, pressed });
        if matches!(
            command,
            ScriptCommand::Type(_) | ScriptCommand::Key(_) | ScriptCommand::Down(_) | ScriptCommand::Up(_)
        ) {
            self.update_keyboard()?;
        }
        match command {
            ScriptCommand::Type(text) => self.type_text(text)?,
            ScriptCommand::Key(names) => {
                let chord = self.keyboard.chord(names)?;
                self.send_keys(|keyboard| keyboard.tap(&chord))?;
            }
            ScriptCommand::Down(names) => {
                let chord = self.keyboard.chord(names)?;
                self.send_keys(|keyboard| chord.iter().filter_map(|&code| keyboard.set_key(code, true)).collect())?;
                if let Some(&code) = chord.iter().rfind(|&&code| self.keyboard.repeats(code)) {
                    self.client.start_repeat(code);
                }
            }
            ScriptCommand::Up(names) => {
                let chord = self.keyboard.chord(names)?;
                self.send_keys(|keyboard| {
                    chord.iter().rev().filter_map(|&code| keyboard.set_key(code, false)).collect()
                })?;
            }
            ScriptCommand::Move(x, y) => self.send_pointer([InputEvent::Motion(locate(&self.monitors, x, y))])?,
            ScriptCommand::Click(code) => self.send_pointer([button(code, true), button(code, false)])?,
            ScriptCommand::Press(code) => self.send_pointer([button(code, true)])?,
            ScriptCommand::Release(code) => self.send_pointer([button(code, false)])?,
            ScriptCommand::Nudge(x, y) => self.send_pointer([InputEvent::Relative(Relative { x, y })])?,
            ScriptCommand::Scroll { x, y, smooth } => self.send_pointer(scroll(x, y, smooth))?,
            ScriptCommand::Touch(id, phase, x, y) => {
                self.send_pointer([InputEvent::touch(id, phase, locate(&self.monitors, x, y))])?;
            }
            ScriptCommand::Resize(monitors) => {
                self.wait_for_picture()?;
                self.monitors = monitors.clone();
                self.client.with_terminal(|terminal| terminal.set_monitors(monitors));
            }
            ScriptCommand::Card(card) => self.client.with_terminal(|terminal| terminal.handle_card(card)),
            ScriptCommand::Lock => self.client.with_terminal(TerminalCore::lock),
            ScriptCommand::ClipboardSet(format, path) => {
                self.wait_for_picture()?;
                clipboard::set(&self.client, format, path)?;
                self.sync()?;
            }
            ScriptCommand::ClipboardGet(format, path) => {
                self.sync()?;
                // The barrier comes with the pictures, and may overtake an offer. A report cannot.
                self.client.refresh_report();
                clipboard::get(&self.client, format, path)?;
            }
            ScriptCommand::WaitGreeter => self.frontend.wait("no login screen was shown", |observed| {
                observed.has_picture && observed.kind == ViewKind::Greeter
            })?,
            ScriptCommand::WaitSession => self
                .frontend
                .wait("no desktop was shown", |observed| observed.has_picture && observed.kind != ViewKind::Greeter)?,
            ScriptCommand::WaitChange => {
                self.frontend.wait("the picture did not change", |observed| observed.has_changed)?;
            }
            ScriptCommand::WaitWindow(text) => {
                let matches = |window: &Window| window.title.contains(text) || window.app_id.contains(text);
                let missing = format!("no window with {text:?} in its title or app id was shown");
                self.frontend.wait(&missing, |observed| observed.windows.windows.iter().any(matches))?;
                self.sync()?;
            }
            ScriptCommand::Sync => self.sync()?,
            ScriptCommand::Screenshot(path) => {
                let picture = screenshot::compose(&self.frontend.presenter.lock(), &self.monitors);
                screenshot::save(&picture, path).with_context(|| format!("cannot write {path:?}"))?;
            }
            ScriptCommand::Stats => return self.stats().map(Some),
        }
        Ok(None)
    }

    fn wait_for_picture(&self) -> Result<()> {
        self.frontend.wait("nothing was shown", |observed| observed.has_picture)
    }

    /// Waits until keys can be typed. The server keeps those for a login screen that is still starting, so that needs
    /// no picture.
    fn wait_for_keyboard(&self) -> Result<()> {
        self.frontend.wait("nothing was shown", |observed| observed.has_picture || observed.at_greeter)
    }

    /// Brings the keyboard up to date with any change of view, and any layout that was chosen at the login screen.
    fn update_keyboard(&mut self) -> Result<()> {
        self.wait_for_keyboard()?;
        let mut observed = self.frontend.observed.lock();
        if mem::take(&mut observed.keys_are_void) {
            self.keyboard.release_all();
        }
        let chosen = observed.chosen_keyboard.take();
        drop(observed);
        if let Some(keyboard) = chosen {
            self.keyboard.set_layout(NamedKeymap::chosen(keyboard)?);
        }
        Ok(())
    }

    fn send_pointer(&self, events: impl IntoIterator<Item = InputEvent>) -> Result<()> {
        self.wait_for_picture()?;
        self.frontend.observed.lock().has_changed = false;
        self.client.send_input(events);
        Ok(())
    }

    fn send_keys(&mut self, press: impl FnOnce(&mut XkbKeyboard) -> Vec<InputEvent>) -> Result<()> {
        self.wait_for_keyboard()?;
        self.frontend.observed.lock().has_changed = false;
        self.client.send_input(press(&mut self.keyboard));
        self.client.remember_locks(self.keyboard.locks());
        Ok(())
    }

    fn type_text(&mut self, text: &str) -> Result<()> {
        for (index, characters) in self.keyboard.keys_for_text(text)?.chunks(CHARACTERS_AT_ONCE).enumerate() {
            if index > 0 {
                self.sync()?;
            }
            self.send_keys(|keyboard| characters.iter().flatten().flat_map(|chord| keyboard.tap(chord)).collect())?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        self.last_barrier += 1;
        let id = self.last_barrier;
        self.client.with_terminal(|terminal| terminal.request_sync(id));
        self.frontend.wait("the desktop did not settle", |observed| observed.synced >= id)
    }

    fn stats(&self) -> Result<Value> {
        self.client.refresh_report();
        let connection = self.client.stats();
        let stats = self.frontend.presenter.lock().stats(clock::now(), connection);
        let mut json = serde_json::to_value(&stats)?;
        let observed = self.frontend.observed.lock();
        json["state"] = json!(match observed.status {
            ConnectionStatus::Online if observed.has_picture => recorder::kind_name(observed.kind),
            ConnectionStatus::Online if stats.connections > 1 => "reconnecting",
            ConnectionStatus::Reconnecting(_) => "reconnecting",
            ConnectionStatus::Moved => "moved",
            ConnectionStatus::Ended | ConnectionStatus::Failed(_) => "ended",
            _ => "connecting",
        });
        json["cursor"] = match &observed.cursor.look {
            None => json!({ "name": "default" }),
            Some(CursorShape::Hidden(_)) => json!({ "name": "none" }),
            Some(CursorShape::Named(name)) => json!({ "name": name }),
            Some(CursorShape::Image(image)) => {
                json!({ "width": image.width, "height": image.height, "hotspot": [image.hotspot_x, image.hotspot_y] })
            }
        };
        json["pointer"] = json!(match observed.cursor.hold {
            None => "free",
            Some(hold) if hold.locked => "locked",
            Some(_) => "confined",
        });
        Ok(json)
    }
}

/// Turns a position on the screenshot into one on a monitor.
fn locate(monitors: &Monitors, x: f32, y: f32) -> Motion {
    let mut motion = Motion { monitor: 0, x, y };
    let Some((_, all_but_last)) = monitors.monitors.split_last() else { return motion };
    for monitor in all_but_last {
        if motion.x < monitor.width as f32 {
            break;
        }
        motion.monitor += 1;
        motion.x -= monitor.width as f32;
    }
    motion
}

/// Returns one event for each notch, and one for any fraction. A smooth scroll ends by lifting the fingers.
fn scroll(x: f32, y: f32, smooth: bool) -> Vec<InputEvent> {
    let mut events = Vec::new();
    for done in 0..x.abs().max(y.abs()).ceil() as u32 {
        let step = |notches: f32| (notches.abs() - done as f32).clamp(0.0, 1.0).copysign(notches) * NOTCH;
        events.push(InputEvent::Scroll(Scroll { x: step(x), y: step(y), smooth }));
    }
    if smooth {
        events.push(InputEvent::Scroll(Scroll { x: 0.0, y: 0.0, smooth }));
    }
    events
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
        assert_eq!(scroll(0.0, -2.5, false), steps);
    }
}
