//! Finds the descendants of a process, from /proc.

use std::fs;

use rustix::process::{self, Pid};

/// Returns every descendant of this process, with parents before their children.
pub fn descendants() -> Vec<Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut others: Vec<_> =
        entries.filter_map(|entry| parse_pid_and_parent(&fs::read(entry.path().join("stat")).ok()?)).collect();
    let mut found = vec![process::getpid()];
    let mut next = 0;
    while let Some(&ancestor) = found.get(next) {
        found.extend(others.extract_if(.., |(_, parent)| *parent == ancestor).map(|(pid, _)| pid));
        next += 1;
    }
    found.split_off(1)
}

/// Returns whether `ancestor` is among the 32 nearest ancestors of `pid`.
pub fn is_descendant(pid: Pid, ancestor: Pid) -> bool {
    std::iter::successors(parent_of(pid), |&pid| parent_of(pid)).take(32).any(|pid| pid == ancestor)
}

fn parent_of(pid: Pid) -> Option<Pid> {
    let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
    let (_, parent) = parse_pid_and_parent(&stat)?;
    Some(parent)
}

/// Returns a process and its parent from its stat file, `PID (NAME) STATE PARENT ...`. The name may hold anything.
fn parse_pid_and_parent(stat: &[u8]) -> Option<(Pid, Pid)> {
    let stat = String::from_utf8_lossy(stat);
    let parse_pid = |text: &str| Pid::from_raw(text.parse().ok()?);
    let pid = parse_pid(stat.split(' ').next()?)?;
    let (_, after_name) = stat.rsplit_once(") ")?;
    let parent = parse_pid(after_name.split(' ').nth(1)?)?;
    Some((pid, parent))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_pass_for_a_parent() {
        assert_eq!(parse_pid_and_parent(b"70 (a) S 9 \xff) R 12 70 70"), Pid::from_raw(70).zip(Pid::from_raw(12)));
    }
}
