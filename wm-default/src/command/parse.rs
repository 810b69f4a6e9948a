//! Commands from text, with the cure for each mistake.

use std::str::FromStr;

use super::{Command, Direction, MAX_TAG, Place, Switch};
use crate::layout::Layout;

const MAX_NAME: usize = 64;
const RESIZE_STEP: i32 = 40;

impl FromStr for Command {
    /// The reason, with the cure.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (verb, rest) = first_word(text);
        let lower = rest.to_lowercase();
        let words: Vec<_> = lower.split_whitespace().collect();
        let verb = verb.to_lowercase();
        let takes = |what: &str| format!("\"{verb}\" takes {what}");
        let bare = |command| if rest.is_empty() { Ok(command) } else { Err(takes("nothing after it")) };
        let switch = || switch(&words).ok_or_else(|| takes("enable, disable or toggle"));
        let tag = || rest.parse().ok().filter(|n| (1..=MAX_TAG).contains(n)).ok_or_else(|| takes("a number, 1 to 32"));
        match verb.as_str() {
            "exec" if rest.is_empty() => Err(takes("a command for the shell")),
            "exec" => Ok(Self::Exec(rest.into())),
            "terminal" => bare(Self::Terminal),
            "launcher" => bare(Self::Launcher),
            "lock" => bare(Self::Lock),
            "logout" => bare(Self::LogOut),
            "exit" => bare(Self::Exit),
            "menu" => bare(Self::Menu),
            "help" => bare(Self::Help),
            "kill" => bare(Self::Close),
            "minimize" => bare(Self::Minimize),
            "mode" => name(rest).map(Self::Mode),
            "maximize" => switch().map(Self::Maximize),
            "fullscreen" => switch().map(Self::Fullscreen),
            "floating" => switch().map(Self::Floating),
            "workspace" => place(rest).map(Self::Workspace),
            "tag" => tag().map(Self::Tag),
            "view" => tag().map(Self::View),
            "focus" => focus(&words).ok_or_else(|| takes("left, right, up, down, next, prev, or output and a side")),
            "switch" => step(&lower).map(Self::SwitchWindow).ok_or_else(|| takes("next or prev")),
            "move" => moved(rest).unwrap_or_else(|| Err(takes("a direction, \"to workspace\" or \"to output\""))),
            "resize" => resize(&words).ok_or_else(|| takes("grow or shrink, width or height, and pixels if you like")),
            "layout" => layout(&lower).ok_or_else(|| takes("floating, tiling, monocle, scrolling or next")),
            "snap" => match direction(&lower) {
                Some(side @ (Direction::Left | Direction::Right)) => Ok(Self::Snap(side)),
                _ => Err(takes("left or right")),
            },
            "drag" if lower == "move" => Ok(Self::DragMove),
            "drag" if lower == "resize" => Ok(Self::DragResize),
            "drag" => Err(takes("move or resize")),
            _ => Err(format!("there is no command \"{verb}\"; to start a program, put exec before it")),
        }
    }
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

/// What follows `word`, if the text starts with it.
fn after<'a>(word: &str, text: &'a str) -> Option<&'a str> {
    let (first, rest) = first_word(text);
    first.eq_ignore_ascii_case(word).then_some(rest)
}

fn name(text: &str) -> Result<String, String> {
    let unquoted = ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    checked_name(unquoted.unwrap_or(text))
}

/// Of a mode or a workspace.
pub fn checked_name(name: &str) -> Result<String, String> {
    let fits = (1..=MAX_NAME).contains(&name.len()) && !name.contains(char::is_control);
    fits.then(|| name.into()).ok_or_else(|| format!("give a name of 1 to {MAX_NAME} bytes, on one line"))
}

fn place(text: &str) -> Result<Place, String> {
    let text = after("--no-auto-back-and-forth", text).unwrap_or(text);
    if let Some(number) = after("number", text) {
        return leading_number(&name(number)?).map(Place::Numbered).ok_or_else(|| "give a number".into());
    }
    Ok(match text.to_lowercase().as_str() {
        "next" | "next_on_output" => Place::Step(1),
        "prev" | "prev_on_output" => Place::Step(-1),
        "back_and_forth" => Place::Former,
        _ => Place::Named(name(text)?),
    })
}

