//! What the server's programs use in all. A site has a process namespace of its own, so every one found is ours.

use std::fs;
use std::path::PathBuf;

/// Applications' own buffers, which the compositor maps.
const NOT_OURS: [&str; 2] = ["memfd:test-window", "memfd:foot"];

/// PSS.
pub fn megabytes() -> f64 {
    let maps: String = processes().filter_map(|process| fs::read_to_string(process.join("smaps")).ok()).collect();
    let mut counted = true;
    let kilobytes = maps.lines().filter_map(|line| {
        let (key, rest) = line.split_once(' ')?;
        if !key.ends_with(':') {
            counted = !NOT_OURS.iter().any(|name| line.contains(name));
        }
        rest.trim().strip_suffix(" kB").filter(|_| counted && key == "Pss:")?.parse::<f64>().ok()
    });
    kilobytes.sum::<f64>() / 1024.0
}

/// Of the threads that are alive.
pub fn cpu_milliseconds() -> f64 {
    let threads = processes().filter_map(|process| fs::read_dir(process.join("task")).ok()).flatten().flatten();
    let statistics = threads.filter_map(|thread| fs::read_to_string(thread.path().join("schedstat")).ok());
    statistics.filter_map(|line| line.split(' ').next()?.parse::<f64>().ok()).sum::<f64>() / 1e6
}

fn processes() -> impl Iterator<Item = PathBuf> {
    let is_server = |name: String| name.starts_with("wayray-") && name != "wayray-client\n";
    let processes = fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().path());
    processes.filter(move |process| fs::read_to_string(process.join("comm")).is_ok_and(is_server))
}
