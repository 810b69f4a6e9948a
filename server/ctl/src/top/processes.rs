//! Reads from /proc how much processor time and memory each process uses.

use std::collections::HashMap;
use std::fs;

use nix::unistd::{SysconfVar, sysconf};

pub struct ProcessUsage {
    pub uid: u32,
    pub name: String,
    pub cpu_seconds: f64,
    /// The process's anonymous and shared memory, without mapped files.
    pub megabytes: f64,
}

/// Every process, by pid and start time, since pids are used again.
pub type ProcessTable = HashMap<(String, u64), ProcessUsage>;

pub fn read() -> ProcessTable {
    let ticks_per_second = sysconf(SysconfVar::CLK_TCK).ok().flatten().unwrap_or(100) as f64;
    let read_process = |entry: fs::DirEntry| {
        let pid = entry.file_name().into_string().ok().filter(|name| name.parse::<u32>().is_ok())?;
        let stat = fs::read(entry.path().join("stat")).unwrap_or_default();
        let status = fs::read(entry.path().join("status")).unwrap_or_default();
        let stat = String::from_utf8_lossy(&stat);
        let status = String::from_utf8_lossy(&status);
        // The name may hold anything, brackets too.
        let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
        // The fields are numbered as in proc(5), where the one after the name is the third.
        let field = |number: usize| fields.split(' ').nth(number - 3)?.parse::<u64>().ok();
        let line = |key: &str| {
            status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<u32>().ok())
        };
        let process = ProcessUsage {
            uid: line("Uid:")?,
            name: name.into(),
            cpu_seconds: (field(14)? + field(15)?) as f64 / ticks_per_second,
            megabytes: (f64::from(line("RssAnon:")?) + f64::from(line("RssShmem:")?)) / 1024.0,
        };
        Some(((pid, field(22)?), process))
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read_process).collect()
}
