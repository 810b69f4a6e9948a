//! What WayRay's programs ask of Linux: the thin I/O beneath the protocols.

#![warn(missing_docs)]

mod deprecated;
pub mod descriptors;
pub mod files;
pub mod heap;
pub mod inherit;
pub mod memory;
pub mod pipe;
pub mod process_tree;
pub mod program;
pub mod sound;
pub mod tab_socket;
