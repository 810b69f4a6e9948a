//! The paths of the programs under test, and of the tools that the Makefile unpacks or builds.

use std::env;
use std::path::{self, PathBuf};

use crate::site;

/// Returns the path of one of WayRay's programs, as built beside this test unless `WAYRAY_BIN` names another folder.
pub fn program(name: &str) -> PathBuf {
    let folder = match env::var_os("WAYRAY_BIN") {
        Some(folder) if !site::is_inside() => path::absolute(folder).unwrap(),
        _ => env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned(),
    };
    let path = folder.join(name);
    assert!(path.exists(), "{name} is not built; run `make test`, or `cargo build` first");
    path
}

/// Returns cargo's target folder. A private machine does not have it.
pub fn target_dir() -> PathBuf {
    program("wayray-server").ancestors().nth(2).unwrap().to_owned()
}

/// Returns the path of `file` within `target/tools`, whether or not it exists.
pub fn tool(file: &str) -> PathBuf {
    target_dir().join("tools").join(file)
}
