//! Three servers and real etcd, each in a network namespace of its own. `make test-group` runs these.

// Helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod access;
mod cards;
mod etcd;
mod faults;
mod fixture;
mod passes;
mod roaming;
mod shadow;

use wayray_tests::{poll_until, site};

/// Runs `test` on a private machine that has etcd's programs.
fn enter(test: impl FnOnce()) {
    site::enter_with_tools(&["etcd-server/usr/bin/etcd", "etcd-client/usr/bin/etcdctl"], test);
}

/// Polls until `sample` returns `wanted`, since no event says that one server has learnt of another's change.
#[track_caller]
fn await_equal<T: PartialEq<U> + std::fmt::Debug, U: std::fmt::Debug>(sample: impl FnMut() -> T, wanted: U) {
    if let Err(found) = poll_until(sample, |found| *found == wanted) {
        panic!("it stays {found:?}, and not {wanted:?}");
    }
}
