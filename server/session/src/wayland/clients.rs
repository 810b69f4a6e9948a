//! Applications' connections.

use std::cell::Cell;
use std::io::ErrorKind;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use smithay::reexports::wayland_server::backend::{ClientData, ClientId, DisconnectReason};
use smithay::reexports::wayland_server::{Client, DisplayHandle};
use smithay::wayland::compositor::CompositorClientState;

use super::quota::QuotaUsage;
use crate::clock::SessionClock;

/// The room for the events of an application that is busy, since one whose socket overflows is disconnected.
pub const SEND_BUFFER_BYTES: usize = 4 << 20;
const FLUSH_RETRY: Duration = Duration::from_millis(20);

thread_local! {
    static KILLED: Cell<Option<ClientId>> = const { Cell::new(None) };
}

/// Takes the last application that was disconnected for a protocol error. The library removes its windows only when it
/// next reads from any, which for one that was caught while being drawn may be never.
pub fn take_killed_client() -> Option<ClientId> {
    KILLED.take()
}

/// Returns whether a client may see a global that reaches beyond its own windows.
pub fn is_trusted(client: &Client) -> bool {
    client.get_data::<WaylandClientState>().is_some_and(|state| !state.sandboxed)
}

/// The data that is kept with each client.
#[derive(Default)]
pub struct WaylandClientState {
    pub compositor: CompositorClientState,
    sandboxed: bool,
    pub(super) usage: QuotaUsage,
}

impl WaylandClientState {
    /// Returns the state for a client that has come through a sandbox's socket.
    pub fn sandboxed() -> Self {
        Self { sandboxed: true, ..Self::default() }
    }
}

impl ClientData for WaylandClientState {
    fn disconnected(&self, client: ClientId, reason: DisconnectReason) {
        if let DisconnectReason::ProtocolError(error) = reason {
            KILLED.set(Some(client));
            tracing::warn!("an application broke the rules of {}: {:?}", error.object_interface, error.message);
        }
    }
}

pub struct WaylandClients {
    display: DisplayHandle,
    clock: SessionClock,
    /// The time at which to flush again, while some client's socket is full.
    flush_retry: Option<Duration>,
    /// The number of times that the clients' sockets have been read, which wraps.
    dispatches: usize,
}

impl WaylandClients {
    pub fn new(display: DisplayHandle, clock: SessionClock) -> Self {
        Self { display, clock, flush_retry: None, dispatches: 0 }
    }

    pub fn display(&self) -> &DisplayHandle {
        &self.display
    }

    pub fn insert(&mut self, stream: UnixStream, state: WaylandClientState) {
        let widened = rustix::net::sockopt::set_socket_send_buffer_size(&stream, SEND_BUFFER_BYTES).map_err(Into::into);
        if let Err(error) = widened.and_then(|()| self.display.insert_client(stream, Arc::new(state))) {
            tracing::warn!("cannot accept an application: {error}");
        }
    }

    /// Notes that the clients' sockets are about to be read.
    pub fn begin_dispatch(&mut self) {
        self.dispatches = self.dispatches.wrapping_add(1);
    }

    /// Returns a number that changes each time the clients' sockets are read.
    pub(super) fn dispatch_number(&self) -> usize {
        self.dispatches
    }

    /// Sends every client its events, and sets a deadline to try again if some socket is full.
    pub fn flush(&mut self) {
        let mut backend = self.display.backend_handle();
        let mut clients = Vec::new();
        backend.with_all_clients(|client| clients.push(client));
        let mut is_full = false;
        for client in clients {
            is_full |= backend.flush(Some(client)).is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
        }
        self.flush_retry = is_full.then(|| self.clock.now() + FLUSH_RETRY);
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.flush_retry
    }
}
