//! What goes wrong beneath a site at work: processes, links, disks and descriptors.

// The helpers fail their test by panicking.
mod descriptors;
mod soak;
mod storage;
