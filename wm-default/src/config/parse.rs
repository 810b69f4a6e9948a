//! Parses one settings file, and gives the line and the fix of its first error.

use std::ops::RangeInclusive;

use toml::de::{DeTable, DeValue};
use wayray_protocol::text::{hint_for_look_alike, line_at};

use super::{
    BarVisibility, BindingChord, ChordTrigger, DEFAULT_MODE, DEFAULT_MODE_INDEX, MENU_MODE, ModeSettings, Settings,
    WmTomlError,
};
use crate::command::{MAX_TAG, UserCommand, checked_name};
use crate::layout::WorkspaceLayout;

const VERSION: i64 = 1;
const MAX_MODES: usize = 32;
const MAX_BINDINGS: usize = 1000;
/// The names that the error about an unknown setting suggests.
const SETTING_NAMES: &str =
    "version, layout, workspaces, gap, bar, accent, terminal, launcher, lock, [keys] or [modes]";

/// Returns `settings` with the text of a file applied over them.
pub fn apply_file(mut settings: Settings, text: &str) -> Result<Settings, WmTomlError> {
    let root = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?;
    let mut entries = TomlEntry::all(root.get_ref(), text);
    // The version goes first, since errors about a later version's other settings would only confuse.
    entries.sort_by_key(|entry| !entry.is("version"));
    // The modes are declared next, since a binding may name one that is defined below it.
    for modes in entries.iter().filter(|entry| entry.is("modes")) {
        for mode in modes.table()? {
            declare_mode(&mut settings, &mode)?;
        }
    }
    for entry in &entries {
        apply_setting(&mut settings, entry)?;
    }
    Ok(settings)
}

/// Returns the error for text that is not TOML, with the likeliest fix.
fn syntax_error(error: &toml::de::Error, text: &str) -> WmTomlError {
    let offset = error.span().map(|span| span.start);
    let fix = match offset.and_then(|offset| hint_for_look_alike(text, offset)) {
        Some(fix) => fix,
        None if error.message().contains("duplicate") => "keep only one of them",
        None => "write name = \"value\", with quotes also around a name that holds a +",
    };
    let message = format!("{}; {fix}", error.message().trim().replace('\n', ", "));
    WmTomlError { line: offset.map(|offset| line_at(text, offset)), message }
}

/// Applies an entry at the top level of a file. Each setting has its arm here.
fn apply_setting(settings: &mut Settings, entry: &TomlEntry) -> Result<(), WmTomlError> {
    match entry.name.to_lowercase().as_str() {
        "version" if entry.number(VERSION..=VERSION).is_ok() => {}
        "version" => {
            let message = format!("this wayray-wm reads version {VERSION}; write version = {VERSION}, or upgrade");
            return Err(entry.error(message));
        }
        "layout" => settings.layout = entry.string(WorkspaceLayout::named, "floating, tiling, monocle or scrolling")?,
        "workspaces" => settings.workspaces = entry.number(1..=MAX_TAG.into())? as u32,
        "gap" => settings.gap = entry.number(0..=64)? as i32,
        "bar" => settings.bar = entry.string(parse_bar, "auto, always or never")?,
        "accent" => settings.accent = entry.string(parse_colour, "a colour such as #3574d4")?,
        "terminal" => settings.terminal = entry.command_line()?,
        "launcher" => settings.launcher = entry.command_line()?,
        "lock" => settings.lock = entry.command_line()?,
        "keys" => apply_keys(settings, DEFAULT_MODE_INDEX, entry)?,
        "modes" => {
            for mode in entry.table()? {
                apply_mode(settings, &mode)?;
            }
        }
        _ => return Err(entry.error(format!("there is no setting \"{}\"; use {SETTING_NAMES}", entry.name))),
    }
    Ok(())
}

/// Adds an empty mode for an entry of `[modes]`, unless there is one of that name already.
fn declare_mode(settings: &mut Settings, entry: &TomlEntry) -> Result<(), WmTomlError> {
    if entry.name == DEFAULT_MODE {
        return Err(entry.error("the default mode's keys belong under [keys]".into()));
    }
    if entry.name == MENU_MODE {
        return Err(entry.error("an open menu has this mode; give yours another name".into()));
    }
    let name = checked_name(entry.name).map_err(|cause| entry.error(cause))?;
    if settings.mode_index(&name).is_none() {
        settings.modes.push(ModeSettings { name, ..ModeSettings::default() });
    }
    if settings.modes.len() > MAX_MODES {
        return Err(entry.error(format!("there are more than {MAX_MODES} modes; remove some")));
    }
    Ok(())
}

/// Applies an entry of `[modes]` to the mode that has been declared for it.
fn apply_mode(settings: &mut Settings, mode: &TomlEntry) -> Result<(), WmTomlError> {
    let Some(index) = settings.mode_index(mode.name) else { return Ok(()) };
    for entry in mode.table()? {
        if entry.is("stay") {
            settings.modes[index].stay = entry.value.as_bool().ok_or_else(|| entry.must_be("true or false"))?;
        } else if entry.is("keys") {
            apply_keys(settings, index, &entry)?;
        } else {
            return Err(entry.error(format!("a mode has only stay; put its keys under [modes.{}.keys]", mode.name)));
        }
    }
    Ok(())
}

