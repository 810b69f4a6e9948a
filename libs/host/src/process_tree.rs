//! The processes beneath this one.

use std::fs;

use rustix::process::{self, Pid};

/// Parents come before their children.
pub fn descendants() -> Vec<Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut others: Vec<_> = entries.filter_map(|entry| family(&fs::read(entry.path().join("stat")).ok()?)).collect();
    let mut found = vec![process::getpid()];
    let mut next = 0;
    while let Some(&ancestor) = found.get(next) {
        found.extend(others.extract_if(.., |(_, parent)| *parent == ancestor).map(|(pid, _)| pid));
        next += 1;
    }
    found.split_off(1)
}

/// Looks no more than 32 generations up.
pub fn is_descendant(pid: Pid, ancestor: Pid) -> bool {
    let parent = |pid: &Pid| Some(family(&fs::read(format!("/proc/{pid}/stat")).ok()?)?.1);
    std::iter::successors(parent(&pid), parent).take(32).any(|pid| pid == ancestor)
}

/// A process and its parent, from `PID (NAME) STATE PARENT ...`. The name may hold anything.
fn family(stat: &[u8]) -> Option<(Pid, Pid)> {
    let stat = String::from_utf8_lossy(stat);
    let pid = |text: &str| Pid::from_raw(text.parse().ok()?);
    Some((pid(stat.split(' ').next()?)?, pid(stat.rsplit_once(") ")?.1.split(' ').nth(1)?)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_pass_for_a_parent() {
        assert_eq!(family(b"70 (a) S 9 \xff) R 12 70 70"), Pid::from_raw(70).zip(Pid::from_raw(12)));
    }
}
