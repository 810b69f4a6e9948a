//! Has the C library's allocator give memory back to the system.

/// The size from which a block goes back to the system as soon as it is freed.
#[cfg(target_env = "gnu")]
const RETURNED_BLOCK_BYTES: i32 = 512 << 10;

/// Has the allocator give each large block back to the system as soon as it is freed.
///
/// Left alone, glibc raises its threshold to the largest block that it has seen, and keeps dropped pictures for good.
pub fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a tuning parameter of the allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, RETURNED_BLOCK_BYTES);
    }
}

/// Gives the free pages among the allocator's smaller blocks back to the system.
pub fn trim() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
