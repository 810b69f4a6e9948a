//! Which WM a session runs: the administrator's choice, or the user's own.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;
use toml::Spanned;
use wayray_host::program;
use wayray_protocol::text::{hint_for_look_alike, line_at};

use super::files;

const STANDARD: &str = "wayray-wm";
const VERSION: i64 = 1;
const MAX_FILE_KIB: usize = 64;
const SYNTAX_HINT: &str = r#"write it as wm = "my-wm --flag""#;

pub struct WmCommand {
    program: PathBuf,
    /// The arguments, for the shell to split.
    arguments: String,
    /// The folder in which the WM runs, if that is not the session's own.
    folder: Option<PathBuf>,
}

impl WmCommand {
    /// Returns the `fixed` WM, the user's, the `default`, or else wayray-wm.
    ///
    /// Only a `fixed` choice can fail. Any other that cannot be used gives way to the next, with a warning.
    pub fn choose(fixed: Option<&str>, default: Option<&str>) -> Result<Self> {
        if let Some(command) = fixed {
            return Self::find(command).context("the window manager is missing");
        }
        let own = files::user_folder().map(|folder| folder.join("wayray/session.toml")).and_then(|path| {
            read_choice(&path).inspect_err(|error| tracing::warn!("ignoring {path:?}: {error:#}")).ok().flatten()
        });
        let default = || Self::find(default?).inspect_err(|error| tracing::warn!("using {STANDARD}: {error}")).ok();
        Ok(own.or_else(default).unwrap_or_else(Self::standard))
    }

    pub fn standard() -> Self {
        let program = program::find(STANDARD).unwrap_or_else(|_| STANDARD.into());
        Self { program, arguments: String::new(), folder: None }
    }

    /// Returns the command as a shell in that folder would take it.
    pub fn typed_in(folder: &Path, command: &str) -> Result<Self> {
        let within = |name: &str| {
            let is_path = name.contains('/') && !name.starts_with("~/");
            if is_path { program::find(folder.join(name).to_str()?).ok() } else { None }
        };
        let (name, arguments) = first_word(command);
        let folder = Some(folder.into());
        if let Some(program) = within(command) {
            Ok(Self { program, arguments: String::new(), folder })
        } else if let Some(program) = within(name) {
            Ok(Self { program, arguments: arguments.into(), folder })
        } else {
            Ok(Self { folder, ..Self::find(command)? })
        }
    }

    pub fn program(&self) -> &Path {
        &self.program
    }

    pub fn is_standard(&self) -> bool {
        self.arguments.is_empty() && self.program == Self::standard().program
    }

    pub fn command(&self) -> Command {
        let mut shell = Command::new("/bin/sh");
        shell.arg("-c").arg(format!("exec \"$0\" {}", self.arguments)).arg(&self.program);
        if let Some(folder) = self.folder.as_ref().filter(|folder| folder.is_dir()) {
            shell.current_dir(folder);
        }
        shell
    }

    fn find(command: &str) -> Result<Self> {
        let (name, arguments) = if program::find(command).is_ok() { (command, "") } else { first_word(command) };
        let in_home = name.strip_prefix("~/").zip(std::env::home_dir()).map(|(rest, home)| home.join(rest));
        let program = program::find(in_home.as_deref().and_then(Path::to_str).unwrap_or(name))?;
        Ok(Self { program, arguments: arguments.into(), folder: None })
    }
}

fn read_choice(path: &Path) -> Result<Option<WmCommand>> {
    match files::read_text(path, MAX_FILE_KIB)? {
        Some(text) => parse_choice(&text),
        None => Ok(None),
    }
}

/// Parses `session.toml`, and returns the WM that it names, if any.
pub fn parse_choice(text: &str) -> Result<Option<WmCommand>> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct UserFile {
        #[serde(rename = "version")]
        _version: Option<i64>,
        wm: Option<Spanned<String>>,
    }
    // The version is checked before the keys, since a later release will have others.
    let version = toml::from_str(text).ok().and_then(|table: toml::Table| table.get("version")?.as_integer());
    ensure!(version.unwrap_or(VERSION) == VERSION, "this release reads version {VERSION}; write that, or upgrade");
    let line = |offset: usize| line_at(text, offset);
    let file: UserFile = toml::from_str(text).map_err(|error| {
        let cause = error.message().trim().replace('\n', ", ");
        let offset = error.span().unwrap_or_default().start;
        anyhow!("line {}: {cause}; {}", line(offset), hint_for_look_alike(text, offset).unwrap_or(SYNTAX_HINT))
    })?;
    let find =
        |wm: Spanned<String>| WmCommand::find(wm.get_ref()).with_context(|| format!("line {}", line(wm.span().start)));
    file.wm.map(find).transpose()
}

/// Splits a command into its program, which may be in quotes, and the rest.
fn first_word(command: &str) -> (&str, &str) {
    let command = command.trim();
    let quoted = ['\'', '"'].into_iter().find_map(|quote| command.strip_prefix(quote)?.split_once(quote));
    quoted.or_else(|| command.split_once(char::is_whitespace)).unwrap_or((command, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_is_split_after_its_program() {
        assert_eq!(first_word(" canoe "), ("canoe", ""));
        assert_eq!(first_word("python3 'my wm.py'"), ("python3", "'my wm.py'"));
        assert_eq!(first_word("'/opt/my wm/run' -v"), ("/opt/my wm/run", " -v"));
    }

    #[test]
    fn an_error_in_the_file_is_one_line_with_its_line_number_and_a_hint() {
        assert_eq!(parse_choice("wm = 'sh -x'").unwrap().unwrap().arguments, "-x");
        assert!(parse_choice("# nothing\n").unwrap().is_none());
        assert!(parse_choice("novelty = 1\nversion = 2").err().unwrap().to_string().contains("reads version 1"));
        for (line, hint) in [
            ("wm = sh", SYNTAX_HINT),
            ("WM = 'sh'", SYNTAX_HINT),
            ("wm = 3", SYNTAX_HINT),
            ("wm = 'no-such'", "install it"),
        ] {
            let message = format!("{:#}", parse_choice(&format!("# mine\n{line}\n")).err().unwrap());
            assert!(message.starts_with("line 2: ") && message.ends_with(hint) && !message.contains('\n'), "{message}");
        }
    }

    #[test]
    fn the_first_releases_file_and_the_manuals_example_are_read() {
        let frozen = parse_choice(include_str!("../../../../tests/frozen/0.1/settings/session.toml"));
        assert_eq!(frozen.unwrap().unwrap().arguments, "-x");
        let manual = include_str!("../../../../docs/window-management.md");
        let example = manual.split("```toml").nth(1).unwrap().split("```").next().unwrap();
        assert_eq!(parse_choice(&example.replace("~/bin/my-wm", "sh")).unwrap().unwrap().arguments, "--flag");
    }
}
