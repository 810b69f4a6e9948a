//! The command language of i3 and sway, as far as the compositor must understand it. No I/O.

mod criteria;
#[cfg(test)]
mod tests;
mod words;

pub use criteria::Criteria;
use words::{first_word, phrase, skip, split_unquoted, unquote};

use crate::engine::MAX_NAME_BYTES;

const MAX_COMMANDS: usize = 1024;
/// In one message. Each may compile to 64 KiB.
const MAX_PATTERNS: usize = 1024;
/// It must fit in a Wayland message.
const MAX_ARGUMENT_BYTES: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    Enable,
    Disable,
    Toggle,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    Name(String),
    /// With the name to give it if no workspace has that number.
    Number(i32, String),
    Step {
        forward: bool,
        on_output: bool,
    },
    Current,
    Previous,
}

/// What only the WM can do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WmAction {
    Workspace(Destination),
    MoveToWorkspace(Destination),
    Fullscreen(Switch),
    Floating(Switch),
    Other { name: String, argument: String },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Exec(String),
    Kill,
    Mark { name: String, add: bool, toggle: bool },
    Unmark(Option<String>),
    Nop,
    Exit,
    Wm(WmAction),
}

#[derive(Debug)]
pub enum Step {
    /// Chooses the windows of the actions that follow. `None` for whichever has the focus.
    Select(Option<Criteria>),
    Act(Action),
    /// Always the last.
    Invalid(String),
}

/// A semicolon or a new line ends a command. So does a comma, after which the same criteria hold.
pub fn parse(text: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    if let Err(cause) = parse_into(text, &mut steps) {
        steps.push(Step::Invalid(cause));
    }
    steps
}

fn parse_into(mut text: &str, steps: &mut Vec<Step>) -> Result<(), String> {
    let (mut count, mut patterns, mut chained) = (0, 0, false);
    while !text.trim().is_empty() {
        count += 1;
        if count > MAX_COMMANDS {
            steps.clear();
            return Err(format!("there are more than {MAX_COMMANDS} commands; send them in several messages"));
        }
        if let Some(rest) = text.trim_start().strip_prefix('[') {
            let (criteria, Some(_), rest) = split_unquoted(rest, &[']']) else {
                return Err("the criteria lack their closing ]".into());
            };
            let criteria = Criteria::parse(criteria)?;
            patterns += criteria.patterns();
            if patterns > MAX_PATTERNS {
                steps.clear();
                return Err(format!(
                    "there are more than {MAX_PATTERNS} regular expressions; send them in several messages"
                ));
            }
            steps.push(Step::Select(Some(criteria)));
            text = rest;
        } else if !chained {
            steps.push(Step::Select(None));
        }
        let (command, separator, rest) = split_unquoted(text, &[';', ',', '\n']);
        if !command.trim().is_empty() {
            steps.push(Step::Act(parse_action(command)?));
        }
        (text, chained) = (rest, separator == Some(','));
    }
    Ok(())
}

fn parse_action(command: &str) -> Result<Action, String> {
    let (verb, mut rest) = first_word(command);
    Ok(match verb.to_ascii_lowercase().as_str() {
        "nop" => Action::Nop,
        "kill" if matches!(rest, "" | "window") => Action::Kill,
        "exit" if rest.is_empty() => Action::Exit,
        "kill" | "exit" => return Err(format!("{verb} takes nothing after it")),
        "exec" | "exec_always" => {
            skip(&mut rest, "--no-startup-id");
            match first_word(rest) {
                ("", _) => return Err("exec takes a command for the shell".into()),
                (only, "") => Action::Exec(unquote(only)),
                _ => Action::Exec(rest.into()),
            }
        }
        "mark" => parse_mark(rest)?,
        "unmark" => Action::Unmark((!rest.is_empty()).then(|| phrase(rest))),
        verb => Action::Wm(parse_wm_action(verb, rest)?),
    })
}

fn parse_mark(mut rest: &str) -> Result<Action, String> {
    let (mut add, mut toggle) = (false, false);
    while rest.starts_with("--") {
        let (flag, after) = first_word(rest);
        match flag {
            "--add" | "--replace" => add = flag == "--add",
            "--toggle" => toggle = true,
            _ => return Err(format!("mark has no option {flag:?}; use --add, --replace or --toggle")),
        }
        rest = after;
    }
    Ok(Action::Mark { name: name(rest)?, add, toggle })
}

fn parse_wm_action(verb: &str, rest: &str) -> Result<WmAction, String> {
    let mut target = rest;
    for filler in ["--no-auto-back-and-forth", "container", "window", "to"] {
        skip(&mut target, filler);
    }
    // `move workspace to output` moves the workspace itself.
    let to_workspace = skip(&mut target, "workspace") && !["to", "output"].contains(&first_word(target).0);
    Ok(match verb {
        "workspace" => WmAction::Workspace(destination(rest)?),
        "move" if to_workspace => WmAction::MoveToWorkspace(destination(target)?),
        "move_to_workspace" => WmAction::MoveToWorkspace(destination(rest)?),
        "fullscreen" if rest.is_empty() => WmAction::Fullscreen(Switch::Toggle),
        "fullscreen" => WmAction::Fullscreen(switch(verb, rest)?),
        "floating" => WmAction::Floating(switch(verb, rest)?),
        _ if rest.len() > MAX_ARGUMENT_BYTES => {
            return Err(format!("a command takes at most {MAX_ARGUMENT_BYTES} bytes"));
        }
        _ => WmAction::Other { name: name(verb)?, argument: phrase(rest) },
    })
}

fn switch(verb: &str, rest: &str) -> Result<Switch, String> {
    match phrase(rest).to_ascii_lowercase().as_str() {
        "enable" | "on" | "yes" | "true" => Ok(Switch::Enable),
        "disable" | "off" | "no" | "false" => Ok(Switch::Disable),
        "toggle" => Ok(Switch::Toggle),
        _ => Err(format!("{verb} takes enable, disable or toggle")),
    }
}

fn destination(mut rest: &str) -> Result<Destination, String> {
    skip(&mut rest, "--no-auto-back-and-forth");
    if skip(&mut rest, "number") {
        let name = name(rest)?;
        return Ok(Destination::Number(leading_number(&name).ok_or("workspace number takes a number")?, name));
    }
    let step = |forward, on_output| Destination::Step { forward, on_output };
    Ok(match rest.to_ascii_lowercase().as_str() {
        "next" => step(true, false),
        "prev" => step(false, false),
        "next_on_output" => step(true, true),
        "prev_on_output" => step(false, true),
        "current" => Destination::Current,
        "back_and_forth" => Destination::Previous,
        _ => Destination::Name(name(rest)?),
    })
}

fn name(text: &str) -> Result<String, String> {
    let name = phrase(text);
    match name.len() {
        1..=MAX_NAME_BYTES => Ok(name),
        _ => Err(format!("give a name of 1 to {MAX_NAME_BYTES} bytes")),
    }
}

/// A workspace's number: the digits that its name begins with.
pub fn leading_number(name: &str) -> Option<i32> {
    name.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
}
