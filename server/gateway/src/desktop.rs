//! One session, and the terminal that shows it, if any.

use std::future::pending;
use std::sync::Arc;

use tokio::sync::mpsc;
use wayray_codec::video::Video;
use wayray_host::tab_socket::TabError;
use wayray_protocol::desk::{Cursor, Windows};
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::{CloseCode, FromGateway, FromTerminal};

use crate::runtime;
use crate::session_link::{News, SessionLink};
use crate::stream::{Finished, Streamer};
use crate::terminal::{Parting, Terminal};

const MOVED: &str = "the desktop has moved to another terminal";

struct Viewer {
    terminal: Terminal,
    streamer: Streamer,
}

enum Event {
    Message(FromTerminal),
    Streamer(Option<Finished>),
}

pub struct Desktop {
    link: SessionLink,
    video: Arc<dyn Video>,
    arrivals: mpsc::Receiver<Terminal>,
    viewer: Option<Viewer>,
    /// The terminal program that showed the desktop last.
    last_instance: Option<u64>,
    /// Numbers the barriers across terminals, so that an answer meant for one never reaches the next.
    last_sync: u64,
    cursor: Cursor,
    windows: Windows,
}

impl Desktop {
    pub fn new(link: SessionLink, video: Arc<dyn Video>, arrivals: mpsc::Receiver<Terminal>) -> Self {
        let (cursor, windows) = Default::default();
        Self { link, video, arrivals, viewer: None, last_instance: None, last_sync: 0, cursor, windows }
    }

    /// Until the session ends.
    pub async fn run(&mut self) -> Result<(), TabError> {
        loop {
            match self.step().await {
                Ok(()) => tokio::task::coop::consume_budget().await,
                Err(TabError::Closed) => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    }

    /// Sends the terminal away, and puts the session to sleep.
    pub fn close(&mut self, code: CloseCode, reason: &str) {
        self.detach(Parting::new(code, reason));
    }

    async fn step(&mut self) -> Result<(), TabError> {
        let may_read = !self.link.is_behind();
        tokio::select! {
            news = self.link.step() => news?.into_iter().for_each(|news| self.pass_on(news)),
            Some(terminal) = self.arrivals.recv() => self.attach(terminal),
            event = next_event(&mut self.viewer, may_read) => match event {
                Ok(Event::Message(message)) => self.obey(message)?,
                Ok(Event::Streamer(finished)) => self.stream(finished),
                Err(parting) => self.detach(parting),
            },
        }
        self.stream(None);
        self.link.flush()
    }

    fn attach(&mut self, terminal: Terminal) {
        if terminal.reconnecting && self.last_instance.is_some_and(|last| last != terminal.instance) {
            return Parting::new(CloseCode::Moved, MOVED).close(&terminal.connection);
        }
        self.close(CloseCode::Moved, MOVED);
        tracing::info!(address = %terminal.address(), "a terminal attached");
        self.last_instance = Some(terminal.instance);
        self.link.buffers.set_monitors(terminal.monitors.clone());
        self.link.buffers.wake();
        terminal.welcome();
        let streamer = Streamer::new(&terminal, terminal.capabilities.h264.then(|| self.video.clone()));
        self.viewer = Some(Viewer { terminal, streamer });
        self.pass_on(News::Cursor(self.cursor.clone()));
        self.pass_on(News::Windows(self.windows.clone()));
    }

    fn detach(&mut self, parting: Parting) {
        let Some(Viewer { terminal, streamer }) = self.viewer.take() else { return };
        tracing::info!(address = %terminal.address(), "a terminal left: {:?}", parting.reason);
        parting.close(&terminal.connection);
        self.link.buffers.sleep();
        tokio::task::spawn_blocking(move || {
            drop(streamer);
            runtime::release_memory();
        });
    }

    fn pass_on(&mut self, news: News) {
        let message = match news {
            News::Cursor(cursor) => {
                self.cursor = cursor.clone();
                FromGateway::Cursor(cursor)
            }
            News::Windows(windows) => {
                self.windows = windows.clone();
                FromGateway::Windows(windows)
            }
            News::SyncDone(token) => {
                return self
                    .viewer
                    .iter_mut()
                    .for_each(|viewer| viewer.streamer.session_synced(token, &self.link.buffers));
            }
        };
        let wanted =
            |viewer: &&Viewer| viewer.terminal.capabilities.windows || !matches!(message, FromGateway::Windows(_));
        if let Some(viewer) = self.viewer.as_ref().filter(wanted) {
            viewer.terminal.send(message);
        }
    }

    fn obey(&mut self, message: FromTerminal) -> Result<(), TabError> {
        let Some(Viewer { terminal, streamer }) = &mut self.viewer else { return Ok(()) };
        match message {
            FromTerminal::Hello(_) => self.close(CloseCode::Protocol, "a second hello came"),
            FromTerminal::Input(input) => {
                input.event.into_iter().try_for_each(|event| self.link.send(ToSession::Input(event)))?
            }
            FromTerminal::Keyboard(keyboard) => self.link.send(ToSession::Keyboard(keyboard))?,
            FromTerminal::Monitors(monitors) => self.link.buffers.set_monitors(monitors),
            FromTerminal::Visible(true) => self.link.buffers.wake(),
            FromTerminal::Visible(false) => self.link.buffers.sleep(),
            FromTerminal::Presented(sequence) => streamer.presented(sequence),
            FromTerminal::Report(_) => terminal.send(FromGateway::Report(streamer.report())),
            FromTerminal::Viewing(_) | FromTerminal::Card(_) | FromTerminal::Lock(_) => {}
            FromTerminal::Sync(barrier) => {
                self.last_sync += 1;
                streamer.terminal_asked(self.last_sync, barrier);
                self.link.send(ToSession::Sync(self.last_sync))?;
            }
        }
        Ok(())
    }

    fn stream(&mut self, finished: Option<Finished>) {
        let result = self.viewer.as_mut().map(|viewer| viewer.streamer.advance(finished, &mut self.link.buffers));
        if let Some(Err(parting)) = result {
            self.detach(parting);
        }
    }
}

async fn next_event(viewer: &mut Option<Viewer>, may_read: bool) -> Result<Event, Parting> {
    let Some(Viewer { terminal, streamer }) = viewer else { return pending().await };
    let from_terminal = async {
        if may_read { terminal.receive().await } else { Err(Parting::lost(terminal.connection.closed().await)) }
    };
    tokio::select! {
        message = from_terminal => message.map(Event::Message),
        finished = streamer.wait() => finished.map(Event::Streamer),
    }
}
