//! PipeWire, WirePlumber and pipewire-pulse for one desktop. They end when this program does.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, bail};
use rustix::process::{self, Pid, PidfdFlags, Signal, WaitId, WaitIdOptions};
use wayray_host::program;

/// Moves the socket from standard input to where `LISTEN_FDS` has it, and names the process that it is for.
const ACTIVATE: &str = r#"LISTEN_FDS=1 LISTEN_PID=$$ exec "$0" 3<&0 </dev/null"#;
/// They keep WirePlumber from the server's devices. Version 0.4 reads the first two, and 0.5 the last.
const SETTINGS: [(&str, &str); 3] = [
    ("wireplumber/main.lua.d/89-wayray.lua", include_str!("../wireplumber/main.lua")),
    ("wireplumber/bluetooth.lua.d/89-wayray.lua", include_str!("../wireplumber/bluetooth.lua")),
    ("wireplumber/wireplumber.conf.d/89-wayray.conf", include_str!("../wireplumber/wireplumber.conf")),
];
/// Unless they are asked for more, since they share the server's log and complain of each thing that they do without.
const LOG_LEVELS: [(&str, &str); 2] = [("PIPEWIRE_DEBUG", "0"), ("WIREPLUMBER_DEBUG", "0")];

pub struct Daemons {
    folder: PathBuf,
    running: Vec<(&'static str, OwnedFd)>,
}

impl Daemons {
    pub fn start_pipewire(folder: &Path, socket: OwnedFd) -> Result<Self> {
        let mut daemons = Self { folder: folder.into(), running: Vec::new() };
        daemons.start("pipewire", activated("pipewire", socket)?)?;
        Ok(daemons)
    }

    pub fn start_wireplumber(&mut self) -> Result<()> {
        for (name, text) in SETTINGS {
            let path = self.folder.join(name);
            let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, text));
            written.with_context(|| format!("cannot write {path:?}"))?;
        }
        let mut command = Command::new(program::find("wireplumber")?);
        command.stdin(Stdio::null()).env("XDG_STATE_HOME", state_folder().unwrap_or_else(|| self.folder.clone()));
        self.start("wireplumber", command)
    }

    pub fn start_pulse(&mut self, socket: OwnedFd) -> Result<()> {
        self.start("pipewire-pulse", activated("pipewire-pulse", socket)?)
    }

    /// Each can be read once its daemon has ended.
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.running.iter().map(|(_, handle)| handle.as_fd())
    }

    pub fn check(&self) -> Result<()> {
        for (name, handle) in &self.running {
            if process::waitid(WaitId::PidFd(handle.as_fd()), WaitIdOptions::EXITED | WaitIdOptions::NOHANG)?.is_some()
            {
                bail!("{name} has ended");
            }
        }
        Ok(())
    }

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

fn activated(name: &str, socket: OwnedFd) -> Result<Command> {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", ACTIVATE]).arg(program::find(name)?).stdin(socket);
    Ok(command)
}

/// Volumes are remembered, apart from those at the console.
fn state_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")))?.join("wayray-audio"))
}
