//! Reads one file, naming the line and the cure of the first fault.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use wayray_protocol::text::{cure_for_look_alike, line_at};

use super::{Bar, Chord, DEFAULT_MODE, Fault, MENU_MODE, Mode, Settings, Trigger};
use crate::command::{Command, MAX_TAG, checked_name};
use crate::layout::Layout;

const VERSION: i64 = 1;
const MAX_MODES: usize = 32;
const MAX_BINDINGS: usize = 1000;
const SETTINGS: &str = "version, layout, workspaces, gap, bar, accent, terminal, launcher, lock, [keys] or [modes]";

pub fn over(mut settings: Settings, text: &str) -> Result<Settings, Fault> {
    let root = DeTable::parse(text).map_err(|error| {
        let cure = match error.message() {
            cause if cause.contains("duplicate") => "keep only one of them",
            _ => "write name = \"value\", with quotes also around a name that holds a +",
        };
        let cure = error.span().and_then(|span| cure_for_look_alike(text, span.start)).unwrap_or(cure);
        let message = format!("{}; {cure}", error.message().trim().replace('\n', ", "));
        Fault { line: error.span().map(|span| line_at(text, span.start)), message }
    })?;
    let mut entries = Entry::all(root.get_ref(), text);
    // A later version's other keys would only confuse, and keys may name modes that are defined below them.
    entries.sort_by_key(|entry| !entry.is("version"));
    for modes in entries.iter().filter(|entry| entry.is("modes")) {
        modes.table()?.iter().try_for_each(|mode| add_mode(&mut settings, mode))?;
    }
    entries.iter().try_for_each(|entry| set(&mut settings, entry))?;
    Ok(settings)
}

fn set(settings: &mut Settings, entry: &Entry) -> Result<(), Fault> {
    match entry.name.to_lowercase().as_str() {
        "version" if entry.number(VERSION..=VERSION).is_ok() => {}
        "version" => {
            return Err(
                entry.fault(format!("this wayray-wm reads version {VERSION}; write version = {VERSION}, or upgrade"))
            );
        }
        "layout" => settings.layout = entry.choice(Layout::named, "floating, tiling, monocle or scrolling")?,
        "workspaces" => settings.workspaces = entry.number(1..=MAX_TAG.into())? as u32,
        "gap" => settings.gap = entry.number(0..=64)? as i32,
        "bar" => settings.bar = entry.choice(bar, "auto, always or never")?,
        "accent" => settings.accent = entry.choice(colour, "a colour such as #3574d4")?,
        "terminal" => settings.terminal = entry.command_line()?,
        "launcher" => settings.launcher = entry.command_line()?,
        "lock" => settings.lock = entry.command_line()?,
        "keys" => bind(settings, 0, entry)?,
        "modes" => entry.table()?.iter().try_for_each(|mode| set_mode(settings, mode))?,
        _ => return Err(entry.fault(format!("there is no setting \"{}\"; use {SETTINGS}", entry.name))),
    }
    Ok(())
}

fn add_mode(settings: &mut Settings, entry: &Entry) -> Result<(), Fault> {
    if entry.name == DEFAULT_MODE {
        return Err(entry.fault("the default mode's keys belong under [keys]".into()));
    }
    if entry.name == MENU_MODE {
        return Err(entry.fault("an open menu has this mode; give yours another name".into()));
    }
    let name = checked_name(entry.name).map_err(|cause| entry.fault(cause))?;
    if settings.modes.iter().all(|mode| mode.name != name) {
        settings.modes.push(Mode { name, ..Mode::default() });
    }
    let fits = settings.modes.len() <= MAX_MODES;
    fits.then_some(()).ok_or_else(|| entry.fault(format!("there are more than {MAX_MODES} modes; remove some")))
}

fn set_mode(settings: &mut Settings, mode: &Entry) -> Result<(), Fault> {
    let Some(index) = settings.modes.iter().position(|known| known.name == mode.name) else { return Ok(()) };
    for entry in mode.table()? {
        if entry.is("stay") {
            settings.modes[index].stay = entry.value.as_bool().ok_or_else(|| entry.must_be("true or false"))?;
        } else if entry.is("keys") {
            bind(settings, index, &entry)?;
        } else {
            return Err(entry.fault(format!("a mode has only stay; put its keys under [modes.{}.keys]", mode.name)));
        }
    }
    Ok(())
}

