//! security-context: a sandbox such as Flatpak's marks its applications, which then see no privileged global.

use std::convert::Infallible;
use std::os::unix::net::UnixStream;

use smithay::reexports::calloop::{self, EventSource, Poll, PostAction, Readiness, Token, TokenFactory};
use smithay::wayland::security_context::SecurityContextListenerSource;

/// A sandbox's listening socket. On an error it ends only itself, where smithay's source would end the session: the
/// descriptor is a client's, and may be anything.
pub struct SandboxListener(pub SecurityContextListenerSource);

impl EventSource for SandboxListener {
    type Event = UnixStream;
    type Metadata = ();
    type Ret = ();
    type Error = Infallible;

    fn process_events<F>(&mut self, readiness: Readiness, token: Token, accepted: F) -> Result<PostAction, Infallible>
    where
        F: FnMut(UnixStream, &mut ()),
    {
        Ok(self.0.process_events(readiness, token, accepted).unwrap_or_else(|error| {
            tracing::warn!("closing a sandbox's socket: {error}");
            PostAction::Remove
        }))
    }

    fn register(&mut self, poll: &mut Poll, tokens: &mut TokenFactory) -> calloop::Result<()> {
        self.0.register(poll, tokens)
    }

    fn reregister(&mut self, poll: &mut Poll, tokens: &mut TokenFactory) -> calloop::Result<()> {
        self.0.reregister(poll, tokens)
    }

    fn unregister(&mut self, poll: &mut Poll) -> calloop::Result<()> {
        self.0.unregister(poll)
    }
}
