//! What stands in square brackets before a command, and chooses its windows.

use regex_lite::{Regex, RegexBuilder};

use super::words::{enclosed, first_word};
use crate::ipc::snapshot::{DesktopSnapshot, WindowSnapshot};

const MAX_CRITERIA: usize = 16;
const MAX_PATTERN_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug)]
enum CriterionField {
    AppId,
    Title,
    Mark,
    Workspace,
    Shell,
    Class,
    Instance,
}

#[derive(Debug)]
enum Criterion {
    Pattern(CriterionField, Regex),
    /// The field is the same as the focused window's.
    AsFocused(CriterionField),
    Focused,
    Id(u64),
    Pid(u64),
    Floating(bool),
    All,
    X11Id(u64),
    /// The criterion names a property of X11 windows that is not kept, and matches nothing.
    Unknown,
}

#[derive(Debug)]
pub struct Criteria(Vec<Criterion>);

impl Criteria {
    pub fn parse(mut text: &str) -> Result<Self, String> {
        let mut all = Vec::new();
        while !text.trim().is_empty() && all.len() <= MAX_CRITERIA {
            let (word, rest) = first_word(text);
            all.push(parse_criterion(word)?);
            text = rest;
        }
        match all.len() {
            1..=MAX_CRITERIA => Ok(Self(all)),
            _ => Err(format!("give 1 to {MAX_CRITERIA} criteria, as in [app_id=foot]")),
        }
    }

    /// Returns how many of the criteria are regular expressions.
    pub fn patterns(&self) -> usize {
        self.0.iter().filter(|criterion| matches!(criterion, Criterion::Pattern(..))).count()
    }

    pub fn matches(&self, window: &WindowSnapshot, desktop: &DesktopSnapshot) -> bool {
        self.0.iter().all(|criterion| match criterion {
            Criterion::Pattern(field, pattern) => field.of(window, desktop).iter().any(|text| pattern.is_match(text)),
            Criterion::AsFocused(CriterionField::Workspace) => window.workspace == desktop.focused_workspace,
            Criterion::AsFocused(field) => {
                desktop.focused().is_some_and(|focused| field.of(focused, desktop) == field.of(window, desktop))
            }
            Criterion::Focused => window.focused,
            Criterion::Id(id) => window.node() == *id,
            Criterion::Pid(pid) => u64::try_from(window.pid) == Ok(*pid),
            Criterion::Floating(floating) => window.floating == *floating,
            Criterion::All => true,
            Criterion::X11Id(id) => window.x11.as_ref().is_some_and(|(own, _)| u64::from(*own) == *id),
            Criterion::Unknown => false,
        })
    }
}

impl CriterionField {
    /// Returns the values that this field has for a window, of which there may be none or several.
    fn of<'a>(self, window: &'a WindowSnapshot, desktop: &'a DesktopSnapshot) -> Vec<&'a str> {
        match self {
            Self::AppId => vec![&window.app_id],
            Self::Title => vec![&window.title],
            Self::Mark => window.marks.iter().map(String::as_str).collect(),
            Self::Workspace => Vec::from_iter(desktop.workspace(window.workspace).map(|own| own.name.as_str())),
            Self::Shell => vec![window.shell()],
            Self::Class => Vec::from_iter(window.x11.as_ref().map(|_| window.app_id.as_str())),
            Self::Instance => Vec::from_iter(window.x11.as_ref().map(|(_, instance)| instance.as_str())),
        }
    }
}

fn parse_criterion(word: &str) -> Result<Criterion, String> {
    let (name, value) = word.split_once('=').unwrap_or((word, ""));
    // The value's backslashes are the pattern's own.
    let value =
        enclosed(value).map_or(value.into(), |(quote, inner)| inner.replace(&format!("\\{quote}"), &quote.to_string()));
    let number = || value.parse().map_err(|_| format!("{name} takes a number, not {value:?}"));
    let field = match name {
        "all" => return Ok(Criterion::All),
        "floating" | "tiling" => return Ok(Criterion::Floating(name == "floating")),
        "con_id" if value == "__focused__" => return Ok(Criterion::Focused),
        "con_id" => return number().map(Criterion::Id),
        "pid" => return number().map(Criterion::Pid),
        "id" => return number().map(Criterion::X11Id),
        "window_role" | "window_type" => return Ok(Criterion::Unknown),
        "class" => CriterionField::Class,
        "instance" => CriterionField::Instance,
        "app_id" => CriterionField::AppId,
        "title" => CriterionField::Title,
        "con_mark" => CriterionField::Mark,
        "workspace" => CriterionField::Workspace,
        "shell" => CriterionField::Shell,
        _ => {
            return Err(format!(
                "there is no criterion {name:?}; use app_id, title, con_mark, con_id, pid or workspace"
            ));
        }
    };
    match value.as_str() {
        // An empty pattern matches every window, which a script with an unset variable does not mean.
        "" => Err(format!("{name} needs a value, as in [{name}=\"text\"]")),
        "__focused__" => Ok(Criterion::AsFocused(field)),
        pattern => match RegexBuilder::new(pattern).size_limit(MAX_PATTERN_BYTES).build() {
            Ok(pattern) => Ok(Criterion::Pattern(field, pattern)),
            Err(error) => Err(format!("{pattern:?} is not a regular expression: {error}")),
        },
    }
}