/// Applies a table of keys to the mode that has this index.
fn apply_keys(settings: &mut Settings, mode: usize, keys: &TomlEntry) -> Result<(), WmTomlError> {
    for entry in keys.table()? {
        let chord = match entry.name.parse::<BindingChord>() {
            Ok(chord) => chord,
            Err(_) if is_valid_setting(settings, &entry) => {
                return Err(entry.error(format!("{} is a setting; move it above the first [heading]", entry.name)));
            }
            Err(cause) => return Err(entry.error(cause)),
        };
        if mode != DEFAULT_MODE_INDEX && matches!(chord.trigger, ChordTrigger::Button(_)) {
            return Err(entry.error("a button works in every mode; move it under [keys]".into()));
        }
        let text = entry.value.as_str().ok_or_else(|| entry.must_be("a command in quotes, or \"none\""))?;
        settings.modes[mode].keys.retain(|(bound, _)| *bound != chord);
        if text.trim().eq_ignore_ascii_case("none") {
            continue;
        }
        let command = text.parse().map_err(|cause| entry.error(cause))?;
        if let UserCommand::Mode(name) = &command
            && settings.mode_index(name).is_none()
        {
            return Err(entry.error(format!("there is no mode \"{name}\"; add [modes.{name}.keys]")));
        }
        settings.modes[mode].keys.push((chord, command));
        if settings.modes.iter().map(|mode| mode.keys.len()).sum::<usize>() > MAX_BINDINGS {
            return Err(entry.error(format!("there are more than {MAX_BINDINGS} keys; remove some")));
        }
    }
    Ok(())
}

/// Returns whether an entry would be valid at the top level of the file.
fn is_valid_setting(settings: &Settings, entry: &TomlEntry) -> bool {
    apply_setting(&mut settings.clone(), entry).is_ok()
}

fn parse_bar(word: &str) -> Option<BarVisibility> {
    match word.to_ascii_lowercase().as_str() {
        "auto" => Some(BarVisibility::Auto),
        "always" => Some(BarVisibility::Always),
        "never" => Some(BarVisibility::Never),
        _ => None,
    }
}

/// Parses `#RRGGBB`.
fn parse_colour(text: &str) -> Option<u32> {
    let digits = text.strip_prefix('#').filter(|hex| hex.len() == 6 && hex.bytes().all(|b| b.is_ascii_hexdigit()))?;
    u32::from_str_radix(digits, 16).ok()
}

/// A name and its value in a TOML table, with what it takes to report an error in them.
struct TomlEntry<'a> {
    name: &'a str,
    value: &'a DeValue<'a>,
    /// The offset of the name in `file`, in bytes.
    offset: usize,
    /// The text of the whole file.
    file: &'a str,
}

impl<'a> TomlEntry<'a> {
    /// Returns the entries of a table, in the order of the file.
    fn all(table: &'a DeTable<'a>, file: &'a str) -> Vec<Self> {
        let mut entries = Vec::new();
        for (name, value) in table {
            entries.push(Self { name: name.get_ref(), value: value.get_ref(), offset: name.span().start, file });
        }
        entries.sort_by_key(|entry| entry.offset);
        entries
    }

    /// Returns whether the entry has this name, in any case.
    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Returns an error on the entry's line.
    fn error(&self, message: String) -> WmTomlError {
        WmTomlError { line: Some(line_at(self.file, self.offset)), message }
    }

    /// Returns the error that says what kind of value the entry must have.
    fn must_be(&self, what: &str) -> WmTomlError {
        self.error(format!("{} must be {what}", self.name))
    }

    /// Returns the entries of the value, which must be a table.
    fn table(&self) -> Result<Vec<Self>, WmTomlError> {
        let table = self.value.as_table().ok_or_else(|| self.must_be("a [heading], with its entries below it"))?;
        Ok(Self::all(table, self.file))
    }

    /// Returns the value, which must be an integer in `range`.
    fn number(&self, range: RangeInclusive<i64>) -> Result<i64, WmTomlError> {
        let number = self.value.as_integer().and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok());
        match number {
            Some(number) if range.contains(&number) => Ok(number),
            _ => {
                Err(self.must_be(&format!("a whole number from {} to {}, without quotes", range.start(), range.end())))
            }
        }
    }

    /// Returns the value, which must be a string that `parse` accepts. `expected` describes such strings.
    fn string<T>(&self, parse: fn(&str) -> Option<T>, expected: &str) -> Result<T, WmTomlError> {
        self.value
            .as_str()
            .and_then(|text| parse(text.trim()))
            .ok_or_else(|| self.must_be(&format!("{expected}, in quotes")))
    }

    /// Returns the value, which must be a string that is not blank.
    fn command_line(&self) -> Result<String, WmTomlError> {
        self.string(|line| (!line.is_empty()).then(|| line.into()), "a command for the shell")
    }
}
