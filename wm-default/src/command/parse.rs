//! Parses commands from text, and gives the fix for each mistake.

use std::str::FromStr;

use super::{MAX_TAG, ScreenDirection, StateChange, UserCommand, WorkspaceTarget};
use crate::layout::WorkspaceLayout;

const MAX_NAME_BYTES: usize = 64;
/// The pixels by which `resize` changes a window unless it names a number.
const RESIZE_STEP: i32 = 40;

impl FromStr for UserCommand {
    /// The reason why the text is no command, with the fix.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (verb, rest) = split_first_word(text);
        let lower = rest.to_lowercase();
        let words: Vec<_> = lower.split_whitespace().collect();
        let verb = verb.to_lowercase();
        let takes = |what: &str| format!("\"{verb}\" takes {what}");
        let without_arguments = |command| if rest.is_empty() { Ok(command) } else { Err(takes("nothing after it")) };
        let state_change = || parse_state_change(&words).ok_or_else(|| takes("enable, disable or toggle"));
        let tag = || rest.parse().ok().filter(|n| (1..=MAX_TAG).contains(n)).ok_or_else(|| takes("a number, 1 to 32"));
        match verb.as_str() {
            "exec" if rest.is_empty() => Err(takes("a command for the shell")),
            "exec" => Ok(Self::Exec(rest.into())),
            "terminal" => without_arguments(Self::Terminal),
            "launcher" => without_arguments(Self::Launcher),
            "lock" => without_arguments(Self::Lock),
            "logout" => without_arguments(Self::LogOut),
            "exit" => without_arguments(Self::Exit),
            "menu" => without_arguments(Self::Menu),
            "help" => without_arguments(Self::Help),
            "kill" => without_arguments(Self::Close),
            "minimize" => without_arguments(Self::Minimize),
            "mode" => parse_name(rest).map(Self::Mode),
            "maximize" => state_change().map(Self::Maximize),
            "fullscreen" => state_change().map(Self::Fullscreen),
            "floating" => state_change().map(Self::Floating),
            "workspace" => parse_workspace(rest).map(Self::Workspace),
            "tag" => tag().map(Self::Tag),
            "view" => tag().map(Self::View),
            "focus" => {
                parse_focus(&words).ok_or_else(|| takes("left, right, up, down, next, prev, or output and a side"))
            }
            "switch" => parse_step(&lower).map(Self::SwitchWindow).ok_or_else(|| takes("next or prev")),
            "move" => parse_move(rest).unwrap_or_else(|| Err(takes("a direction, \"to workspace\" or \"to output\""))),
            "resize" => {
                parse_resize(&words).ok_or_else(|| takes("grow or shrink, width or height, and pixels if you like"))
            }
            "layout" => parse_layout(&lower).ok_or_else(|| takes("floating, tiling, monocle, scrolling or next")),
            "snap" => match parse_direction(&lower) {
                Some(side @ (ScreenDirection::Left | ScreenDirection::Right)) => Ok(Self::Snap(side)),
                _ => Err(takes("left or right")),
            },
            "drag" if lower == "move" => Ok(Self::DragMove),
            "drag" if lower == "resize" => Ok(Self::DragResize),
            "drag" => Err(takes("move or resize")),
            _ => Err(format!("there is no command \"{verb}\"; to start a program, put exec before it")),
        }
    }
}

/// Returns the first word of `text` and the rest, both trimmed.
fn split_first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    match text.split_once(char::is_whitespace) {
        Some((word, rest)) => (word, rest.trim_start()),
        None => (text, ""),
    }
}

/// Returns what follows `word`, if that is the first word of `text` in any case.
fn strip_word<'a>(word: &str, text: &'a str) -> Option<&'a str> {
    let (first, rest) = split_first_word(text);
    first.eq_ignore_ascii_case(word).then_some(rest)
}

/// Parses the name of a mode or a workspace, which may be in quotes.
fn parse_name(text: &str) -> Result<String, String> {
    let unquoted = ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    checked_name(unquoted.unwrap_or(text))
}

/// Returns `name` if a mode or a workspace may have it, and otherwise the fix.
pub fn checked_name(name: &str) -> Result<String, String> {
    if !(1..=MAX_NAME_BYTES).contains(&name.len()) || name.contains(char::is_control) {
        return Err(format!("give a name of 1 to {MAX_NAME_BYTES} bytes, on one line"));
    }
    Ok(name.into())
}

fn parse_workspace(text: &str) -> Result<WorkspaceTarget, String> {
    let text = strip_word("--no-auto-back-and-forth", text).unwrap_or(text);
    if let Some(number) = strip_word("number", text) {
        let number = leading_number(&parse_name(number)?).ok_or("give a number")?;
        return Ok(WorkspaceTarget::Numbered(number));
    }
    Ok(match text.to_lowercase().as_str() {
        "next" | "next_on_output" => WorkspaceTarget::Relative(1),
        "prev" | "prev_on_output" => WorkspaceTarget::Relative(-1),
        "back_and_forth" => WorkspaceTarget::BackAndForth,
        _ => WorkspaceTarget::Named(parse_name(text)?),
    })
}

