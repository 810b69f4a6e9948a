//! Precautions with the descriptors that a session sends.
//!
//! Polling or closing some kinds takes as long as their sender likes, as with a lingering socket or a file on a FUSE
//! mount. The thread that serves every terminal must do neither.

use std::os::fd::{AsRawFd, OwnedFd};
use std::{fs, io, thread};

use wayray_host::tab_socket::TabError;

/// The starts of the names that fences have in /proc. A file's name starts with a slash, so none can pass for a fence.
const FENCE_PREFIXES: [&str; 3] = ["pipe:[", "anon_inode:[eventfd]", "anon_inode:sync_file"];

/// Descriptors that are closed on a thread of their own when this is dropped.
pub struct BackgroundClose(pub Vec<OwnedFd>);

impl Drop for BackgroundClose {
    fn drop(&mut self) {
        let descriptors = std::mem::take(&mut self.0);
        // If no thread can be started, they are closed here after all.
        let _ = thread::Builder::new().name("wayray-closer".into()).spawn(move || drop(descriptors));
    }
}

/// Accepts only shared memory and fences. Anything else ends the link, so that a session costs one closing thread at
/// most.
pub fn vet(descriptors: Vec<OwnedFd>) -> Result<Vec<OwnedFd>, TabError> {
    if descriptors.iter().all(|descriptor| is_shared_memory(descriptor) || is_fence(descriptor)) {
        return Ok(descriptors);
    }
    drop(BackgroundClose(descriptors));
    Err(io::Error::other("a descriptor is neither shared memory nor a fence").into())
}

fn is_shared_memory(descriptor: &OwnedFd) -> bool {
    rustix::fs::fcntl_get_seals(descriptor).is_ok()
}

fn is_fence(descriptor: &OwnedFd) -> bool {
    let name = fs::read_link(format!("/proc/self/fd/{}", descriptor.as_raw_fd())).unwrap_or_default();
    FENCE_PREFIXES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
}
