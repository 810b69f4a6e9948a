//! The Tab link: the connection of a gateway, over which input comes and frames go.

use std::collections::HashMap;
use std::io;
use std::os::fd::OwnedFd;

use smithay::reexports::calloop::{Interest, RegistrationToken};
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::Rect;
use wayray_protocol::seat::{self, InvalidValue};
use wayray_protocol::tab::{self, FromSession, Hello, SessionEnd, Slot, ToSession};

use crate::reactor::{Reactor, Wakeup};
use crate::render::OutputBuffers;

/// The result of one attempt to read from the gateway.
pub enum Reception {
    /// The session must act on this message.
    Message(ToSession<OwnedFd>),
    /// The link has dealt with what it read, and there may be more.
    Handled,
    /// There is nothing more to read for now.
    Drained,
}

/// One connection of a gateway, with the buffers that are shared over it. After a failure it sends and reads nothing,
/// and [`Self::flush`] reports that at the end of the turn.
pub struct TabConnection {
    end: SessionEnd<OwnedFd, OutputBuffers>,
    socket: TabSocket,
    reader: RegistrationToken,
    /// The watch for room in the socket, while it has a backlog.
    writer: Option<RegistrationToken>,
    fence_watchers: HashMap<Slot, RegistrationToken>,
    failure: Option<TabError>,
    /// The gateway has sent its hello.
    greeted: bool,
    sent_ready: bool,
    sent_inhibited: bool,
    sent_cursor: Option<seat::Cursor>,
    sent_windows: Option<seat::Windows>,
}

impl TabConnection {
    /// Starts to read from a gateway, and sends it our hello.
    pub fn open(socket: TabSocket, reactor: &Reactor) -> io::Result<Self> {
        let reader = reactor.watch_copy(&socket, Interest::READ, || Wakeup::GatewayReadable)?;
        let mut link = Self {
            end: SessionEnd::default(),
            socket,
            reader,
            writer: None,
            fence_watchers: HashMap::new(),
            failure: None,
            greeted: false,
            sent_ready: false,
            sent_inhibited: false,
            sent_cursor: None,
            sent_windows: None,
        };
        link.send(FromSession::Hello(Hello { version: tab::VERSION }));
        Ok(link)
    }

    /// Stops watching the link's descriptors. They close when the link is dropped.
    pub fn unwatch(&self, reactor: &Reactor) {
        for &token in self.fence_watchers.values() {
            reactor.remove(token);
        }
        if let Some(writer) = self.writer {
            reactor.remove(writer);
        }
        reactor.remove(self.reader);
    }

    /// Returns whether a terminal shows the session.
    pub fn is_awake(&self) -> bool {
        self.end.is_awake()
    }

    /// Reads one message. One that is malformed or invalid is logged and ignored.
    pub fn receive(&mut self) -> Reception {
        if self.failure.is_some() {
            return Reception::Drained;
        }
        match self.socket.receive() {
            Ok(None) => return Reception::Drained,
            Ok(Some(message)) => match self.validate(&message) {
                Ok(()) => return self.end.handle(message).map_or(Reception::Handled, Reception::Message),
                Err(invalid) => tracing::warn!("ignoring a message from the gateway: {invalid}"),
            },
            Err(TabError::Parse(error)) => tracing::warn!("ignoring a message from the gateway: {error}"),
            Err(error) => self.failure = Some(error),
        }
        Reception::Handled
    }

    fn validate(&mut self, message: &ToSession<OwnedFd>) -> Result<(), InvalidValue> {
        match message {
            ToSession::Hello(hello) if hello.version > 0 => self.greeted = true,
            _ if !self.greeted => return Err(InvalidValue("it came before a hello".into())),
            ToSession::Monitors(monitors) => monitors.validate()?,
            ToSession::Keyboard(keyboard) | ToSession::HelperKeyboard(keyboard) => keyboard.validate()?,
            ToSession::Input(event) | ToSession::HelperInput(event) => event.validate()?,
            _ => {}
        }
        Ok(())
    }

    /// Sends a message, after whatever is queued about the buffers.
    pub fn send(&mut self, message: FromSession<OwnedFd>) {
        self.transmit();
        if self.failure.is_none() {
            self.failure = self.socket.send(message).err();
        }
    }

