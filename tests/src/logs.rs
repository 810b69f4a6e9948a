//! The folder in which each test keeps its logs and screenshots: `target/test-logs/latest/SUITE/TEST/`.

use std::cell::Cell;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

const KEPT_RUNS: usize = 5;
/// The path at which a test on a private machine finds its folder.
pub(crate) const INSIDE_A_SITE: &str = "/opt/logs";

/// This suite's folder. Its first use empties it, points `latest` at this run, and removes old runs.
static SUITE_FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let executable = std::env::current_exe().unwrap();
    let root = executable.ancestors().nth(3).unwrap().join("test-logs");
    // All the suites of one `cargo test` have the same parent.
    let run = format!("run-{}", std::os::unix::process::parent_id());
    let name = executable.file_name().unwrap().to_string_lossy();
    let suite = root.join(&run).join(name.rsplit_once('-').map_or(&*name, |(suite, _hash)| suite));
    let _ = fs::remove_dir_all(&suite);
    fs::create_dir_all(&suite).unwrap();
    let link = root.join(format!("latest-{}", std::process::id()));
    symlink(&run, &link).unwrap();
    fs::rename(link, root.join("latest")).unwrap();
    prune(&root);
    suite
});

fn is_finished_run(name: &str) -> bool {
    name.strip_prefix("run-").is_some_and(|parent| !Path::new("/proc").join(parent).exists())
}

/// Removes all finished runs but the newest [`KEPT_RUNS`].
fn prune(root: &Path) {
    let entries = fs::read_dir(root).unwrap().flatten();
    let runs = entries.filter(|entry| is_finished_run(&entry.file_name().to_string_lossy()));
    let mut runs: Vec<_> = runs.filter_map(|run| Some((run.metadata().ok()?.modified().ok()?, run.path()))).collect();
    runs.sort();
    for (_, old) in runs.iter().rev().skip(KEPT_RUNS) {
        let _ = fs::remove_dir_all(old);
    }
}

/// Returns the calling test's folder, and creates it if need be.
pub fn folder() -> PathBuf {
    if crate::site::is_inside() {
        return INSIDE_A_SITE.into();
    }
    let folder = SUITE_FOLDER.join(std::thread::current().name().unwrap_or("unnamed").replace("::", "-"));
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// Returns a new path in the test's folder, numbered in order of use.
pub fn file(name: &str) -> PathBuf {
    thread_local!(static COUNT: Cell<u32> = const { Cell::new(0) });
    COUNT.set(COUNT.get() + 1);
    folder().join(format!("{:02}-{name}", COUNT.get()))
}
