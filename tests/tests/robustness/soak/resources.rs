//! The processes of the private machine, and the resources that they hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::time::Duration;

use wayray_tests::site::RUNTIME_DIR;
use wayray_tests::{poll_within, until};

/// The time in which usage must be back at its baseline. A WM that keeps dying is not restarted for 30 s.
const BASELINE_TIMEOUT: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The number of further buffers that each process may hold. An application keeps one or a few, as its timing has it.
const SPARE_BUFFERS: usize = 4;
/// The further memory that each process may hold: those buffers, and what the allocator keeps.
const SPARE_KIB: usize = 3072;

pub struct ProcessInfo {
    pub pid: u32,
    pub parent: u32,
    pub uid: u32,
    pub name: String,
    pub is_zombie: bool,
    /// The resident memory that no file backs.
    kib: usize,
}

/// Returns every process but this test and the shell above it.
pub fn processes() -> Vec<ProcessInfo> {
    let read = |pid: u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        let field = |name: &str| status.split_once(name)?.1.split_whitespace().next();
        let number = |name: &str| field(name)?.parse::<u32>().ok();
        let kib = ["\nRssAnon:", "\nRssShmem:"].into_iter().filter_map(number).sum::<u32>() as usize;
        let name = field("Name:")?.into();
        let is_zombie = field("\nState:")? == "Z" && number("\nThreads:")? <= 1;
        Some(ProcessInfo { pid, parent: number("\nPPid:")?, uid: number("\nUid:")?, name, is_zombie, kib })
    };
    let pids = fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|&pid| pid != 1 && pid != std::process::id()).filter_map(read).collect()
}

/// The resources that the processes of one program and uid hold in all.
#[derive(Clone, Copy, Default)]
struct ProgramUsage {
    processes: usize,
    descriptors: usize,
    /// The number of descriptors of shared memory, which `descriptors` does not include.
    buffers: usize,
    kib: usize,
}

impl ProgramUsage {
    fn is_back_at(self, baseline: Self) -> bool {
        self.processes == baseline.processes
            && self.descriptors <= baseline.descriptors
            && self.buffers <= baseline.buffers + SPARE_BUFFERS * self.processes
            && self.kib <= baseline.kib + SPARE_KIB * self.processes
    }
}

/// A snapshot of the resources in use on the private machine.
pub struct ResourceUsage {
    /// The usage by program name and uid. For programs that are not WayRay's, only the processes are counted.
    programs: BTreeMap<(String, u32), ProgramUsage>,
    runtime_files: usize,
}

impl ResourceUsage {
    fn measure() -> Self {
        let mut programs = BTreeMap::<_, ProgramUsage>::new();
        // The servers that were killed wait for this test to reap them.
        for entry in processes().into_iter().filter(|entry| !(entry.is_zombie && entry.parent == std::process::id())) {
            let usage = programs.entry((entry.name.clone(), entry.uid)).or_default();
            usage.processes += 1;
            if entry.name.starts_with("wayray") {
                usage.kib += entry.kib;
                let open = fs::read_dir(format!("/proc/{}/fd", entry.pid)).into_iter().flatten().flatten();
                for name in open.filter_map(|descriptor| fs::read_link(descriptor.path()).ok()) {
                    if name.to_string_lossy().starts_with("/memfd:") {
                        usage.buffers += 1;
                    } else {
                        usage.descriptors += 1;
                    }
                }
            }
        }
        Self { programs, runtime_files: count_files(RUNTIME_DIR.as_ref()) }
    }

    fn count(&self, program: &str) -> usize {
        self.programs.iter().filter(|((name, _), _)| name == program).map(|(_, usage)| usage.processes).sum()
    }

    /// Waits until the greeters of earlier logins have ended, and then measures.
    pub fn measure_when_settled(people: usize, workstations: usize) -> Self {
        let expected = [
            ("wayray-worker", workstations),
            ("wayray-session", workstations),
            ("wayray-greeter", workstations - people),
        ];
        let is_settled = || {
            let usage = Self::measure();
            expected.iter().all(|&(program, count)| usage.count(program) == count)
        };
        until("the site to settle", is_settled);
        Self::measure()
    }

    /// Returns the usage of each program, first in `baseline` and then in this snapshot.
    fn pairs<'a>(&'a self, baseline: &'a Self) -> impl Iterator<Item = (&'a (String, u32), [ProgramUsage; 2])> {
        let keys: BTreeSet<_> = self.programs.keys().chain(baseline.programs.keys()).collect();
        keys.into_iter().map(move |key| {
            (key, [baseline, self].map(|resources| resources.programs.get(key).copied().unwrap_or_default()))
        })
    }

    /// Waits until the site holds no more than it did in this snapshot, and returns the new one.
    #[track_caller]
    pub fn await_baseline(&self) -> Self {
        let is_back = |last: &Self| {
            last.runtime_files <= self.runtime_files
                && last.pairs(self).all(|(_, [before, after])| after.is_back_at(before))
        };
        poll_within(BASELINE_TIMEOUT, POLL_INTERVAL, Self::measure, is_back)
            .unwrap_or_else(|last| panic!("something has leaked:\n{}", last.comparison_with(self)))
    }

    /// Returns a table of this snapshot beside `baseline`.
    pub fn comparison_with(&self, baseline: &Self) -> String {
        let mut table =
            format!("{:22}{:>16}{:>16}{:>16}{:>16}\n", "before, after", "processes", "descriptors", "buffers", "KiB");
        for ((name, uid), usages) in self.pairs(baseline) {
            let [before, after] = usages.map(|usage| [usage.processes, usage.descriptors, usage.buffers, usage.kib]);
            let cells: String = before
                .iter()
                .zip(after)
                .map(|(before, after)| format!("{:>16}", format!("{before}, {after}")))
                .collect();
            writeln!(table, "{name:17}{uid:5}{cells}").unwrap();
        }
        table + &format!("runtime files: {}, {}\n", baseline.runtime_files, self.runtime_files)
    }
}

fn count_files(folder: &std::path::Path) -> usize {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| 1 + count_files(&entry.path())).sum()
}
