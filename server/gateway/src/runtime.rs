//! One thread serves every socket, so that input crosses no thread. Encoding runs on others, at a lower priority.

use std::io;

use tokio::runtime::{Builder, Runtime};

const ENCODER_NICENESS: i32 = 4;
/// Blocks from this size up go back to the system when freed.
#[cfg(target_env = "gnu")]
const RETURNED_BLOCK_BYTES: i32 = 512 << 10;

pub fn build() -> io::Result<Runtime> {
    // Left alone, glibc raises its threshold to the largest block seen, and keeps a closed video's pictures for good.
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a tuning parameter of the allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, RETURNED_BLOCK_BYTES);
    }
    Builder::new_current_thread()
        .enable_all()
        .thread_name("wayray-encoder")
        .max_blocking_threads(2 * std::thread::available_parallelism().map_or(1, usize::from))
        // On Linux niceness belongs to a thread. If it is refused, encoding only competes on equal terms.
        .on_thread_start(|| _ = rustix::process::nice(ENCODER_NICENESS))
        .build()
}

/// Gives the allocator's free pages back, as after a terminal has left.
pub fn release_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
