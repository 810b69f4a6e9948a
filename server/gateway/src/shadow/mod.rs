//! A helper's view of a user's desktop. It has pictures and, with control, input: no sound, clipboard or window titles.

mod mirror;
mod swapchain;
mod viewport;

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use wayray_codec::video::VideoBackend;
use wayray_protocol::Rect;
use wayray_protocol::seat::{Cursor, Input, MAX_MONITORS};
use wayray_protocol::shadow::{Shortcut, Shortcuts};
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::{CloseCode, FromGateway, FromTerminal};

use self::mirror::Mirror;
use crate::attachment::LinkedSession;
use crate::close_reason::CloseReason;
use crate::driver::{HubEvent, PeerFailure};
use crate::frame_source::FrameSource;
use crate::roaming::RoamingEvent;
use crate::stream::{Streamer, drop_in_background};
use crate::terminal::ConnectedTerminal;
use crate::terminal::input_queue::InputItem;
use crate::terminal::state::TerminalRequest;

/// A helper's barrier on its way to the helper's streamer.
struct HelperBarrier {
    token: u64,
    awaits: HelperBarrierWait,
}

/// The things that a helper's barrier waits for, in order.
enum HelperBarrierWait {
    /// The session has yet to answer.
    Session,
    /// The user's terminal has yet to take a frame of each of these monitors.
    UserFrames([bool; MAX_MONITORS]),
    /// The mirror has yet to copy those frames.
    Mirror,
}

/// A terminal that shadows the user of a session.
pub struct HelperView {
    pub terminal: ConnectedTerminal,
    pub streamer: Streamer,
    /// The helper's input reaches the session.
    control: bool,
    mirror: Mirror,
    shortcuts: Shortcuts,
    barrier: Option<HelperBarrier>,
}

impl HelperView {
    pub fn new(terminal: ConnectedTerminal, video: &Arc<dyn VideoBackend>, control: bool) -> Self {
        let streamer = Streamer::new(&terminal, video);
        Self { terminal, streamer, control, mirror: Mirror::default(), shortcuts: Shortcuts::default(), barrier: None }
    }

    /// Ends the pictures, and gives the terminal back.
    pub fn detach(self) -> ConnectedTerminal {
        let Self { mut terminal, mut streamer, mirror, .. } = self;
        streamer.stop(&mut terminal);
        drop_in_background((streamer, mirror));
        terminal
    }

