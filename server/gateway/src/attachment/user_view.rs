//! The terminal's end of an attachment: input to the session, and pictures, sound and clipboard from it.

use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use wayray_codec::video::VideoBackend;
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromGateway;

use super::LinkedSession;
use crate::driver::{HubEvent, PeerFailure};
use crate::fade::{Fade, FadeProgress};
use crate::frame_source::FrameSource;
use crate::session_link::{SessionBuffers, SessionLink};
use crate::sound::ViewSound;
use crate::stream::{Streamer, drop_in_background};
use crate::terminal::ConnectedTerminal;
use crate::terminal::input_queue::InputItem;
use crate::terminal::state::TerminalRequest;

/// The fade with which a view is to begin.
pub struct FadeFrom {
    pub greeter: SessionLink,
    pub duration: Duration,
}

/// A terminal that shows a session as its own, be that a desktop, a greeter or a kiosk.
pub struct UserView {
    pub terminal: ConnectedTerminal,
    pub streamer: Streamer,
    /// The fade, for as long as it is the streamer's source in place of the session.
    fade: Option<Box<Fade>>,
    /// The session's answer to a barrier during the fade, which counts once the session's own picture is shown.
    deferred_sync: Option<u64>,
    sound: Option<ViewSound>,
}

impl UserView {
    pub fn new(
        mut terminal: ConnectedTerminal,
        session: &mut LinkedSession,
        video: &Arc<dyn VideoBackend>,
        fade: Option<FadeFrom>,
    ) -> Self {
        let buffers = &mut session.link.buffers;
        buffers.set_monitors(terminal.state.session_monitors());
        set_awake(buffers, terminal.state.is_visible());
        let fade = fade.map(|from| Box::new(Fade::new(from.greeter, buffers.monitor_count(), from.duration)));
        let streamer = Streamer::new(&terminal, video);
        let sound = ViewSound::start(&terminal);
        session.clipboard.attach(&terminal);
        terminal.state.send(FromGateway::Cursor(session.cursor.clone()));
        terminal.state.send(FromGateway::Windows(session.windows.clone()));
        Self { terminal, streamer, fade, deferred_sync: None, sound }
    }

    /// Ends the pictures, the sound and the clipboard's transfers, and gives the terminal back.
    pub fn detach(self, session: &mut LinkedSession) -> ConnectedTerminal {
        let Self { mut terminal, mut streamer, .. } = self;
        session.clipboard.detach();
        streamer.stop(&mut terminal);
        drop_in_background(streamer);
        terminal
    }

    /// Reads and applies one message of the terminal.
    pub fn poll_message(
        &mut self,
        session: &mut LinkedSession,
        context: &mut Context<'_>,
    ) -> Poll<Result<Option<HubEvent>, PeerFailure>> {
        let Some(message) = ready!(self.terminal.poll_message(context))? else { return Poll::Ready(Ok(None)) };
        let request = self.terminal.handle_message(message)?;
        Poll::Ready(Ok(request.and_then(|request| self.handle_request(request, session))))
    }

    fn handle_request(&mut self, request: TerminalRequest, session: &mut LinkedSession) -> Option<HubEvent> {
        let buffers = &mut session.link.buffers;
        match request {
            TerminalRequest::MonitorsChanged => {
                self.end_fade(buffers);
                buffers.set_monitors(self.terminal.state.session_monitors());
            }
            TerminalRequest::VisibilityChanged => set_awake(buffers, self.terminal.state.is_visible()),
            TerminalRequest::Presented(sequence) => self.streamer.handle_presented(sequence),
            TerminalRequest::Report => self.terminal.send_report(self.streamer.scheduler.report()),
            TerminalRequest::ClipboardOffer(offer) => session.clipboard.handle_terminal_offer(offer),
            TerminalRequest::Activity | TerminalRequest::Card(_) | TerminalRequest::Lock => {
                return self.terminal.handle_request(request);
            }
        }
        None
    }

    /// Handles one event of the streamer, the fade or the sound.
    pub fn poll_streams(
        &mut self,
        session: &mut LinkedSession,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), PeerFailure>> {
        let buffers = &mut session.link.buffers;
        if let Poll::Ready(result) = self.streamer.poll(frame_source(&mut self.fade, buffers), context) {
            return Poll::Ready(result.map_err(|reason| self.terminal.failure(reason)));
        }
        if let Some(fade) = &mut self.fade
            && let Poll::Ready(progress) = fade.poll(buffers, context)
        {
            if progress == FadeProgress::Over {
                self.end_fade(buffers);
            }
            return Poll::Ready(Ok(()));
        }
        if let Some(sound) = &mut self.sound
            && let Poll::Ready(is_recording) = sound.poll_recording(context)
        {
            self.terminal.state.send(FromGateway::Recording(is_recording));
            return Poll::Ready(Ok(()));
        }
        Poll::Pending
    }

    /// Notes that the session has passed the barrier with this `token`.
    pub fn handle_sync_done(&mut self, token: u64, buffers: &SessionBuffers) {
        if self.fade.is_some() {
            self.deferred_sync = Some(token);
        } else {
            self.streamer.scheduler.handle_sync_done(token, buffers);
        }
    }

    /// Passes on all that can move between the terminal and the session: input first, then pictures.
    pub fn transmit(&mut self, session: &mut LinkedSession) -> Result<(), PeerFailure> {
        if let Some(socket) = self.sound.as_mut().and_then(ViewSound::take_session_socket) {
            session.send(ToSession::Sound(socket))?;
        }
        session.clipboard.send_offer(&mut self.terminal.state);
        // A copy goes before the keys that paste it.
        while !session.link.is_congested()
            && let Some(message) = session.clipboard.poll_transmit()
        {
            session.send(message)?;
        }
        self.forward_input(session)?;
        let source = frame_source(&mut self.fade, &mut session.link.buffers);
        self.streamer.transmit(source).map_err(|reason| self.terminal.failure(reason))
    }

    fn forward_input(&mut self, session: &mut LinkedSession) -> Result<(), PeerFailure> {
        let is_ready = session.link.buffers.is_ready();
        while !session.link.is_congested()
            && let Some(item) = self.terminal.state.pop_input_if(|item| is_ready || item.is_state())
        {
            let message = match item {
                InputItem::Event(event) => ToSession::Input(event),
                InputItem::Keyboard(keyboard) => ToSession::Keyboard(keyboard),
                InputItem::Sync(barrier) => {
                    let token = session.next_sync_token();
                    self.streamer.scheduler.handle_sync_requested(token, barrier);
                    ToSession::Sync(token)
                }
            };
            session.send(message)?;
        }
        Ok(())
    }

    /// Makes the session the streamer's source, if it is not already.
    fn end_fade(&mut self, buffers: &mut SessionBuffers) {
        if self.fade.take().is_none() {
            return;
        }
        // The fade has taken the session's last frames, so they are offered again.
        buffers.rewind();
        if let Some(token) = self.deferred_sync.take() {
            self.handle_sync_done(token, buffers);
        }
    }
}

/// Returns the fade while there is one, and otherwise the session's buffers.
fn frame_source<'a>(fade: &'a mut Option<Box<Fade>>, buffers: &'a mut SessionBuffers) -> &'a mut dyn FrameSource {
    match fade {
        Some(fade) => fade.as_mut(),
        None => buffers,
    }
}

fn set_awake(buffers: &mut SessionBuffers, is_awake: bool) {
    if is_awake {
        buffers.wake();
    } else {
        buffers.sleep();
    }
}
