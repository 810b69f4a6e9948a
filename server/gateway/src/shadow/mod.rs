//! A helper's view of a user's desktop. It has pictures and, with control, input: no sound, clipboard or window titles.

mod mirror;
mod pane;

use std::sync::Arc;
use std::task::{Context, Poll};

use wayray_codec::video::Video;
use wayray_host::tab_socket::TabError;
use wayray_protocol::Rect;
use wayray_protocol::desk::{Cursor, InputEvent, MAX_MONITORS};
use wayray_protocol::login::link::TerminalId;
use wayray_protocol::shadow::{Shortcut, Shortcuts};
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::{CloseCode, FromGateway};

use self::mirror::Mirror;
use crate::session_link::{Buffers, SessionLink};
use crate::stream::{Finished, Streamer};
use crate::terminal::{Parting, Terminal, Waiting};

/// What the helper's barrier waits for.
enum Awaited {
    Session,
    /// The user's terminal has yet to take a frame of these monitors.
    User([bool; MAX_MONITORS]),
    Mirror,
}

pub struct Watcher {
    pub terminal: TerminalId,
    pub streamer: Streamer,
    control: bool,
    mirror: Mirror,
    shortcuts: Shortcuts,
    barrier: Option<(u64, Awaited)>,
    /// What the streamer has come back with.
    outcome: Option<Result<Option<Finished>, Parting>>,
}

impl Watcher {
    pub fn new(id: TerminalId, terminal: &mut Terminal, video: &Arc<dyn Video>, control: bool) -> Self {
        let video = terminal.capabilities.h264.then(|| video.clone());
        let (streamer, mirror, shortcuts) = (Streamer::new(terminal, video), Mirror::new(), Shortcuts::default());
        Self { terminal: id, streamer, control, mirror, shortcuts, barrier: None, outcome: None }
    }

    /// Ready when [`Self::show`] has work.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if self.mirror.poll(context).is_ready() {
            return Poll::Ready(());
        }
        self.streamer.poll(context).map(|outcome| self.outcome = Some(outcome))
    }

    pub fn asks_to_stop(&mut self, event: InputEvent) -> bool {
        let shortcut = self.shortcuts.note(event);
        shortcut == Some(Shortcut::Stop) || shortcut == Some(Shortcut::Escape) && !self.control
    }

    /// No program may hold the helper's pointer.
    pub fn show_cursor(&self, terminal: &Terminal, cursor: &Cursor) {
        if self.control {
            terminal.send(FromGateway::Cursor(Cursor { look: cursor.look.clone(), hold: None }));
        }
    }

    /// Whether `token` was the helper's.
    pub fn synced(&mut self, token: u64, source: &Buffers) -> bool {
        let Some((_, awaited)) = self.barrier.as_mut().filter(|(asked, _)| *asked == token) else { return false };
        *awaited = Awaited::User(std::array::from_fn(|monitor| source.has_pending(monitor)));
        true
    }

    /// Without control, nothing at all reaches the session.
    pub fn pass_input(
        &mut self,
        terminal: &mut Terminal,
        link: &mut SessionLink,
        last_sync: &mut u64,
    ) -> Result<(), TabError> {
        self.mirror.arrange(&link.buffers, &terminal.desk.monitors);
        while let Some(item) = terminal.desk.pop_if(|_| !self.control || !link.is_behind()) {
            let message = match item {
                Waiting::Input(event) => self.mirror.translate(event).map(ToSession::HelperInput),
                Waiting::Keyboard(keyboard) => Some(ToSession::HelperKeyboard(keyboard)),
                Waiting::Sync(barrier) => {
                    *last_sync += 1;
                    self.streamer.terminal_asked(*last_sync, barrier);
                    self.barrier = Some((*last_sync, Awaited::Session));
                    if !self.control {
                        self.synced(*last_sync, &link.buffers);
                    }
                    Some(ToSession::Sync(*last_sync))
                }
            };
            message.filter(|_| self.control).map_or(Ok(()), |message| link.send(message))?;
        }
        Ok(())
    }

    /// `changes` are those of the frames that the user's terminal has taken from `source` since the last call.
    pub fn show(&mut self, terminal: &Terminal, source: &Buffers, changes: &[(usize, Rect)]) -> Result<(), Parting> {
        let finished = self.outcome.take().transpose()?.flatten();
        changes.iter().for_each(|&(monitor, area)| self.mirror.note_change(monitor, area));
        self.mirror.link(terminal.desk.visible).map_err(|error| {
            tracing::warn!("no memory for a helper's picture: {error}");
            Parting::new(CloseCode::Unavailable, "the server could not copy the picture")
        })?;
        if let Some((_, awaited)) = &mut self.barrier
            && let Awaited::User(owed) = awaited
        {
            let is_taken = |monitor| !source.has_pending(monitor) || changes.iter().any(|change| change.0 == monitor);
            owed.iter_mut().enumerate().for_each(|(monitor, owed)| *owed &= !is_taken(monitor));
            if !owed.contains(&true) {
                *awaited = Awaited::Mirror;
                self.mirror.begin_catching_up();
            }
        }
        let has_caught_up = self.mirror.has_caught_up();
        if let Some((token, _)) =
            self.barrier.take_if(|(_, awaited)| matches!(awaited, Awaited::Mirror) && has_caught_up)
        {
            self.streamer.session_synced(token, &self.mirror.frames);
        }
        self.streamer.advance(finished, &mut self.mirror.frames)?;
        self.mirror.paint(source);
        Ok(())
    }
}
