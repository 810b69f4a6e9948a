//! The command language of i3 and sway, as far as the compositor must understand it, with no I/O.

mod criteria;
#[cfg(test)]
mod tests;
mod words;

pub use criteria::Criteria;
use words::{first_word, phrase, skip, split_unquoted, unquote};

use crate::engine::MAX_NAME_BYTES;

const MAX_COMMANDS: usize = 1024;
/// The most regular expressions in one message. Each may compile to 64 KiB.
const MAX_PATTERNS: usize = 1024;
/// The longest argument of a command for the WM, which must fit in a Wayland message.
const MAX_ARGUMENT_BYTES: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwitchArgument {
    Enable,
    Disable,
    Toggle,
}

/// The workspace that a command names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    Name(String),
    /// The workspace with this number, or if there is none, a new one with this name.
    Number(i32, String),
    Adjacent {
        forward: bool,
        on_output: bool,
    },
    Current,
    Previous,
}

/// An action that only the WM can carry out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WmAction {
    Workspace(Destination),
    MoveToWorkspace(Destination),
    Fullscreen(SwitchArgument),
    Floating(SwitchArgument),
    Other { name: String, argument: String },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IpcAction {
    Exec(String),
    Kill,
    Mark { name: String, add: bool, toggle: bool },
    Unmark(Option<String>),
    Nop,
    Exit,
    Wm(WmAction),
}

#[derive(Debug)]
pub enum Statement {
    /// The criteria choose the windows of the actions that follow. With none, it is whichever has the focus.
    Select(Option<Criteria>),
    Act(IpcAction),
    /// The text cannot be parsed from here on, for this reason. It is always the last statement.
    Invalid(String),
}

/// Parses a message. A semicolon or a new line ends a command. So does a comma, after which the same criteria hold.
pub fn parse(text: &str) -> Vec<Statement> {
    let mut statements = Vec::new();
    if let Err(cause) = parse_into(text, &mut statements) {
        statements.push(Statement::Invalid(cause));
    }
    statements
}

fn parse_into(mut text: &str, statements: &mut Vec<Statement>) -> Result<(), String> {
    let mut count = 0;
    let mut patterns = 0;
    let mut chained = false;
    while !text.trim().is_empty() {
        count += 1;
        if count > MAX_COMMANDS {
            statements.clear();
            return Err(format!("there are more than {MAX_COMMANDS} commands; send them in several messages"));
        }
        if let Some(rest) = text.trim_start().strip_prefix('[') {
            let (criteria, Some(_), rest) = split_unquoted(rest, &[']']) else {
                return Err("the criteria lack their closing ]".into());
            };
            let criteria = Criteria::parse(criteria)?;
            patterns += criteria.patterns();
            if patterns > MAX_PATTERNS {
                statements.clear();
                return Err(format!(
                    "there are more than {MAX_PATTERNS} regular expressions; send them in several messages"
                ));
            }
            statements.push(Statement::Select(Some(criteria)));
            text = rest;
        } else if !chained {
            statements.push(Statement::Select(None));
        }
        let (command, separator, rest) = split_unquoted(text, &[';', ',', '\n']);
        if !command.trim().is_empty() {
            statements.push(Statement::Act(parse_action(command)?));
        }
        text = rest;
        chained = separator == Some(',');
    }
    Ok(())
}

fn parse_action(command: &str) -> Result<IpcAction, String> {
    let (verb, mut rest) = first_word(command);
    Ok(match verb.to_ascii_lowercase().as_str() {
        "nop" => IpcAction::Nop,
        "kill" if matches!(rest, "" | "window") => IpcAction::Kill,
        "exit" if rest.is_empty() => IpcAction::Exit,
        "kill" | "exit" => return Err(format!("{verb} takes nothing after it")),
        "exec" | "exec_always" => {
            skip(&mut rest, "--no-startup-id");
            match first_word(rest) {
                ("", _) => return Err("exec takes a command for the shell".into()),
                (only, "") => IpcAction::Exec(unquote(only)),
                _ => IpcAction::Exec(rest.into()),
            }
        }
        "mark" => parse_mark(rest)?,
        "unmark" => IpcAction::Unmark((!rest.is_empty()).then(|| phrase(rest))),
        verb => IpcAction::Wm(parse_wm_action(verb, rest)?),
    })
}

fn parse_mark(mut rest: &str) -> Result<IpcAction, String> {
    let mut add = false;
    let mut toggle = false;
    while rest.starts_with("--") {
        let (flag, after) = first_word(rest);
        match flag {
            "--add" | "--replace" => add = flag == "--add",
            "--toggle" => toggle = true,
            _ => return Err(format!("mark has no option {flag:?}; use --add, --replace or --toggle")),
        }
        rest = after;
    }
    Ok(IpcAction::Mark { name: name(rest)?, add, toggle })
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
        "fullscreen" if rest.is_empty() => WmAction::Fullscreen(SwitchArgument::Toggle),
        "fullscreen" => WmAction::Fullscreen(switch(verb, rest)?),
        "floating" => WmAction::Floating(switch(verb, rest)?),
        _ if rest.len() > MAX_ARGUMENT_BYTES => {
            return Err(format!("a command takes at most {MAX_ARGUMENT_BYTES} bytes"));
        }
        _ => WmAction::Other { name: name(verb)?, argument: phrase(rest) },
    })
}

fn switch(verb: &str, rest: &str) -> Result<SwitchArgument, String> {
    match phrase(rest).to_ascii_lowercase().as_str() {
        "enable" | "on" | "yes" | "true" => Ok(SwitchArgument::Enable),
        "disable" | "off" | "no" | "false" => Ok(SwitchArgument::Disable),
        "toggle" => Ok(SwitchArgument::Toggle),
        _ => Err(format!("{verb} takes enable, disable or toggle")),
    }
}

fn destination(mut rest: &str) -> Result<Destination, String> {
    skip(&mut rest, "--no-auto-back-and-forth");
    if skip(&mut rest, "number") {
        let name = name(rest)?;
        return Ok(Destination::Number(leading_number(&name).ok_or("workspace number takes a number")?, name));
    }
    let adjacent = |forward, on_output| Destination::Adjacent { forward, on_output };
    Ok(match rest.to_ascii_lowercase().as_str() {
        "next" => adjacent(true, false),
        "prev" => adjacent(false, false),
        "next_on_output" => adjacent(true, true),
        "prev_on_output" => adjacent(false, true),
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

/// Returns a workspace's number: the digits that its name begins with.
pub fn leading_number(name: &str) -> Option<i32> {
    name.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
}
