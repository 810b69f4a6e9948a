//! The settings in `wm.toml`. The user's file goes over the admin's, which goes over the built-in `defaults.toml`.

mod chord;
pub mod files;
mod parse;
#[cfg(test)]
mod tests;

use std::fmt;

pub use self::chord::{BindingChord, ChordTrigger, SHIFT};
use crate::command::UserCommand;
use crate::layout::WorkspaceLayout;

/// The name of the mode that holds the ordinary bindings.
pub const DEFAULT_MODE: &str = "default";
/// The index of the default mode in [`Settings::modes`].
pub const DEFAULT_MODE_INDEX: usize = 0;
/// The name of the mode that takes every key while a menu or the list of keys is open.
pub const MENU_MODE: &str = "menu";

/// The choice of when the WM shows its own bar. `--check` prints the variants' names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BarVisibility {
    /// The bar is shown unless a panel has taken a part of some output.
    #[default]
    Auto,
    Always,
    Never,
}

/// A named set of bindings. One mode is active at a time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ModeSettings {
    pub name: String,
    /// Whether the mode lasts until Escape, and not for just one key.
    pub stay: bool,
    pub keys: Vec<(BindingChord, UserCommand)>,
}

/// The settings in effect. The `Default` is only a blank for [`Settings::built_in`] to fill.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The layout of each workspace for which the user has chosen none.
    pub layout: WorkspaceLayout,
    /// The number of workspaces that always exist.
    pub workspaces: u32,
    /// The space between tiles, in logical pixels.
    pub gap: i32,
    pub bar: BarVisibility,
    /// The colour that marks the focus, as `0xRRGGBB`.
    pub accent: u32,
    /// The shell command line that the `terminal` command runs.
    pub terminal: String,
    /// The shell command line that the `launcher` command runs.
    pub launcher: String,
    /// The shell command line that the `lock` command runs.
    pub lock: String,
    /// The binding modes, with the default one first.
    pub modes: Vec<ModeSettings>,
}

/// An error in a settings file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WmTomlError {
    /// The number of the line, unless the error is about the whole file.
    pub line: Option<usize>,
    /// The cause and the fix.
    pub message: String,
}

impl fmt::Display for WmTomlError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(line) = self.line {
            write!(out, "line {line}: ")?;
        }
        out.write_str(&self.message)
    }
}

impl Settings {
    /// Returns the settings in `defaults.toml`.
    pub fn built_in() -> Self {
        let default_mode = ModeSettings { name: DEFAULT_MODE.into(), ..ModeSettings::default() };
        let blank = Self { modes: vec![default_mode], ..Self::default() };
        // The tests show that this file has no error.
        blank.with_file(include_bytes!("defaults.toml")).unwrap_or(blank)
    }

    /// Returns these settings with the contents of a file applied over them.
    pub fn with_file(&self, contents: &[u8]) -> Result<Self, WmTomlError> {
        let text = wayray_protocol::text::decode(contents)
            .map_err(|error| WmTomlError { line: None, message: error.to_string() })?;
        parse::apply_file(self.clone(), &text)
    }

    pub fn default_mode(&self) -> &ModeSettings {
        &self.modes[DEFAULT_MODE_INDEX]
    }

    /// Returns the index in [`Self::modes`] of the mode that has this name.
    pub fn mode_index(&self, name: &str) -> Option<usize> {
        self.modes.iter().position(|mode| mode.name == name)
    }

    /// Returns every binding, with the index of its mode. A binding's index in this list is its number in the protocol.
    pub fn bindings(&self) -> impl Iterator<Item = (usize, BindingChord, &UserCommand)> {
        let modes = self.modes.iter().enumerate();
        modes.flat_map(|(index, mode)| mode.keys.iter().map(move |(chord, command)| (index, *chord, command)))
    }
}

/// Writes the settings one to a line, as `--check` prints them.
impl fmt::Display for Settings {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { layout, workspaces, gap, bar, accent, terminal, launcher, lock, modes } = self;
        writeln!(out, "layout: {layout:?}")?;
        writeln!(out, "workspaces: {workspaces}")?;
        writeln!(out, "gap: {gap}")?;
        writeln!(out, "bar: {bar:?}")?;
        writeln!(out, "accent: #{accent:06x}")?;
        writeln!(out, "terminal: {terminal}")?;
        writeln!(out, "launcher: {launcher}")?;
        writeln!(out, "lock: {lock}")?;
        for mode in modes {
            writeln!(out, "mode {}{}:", mode.name, if mode.stay { ", until Escape" } else { "" })?;
            for (chord, command) in &mode.keys {
                writeln!(out, "  {chord}: {}", command.label())?;
            }
        }
        Ok(())
    }
}
