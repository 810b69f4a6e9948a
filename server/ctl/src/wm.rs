//! `wayrayctl wm`: swaps the window manager of a running desktop, through that desktop's IPC.

use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Subcommand;
use serde_json::json;

use crate::msg::{IpcCommandReply, exchange};

/// The type of WayRay's own IPC message that replaces the window manager.
const REPLACE_WM: u32 = 0x5752_0001;

#[derive(Subcommand)]
pub enum WmVerb {
    /// Start another window manager in place of this one, until you log out; the windows stay
    Replace {
        /// A window manager of WayRay's protocol or of river's, such as `wayray-wm` or `canoe`
        #[arg(required = true, trailing_var_arg = true)]
        command: Vec<String>,
    },
}

pub fn run(WmVerb::Replace { command }: WmVerb) -> Result<()> {
    let folder = std::env::current_dir().ok().and_then(|folder| folder.into_os_string().into_string().ok());
    let request = json!({ "command": shell_line(&command), "folder": folder.as_deref().unwrap_or("/") }).to_string();
    let reply: IpcCommandReply = exchange(connect()?, REPLACE_WM, &request)?;
    ensure!(reply.success, reply.error);
    Ok(())
}

/// Connects to the desktop that this runs in. From outside, as over ssh when a WM has left no way to type, it
/// connects to the user's only desktop.
fn connect() -> Result<UnixStream> {
    let folder = PathBuf::from(std::env::var_os("XDG_RUNTIME_DIR").unwrap_or_default());
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let is_desktop = |path: &PathBuf| name(path).starts_with("wayray-") && name(path).ends_with(".ipc");
    if let Some(path) = std::env::var_os("SWAYSOCK").map(PathBuf::from).filter(is_desktop) {
        return UnixStream::connect(&path).with_context(|| format!("cannot reach the desktop at {path:?}"));
    }
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_desktop);
    let mut reached = paths.filter_map(|path| UnixStream::connect(path).ok());
    match (reached.next(), reached.next()) {
        (Some(only), None) => Ok(only),
        (Some(_), Some(_)) => bail!("you have several desktops; run this inside the one that you mean"),
        (None, _) => bail!("no desktop of yours is in reach; run this inside one, or set SWAYSOCK to its socket"),
    }
}

/// Makes a command line for the shell. One argument is such a line already; several are quoted, so that each stays one
/// word.
fn shell_line(words: &[String]) -> String {
    let quoted = |word: &String| format!("'{}'", word.replace('\'', r"'\''"));
    if let [line] = words { line.clone() } else { words.iter().map(quoted).collect::<Vec<_>>().join(" ") }
}
