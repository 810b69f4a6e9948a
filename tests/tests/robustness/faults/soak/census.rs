//! The processes of the private machine, and what they hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::time::Duration;

use wayray_tests::site::RUNTIME_DIR;
use wayray_tests::{look_within, until};

/// A WM that keeps dying is left to rest for 30 s.
const TIME_TO_RETURN: Duration = Duration::from_secs(60);
const BETWEEN_COUNTS: Duration = Duration::from_millis(50);
/// For each process. An application keeps one buffer or a few, as its timing has it.
const SPARE_BUFFERS: usize = 4;
/// For each process: those buffers, and what the allocator keeps.
const SPARE_KIB: usize = 3072;

pub struct Entry {
    pub pid: u32,
    pub parent: u32,
    pub uid: u32,
    pub name: String,
    pub is_zombie: bool,
    /// Resident, and not a file's.
    kib: usize,
}

/// All but this test and the shell above it.
pub fn processes() -> Vec<Entry> {
    let read = |pid: u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        let field = |name: &str| status.split_once(name)?.1.split_whitespace().next();
        let number = |name: &str| field(name)?.parse::<u32>().ok();
        let kib = ["\nRssAnon:", "\nRssShmem:"].into_iter().filter_map(number).sum::<u32>() as usize;
        let (name, is_zombie) = (field("Name:")?.into(), field("\nState:")? == "Z" && number("\nThreads:")? <= 1);
        Some(Entry { pid, parent: number("\nPPid:")?, uid: number("\nUid:")?, name, is_zombie, kib })
    };
    let pids = fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|&pid| pid != 1 && pid != std::process::id()).filter_map(read).collect()
}

#[derive(Clone, Copy, Default)]
struct Load {
    processes: usize,
    descriptors: usize,
    /// The descriptors of shared memory, which the others do not include.
    buffers: usize,
    kib: usize,
}

impl Load {
    fn is_back_at(self, baseline: Self) -> bool {
        self.processes == baseline.processes
            && self.descriptors <= baseline.descriptors
            && self.buffers <= baseline.buffers + SPARE_BUFFERS * self.processes
            && self.kib <= baseline.kib + SPARE_KIB * self.processes
    }
}

pub struct Census {
    /// By program and uid. Of other programs than ours, only the processes are counted.
    loads: BTreeMap<(String, u32), Load>,
    runtime_files: usize,
}

impl Census {
    fn take() -> Self {
        let mut loads = BTreeMap::<_, Load>::new();
        // The servers that were killed wait for this test to reap them.
        for entry in processes().into_iter().filter(|entry| !(entry.is_zombie && entry.parent == std::process::id())) {
            let load = loads.entry((entry.name.clone(), entry.uid)).or_default();
            load.processes += 1;
            if entry.name.starts_with("wayray") {
                load.kib += entry.kib;
                let open = fs::read_dir(format!("/proc/{}/fd", entry.pid)).into_iter().flatten().flatten();
                for name in open.filter_map(|descriptor| fs::read_link(descriptor.path()).ok()) {
                    *if name.to_string_lossy().starts_with("/memfd:") {
                        &mut load.buffers
                    } else {
                        &mut load.descriptors
                    } += 1;
                }
            }
        }
        Self { loads, runtime_files: count_files(RUNTIME_DIR.as_ref()) }
    }

    fn count(&self, program: &str) -> usize {
        self.loads.iter().filter(|((name, _), _)| name == program).map(|(_, load)| load.processes).sum()
    }

    /// Once the login screens of past visits have ended.
    pub fn of_a_calm_site(people: usize, desks: usize) -> Self {
        let expected = [("wayray-worker", desks), ("wayray-session", desks), ("wayray-greeter", desks - people)];
        let is_calm = || {
            let census = Self::take();
            expected.iter().all(|&(program, count)| census.count(program) == count)
        };
        until("the site to calm down", is_calm);
        Self::take()
    }

    fn pairs<'a>(&'a self, baseline: &'a Self) -> impl Iterator<Item = (&'a (String, u32), [Load; 2])> {
        let keys: BTreeSet<_> = self.loads.keys().chain(baseline.loads.keys()).collect();
        keys.into_iter()
            .map(move |key| (key, [baseline, self].map(|one| one.loads.get(key).copied().unwrap_or_default())))
    }

    /// Waits until the site holds no more than it did for this census, and gives the new one.
    #[track_caller]
    pub fn await_return(&self) -> Self {
        let has_returned = |last: &Self| {
            last.runtime_files <= self.runtime_files && last.pairs(self).all(|(_, [then, now])| now.is_back_at(then))
        };
        look_within(TIME_TO_RETURN, BETWEEN_COUNTS, Self::take, has_returned)
            .unwrap_or_else(|last| panic!("something has leaked:\n{}", last.beside(self)))
    }

    pub fn beside(&self, baseline: &Self) -> String {
        let mut table =
            format!("{:22}{:>16}{:>16}{:>16}{:>16}\n", "before, after", "processes", "descriptors", "buffers", "KiB");
        for ((name, uid), loads) in self.pairs(baseline) {
            let [then, now] = loads.map(|load| [load.processes, load.descriptors, load.buffers, load.kib]);
            let cells: String =
                then.iter().zip(now).map(|(then, now)| format!("{:>16}", format!("{then}, {now}"))).collect();
            writeln!(table, "{name:17}{uid:5}{cells}").unwrap();
        }
        table + &format!("runtime files: {}, {}\n", baseline.runtime_files, self.runtime_files)
    }
}

fn count_files(folder: &std::path::Path) -> usize {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| 1 + count_files(&entry.path())).sum()
}
