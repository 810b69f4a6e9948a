//! The parts' way into the event loop. A part names the [`Wakeup`] that it wants, and the session hands that back to
//! it.

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use smithay::reexports::calloop::channel::{self, Channel};
use smithay::reexports::calloop::generic::Generic;
use smithay::reexports::calloop::timer::{TimeoutAction, Timer};
use smithay::reexports::calloop::{self, Interest, LoopHandle, Mode, PostAction, Readiness, RegistrationToken};
use wayray_host::descriptors;
use wayray_protocol::tab::Slot;

use crate::session::Session;
use crate::sound::SoundWakeup;
use crate::x11::XwmEvent;

/// Something that a part has been waiting for.
pub enum Wakeup {
    GatewayReadable,
    GatewayWritable,
    /// The gateway has finished reading this buffer.
    FenceSignalled(Slot),
    /// The socket of the script with this id has become readable or writable.
    Script(u64, Readiness),
    Sound(SoundWakeup),
    /// A program has connected to the X display, and Xwayland is not running.
    X11Connection,
    Xwm(XwmEvent),
    XwaylandEnded,
    /// The pause of this source is over.
    Resume(RegistrationToken),
}

/// A handle on the event loop, through which a part waits without being lent the whole session.
pub struct Reactor(LoopHandle<'static, Session>);

impl Reactor {
    pub fn new(handle: LoopHandle<'static, Session>) -> Self {
        Self(handle)
    }

    /// Returns calloop's own handle, for the session's own sources.
    pub fn handle(&self) -> &LoopHandle<'static, Session> {
        &self.0
    }

    /// Watches a descriptor, which stays open for as long as it is watched.
    pub fn watch(
        &self,
        source: impl AsFd + 'static,
        interest: Interest,
        mode: Mode,
        wakeup: impl Fn(Readiness) -> Wakeup + 'static,
    ) -> calloop::Result<RegistrationToken> {
        Ok(self.0.insert_source(Generic::new(source, interest, mode), move |readiness, _, session| {
            session.handle_wakeup(wakeup(readiness));
            Ok(PostAction::Continue)
        })?)
    }

    /// Watches a copy of a descriptor, by level, so that the caller may keep or close its own.
    pub fn watch_copy(
        &self,
        descriptor: impl AsFd,
        interest: Interest,
        wakeup: impl Fn() -> Wakeup + 'static,
    ) -> io::Result<RegistrationToken> {
        Ok(self.watch(descriptor.as_fd().try_clone_to_owned()?, interest, Mode::Level, move |_| wakeup())?)
    }

    /// Watches a channel from another thread, until it closes.
    pub fn watch_channel<Message: 'static>(
        &self,
        channel: Channel<Message>,
        wakeup: fn(channel::Event<Message>) -> Wakeup,
    ) -> calloop::Result<()> {
        self.0.insert_source(channel, move |event, (), session| session.handle_wakeup(wakeup(event)))?;
        Ok(())
    }

    pub fn wake_after(&self, delay: Duration, wakeup: impl Fn() -> Wakeup + 'static) -> calloop::Result<()> {
        self.0.insert_source(Timer::from_duration(delay), move |_, (), session| {
            session.handle_wakeup(wakeup());
            TimeoutAction::Drop
        })?;
        Ok(())
    }

    pub fn remove(&self, token: RegistrationToken) {
        self.0.remove(token);
    }

    /// Leaves a listener unwatched for a moment, because there is no descriptor for the connection that waits on it.
    pub fn pause(&self, token: RegistrationToken) {
        if self.wake_after(descriptors::ACCEPT_BACKOFF, move || Wakeup::Resume(token)).is_ok() {
            // It fails only if the source has been removed.
            let _ = self.0.disable(&token);
        }
    }

    pub fn resume(&self, token: RegistrationToken) {
        // It fails only if the source has been removed.
        let _ = self.0.enable(&token);
    }
}