    fn transmit(&mut self) {
        if self.failure.is_none() {
            self.failure = self.socket.send_all(std::iter::from_fn(|| self.end.poll_transmit())).err();
        }
    }

    /// Tells the gateway that the session is ready, unless it has been told.
    pub fn send_ready(&mut self, session_id: &str) {
        if !self.sent_ready {
            self.sent_ready = true;
            self.send(FromSession::SessionReady { session_id: session_id.into() });
        }
    }

    /// Returns whether the gateway is behind with its reading.
    pub fn has_backlog(&self) -> bool {
        self.socket.has_backlog()
    }

    /// Sends each of these that differs from what the gateway was last sent.
    pub fn send_changes(&mut self, idle_inhibited: bool, cursor: &seat::Cursor, windows: &seat::Windows) {
        if self.sent_inhibited != idle_inhibited {
            self.sent_inhibited = idle_inhibited;
            self.send(FromSession::IdleInhibited(idle_inhibited));
        }
        if self.sent_cursor.as_ref() != Some(cursor) {
            self.sent_cursor = Some(cursor.clone());
            self.send(FromSession::Cursor(cursor.clone()));
        }
        if self.sent_windows.as_ref() != Some(windows) {
            self.sent_windows = Some(windows.clone());
            self.send(FromSession::Windows(windows.clone()));
        }
    }

    /// Makes buffers for each monitor that lacks them, and returns whether any did. It logs a failure.
    pub fn allocate_buffers(&mut self) -> io::Result<bool> {
        let mut any = false;
        while let Some((output, monitor)) = self.end.unlinked() {
            let (buffers, descriptors) = OutputBuffers::new(monitor.width, monitor.height).inspect_err(|error| {
                tracing::warn!("no memory for a picture of {}x{}: {error}", monitor.width, monitor.height);
            })?;
            self.end.link(output, descriptors, buffers);
            any = true;
        }
        Ok(any)
    }

    /// Returns an output's buffers and the index of the one to draw in, unless the gateway holds that one.
    pub fn writable_buffer(&mut self, output: usize) -> Option<(&mut OutputBuffers, usize)> {
        self.end.writable(output).map(|(slot, buffers)| (buffers, slot.index))
    }

    /// Hands the gateway the buffer that [`Self::writable_buffer`] gave, at once.
    pub fn submit_frame(&mut self, output: usize, damage: Vec<Rect>) {
        self.end.request(output, damage, None);
        self.transmit();
    }

    pub fn handle_fence(&mut self, slot: Slot) {
        self.end.fence_signalled(slot);
    }

    pub fn handle_writable(&mut self) {
        if self.failure.is_none() {
            self.failure = self.socket.flush().err();
        }
    }

    /// Sends what is queued, and watches whatever the link waits for. An error means that the link is lost.
    pub fn flush(&mut self, reactor: &Reactor) -> Result<(), TabError> {
        self.transmit();
        let watched = self.watch_backlog(reactor).and_then(|()| self.watch_fences(reactor));
        match self.failure.take() {
            Some(failure) => Err(failure),
            None => watched.map_err(TabError::Io),
        }
    }

    fn watch_backlog(&mut self, reactor: &Reactor) -> io::Result<()> {
        match (self.writer, self.socket.has_backlog()) {
            (Some(writer), false) => {
                self.writer = None;
                reactor.remove(writer);
            }
            (None, true) => {
                self.writer = Some(reactor.watch_copy(&self.socket, Interest::WRITE, || Wakeup::GatewayWritable)?);
            }
            _ => {}
        }
        Ok(())
    }

    fn watch_fences(&mut self, reactor: &Reactor) -> io::Result<()> {
        for (_, token) in self.fence_watchers.extract_if(|&slot, _| self.end.fences().all(|(other, _)| other != slot)) {
            reactor.remove(token);
        }
        for (slot, fence) in self.end.fences() {
            if self.fence_watchers.contains_key(&slot) {
                continue;
            }
            let token = reactor.watch_copy(fence, Interest::READ, move || Wakeup::FenceSignalled(slot))?;
            self.fence_watchers.insert(slot, token);
        }
        Ok(())
    }
}
