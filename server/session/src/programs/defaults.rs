//! Our settings for waybar and fuzzel. They are built in and written out for each desktop, so nothing need be
//! installed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use anyhow::Result;
use wayray_host::program;

use super::files;

macro_rules! built_in {
    ($($name:literal),+ $(,)?) => { &[$(($name, include_str!(concat!("../../desktop/", $name)))),+] };
}

const FILES: &[(&str, &str)] = built_in![
    "fuzzel/fuzzel.ini",
    "icons/lock.svg",
    "icons/log-out.svg",
    "icons/sun.svg",
    // This is waybar's name for the icon of a window that has none.
    "icons/unknown.svg",
    "waybar/config.jsonc",
    "waybar/style.css",
    "waybar/volume.sh",
];

/// The folder to which our settings have been written. Dropping this removes it.
pub struct DefaultConfigs {
    folder: PathBuf,
}

impl DefaultConfigs {
    pub fn write(folder: PathBuf) -> io::Result<Self> {
        let defaults = Self { folder };
        for (name, text) in FILES {
            let path = defaults.folder.join(name);
            if let Some(parent) = path.parent() {
                fs::create_dir_all(parent)?;
            }
            fs::write(path, text)?;
        }
        Ok(defaults)
    }

    /// Returns `XDG_CONFIG_DIRS`, by which fuzzel finds the administrator's settings, or else ours, if the user has
    /// none.
    pub fn config_folders(&self) -> Result<OsString> {
        let ours = [files::ADMIN_FOLDER.into(), self.folder.clone()];
        Ok(env::join_paths(ours.into_iter().chain(files::system_folders("XDG_CONFIG_DIRS", "/etc/xdg")))?)
    }

    /// Returns the command that starts waybar with the user's settings, the administrator's, or else ours.
    pub fn panel_command(&self) -> Result<Command> {
        let mut waybar = Command::new(program::find("waybar")?);
        waybar.args(["--log-level", "error"]);
        let own = files::user_folder().into_iter().chain(env::home_dir());
        let folders = own.chain([files::ADMIN_FOLDER.into(), self.folder.clone()]).map(|folder| folder.join("waybar"));
        // A style goes with the configuration beside it or beneath it: ours would not suit another's modules.
        let mut style = None;
        for folder in folders {
            let existing = |name| Some(folder.join(name)).filter(|path| path.exists());
            style = style.or_else(|| existing("style.css"));
            if let Some(config) = existing("config").or_else(|| existing("config.jsonc")) {
                waybar.arg("--config").arg(config);
                break;
            }
        }
        if let Some(style) = style {
            waybar.arg("--style").arg(style);
        }

        // Its buttons run wayrayctl, which is beside this program and perhaps not on PATH.
        let beside = env::current_exe().ok().and_then(|own| own.parent().map(Path::to_owned));
        let path = files::system_folders("PATH", "/usr/bin:/bin");
        let missing = beside.filter(|folder| !path.contains(folder));
        let data = files::system_folders("XDG_DATA_DIRS", "/usr/local/share:/usr/share");
        waybar.env("PATH", env::join_paths(missing.into_iter().chain(path))?);
        waybar.env("XDG_DATA_DIRS", env::join_paths(data.iter().chain([&self.folder]))?);
        waybar.env("WAYRAY_PANEL", self.folder.join("waybar"));
        Ok(waybar)
    }
}

impl Drop for DefaultConfigs {
    fn drop(&mut self) {
        // What will not go is overwritten by the next desktop of this name.
        let _ = fs::remove_dir_all(&self.folder);
    }
}
