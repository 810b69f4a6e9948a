//! The memory and CPU that the server's programs use in all. A site has a process namespace of its own, so every one
//! found is ours.

use std::fs;
use std::path::PathBuf;

/// The names of applications' own buffers, which the compositor maps.
const NOT_OURS: [&str; 2] = ["memfd:test-window", "memfd:foot"];

/// Returns the proportional set size (PSS) of the server's programs.
pub fn megabytes() -> f64 {
    let maps: String = processes().filter_map(|process| fs::read_to_string(process.join("smaps")).ok()).collect();
    let mut counted = true;
    let mut kilobytes = 0.0;
    for line in maps.lines() {
        let Some((key, rest)) = line.split_once(' ') else { continue };
        // Each mapping has a line that names it, and then one for each of its figures.
        if !key.ends_with(':') {
            counted = !NOT_OURS.iter().any(|name| line.contains(name));
        } else if counted && key == "Pss:" {
            kilobytes += rest.trim().strip_suffix(" kB").and_then(|size| size.parse::<f64>().ok()).unwrap_or(0.0);
        }
    }
    kilobytes / 1024.0
}

/// Returns the CPU time that the live threads of the server's programs have used.
pub fn cpu_milliseconds() -> f64 {
    let threads = processes().filter_map(|process| fs::read_dir(process.join("task")).ok()).flatten().flatten();
    let statistics = threads.filter_map(|thread| fs::read_to_string(thread.path().join("schedstat")).ok());
    statistics.filter_map(|line| line.split(' ').next()?.parse::<f64>().ok()).sum::<f64>() / 1e6
}

/// Returns the folders in `/proc` of the server's programs.
fn processes() -> impl Iterator<Item = PathBuf> {
    let is_server = |name: String| name.starts_with("wayray-") && name != "wayray-client\n";
    let processes = fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().path());
    processes.filter(move |process| fs::read_to_string(process.join("comm")).is_ok_and(is_server))
}
