//! The X window manager: a thread that turns X11's events into [`XwmEvent`]s, and [`XwmRequest`]s into X11's requests.
//!
//! It decides nothing about layout. It may wait for Xwayland, which the compositor never does.

mod atoms;
mod barrier;
mod connection;
mod copies;
mod formats;
mod pastes;
mod properties;
mod windows;

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};
use smithay::reexports::calloop::channel::SyncSender;
use x11rb::CURRENT_TIME;
use x11rb::connection::Connection;
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ConnectionExt as _, Property};
use x11rb::rust_connection::{DefaultStream, RustConnection};

use self::barrier::XwmBarrier;
use self::connection::{XResult, XwmConnection};
use self::copies::X11Copies;
use self::pastes::X11Pastes;
use self::windows::MappedWindows;
use super::display::COOKIE_KIND;
use super::messages::{XwmEvent, XwmRequest};

const MAX_REQUESTS: usize = 1024;

/// The sending end of the thread's queue.
#[derive(Clone)]
pub struct XwmSender {
    queue: mpsc::SyncSender<XwmRequest>,
    /// The eventfd that wakes the thread.
    waker: Arc<OwnedFd>,
}

impl XwmSender {
    /// Queues a request. Returns false if Xwayland has ended, or has long stopped listening.
    pub fn send(&self, request: XwmRequest) -> bool {
        self.queue.try_send(request).is_ok() && rustix::io::write(&self.waker, &1u64.to_ne_bytes()).is_ok()
    }
}

/// Starts the thread. It carries out `first` before any program is let in, and closes `events` when Xwayland ends.
pub fn start(
    socket: UnixStream,
    cookie: [u8; 16],
    first: Vec<XwmRequest>,
    events: SyncSender<XwmEvent>,
) -> io::Result<XwmSender> {
    let (queue, inbox) = mpsc::sync_channel(MAX_REQUESTS);
    let sender = XwmSender { queue, waker: Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?) };
    let own_sender = sender.clone();
    let work = move || -> anyhow::Result<()> {
        let (stream, _) = DefaultStream::from_unix_stream(socket)?;
        let x = RustConnection::connect_to_stream_with_auth_info(stream, 0, COOKIE_KIND.into(), cookie.into())?;
        let mut xwm = Xwm {
            connection: XwmConnection::new(x, events)?,
            sender: own_sender,
            windows: MappedWindows::default(),
            barrier: XwmBarrier::default(),
            copies: X11Copies::default(),
            pastes: X11Pastes::default(),
        };
        xwm.become_wm(first)?;
        xwm.run(&inbox)
    };
    let thread = std::thread::Builder::new().name("x11".into());
    thread.spawn(|| work().inspect_err(|error| tracing::debug!("the connection to Xwayland has ended: {error}")))?;
    Ok(sender)
}

/// The thread's state, which hands each request and each event to the part that it concerns.
struct Xwm {
    connection: XwmConnection,
    sender: XwmSender,
    windows: MappedWindows,
    barrier: XwmBarrier,
    copies: X11Copies,
    pastes: X11Pastes,
}

impl Xwm {
    fn become_wm(&mut self, first: Vec<XwmRequest>) -> XResult {
        self.connection.take_over_root()?;
        copies::watch_selections(&self.connection)?;
        for request in first {
            self.handle_request(request)?;
        }
        self.handle_request(XwmRequest::Focus(None))?;
        // Xwayland accepts programs from here on.
        let XwmConnection { x, atoms, own_window, .. } = &self.connection;
        x.set_selection_owner(*own_window, atoms.WM_S0, CURRENT_TIME)?;
        self.connection.report(XwmEvent::Ready);
        Ok(())
    }