pub fn leading_number(name: &str) -> Option<u32> {
    name.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn direction(word: &str) -> Option<Direction> {
    let place = ["left", "right", "up", "down"].iter().position(|name| name.eq_ignore_ascii_case(word))?;
    Some([Direction::Left, Direction::Right, Direction::Up, Direction::Down][place])
}

fn step(word: &str) -> Option<i32> {
    match word.to_lowercase().as_str() {
        "next" | "right" => Some(1),
        "prev" | "left" => Some(-1),
        _ => None,
    }
}

fn switch(words: &[&str]) -> Option<Switch> {
    match words {
        [] | ["toggle"] => Some(Switch::Toggle),
        ["enable" | "on" | "yes" | "true"] => Some(Switch::On),
        ["disable" | "off" | "no" | "false"] => Some(Switch::Off),
        _ => None,
    }
}

fn focus(words: &[&str]) -> Option<Command> {
    match words {
        [] => Some(Command::Focus),
        ["output", side] => step(side).map(Command::FocusOutput),
        [word] => direction(word).map(Command::FocusToward).or_else(|| step(word).map(Command::FocusStep)),
        _ => None,
    }
}

fn moved(mut text: &str) -> Option<Result<Command, String>> {
    for filler in ["--no-auto-back-and-forth", "container", "window", "to"] {
        text = after(filler, text).unwrap_or(text);
    }
    if let Some(workspace) = after("workspace", text) {
        // i3's "move workspace to output" has no meaning where a workspace spans all monitors.
        return after("to", workspace).is_none().then(|| place(workspace).map(Command::MoveToWorkspace));
    }
    let output = after("output", text).and_then(step).map(Command::MoveToOutput);
    output.or_else(|| direction(text).map(Command::Move)).map(Ok)
}

fn resize(words: &[&str]) -> Option<Command> {
    let (way, side, pixels) = match words {
        [way, side] => (way, side, RESIZE_STEP),
        [way, side, pixels] | [way, side, pixels, "px"] => {
            (way, side, pixels.trim_end_matches("px").parse::<u16>().ok()?.into())
        }
        _ => return None,
    };
    match (*way, *side) {
        ("grow", "width") => Some(Command::Resize(pixels, 0)),
        ("shrink", "width") => Some(Command::Resize(-pixels, 0)),
        ("grow", "height") => Some(Command::Resize(0, pixels)),
        ("shrink", "height") => Some(Command::Resize(0, -pixels)),
        _ => None,
    }
}

fn layout(word: &str) -> Option<Command> {
    Some(Command::Layout(match word {
        "next" | "toggle" | "toggle all" => None,
        "splith" | "default" => Some(Layout::Tiling),
        "tabbed" | "stacking" | "stacked" => Some(Layout::Monocle),
        _ => Some(Layout::named(word)?),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_read_as_i3_users_write_them() {
        let mail = || Place::Named("2: My Mail".into());
        for (text, command) in [
            ("workspace \"2: My Mail\"", Command::Workspace(mail())),
            ("Move container to workspace 2: My Mail", Command::MoveToWorkspace(mail())),
            ("move workspace number 3", Command::MoveToWorkspace(Place::Numbered(3))),
            ("workspace --no-auto-back-and-forth \"next\"", Command::Workspace(Place::Named("next".into()))),
            ("  fullscreen ", Command::Fullscreen(Switch::Toggle)),
            ("layout tabbed", Command::Layout(Some(Layout::Monocle))),
            ("resize shrink width 10 px", Command::Resize(-10, 0)),
            ("exec A=1 run 'It  Now'", Command::Exec("A=1 run 'It  Now'".into())),
        ] {
            assert_eq!(text.parse(), Ok(command));
        }
    }

    #[test]
    fn a_refusal_says_what_would_do() {
        for (text, cure) in [
            ("layout splitv", "floating, tiling, monocle"),
            ("focus parent", "left, right"),
            ("move workspace to output left", "a direction"),
            ("tag 33", "1 to 32"),
            ("workspace", "a name"),
            ("firefox", "put exec before it"),
        ] {
            assert!(text.parse::<Command>().unwrap_err().contains(cure), "{text}");
        }
    }
}
