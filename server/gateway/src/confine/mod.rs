//! What the gateway gives up before it reads its first packet, so that a flaw in it reaches less. It needs neither root
//! nor systemd. Both halves bind the calling thread and those that it starts, so this must come before any other.

mod calls;
mod reach;

pub use reach::Needs;

/// A kernel that offers less is no reason to keep people from their desktops, so that is only logged.
pub fn enter(needs: &Needs<'_>) {
    match reach::limit(needs) {
        Ok(true) => tracing::debug!("Landlock limits the gateway's files"),
        Ok(false) => tracing::info!("the gateway's files are not limited, since this kernel runs without Landlock"),
        Err(error) => tracing::warn!("the gateway's files are not limited: {error}"),
    }
    if let Err(error) = calls::limit() {
        tracing::warn!("the gateway's system calls are not limited: {error}");
    }
}
