//! Keeps a server in its group. [`member`] decides, with no I/O and no clock, and [`etcd`] carries that out.

#![warn(missing_docs)]

mod deprecated;
pub mod etcd;
pub mod layout;
pub mod member;
mod program;
mod replica;

pub use program::main;
