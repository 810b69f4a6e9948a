//! Three servers and real etcd, each in a network namespace of its own. `make test-group` runs these.

// The helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod access;
mod cards;
mod etcd;
mod faults;
mod fixture;
mod passes;
mod roaming;
mod shadow;

use std::fs;
use std::path::Path;

use wayray_tests::{logs, look_until, program, site};

/// Runs `test` on a private machine that has etcd's programs.
fn enter(test: impl FnOnce()) {
    let tools = [("etcd-server", "etcd"), ("etcd-client", "etcdctl")];
    for (package, name) in tools.into_iter().filter(|_| !site::is_inside()) {
        let unpacked = program("wayray-server").ancestors().nth(2).unwrap().join("tools").join(package);
        let copied = fs::copy(unpacked.join("usr/bin").join(name), logs::folder().join(name));
        assert!(copied.is_ok(), "{} is missing; run `make test-deps`", unpacked.display());
    }
    site::enter(|| {
        for (_, name) in tools {
            fs::copy(logs::folder().join(name), Path::new("/opt/bin").join(name)).unwrap();
            fs::remove_file(logs::folder().join(name)).unwrap();
        }
        test();
    });
}

/// Nothing signals that one server has heard of another's change, so this asks until it has.
#[track_caller]
fn await_equal<T: PartialEq<U> + std::fmt::Debug, U: std::fmt::Debug>(ask: impl FnMut() -> T, wanted: U) {
    if let Err(found) = look_until(ask, |found| *found == wanted) {
        panic!("it stays {found:?}, and not {wanted:?}");
    }
}