    fn run(&mut self, inbox: &mpsc::Receiver<XwmRequest>) -> anyhow::Result<()> {
        loop {
            // It fails only if nothing has been sent.
            let _ = rustix::io::read(&self.sender.waker, &mut [0; 8]);
            for request in inbox.try_iter() {
                ignore_x11_error(self.handle_request(request))?;
            }
            while let Some(event) = self.connection.x.poll_for_event()? {
                ignore_x11_error(self.handle_event(event))?;
            }
            let now = Instant::now();
            ignore_x11_error(self.copies.expire(&self.connection, now))?;
            self.pastes.expire(now);
            self.barrier.send_replies(&self.connection, now, &self.copies, &self.windows);
            self.connection.x.flush()?;
            // Writing may have read an event, which would not wake us.
            if let Some(event) = self.connection.x.poll_for_event()? {
                ignore_x11_error(self.handle_event(event))?;
                continue;
            }
            let deadlines = [self.barrier.deadline(), self.copies.deadline(), self.pastes.deadline()];
            let timeout = deadlines.into_iter().flatten().min().and_then(|at| at.duration_since(now).try_into().ok());
            let mut sources = [
                PollFd::new(self.connection.x.stream(), PollFlags::IN),
                PollFd::new(&self.sender.waker, PollFlags::IN),
            ];
            rustix::io::retry_on_intr(|| poll(&mut sources, timeout.as_ref()))?;
        }
    }

    fn handle_request(&mut self, request: XwmRequest) -> XResult {
        let connection = &self.connection;
        match request {
            XwmRequest::Place(window, placement) => self.windows.place(connection, window, placement),
            XwmRequest::Stack(windows) => self.windows.stack(connection, windows),
            XwmRequest::Focus(window) => self.windows.focus(connection, window),
            XwmRequest::Close(window) => self.windows.close(connection, window),
            XwmRequest::Offer(target, mime_types) => self.pastes.offer(connection, target, mime_types),
            XwmRequest::Fetch(target, mime_type, pipe) => self.copies.fetch(connection, target, &mime_type, pipe),
            XwmRequest::FinishPaste(id, bytes) => self.pastes.finish(connection, id, bytes),
            XwmRequest::Sync(serial) => self.barrier.sync(connection, serial),
            XwmRequest::Ping(serial) => self.barrier.ping(connection, serial, &mut self.windows),
        }
    }

    fn handle_event(&mut self, event: Event) -> XResult {
        let connection = &self.connection;
        match event {
            Event::MapRequest(request) => self.windows.map(connection, request.window, true)?,
            Event::MapNotify(event) if event.override_redirect => self.windows.map(connection, event.window, false)?,
            Event::UnmapNotify(event) => self.windows.unmap(connection, event.window)?,
            Event::DestroyNotify(event) => self.windows.unmap(connection, event.window)?,
            Event::ConfigureRequest(request) => self.windows.handle_configure_request(connection, request)?,
            Event::ConfigureNotify(event) => self.windows.handle_configure_notify(connection, event),
            Event::ClientMessage(message) => self.windows.handle_client_message(connection, message),
            Event::PropertyNotify(change) if properties::names(&connection.atoms).contains(&change.atom) => {
                self.windows.reread_properties(connection, change.window)?;
            }
            Event::PropertyNotify(change) if change.state == Property::DELETE => {
                self.pastes.handle_chunk_taken(connection, change.window, change.atom)?;
            }
            Event::PropertyNotify(change) if change.atom == connection.atoms._WAYRAY_SELECTION => {
                self.copies.handle_chunk_given(connection, change.window)?;
            }
            Event::XfixesSelectionNotify(event) => {
                let target = connection.selection_target(event.selection);
                self.copies.cancel_format_query(connection, target)?;
                if event.owner == connection.own_window {
                    self.pastes.set_owned_since(event.selection, event.selection_timestamp);
                } else if event.owner == x11rb::NONE {
                    connection.report(XwmEvent::Copied(target, None));
                } else {
                    self.barrier.await_offer();
                    self.copies.query_formats(connection, target)?;
                }
            }
            Event::SelectionNotify(event) => self.copies.handle_selection_notify(connection, event)?,
            Event::SelectionRequest(request) => {
                self.pastes.handle_selection_request(connection, request, &self.sender)?
            }
            Event::Error(error) => tracing::debug!("Xwayland refuses a request: {error:?}"),
            _ => {}
        }
        Ok(())
    }
}

/// Logs and drops an error from the X server, since any window may have gone by the time that a request names it.
fn ignore_x11_error(result: XResult) -> XResult {
    if let Err(ReplyOrIdError::X11Error(error)) = &result {
        tracing::debug!("Xwayland refuses a request: {error:?}");
        return Ok(());
    }
    result
}
