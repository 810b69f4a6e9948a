//! The settings: the built-in ones, under the admin's file, under the user's.

mod chord;
mod read;
#[cfg(test)]
mod tests;

use std::fmt;

pub use chord::{Chord, SHIFT, Trigger};

use crate::command::Command;
use crate::layout::Layout;

/// The mode that holds the ordinary keys.
pub const DEFAULT_MODE: &str = "default";
/// The mode that takes every key while a menu is open.
pub const MENU_MODE: &str = "menu";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bar {
    /// Unless a panel has taken a part of some monitor.
    #[default]
    Auto,
    Always,
    Never,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    pub name: String,
    /// It lasts until Escape, and not for just one key.
    pub stay: bool,
    pub keys: Vec<(Chord, Command)>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub layout: Layout,
    pub workspaces: u32,
    pub gap: i32,
    pub bar: Bar,
    /// `0xRRGGBB`.
    pub accent: u32,
    pub terminal: String,
    pub launcher: String,
    pub lock: String,
    /// The first is the default mode.
    pub modes: Vec<Mode>,
}

/// What is wrong with a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub line: Option<usize>,
    /// The cause and the cure.
    pub message: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.line.iter().try_for_each(|line| write!(out, "line {line}: "))?;
        out.write_str(&self.message)
    }
}

impl Settings {
    pub fn built_in() -> Self {
        let blank = Self { modes: vec![Mode { name: DEFAULT_MODE.into(), ..Mode::default() }], ..Self::default() };
        // The tests show that this file has no fault.
        blank.with(include_bytes!("defaults.toml")).unwrap_or(blank)
    }

    /// These settings, with a file's over them.
    pub fn with(&self, file: &[u8]) -> Result<Self, Fault> {
        let text = wayray_protocol::text::decode(file);
        read::over(self.clone(), &text.map_err(|error| Fault { line: None, message: error.to_string() })?)
    }

    /// Every binding, with the index of its mode. Its place in this list is its number.
    pub fn bindings(&self) -> impl Iterator<Item = (usize, Chord, &Command)> {
        let modes = self.modes.iter().enumerate();
        modes.flat_map(|(index, mode)| mode.keys.iter().map(move |(chord, command)| (index, *chord, command)))
    }
}

/// The settings in effect, one a line.
impl fmt::Display for Settings {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { layout, workspaces, gap, bar, accent, terminal, launcher, lock, .. } = self;
        writeln!(out, "layout: {layout:?}\nworkspaces: {workspaces}\ngap: {gap}\nbar: {bar:?}\naccent: #{accent:06x}")?;
        writeln!(out, "terminal: {terminal}\nlauncher: {launcher}\nlock: {lock}")?;
        self.modes.iter().try_for_each(|mode| {
            writeln!(out, "mode {}{}:", mode.name, if mode.stay { ", until Escape" } else { "" })?;
            mode.keys.iter().try_for_each(|(chord, command)| writeln!(out, "  {chord}: {}", command.label()))
        })
    }
}
