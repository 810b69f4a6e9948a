//! Where the user's and the administrator's settings are, and the reading of them.

use std::env;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use wayray_protocol::text;

pub const ADMIN_FOLDER: &str = "/etc/wayray";

/// Returns `XDG_CONFIG_HOME`, or its default.
pub fn user_folder() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    chosen.or_else(|| Some(env::home_dir()?.join(".config")))
}

/// Returns the folders of a variable such as `XDG_CONFIG_DIRS`, the most important first.
pub fn system_folders(variable: &str, default: &str) -> Vec<PathBuf> {
    let list = env::var_os(variable).filter(|list| !list.is_empty()).unwrap_or_else(|| default.into());
    env::split_paths(&list).filter(|folder| folder.is_absolute()).collect()
}

/// Reads a text file of a bounded size. Returns `None` if there is no such file.
pub fn read_text(path: &Path, max_kib: usize) -> Result<Option<String>> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        // Opening a pipe would keep the user from logging in.
        Ok(metadata) if !metadata.is_file() => bail!("it is not a plain file; remove it"),
        _ => {}
    }
    let mut bytes = Vec::new();
    File::open(path)?.take((max_kib << 10) as u64 + 1).read_to_end(&mut bytes)?;
    anyhow::ensure!(bytes.len() <= max_kib << 10, "it is larger than {max_kib} KiB; shorten it");
    Ok(Some(text::decode(&bytes)?))
}
