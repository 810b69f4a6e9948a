//! The sandbox that the gateway enters before it reads its first packet, so that a flaw in it reaches less.
//!
//! It needs neither root nor systemd. Landlock and seccomp both bind only the calling thread and those that it starts,
//! so the sandbox must be entered before any other thread exists.

mod access;
mod seccomp;

pub use access::SandboxGrants;

/// Enters the sandbox. A kernel that offers less is no reason to keep people from their desktops, so a failure is only
/// logged.
pub fn enter(grants: &SandboxGrants<'_>) {
    match access::restrict(grants) {
        Ok(true) => tracing::debug!("Landlock limits the gateway's files"),
        Ok(false) => tracing::info!("the gateway's files are not limited, since this kernel runs without Landlock"),
        Err(error) => tracing::warn!("the gateway's files are not limited: {error}"),
    }
    if let Err(error) = seccomp::install_filter() {
        tracing::warn!("the gateway's system calls are not limited: {error}");
    }
}