/// Returns the number with which a workspace's name begins, such as 2 for `2: Mail`.
pub fn leading_number(name: &str) -> Option<u32> {
    name.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn parse_direction(word: &str) -> Option<ScreenDirection> {
    match word.to_ascii_lowercase().as_str() {
        "left" => Some(ScreenDirection::Left),
        "right" => Some(ScreenDirection::Right),
        "up" => Some(ScreenDirection::Up),
        "down" => Some(ScreenDirection::Down),
        _ => None,
    }
}

fn parse_step(word: &str) -> Option<i32> {
    match word.to_lowercase().as_str() {
        "next" | "right" => Some(1),
        "prev" | "left" => Some(-1),
        _ => None,
    }
}

fn parse_state_change(words: &[&str]) -> Option<StateChange> {
    match words {
        [] | ["toggle"] => Some(StateChange::Toggle),
        ["enable" | "on" | "yes" | "true"] => Some(StateChange::Enable),
        ["disable" | "off" | "no" | "false"] => Some(StateChange::Disable),
        _ => None,
    }
}

fn parse_focus(words: &[&str]) -> Option<UserCommand> {
    match words {
        [] => Some(UserCommand::Focus),
        ["output", side] => parse_step(side).map(UserCommand::FocusOutput),
        [word] => {
            parse_direction(word).map(UserCommand::FocusToward).or_else(|| parse_step(word).map(UserCommand::FocusStep))
        }
        _ => None,
    }
}

/// Parses the arguments of `move`. Returns `None` if they have no known form, and an error for a bad workspace.
fn parse_move(mut text: &str) -> Option<Result<UserCommand, String>> {
    for filler in ["--no-auto-back-and-forth", "container", "window", "to"] {
        text = strip_word(filler, text).unwrap_or(text);
    }
    if let Some(workspace) = strip_word("workspace", text) {
        // i3's "move workspace to output" is not supported, and must not be read as a workspace named "to output".
        if strip_word("to", workspace).is_some() {
            return None;
        }
        return Some(parse_workspace(workspace).map(UserCommand::MoveToWorkspace));
    }
    let command = match strip_word("output", text) {
        Some(side) => UserCommand::MoveToOutput(parse_step(side)?),
        None => UserCommand::Move(parse_direction(text)?),
    };
    Some(Ok(command))
}

fn parse_resize(words: &[&str]) -> Option<UserCommand> {
    let (change, side, pixels) = match words {
        [change, side] => (change, side, RESIZE_STEP),
        [change, side, pixels] | [change, side, pixels, "px"] => {
            (change, side, pixels.trim_end_matches("px").parse::<u16>().ok()?.into())
        }
        _ => return None,
    };
    match (*change, *side) {
        ("grow", "width") => Some(UserCommand::Resize(pixels, 0)),
        ("shrink", "width") => Some(UserCommand::Resize(-pixels, 0)),
        ("grow", "height") => Some(UserCommand::Resize(0, pixels)),
        ("shrink", "height") => Some(UserCommand::Resize(0, -pixels)),
        _ => None,
    }
}

fn parse_layout(word: &str) -> Option<UserCommand> {
    Some(UserCommand::Layout(match word {
        "next" | "toggle" | "toggle all" => None,
        "splith" | "default" => Some(WorkspaceLayout::Tiling),
        "tabbed" | "stacking" | "stacked" => Some(WorkspaceLayout::Monocle),
        _ => Some(WorkspaceLayout::named(word)?),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_read_as_i3_users_write_them() {
        let mail = || WorkspaceTarget::Named("2: My Mail".into());
        for (text, command) in [
            ("workspace \"2: My Mail\"", UserCommand::Workspace(mail())),
            ("Move container to workspace 2: My Mail", UserCommand::MoveToWorkspace(mail())),
            ("move workspace number 3", UserCommand::MoveToWorkspace(WorkspaceTarget::Numbered(3))),
            (
                "workspace --no-auto-back-and-forth \"next\"",
                UserCommand::Workspace(WorkspaceTarget::Named("next".into())),
            ),
            ("  fullscreen ", UserCommand::Fullscreen(StateChange::Toggle)),
            ("layout tabbed", UserCommand::Layout(Some(WorkspaceLayout::Monocle))),
            ("resize shrink width 10 px", UserCommand::Resize(-10, 0)),
            ("exec A=1 run 'It  Now'", UserCommand::Exec("A=1 run 'It  Now'".into())),
        ] {
            assert_eq!(text.parse(), Ok(command));
        }
    }

    #[test]
    fn a_refusal_says_what_would_do() {
        for (text, fix) in [
            ("layout splitv", "floating, tiling, monocle"),
            ("focus parent", "left, right"),
            ("move workspace to output left", "a direction"),
            ("tag 33", "1 to 32"),
            ("workspace", "a name"),
            ("firefox", "put exec before it"),
        ] {
            assert!(text.parse::<UserCommand>().unwrap_err().contains(fix), "{text}");
        }
    }
}
