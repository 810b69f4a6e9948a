//! One session, and the stream of its pictures to the terminal that shows it, if any.

use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use wayray_codec::video::Video;
use wayray_host::tab_socket::TabError;
use wayray_protocol::desk::{Cursor, InputEvent, Nothing, Windows};
use wayray_protocol::login::link::TerminalId;
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromGateway;

use crate::clipboard::Clipboard;
use crate::fade::Fade;
use crate::session_link::{News, SessionLink};
use crate::shadow::Watcher;
use crate::sound::Sound;
use crate::stream::{Finished, Streamer};
use crate::terminal::{Parting, Terminal, Waiting};

pub struct Viewer {
    pub terminal: TerminalId,
    pub streamer: Streamer,
    fade: Option<Box<Fade>>,
    sound: Option<Sound>,
}

pub enum Event {
    Link(Result<Option<News>, TabError>),
    Streamer(Result<Option<Finished>, Parting>),
}

/// Which end is of no more use.
pub enum Failure {
    Session(TabError),
    Terminal(Parting),
    Helper(TerminalId, Parting),
}

impl From<TabError> for Failure {
    fn from(error: TabError) -> Self {
        Self::Session(error)
    }
}

pub struct Desktop {
    pub link: SessionLink,
    pub viewer: Option<Viewer>,
    pub watcher: Option<Box<Watcher>>,
    /// Numbers the barriers across terminals, so that an answer meant for one never reaches the next.
    last_sync: u64,
    pub cursor: Cursor,
    pub windows: Windows,
    pub clipboard: Clipboard,
}

impl Desktop {
    pub fn new(link: SessionLink) -> Self {
        Self {
            link,
            viewer: None,
            watcher: None,
            last_sync: 0,
            cursor: Cursor::default(),
            windows: Windows::default(),
            clipboard: Clipboard::default(),
        }
    }

    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Event> {
        if let Some(viewer) = &mut self.viewer {
            if let Poll::Ready(result) = viewer.streamer.poll(context) {
                return Poll::Ready(Event::Streamer(result));
            }
            if let Some(Poll::Ready(goes_on)) =
                viewer.fade.as_mut().map(|fade| fade.poll(&mut self.link.buffers, context))
            {
                if !goes_on {
                    self.end_fade();
                }
                return Poll::Ready(Event::Streamer(Ok(None)));
            }
        }
        if !self.link.is_behind()
            && let Poll::Ready(message) = self.clipboard.poll(context)
        {
            return Poll::Ready(Event::Link(self.link.send(message).map(|()| None)));
        }
        // A watcher is served only along with the user's terminal.
        match (self.link.poll(context), &mut self.watcher) {
            (Poll::Pending, Some(watcher)) if self.viewer.is_some() => {
                watcher.poll(context).map(|()| Event::Streamer(Ok(None)))
            }
            (news, _) => news.map(Event::Link),
        }
    }

    /// Gives a loading session what it needs to draw for a terminal that does not show it yet.
    pub fn prepare(&mut self, terminal: &Terminal) -> Result<(), TabError> {
        self.link.buffers.set_monitors(terminal.desk.monitors.clone());
        self.link.buffers.wake();
        terminal.desk.keyboard.iter().try_for_each(|keyboard| self.link.send(ToSession::Keyboard(keyboard.clone())))
    }

    pub fn attach(
        &mut self,
        id: TerminalId,
        terminal: &mut Terminal,
        video: &Arc<dyn Video>,
        fade: Option<(SessionLink, Duration)>,
    ) {
        let video = (terminal.capabilities.h264 && !terminal.is_stranger()).then(|| video.clone());
        self.link.buffers.set_monitors(terminal.monitors());
        self.show(terminal.desk.visible);
        let fade = fade.map(|(greeter, duration)| Box::new(Fade::new(greeter, terminal.monitors(), duration)));
        self.viewer = Some(Viewer {
            terminal: id,
            streamer: Streamer::new(terminal, video),
            fade,
            sound: Sound::attach(terminal),
        });
        self.clipboard.attach(terminal);
        terminal.send(FromGateway::Cursor(self.cursor.clone()));
        terminal.send(FromGateway::Windows(self.windows.clone()));
    }

    /// Nothing more of this session goes to `terminal`.
    pub fn detach(&mut self, terminal: &mut Terminal) {
        let Some(Viewer { streamer, .. }) = self.viewer.take() else { return };
        self.clipboard.detach();
        end_stream(terminal, streamer.last_sequence, streamer);
    }

