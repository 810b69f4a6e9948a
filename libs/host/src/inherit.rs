//! Descriptors that a parent hands to a child.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::io::{FdFlags, fcntl_getfd, fcntl_setfd};

/// Adds `flag NUMBER` to the command line, and leaves `descriptor` open under that number in this child alone.
pub fn pass(command: &mut Command, flag: &str, descriptor: OwnedFd) {
    command.arg(flag).arg(descriptor.as_raw_fd().to_string());
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(move || Ok(fcntl_setfd(&descriptor, FdFlags::empty())?)) };
}

/// Takes ownership of an inherited descriptor, and keeps it from this program's own children.
pub fn adopt(number: RawFd) -> io::Result<OwnedFd> {
    let not_inherited = || io::Error::other(format!("descriptor {number} was not handed to this program"));
    if number <= 2 {
        return Err(not_inherited());
    }
    // SAFETY: the number is not -1, and is only asked for its flags, which fails cleanly if it is not open.
    let flags = fcntl_getfd(unsafe { BorrowedFd::borrow_raw(number) }).map_err(|_| not_inherited())?;
    if flags.contains(FdFlags::CLOEXEC) {
        return Err(not_inherited());
    }
    // SAFETY: it is open, and nothing here owns it: all that we open or adopt is close-on-exec.
    let descriptor = unsafe { OwnedFd::from_raw_fd(number) };
    fcntl_setfd(&descriptor, FdFlags::CLOEXEC)?;
    Ok(descriptor)
}
