//! The root-owned file by which the next server finds a running desktop.

use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use rustix::process::{Pid, PidfdFlags, pidfd_open};
use serde::{Deserialize, Serialize};
use wayray_host::descriptors;

use super::clock;
use crate::store::replace_file;
use crate::worker::orders::Person;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Record {
    version: u32,
    pub user: String,
    pub uid: u32,
    /// Those of the settings that the user was in at their last login.
    #[serde(default)]
    pub groups: Vec<String>,
    /// In seconds since 1970.
    pub started: u64,
    /// By [`clock::now`], in milliseconds.
    pub detached_since: Option<u64>,
    /// What logind calls the session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logind_id: Option<String>,
    worker_pid: i32,
    /// Tells the worker from a later process with the same id.
    worker_birth: String,
}

impl Record {
    pub fn new(person: &Person, worker: Pid) -> Result<Self> {
        Ok(Self {
            version: VERSION,
            user: person.name.clone(),
            uid: person.uid,
            groups: person.groups.clone(),
            started: clock::seconds_since_1970(),
            detached_since: None,
            logind_id: None,
            worker_pid: worker.as_raw_pid(),
            worker_birth: birth(worker)?.context("the worker has ended")?,
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        let record: Self = serde_json::from_slice(&fs::read(path)?)?;
        ensure!(record.version <= VERSION, "it is from a later release");
        Ok(record)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let bytes = serde_json::to_vec(self)?;
        // A stale record could have the next server end a desktop that is in use, as detached for too long.
        replace_file(path, &bytes, 0o600).or_else(|error| overwrite(path, bytes).map_err(|_| error))
    }

    /// A descriptor that can signal the worker, and is readable once it has ended. `None` if it is long gone.
    pub fn open_worker(&self) -> io::Result<Option<OwnedFd>> {
        let Some(pid) = Pid::from_raw(self.worker_pid) else { return Ok(None) };
        let Some(handle) = if_there(pidfd_open(pid, PidfdFlags::empty()).map_err(Into::into))? else { return Ok(None) };
        Ok(birth(pid)?.filter(|birth| *birth == self.worker_birth).map(|_| handle))
    }
}

/// In one write, which needs no more room on a full disk. Spaces cover what is left of the old text.
fn overwrite(path: &Path, mut bytes: Vec<u8>) -> io::Result<()> {
    let file = fs::File::options().write(true).open(path)?;
    bytes.resize(bytes.len().max(file.metadata()?.len() as usize), b' ');
    file.write_all_at(&bytes, 0)
}

/// Which boot, and which tick of it.
fn birth(pid: Pid) -> io::Result<Option<String>> {
    let boot = if_there(fs::read_to_string("/proc/sys/kernel/random/boot_id"))?.unwrap_or_default();
    let stat = if_there(fs::read(format!("/proc/{pid}/stat")))?.unwrap_or_default();
    let stat = String::from_utf8_lossy(&stat);
    // The start time is field 22, and the name is field 2.
    let tick = stat.rsplit_once(") ").and_then(|(_, rest)| rest.split(' ').nth(19));
    Ok(tick.map(|tick| format!("{} {tick}", boot.trim())))
}

/// A want of descriptors must not pass for a desktop's end.
fn if_there<T>(opened: io::Result<T>) -> io::Result<Option<T>> {
    opened.map(Some).or_else(|error| if descriptors::are_exhausted(&error) { Err(error) } else { Ok(None) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_that_only_has_the_workers_id_is_not_the_worker() {
        let person = Person { name: "alice".into(), uid: 1000, groups: Vec::new() };
        let mut record = Record::new(&person, rustix::process::getpid()).unwrap();
        assert!(record.open_worker().unwrap().is_some());
        record.worker_birth.push('0');
        assert!(record.open_worker().unwrap().is_none());
    }
}
