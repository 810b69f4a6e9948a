//! canoe, a window manager written for river, as published. `make test-river` installs it and runs these.

// Helpers fail their test by panicking.
#![allow(clippy::panic, clippy::unwrap_used)]

mod desktop;
mod signatures;
