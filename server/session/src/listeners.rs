//! Listening sockets, which rest while the session has no descriptor for another connection.

use std::cell::Cell;
use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;

use anyhow::Result;
use smithay::reexports::calloop::generic::Generic;
use smithay::reexports::calloop::timer::{TimeoutAction, Timer};
use smithay::reexports::calloop::{Interest, Mode, PostAction, RegistrationToken};
use wayray_host::descriptors::{self, CURE, REST};

use crate::session::Session;

impl Session {
    /// `caller` is who connects, for the log.
    pub fn listen<Socket: AsFd + 'static>(
        &self,
        socket: Socket,
        caller: &'static str,
        accept: fn(&mut Self, &Socket) -> io::Result<()>,
    ) -> Result<()> {
        let (token, mut has_warned) = (Rc::new(Cell::new(None)), false);
        let own = token.clone();
        let source = Generic::new(socket, Interest::READ, Mode::Level);
        let inserted = self.events.insert_source(source, move |_, socket, session| {
            match accept(session, socket) {
                Ok(()) => has_warned = false,
                Err(error) if descriptors::are_exhausted(&error) => {
                    if !std::mem::replace(&mut has_warned, true) {
                        tracing::warn!("{caller} must wait: {error}; close some programs, or {CURE}");
                    }
                    own.get().into_iter().for_each(|token| session.rest(token));
                }
                Err(error) => tracing::warn!("cannot accept {caller}: {error}"),
            }
            Ok(PostAction::Continue)
        });
        token.set(Some(inserted.map_err(|refusal| refusal.error)?));
        Ok(())
    }

    /// Leaves a source unwatched for a moment. Both steps fail only if it has been removed.
    pub fn rest(&self, token: RegistrationToken) {
        let timer = self.events.insert_source(Timer::from_duration(REST), move |_, (), session| {
            let _ = session.events.enable(&token);
            TimeoutAction::Drop
        });
        if timer.is_ok() {
            let _ = self.events.disable(&token);
        }
    }
}