fn bind(settings: &mut Settings, mode: usize, keys: &Entry) -> Result<(), Fault> {
    for entry in keys.table()? {
        let chord: Chord = entry.name.parse().map_err(|cause| match set(&mut settings.clone(), &entry) {
            Ok(()) => entry.fault(format!("{} is a setting; move it above the first [heading]", entry.name)),
            Err(_) => entry.fault(cause),
        })?;
        if mode != 0 && matches!(chord.trigger, Trigger::Button(_)) {
            return Err(entry.fault("a button works in every mode; move it under [keys]".into()));
        }
        let text = entry.value.as_str().ok_or_else(|| entry.must_be("a command in quotes, or \"none\""))?;
        settings.modes[mode].keys.retain(|(bound, _)| *bound != chord);
        if text.trim().eq_ignore_ascii_case("none") {
            continue;
        }
        let command = text.parse().map_err(|cause| entry.fault(cause))?;
        if let Command::Mode(name) = &command
            && settings.modes.iter().all(|mode| mode.name != *name)
        {
            return Err(entry.fault(format!("there is no mode \"{name}\"; add [modes.{name}.keys]")));
        }
        settings.modes[mode].keys.push((chord, command));
        if settings.modes.iter().map(|mode| mode.keys.len()).sum::<usize>() > MAX_BINDINGS {
            return Err(entry.fault(format!("there are more than {MAX_BINDINGS} keys; remove some")));
        }
    }
    Ok(())
}

fn bar(word: &str) -> Option<Bar> {
    let choices = [("auto", Bar::Auto), ("always", Bar::Always), ("never", Bar::Never)];
    choices.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, bar)| bar)
}

fn colour(text: &str) -> Option<u32> {
    let digits = text.strip_prefix('#').filter(|hex| hex.len() == 6 && hex.bytes().all(|b| b.is_ascii_hexdigit()))?;
    u32::from_str_radix(digits, 16).ok()
}

struct Entry<'a> {
    name: &'a str,
    value: &'a DeValue<'a>,
    offset: usize,
    file: &'a str,
}

impl<'a> Entry<'a> {
    /// In the order of the file.
    fn all(table: &'a DeTable<'a>, file: &'a str) -> Vec<Self> {
        let entry = |(name, value): (&'a Spanned<_>, &'a Spanned<DeValue<'a>>)| {
            let text: &std::borrow::Cow<str> = name.get_ref();
            Self { name: text, value: value.get_ref(), offset: name.span().start, file }
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.offset);
        entries
    }

    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    fn fault(&self, message: String) -> Fault {
        Fault { line: Some(line_at(self.file, self.offset)), message }
    }

    fn must_be(&self, what: &str) -> Fault {
        self.fault(format!("{} must be {what}", self.name))
    }

    fn table(&self) -> Result<Vec<Self>, Fault> {
        let table = self.value.as_table().ok_or_else(|| self.must_be("a [heading], with its entries below it"))?;
        Ok(Self::all(table, self.file))
    }

    fn number(&self, range: RangeInclusive<i64>) -> Result<i64, Fault> {
        let number = self.value.as_integer().and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok());
        let wanted =
            || self.must_be(&format!("a whole number from {} to {}, without quotes", range.start(), range.end()));
        number.filter(|number| range.contains(number)).ok_or_else(wanted)
    }

    fn choice<T>(&self, parse: fn(&str) -> Option<T>, choices: &str) -> Result<T, Fault> {
        self.value
            .as_str()
            .and_then(|text| parse(text.trim()))
            .ok_or_else(|| self.must_be(&format!("{choices}, in quotes")))
    }

    fn command_line(&self) -> Result<String, Fault> {
        self.choice(|line| (!line.is_empty()).then(|| line.into()), "a command for the shell")
    }
}
