//! The login screen and the terminal's side of logging in, against a multi-user server with real PAM.
//!
//! The greeter's title says in words what its screen shows, so `wait window` waits for a state.

// Helpers fail their test by panicking.
mod card_readers;
mod keys;
mod kiosk;
mod states;
mod terminal;

use std::fs;
use std::path::{Path, PathBuf};

use wayray_tests::{Running, logs, program, site};

/// The processes of the private machine that run the program `name`.
fn running(name: &str) -> Vec<Running> {
    let matching = |entry: fs::DirEntry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let (pid, rest) = stat.split_once(&format!(" ({name}) "))?;
        (!rest.starts_with('Z')).then(|| Running::new(pid.parse().unwrap()))
    };
    fs::read_dir("/proc").unwrap().flatten().filter_map(matching).collect()
}

/// Runs `test` on a private machine that has this file of an unpacked package.
fn enter_with_tool(file: &str, test: impl FnOnce(PathBuf)) {
    let name = Path::new(file).file_name().unwrap();
    let passed = logs::folder().join(name);
    if !site::is_inside() {
        let unpacked = program("wayray-server").ancestors().nth(2).unwrap().join("tools").join(file);
        assert!(fs::copy(&unpacked, &passed).is_ok(), "{} is missing; run `make test-deps`", unpacked.display());
    }
    site::enter(|| {
        let tool = Path::new("/opt/bin").join(name);
        fs::copy(&passed, &tool).unwrap();
        fs::remove_file(passed).unwrap();
        test(tool);
    });
}
