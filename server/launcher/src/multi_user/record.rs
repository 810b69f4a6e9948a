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
use crate::worker::messages::AdmittedUser;

const VERSION: u32 = 1;

/// The stored facts of one desktop. Servers of other releases read it, so its stored names are fixed.
#[derive(Serialize, Deserialize)]
pub struct DesktopRecord {
    version: u32,
    pub user: String,
    pub uid: u32,
    /// The groups that the settings name and that the user was in at their last login.
    #[serde(default)]
    pub groups: Vec<String>,
    /// The time at which the desktop started, in seconds since 1970.
    pub started: u64,
    /// The time since which the desktop has been detached, in milliseconds by [`clock::now`].
    pub detached_since: Option<u64>,
    /// The id that logind has given the session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logind_id: Option<String>,
    worker_pid: i32,
    /// The worker's [`start_stamp`], which tells it from a later process with the same id.
    #[serde(rename = "worker_birth")]
    worker_start_stamp: String,
}

impl DesktopRecord {
    pub fn new(user: &AdmittedUser, worker: Pid) -> Result<Self> {
        Ok(Self {
            version: VERSION,
            user: user.name.clone(),
            uid: user.uid,
            groups: user.groups.clone(),
            started: clock::seconds_since_1970(),
            detached_since: None,
            logind_id: None,
            worker_pid: worker.as_raw_pid(),
            worker_start_stamp: start_stamp(worker)?.context("the worker has ended")?,
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        let record: Self = serde_json::from_slice(&fs::read(path)?)?;
        ensure!(record.version <= VERSION, "it is from a later release");
        Ok(record)
    }

    /// Replaces the record's file, or overwrites it in place if that fails.
    pub fn write(&self, path: &Path) -> Result<()> {
        let bytes = serde_json::to_vec(self)?;
        // A stale record could have the next server end a desktop that is in use, as detached for too long.
        replace_file(path, &bytes, 0o600).or_else(|error| overwrite(path, bytes).map_err(|_| error))
    }

    /// Returns a pidfd that can signal the worker, and is readable once it has ended, or `None` if it is long gone.
    pub fn open_worker(&self) -> io::Result<Option<OwnedFd>> {
        let Some(pid) = Pid::from_raw(self.worker_pid) else { return Ok(None) };
        let Some(pidfd) = none_if_missing(pidfd_open(pid, PidfdFlags::empty()).map_err(Into::into))? else {
            return Ok(None);
        };
        let is_worker = start_stamp(pid)?.is_some_and(|stamp| stamp == self.worker_start_stamp);
        Ok(is_worker.then_some(pidfd))
    }
}

/// Overwrites a file in one write, which needs no more room on a full disk. Spaces cover what is left of the old text.
fn overwrite(path: &Path, mut bytes: Vec<u8>) -> io::Result<()> {
    let file = fs::File::options().write(true).open(path)?;
    bytes.resize(bytes.len().max(file.metadata()?.len() as usize), b' ');
    file.write_all_at(&bytes, 0)
}

/// Returns the boot and the clock tick at which a process started, or `None` if there is no such process.
fn start_stamp(pid: Pid) -> io::Result<Option<String>> {
    let boot = none_if_missing(fs::read_to_string("/proc/sys/kernel/random/boot_id"))?.unwrap_or_default();
    let stat = none_if_missing(fs::read(format!("/proc/{pid}/stat")))?.unwrap_or_default();
    let stat = String::from_utf8_lossy(&stat);
    // The start time is field 22, and the name is field 2.
    let tick = stat.rsplit_once(") ").and_then(|(_, rest)| rest.split(' ').nth(19));
    Ok(tick.map(|tick| format!("{} {tick}", boot.trim())))
}

/// Turns an error into `None`, except a lack of descriptors, which must not pass for a desktop's end.
fn none_if_missing<T>(opened: io::Result<T>) -> io::Result<Option<T>> {
    match opened {
        Ok(value) => Ok(Some(value)),
        Err(error) if descriptors::are_exhausted(&error) => Err(error),
        Err(_) => Ok(None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_that_only_has_the_workers_id_is_not_the_worker() {
        let user = AdmittedUser { name: "alice".into(), uid: 1000, groups: Vec::new() };
        let mut record = DesktopRecord::new(&user, rustix::process::getpid()).unwrap();
        assert!(record.open_worker().unwrap().is_some());
        record.worker_start_stamp.push('0');
        assert!(record.open_worker().unwrap().is_none());
    }
}
