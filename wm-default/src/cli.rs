//! The command line.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::client;
use crate::config::files;

const USAGE: &str = "Usage: wayray-wm [--check [FILE] | --help | --version]

WayRay's default window manager. A session starts it; started in one, it replaces the window manager there.
It reads /etc/wayray/wm.toml and then ~/.config/wayray/wm.toml, and again whenever they change.

  --check [FILE]  Print the settings in effect, with FILE in place of your own, or else what is wrong";

/// Does what this process's arguments ask for. With none, it manages windows until the session ends.
pub fn run() -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let Some((flag, rest)) = arguments.split_first() else { return client::run() };
    let output = match (flag.to_str(), rest) {
        (Some("--check"), []) => check(None)?,
        (Some("--check"), [file]) => check(Some(Path::new(file)))?,
        (Some("--help" | "-h"), []) => format!("{USAGE}\n"),
        (Some("--version" | "-V"), []) => format!("wayray-wm {}\n", env!("CARGO_PKG_VERSION")),
        _ => bail!("it takes only --check [FILE], --help or --version"),
    };
    // A failed write is no error, since a reader such as head may have seen enough.
    _ = std::io::stdout().write_all(output.as_bytes());
    Ok(())
}

/// Returns the settings in effect as text, with `file` in place of the user's own. Fails if a file has an error.
fn check(file: Option<&Path>) -> Result<String> {
    if let Some(file) = file {
        file.metadata().with_context(|| format!("cannot read {}", file.display()))?;
    }
    match files::load(&files::paths(file.map(PathBuf::from))) {
        (settings, None) => Ok(settings.to_string()),
        (_, Some(error)) => bail!(error),
    }
}
