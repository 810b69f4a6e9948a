//! A server's place in its group. [`member`] decides, with no I/O and no clock, and [`etcd`] carries that out.

pub mod etcd;
pub mod layout;
pub mod member;
mod program;
mod view;

pub use program::main;
