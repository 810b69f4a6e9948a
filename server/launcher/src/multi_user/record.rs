//! The root-owned file by which the next server finds a running desktop.

use std::fs;
use std::os::fd::OwnedFd;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustix::process::{Pid, PidfdFlags, pidfd_open};
use serde::{Deserialize, Serialize};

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
            worker_birth: birth(worker).context("the worker has ended")?,
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        let record: Self = serde_json::from_slice(&fs::read(path)?)?;
        ensure!(record.version <= VERSION, "it is from a later release");
        Ok(record)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        replace_file(path, &serde_json::to_vec(self)?, 0o600)
    }

    /// A descriptor that can signal the worker, and is readable once it has ended. `None` if it is long gone.
    pub fn open_worker(&self) -> Option<OwnedFd> {
        let pid = Pid::from_raw(self.worker_pid)?;
        let handle = pidfd_open(pid, PidfdFlags::empty()).ok()?;
        (birth(pid)? == self.worker_birth).then_some(handle)
    }
}

/// Which boot, and which tick of it.
fn birth(pid: Pid) -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
    // The start time is field 22, and the name is field 2.
    Some(format!("{} {}", boot.trim(), String::from_utf8_lossy(&stat).rsplit_once(") ")?.1.split(' ').nth(19)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_that_only_has_the_workers_id_is_not_the_worker() {
        let person = Person { name: "alice".into(), uid: 1000, groups: Vec::new() };
        let mut record = Record::new(&person, rustix::process::getpid()).unwrap();
        assert!(record.open_worker().is_some());
        record.worker_birth.push('0');
        assert!(record.open_worker().is_none());
    }
}
