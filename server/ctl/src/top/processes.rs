//! What each user's processes take, from /proc.

use std::collections::HashMap;
use std::fs;

use nix::unistd::{SysconfVar, sysconf};

pub struct Process {
    pub uid: u32,
    pub name: String,
    pub cpu_seconds: f64,
    /// Its own pages and shared memory, without mapped files.
    pub megabytes: f64,
}

/// By pid and starting time, since pids are used again.
pub type Processes = HashMap<(String, u64), Process>;

pub fn read() -> Processes {
    let ticks_a_second = sysconf(SysconfVar::CLK_TCK).ok().flatten().unwrap_or(100) as f64;
    let one = |entry: fs::DirEntry| {
        let pid = entry.file_name().into_string().ok().filter(|name| name.parse::<u32>().is_ok())?;
        let [stat, status] = ["stat", "status"].map(|file| fs::read(entry.path().join(file)).unwrap_or_default());
        let (stat, status) = (String::from_utf8_lossy(&stat), String::from_utf8_lossy(&status));
        // The name may hold anything, brackets too.
        let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let field = |number: usize| fields.split(' ').nth(number - 3)?.parse::<u64>().ok();
        let line = |key: &str| {
            status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<u32>().ok())
        };
        let process = Process {
            uid: line("Uid:")?,
            name: name.into(),
            cpu_seconds: (field(14)? + field(15)?) as f64 / ticks_a_second,
            megabytes: (f64::from(line("RssAnon:")?) + f64::from(line("RssShmem:")?)) / 1024.0,
        };
        Some(((pid, field(22)?), process))
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(one).collect()
}
