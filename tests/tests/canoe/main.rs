//! canoe, a window manager written for river, as published. `make test-river` installs it and runs these.

#![allow(clippy::panic, clippy::unwrap_used)]

mod desktop;
mod signatures;

use std::path::PathBuf;

fn tools() -> PathBuf {
    wayray_tests::program("wayrayctl").ancestors().nth(2).unwrap().join("tools")
}
