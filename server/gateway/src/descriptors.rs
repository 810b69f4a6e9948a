//! Descriptors that a session sends. Polling or closing some kinds takes as long as their sender likes, as with a
//! lingering socket or a file on a FUSE mount, and the thread that serves everyone must do neither.

use std::os::fd::{AsRawFd, OwnedFd};
use std::{fs, io, thread};

use wayray_host::tab_socket::TabError;

/// As /proc names them. A file's name there starts with a slash.
const FENCES: [&str; 3] = ["pipe:[", "anon_inode:[eventfd]", "anon_inode:sync_file"];

/// They are closed on a thread of their own.
pub struct ClosedAside(pub Vec<OwnedFd>);

impl Drop for ClosedAside {
    fn drop(&mut self) {
        let descriptors = std::mem::take(&mut self.0);
        // With no thread to be had, they are closed here after all.
        let _ = thread::Builder::new().name("wayray-closer".into()).spawn(move || drop(descriptors));
    }
}

/// Lets only shared memory and fences through. Anything else ends the link, so that it costs one thread at most.
pub fn vet(descriptors: Vec<OwnedFd>) -> Result<Vec<OwnedFd>, TabError> {
    let is_fence = |descriptor: &OwnedFd| {
        let name = fs::read_link(format!("/proc/self/fd/{}", descriptor.as_raw_fd())).unwrap_or_default();
        FENCES.iter().any(|kind| name.to_string_lossy().starts_with(kind))
    };
    if descriptors.iter().all(|descriptor| rustix::fs::fcntl_get_seals(descriptor).is_ok() || is_fence(descriptor)) {
        return Ok(descriptors);
    }
    drop(ClosedAside(descriptors));
    Err(io::Error::other("a descriptor is neither shared memory nor a fence").into())
}