    /// Reads and applies one message of the helper's terminal.
    pub fn poll_message(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<HubEvent>, PeerFailure>> {
        let Some(message) = ready!(self.terminal.poll_message(context))? else { return Poll::Ready(Ok(None)) };
        // The keys are looked for before they are queued, so that they work even if the session takes no input.
        if self.note_stop_keys(&message) {
            return Poll::Ready(Ok(Some(HubEvent::Roaming(RoamingEvent::HelperStopped(self.terminal.id)))));
        }
        Poll::Ready(Ok(match self.terminal.handle_message(message)? {
            Some(TerminalRequest::Presented(sequence)) => {
                self.streamer.handle_presented(sequence);
                None
            }
            Some(request) => self.terminal.handle_request(request),
            None => None,
        }))
    }

    /// Follows the helper's keys, and returns whether this message completes a shortcut that ends the shadowing.
    fn note_stop_keys(&mut self, message: &FromTerminal) -> bool {
        let FromTerminal::Input(Input { event: Some(event) }) = message else { return false };
        if !self.terminal.state.has_answered_view() {
            return false;
        }
        match self.shortcuts.handle_input(*event) {
            Some(Shortcut::Stop) => true,
            Some(Shortcut::Escape) => !self.control,
            Some(Shortcut::Allow) | None => false,
        }
    }

    /// Handles one event of the mirror or the streamer.
    pub fn poll_pictures(&mut self, context: &mut Context<'_>) -> Poll<Result<(), PeerFailure>> {
        if self.mirror.poll(context).is_ready() {
            return Poll::Ready(Ok(()));
        }
        self.streamer.poll(&mut self.mirror, context).map_err(|reason| self.terminal.failure(reason))
    }

    /// Sends a helper who has control the cursor's image. No program may lock or confine the helper's pointer.
    pub fn send_cursor(&mut self, cursor: &Cursor) {
        if self.control {
            self.terminal.state.send(FromGateway::Cursor(Cursor { look: cursor.look.clone(), hold: None }));
        }
    }

    /// Returns whether `token` is that of the helper's barrier.
    pub fn awaits_sync(&self, token: u64) -> bool {
        self.barrier.as_ref().is_some_and(|barrier| barrier.token == token)
    }

    /// Notes that the session has passed the helper's barrier.
    pub fn handle_sync_done(&mut self, session: &dyn FrameSource) {
        if let Some(barrier) = &mut self.barrier {
            barrier.awaits = HelperBarrierWait::UserFrames(std::array::from_fn(|monitor| session.has_pending(monitor)));
        }
    }

    /// Passes on all that can move between the helper and the session: input first, then pictures. `damage` is that of
    /// the frames which the user's terminal has taken since the last call, each area with its monitor.
    pub fn transmit(&mut self, session: &mut LinkedSession, damage: &[(usize, Rect)]) -> Result<(), PeerFailure> {
        self.mirror.set_monitors(&session.link.buffers, &self.terminal.state.monitors().monitors);
        self.forward_input(session)?;
        self.transmit_pictures(&session.link.buffers, damage).map_err(|reason| self.terminal.failure(reason))
    }

    /// Empties the helper's input queue. Without control, nothing at all reaches the session.
    fn forward_input(&mut self, session: &mut LinkedSession) -> Result<(), PeerFailure> {
        while let Some(item) = self.terminal.state.pop_input_if(|_| !self.control || !session.link.is_congested()) {
            let message = match item {
                InputItem::Event(event) => self.mirror.translate(event).map(ToSession::HelperInput),
                InputItem::Keyboard(keyboard) => Some(ToSession::HelperKeyboard(keyboard)),
                InputItem::Sync(barrier) => {
                    let token = session.next_sync_token();
                    self.streamer.scheduler.handle_sync_requested(token, barrier);
                    self.barrier = Some(HelperBarrier { token, awaits: HelperBarrierWait::Session });
                    if !self.control {
                        self.handle_sync_done(&session.link.buffers);
                    }
                    Some(ToSession::Sync(token))
                }
            };
            if self.control
                && let Some(message) = message
            {
                session.send(message)?;
            }
        }
        Ok(())
    }

    fn transmit_pictures(&mut self, session: &dyn FrameSource, damage: &[(usize, Rect)]) -> Result<(), CloseReason> {
        for &(monitor, area) in damage {
            self.mirror.add_damage(monitor, area);
        }
        if let Err(error) = self.mirror.set_visible(self.terminal.state.is_visible()) {
            tracing::warn!("no memory for a helper's picture: {error}");
            return Err(CloseReason::new(CloseCode::Unavailable, "the server could not copy the picture"));
        }
        self.advance_barrier(session, damage);
        self.streamer.transmit(&mut self.mirror)?;
        self.mirror.start_painting(session);
        Ok(())
    }

    /// Moves the barrier on as far as it can go, and at last hands it to the streamer.
    fn advance_barrier(&mut self, session: &dyn FrameSource, damage: &[(usize, Rect)]) {
        let Some(barrier) = &mut self.barrier else { return };
        if let HelperBarrierWait::UserFrames(owed) = &mut barrier.awaits {
            for (monitor, is_owed) in owed.iter_mut().enumerate() {
                if !session.has_pending(monitor) || damage.iter().any(|&(taken, _)| taken == monitor) {
                    *is_owed = false;
                }
            }
            if !owed.contains(&true) {
                barrier.awaits = HelperBarrierWait::Mirror;
                self.mirror.begin_catching_up();
            }
        }
        if matches!(barrier.awaits, HelperBarrierWait::Mirror) && self.mirror.has_caught_up() {
            self.streamer.scheduler.handle_sync_done(barrier.token, &self.mirror);
            self.barrier = None;
        }
    }
}
