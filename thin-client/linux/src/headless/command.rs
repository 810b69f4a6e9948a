//! The script's language.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use wayray_protocol::clipboard::Format;
use wayray_protocol::seat::{Monitors, TouchPhase};
use wayray_protocol::wire::{Card, CardAction};

/// The evdev code `BTN_LEFT`, which the others follow in the order of [`BUTTONS`].
const FIRST_BUTTON: u32 = 0x110;
const BUTTONS: [&str; 8] = ["left", "right", "middle", "back", "forward", "button6", "button7", "button8"];
const MAX_NOTCHES: f32 = 1000.0;
const MAX_POSITION: f32 = 1e6;

/// One line of a script. `docs/terminal.md` describes each command.
#[derive(Debug, PartialEq)]
pub enum ScriptCommand<'a> {
    Type(&'a str),
    Key(&'a str),
    Down(&'a str),
    Up(&'a str),
    Move(f32, f32),
    Click(u32),
    Press(u32),
    Release(u32),
    Nudge(f32, f32),
    /// A scroll by this many notches, to the right and down.
    Scroll {
        x: f32,
        y: f32,
        smooth: bool,
    },
    Touch(u32, TouchPhase, f32, f32),
    Resize(Monitors),
    Card(Card),
    Lock,
    ClipboardSet(Format, &'a Path),
    ClipboardGet(Format, &'a Path),
    WaitGreeter,
    WaitSession,
    WaitChange,
    WaitWindow(&'a str),
    Sync,
    Screenshot(&'a Path),
    Stats,
}

impl<'a> ScriptCommand<'a> {
    /// Parses a line. Returns `None` for a blank line or a comment.
    pub fn parse(line: &'a str) -> Result<Option<Self>> {
        let (verb, raw) = first_word(line);
        if verb.is_empty() || verb.starts_with('#') {
            return Ok(None);
        }
        Ok(Some(match (verb.to_ascii_lowercase().as_str(), raw.trim()) {
            ("type", _) => Self::Type(raw),
            ("key" | "down" | "up", "") => bail!("{verb} needs a key, such as Return or ctrl+c"),
            ("key", keys) => Self::Key(keys),
            ("down", keys) => Self::Down(keys),
            ("up", keys) => Self::Up(keys),
            ("move", rest) => {
                pair(rest).map(|(x, y)| Self::Move(x, y)).context("move needs X and Y in pixels, as in: move 100 50")?
            }
            ("nudge", rest) => {
                pair(rest).map(|(x, y)| Self::Nudge(x, y)).context("nudge needs two distances, as in: nudge 10 -5")?
            }
            ("touch", rest) => Self::parse_touch(rest).context(
                "use touch down FINGER X Y, touch move FINGER X Y, touch up FINGER, or touch cancel; FINGER is a number",
            )?,
            ("click", name) => Self::Click(button(name)?),
            ("press", name) => Self::Press(button(name)?),
            ("release", name) => Self::Release(button(name)?),
            (name @ ("scroll" | "swipe"), rest) => Self::parse_scroll(rest, name == "swipe").with_context(|| {
                format!("{name} needs a number of notches from -{MAX_NOTCHES} (up) to {MAX_NOTCHES} (down)")
            })?,
            ("resize", sizes) => Self::Resize(sizes.parse()?),
            ("wait", rest) => Self::parse_wait(rest)?,
            ("sync", "") => Self::Sync,
            ("stats", "") => Self::Stats,
            ("lock", "") => Self::Lock,
            ("sync" | "stats" | "lock", _) => bail!("{verb} takes nothing after it"),
            ("screenshot", "") => bail!("screenshot needs the name of a file"),
            ("screenshot", file) => Self::Screenshot(Path::new(file)),
            ("card", rest) => Self::parse_card(rest)?,
            ("clipboard", rest) => Self::parse_clipboard(rest)?,
            _ => bail!(
                "{verb:?} is not a command; use type, key, down, up, move, nudge, click, press, release, scroll, \
                 swipe, touch, resize, card, lock, clipboard, wait, sync, screenshot or stats"
            ),
        }))
    }

    fn parse_scroll(rest: &str, smooth: bool) -> Option<Self> {
        let (down, right) = first_word(rest);
        let x = if right.is_empty() { 0.0 } else { number(right, MAX_NOTCHES)? };
        Some(Self::Scroll { x, y: number(down, MAX_NOTCHES)?, smooth })
    }

    fn parse_touch(rest: &str) -> Option<Self> {
        let (verb, rest) = first_word(rest);
        let (finger, position) = first_word(rest);
        let (phase, (x, y)) = match (verb.to_ascii_lowercase().as_str(), finger, position) {
            ("cancel", "", _) => return Some(Self::Touch(0, TouchPhase::Cancelled, 0.0, 0.0)),
            ("up", _, "") => (TouchPhase::Up, (0.0, 0.0)),
            ("down", ..) => (TouchPhase::Down, pair(position)?),
            ("move", ..) => (TouchPhase::Moved, pair(position)?),
            _ => return None,
        };
        Some(Self::Touch(finger.parse().ok()?, phase, x, y))
    }

    fn parse_card(rest: &str) -> Result<Self> {
        let (verb, id) = first_word(rest);
        let card = match (verb.to_ascii_lowercase().as_str(), id.trim()) {
            ("remove", "") => Card::new(CardAction::Removed, ""),
            ("insert", id) => Card::new(CardAction::Inserted, id),
            ("tap", id) => Card::new(CardAction::Tapped, id),
            _ => bail!("use card insert ID, card remove, or card tap ID"),
        };
        card.validate()?;
        Ok(Self::Card(card))
    }

    fn parse_clipboard(rest: &'a str) -> Result<Self> {
        let (verb, rest) = first_word(rest);
        let (name, file) = first_word(rest);
        let typed = Format::named(name).filter(|_| name.contains('/')).map(|format| (format, file));
        let (format, file) = typed.unwrap_or((Format::Text, rest));
        match (verb.to_ascii_lowercase().as_str(), file.trim()) {
            ("set", file) if !file.is_empty() => Ok(Self::ClipboardSet(format, Path::new(file))),
            ("get", file) if !file.is_empty() => Ok(Self::ClipboardGet(format, Path::new(file))),
            _ => bail!(
                "use clipboard set FILE or clipboard get FILE, with text/html or image/png before FILE if need be"
            ),
        }
    }

    fn parse_wait(rest: &'a str) -> Result<Self> {
        let (what, text) = first_word(rest);
        match (what.to_ascii_lowercase().as_str(), text.trim()) {
            ("session", "") => Ok(Self::WaitSession),
            ("window", text) if !text.is_empty() => Ok(Self::WaitWindow(text)),
            ("greeter", "") => Ok(Self::WaitGreeter),
            ("change", "") => Ok(Self::WaitChange),
            _ => bail!("use wait greeter, wait session, wait change, or wait window TEXT"),
        }
    }
}

/// Splits a text into its first word and the rest. The rest keeps all but the one space after the word.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}

fn number(text: &str, limit: f32) -> Option<f32> {
    text.trim().parse().ok().filter(|number: &f32| number.abs() <= limit)
}

fn pair(text: &str) -> Option<(f32, f32)> {
    let (x, y) = first_word(text);
    number(x, MAX_POSITION).zip(number(y, MAX_POSITION))
}

fn button(name: &str) -> Result<u32> {
    let index = BUTTONS.iter().position(|known| known.eq_ignore_ascii_case(name));
    ensure!(index.is_some() || name.is_empty(), "{name:?} is not a button; use {}", BUTTONS.join(", "));
    Ok(FIRST_BUTTON + index.unwrap_or(0) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_parse() {
        for (line, command) in [
            ("type  a # b ", ScriptCommand::Type(" a # b ")),
            ("  KEY ctrl+c ", ScriptCommand::Key("ctrl+c")),
            ("move\t1  2.5", ScriptCommand::Move(1.0, 2.5)),
            ("Card Insert  a b ", ScriptCommand::Card(Card::new(CardAction::Inserted, "a b"))),
            ("clipboard set a b", ScriptCommand::ClipboardSet(Format::Text, Path::new("a b"))),
            ("clipboard get image/png a", ScriptCommand::ClipboardGet(Format::Png, Path::new("a"))),
            ("click", ScriptCommand::Click(0x110)),
            ("press Middle", ScriptCommand::Press(0x112)),
            ("scroll -3", ScriptCommand::Scroll { x: 0.0, y: -3.0, smooth: false }),
            ("swipe 0 1.5", ScriptCommand::Scroll { x: 1.5, y: 0.0, smooth: true }),
            ("touch Down 2 10 20", ScriptCommand::Touch(2, TouchPhase::Down, 10.0, 20.0)),
            ("wait window My files ", ScriptCommand::WaitWindow("My files")),
            ("screenshot a b.png", ScriptCommand::Screenshot(Path::new("a b.png"))),
        ] {
            assert_eq!(ScriptCommand::parse(line).unwrap(), Some(command));
        }
        for line in ["", " \t", "# note", " #note"] {
            assert_eq!(ScriptCommand::parse(line).unwrap(), None);
        }
    }

    #[test]
    fn mistakes_are_errors() {
        for line in [
            "jump",
            "clipboard set",
            "key",
            "move 1",
            "move 1 nan",
            "click 9",
            "scroll 1e9",
            "touch down 1",
            "touch up",
            "resize 0x0",
            "wait",
            "card insert",
            "sync now",
        ] {
            assert!(ScriptCommand::parse(line).is_err(), "{line}");
        }
    }

    #[test]
    fn the_first_releases_script_and_the_manuals_still_parse() {
        let manual = include_str!("../../../../docs/terminal.md");
        let example = manual.split("```").find(|block| block.starts_with("\nwait greeter")).unwrap();
        for line in include_str!("../../../../tests/frozen/0.1/settings/script.txt").lines().chain(example.lines()) {
            assert!(ScriptCommand::parse(line).is_ok(), "{line}");
        }
    }

    #[test]
    fn each_limit_itself_is_taken_and_one_more_is_not() {
        let takes = |line: String| ScriptCommand::parse(&line).is_ok();
        assert_eq!([1000, 1001].map(|notches| takes(format!("scroll -{notches}"))), [true, false]);
        assert_eq!([1_000_000, 1_000_001].map(|x| takes(format!("move {x} 0"))), [true, false]);
        assert_eq!([256, 257].map(|bytes| takes(format!("card tap {}", "a".repeat(bytes)))), [true, false]);
    }
}