    pub fn admit_watcher(&mut self, id: TerminalId, terminal: &mut Terminal, video: &Arc<dyn Video>, control: bool) {
        let watcher = self.watcher.insert(Box::new(Watcher::new(id, terminal, video, control)));
        watcher.show_cursor(terminal, &self.cursor);
        self.viewer.iter_mut().for_each(|viewer| viewer.streamer.changes = Some(Vec::new()));
    }

    pub fn dismiss_watcher(&mut self, terminal: &mut Terminal) {
        self.viewer.iter_mut().for_each(|viewer| viewer.streamer.changes = None);
        self.watcher
            .take()
            .into_iter()
            .for_each(|watcher| end_stream(terminal, watcher.streamer.last_sequence, watcher));
    }

    /// As [`Self::serve`], which goes first, for the helper's `terminal`.
    pub fn serve_watcher(&mut self, terminal: &mut Terminal) -> Result<(), Failure> {
        let (Some(watcher), Some(viewer)) = (&mut self.watcher, &mut self.viewer) else { return Ok(()) };
        watcher.pass_input(terminal, &mut self.link, &mut self.last_sync)?;
        let changes = viewer.streamer.changes.replace(Vec::new()).unwrap_or_default();
        watcher
            .show(terminal, &self.link.buffers, &changes)
            .map_err(|parting| Failure::Helper(watcher.terminal, parting))
    }

    /// One that slept already, behind a hidden terminal, must let go of its keys too.
    pub fn sleep(&mut self) -> Result<(), TabError> {
        self.link.buffers.sleep();
        self.link.send(ToSession::Input(InputEvent::ReleaseAll(Nothing {})))
    }

    pub fn resize(&mut self, terminal: &Terminal) {
        self.end_fade();
        self.link.buffers.set_monitors(terminal.monitors());
    }

    pub fn show(&mut self, visible: bool) {
        if visible { self.link.buffers.wake() } else { self.link.buffers.sleep() }
    }

    pub fn synced(&mut self, token: u64) {
        if self.watcher.as_mut().is_some_and(|watcher| watcher.synced(token, &self.link.buffers)) {
            return;
        }
        match &mut self.viewer {
            Some(Viewer { fade: Some(fade), .. }) => fade.synced = Some(token),
            Some(Viewer { streamer, .. }) => streamer.session_synced(token, &self.link.buffers),
            None => {}
        }
    }

    /// Moves all that can move between the session and its `terminal`: input first, then pictures.
    pub fn serve(&mut self, terminal: &mut Terminal, finished: Option<Finished>) -> Result<(), Failure> {
        let Some(Viewer { streamer, fade, sound, .. }) = &mut self.viewer else { return Ok(()) };
        if let Some(socket) = sound.as_mut().and_then(|sound| sound.socket.take()) {
            self.link.send(ToSession::Sound(socket))?;
        }
        self.clipboard.tell(terminal);
        // A copy goes before the keys that paste it.
        while !self.link.is_behind()
            && let Some(message) = self.clipboard.poll_transmit()
        {
            self.link.send(message)?;
        }
        while !self.link.is_behind()
            && let Some(item) = terminal.desk.pop_if(|item| self.link.buffers.is_ready() || item.is_state())
        {
            self.link.send(match item {
                Waiting::Input(event) => ToSession::Input(event),
                Waiting::Keyboard(keyboard) => ToSession::Keyboard(keyboard),
                Waiting::Sync(barrier) => {
                    self.last_sync += 1;
                    streamer.terminal_asked(self.last_sync, barrier);
                    ToSession::Sync(self.last_sync)
                }
            })?;
        }
        let buffers = fade.as_mut().map_or(&mut self.link.buffers, |fade| &mut fade.blends);
        streamer.advance(finished, buffers).map_err(Failure::Terminal)
    }

    fn end_fade(&mut self) {
        if let Some(fade) = self.viewer.as_mut().and_then(|viewer| viewer.fade.take()) {
            self.link.buffers.rewind();
            fade.synced.into_iter().for_each(|token| self.synced(token));
        }
    }
}

/// Freeing the `encoder` takes too long for the hub's thread.
fn end_stream(terminal: &mut Terminal, last_sequence: u64, encoder: impl Send + 'static) {
    terminal.close_pictures();
    terminal.last_sequence = last_sequence;
    tokio::task::spawn_blocking(move || {
        drop(encoder);
        wayray_host::heap::trim();
    });
}
