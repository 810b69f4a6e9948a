//! Has the C library's allocator give memory back to the system.

/// Blocks from this size up go back when freed.
#[cfg(target_env = "gnu")]
const RETURNED_BLOCK_BYTES: i32 = 512 << 10;

/// Left alone, glibc raises its threshold to the largest block seen, and keeps dropped pictures for good.
pub fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a tuning parameter of the allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, RETURNED_BLOCK_BYTES);
    }
}

/// Gives back the free pages among the smaller blocks too.
pub fn trim() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
