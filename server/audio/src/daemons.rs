//! Runs PipeWire, WirePlumber and pipewire-pulse for one desktop. They end when this program does.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

use anyhow::{Context, Result, bail};
use rustix::process::{self, Pid, PidfdFlags, Signal, WaitId, WaitIdOptions};
use wayray_host::program;

/// A shell script that moves the socket from standard input to where `LISTEN_FDS` has it, and names the process that it
/// is for.
const ACTIVATION_SCRIPT: &str = r#"LISTEN_FDS=1 LISTEN_PID=$$ exec "$0" 3<&0 </dev/null"#;
/// The files that keep WirePlumber from the server's devices. Version 0.4 reads the first two, and 0.5 the last.
const WIREPLUMBER_SETTINGS: [(&str, &str); 3] = [
    ("wireplumber/main.lua.d/89-wayray.lua", include_str!("../wireplumber/main.lua")),
    ("wireplumber/bluetooth.lua.d/89-wayray.lua", include_str!("../wireplumber/bluetooth.lua")),
    ("wireplumber/wireplumber.conf.d/89-wayray.conf", include_str!("../wireplumber/wireplumber.conf")),
];
/// The variables that silence the daemons, unless the environment has them already.
///
/// The daemons share the server's log, and complain of each thing that they do without.
const LOG_LEVELS: [(&str, &str); 2] = [("PIPEWIRE_DEBUG", "0"), ("WIREPLUMBER_DEBUG", "0")];

/// The sound daemons that have been started for a desktop whose user has none.
pub struct PipeWireDaemons {
    /// The daemons' runtime and configuration folder.
    folder: PathBuf,
    /// The name and the pidfd of each daemon.
    running: Vec<(&'static str, OwnedFd)>,
}

impl PipeWireDaemons {
    /// Starts PipeWire, the first of the daemons, on a socket that is listening already.
    pub fn start_pipewire(folder: &Path, socket: OwnedFd) -> Result<Self> {
        let mut daemons = Self { folder: folder.into(), running: Vec::new() };
        daemons.start("pipewire", socket_activated("pipewire", socket)?)?;
        Ok(daemons)
    }

    /// Writes WirePlumber's settings, and starts it.
    pub fn start_wireplumber(&mut self) -> Result<()> {
        for (name, text) in WIREPLUMBER_SETTINGS {
            let path = self.folder.join(name);
            write_with_folders(&path, text).with_context(|| format!("cannot write {path:?}"))?;
        }
        let mut command = Command::new(program::find("wireplumber")?);
        command.stdin(Stdio::null()).env("XDG_STATE_HOME", state_folder().unwrap_or_else(|| self.folder.clone()));
        self.start("wireplumber", command)
    }

    /// Starts pipewire-pulse on a socket that is listening already.
    pub fn start_pulse(&mut self, socket: OwnedFd) -> Result<()> {
        self.start("pipewire-pulse", socket_activated("pipewire-pulse", socket)?)
    }

    /// Returns a descriptor for each daemon, which becomes readable when that daemon ends.
    pub fn pidfds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.running.iter().map(|(_, pidfd)| pidfd.as_fd())
    }

    /// Returns an error if any daemon has ended.
    pub fn check(&self) -> Result<()> {
        for (name, pidfd) in &self.running {
            let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG;
            if process::waitid(WaitId::PidFd(pidfd.as_fd()), options)?.is_some() {
                bail!("{name} has ended");
            }
        }
        Ok(())
    }

    /// Starts a daemon in the desktop's own folder, so that it is sent SIGTERM when this program ends.
    fn start(&mut self, name: &'static str, mut command: Command) -> Result<()> {
        command.env("XDG_RUNTIME_DIR", &self.folder).env("XDG_CONFIG_HOME", &self.folder);
        // Names on the user's bus, and its portals, belong to the PipeWire of a login at the console.
        command.env("DBUS_SESSION_BUS_ADDRESS", "disabled:").env_remove("DISPLAY").env_remove("PULSE_RUNTIME_PATH");
        command.envs(LOG_LEVELS.into_iter().filter(|(name, _)| env::var_os(name).is_none()));
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(process::set_parent_process_death_signal(Some(Signal::TERM))?)) };
        let child = command.spawn().with_context(|| format!("cannot start {name}"))?;
        self.running.push((name, process::pidfd_open(Pid::from_child(&child), PidfdFlags::empty())?));
        Ok(())
    }
}

/// Returns a command that runs the program `name` with `socket`, as systemd's socket activation would.
fn socket_activated(name: &str, socket: OwnedFd) -> Result<Command> {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", ACTIVATION_SCRIPT]).arg(program::find(name)?).stdin(socket);
    Ok(command)
}

/// Writes a file, and makes its folder if that is missing.
fn write_with_folders(path: &Path, text: &str) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    fs::write(path, text)
}

/// Returns the folder in which WirePlumber remembers volumes, apart from those of a login at the console.
fn state_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let state_home = match variable("XDG_STATE_HOME") {
        Some(folder) => folder,
        None => variable("HOME")?.join(".local/state"),
    };
    Some(state_home.join("wayray-audio"))
}
