//! security-context: a sandbox such as Flatpak's marks its applications, which then see no privileged global.

use std::convert::Infallible;
use std::os::unix::net::UnixStream;

use smithay::reexports::calloop::{self, EventSource, Poll, PostAction, Readiness, Token, TokenFactory};
use smithay::reexports::wayland_server::Client;
use smithay::wayland::security_context::{SecurityContext, SecurityContextHandler, SecurityContextListenerSource};

use super::clients::ClientState;
use crate::session::Session;

/// Whether a client may see a global that reaches beyond its own windows.
pub fn is_trusted(client: &Client) -> bool {
    client.get_data::<ClientState>().is_some_and(|state| !state.sandboxed)
}

impl SecurityContextHandler for Session {
    fn context_created(&mut self, listener: SecurityContextListenerSource, _: SecurityContext) {
        let listening = self.events.insert_source(Listener(listener), |stream, _, session| {
            session.admit_client(stream, ClientState { sandboxed: true, ..ClientState::default() });
        });
        if let Err(refusal) = listening {
            tracing::warn!("cannot listen on a sandbox's socket: {}", refusal.error);
        }
    }
}

/// Ends only itself on an error, where smithay's would end the session: the descriptor is a client's, and may be anything.
struct Listener(SecurityContextListenerSource);

impl EventSource for Listener {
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

smithay::delegate_security_context!(Session);
