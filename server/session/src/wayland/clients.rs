//! Applications' connections.

use std::cell::Cell;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use smithay::reexports::wayland_server::ListeningSocket;
use smithay::reexports::wayland_server::backend::{ClientData, ClientId, DisconnectReason};
use smithay::wayland::compositor::CompositorClientState;

use super::quota::Usage;
use crate::session::Session;

/// Room for the events of an application that is busy, since one whose socket overflows is disconnected.
pub const SEND_BUFFER_BYTES: usize = 4 << 20;
const FLUSH_RETRY: Duration = Duration::from_millis(20);

thread_local! {
    static EXPELLED: Cell<Option<ClientId>> = const { Cell::new(None) };
}

/// The last application that was disconnected for an error. The library removes its windows only when it next reads
/// from any, which for one that was caught while being drawn may be never.
pub fn take_expelled() -> Option<ClientId> {
    EXPELLED.take()
}

#[derive(Default)]
pub struct ClientState {
    pub compositor: CompositorClientState,
    pub sandboxed: bool,
    pub usage: Usage,
}

impl ClientData for ClientState {
    fn disconnected(&self, client: ClientId, reason: DisconnectReason) {
        if let DisconnectReason::ProtocolError(error) = reason {
            EXPELLED.set(Some(client));
            tracing::warn!("an application broke the rules of {}: {:?}", error.object_interface, error.message);
        }
    }
}

impl Session {
    pub fn accept_client(&mut self, socket: &ListeningSocket) -> std::io::Result<()> {
        socket.accept()?.into_iter().for_each(|stream| self.admit_client(stream, ClientState::default()));
        Ok(())
    }

    pub(super) fn admit_client(&mut self, stream: UnixStream, state: ClientState) {
        let widened = rustix::net::sockopt::set_socket_send_buffer_size(&stream, SEND_BUFFER_BYTES).map_err(Into::into);
        if let Err(error) = widened.and_then(|()| self.wayland.display.insert_client(stream, Arc::new(state))) {
            tracing::warn!("cannot accept an application: {error}");
        }
    }

    pub fn flush_clients(&mut self) {
        let (mut backend, mut clients) = (self.wayland.display.backend_handle(), Vec::new());
        backend.with_all_clients(|client| clients.push(client));
        let mut full = false;
        for client in clients {
            full |= backend.flush(Some(client)).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock);
        }
        self.wayland.flush_retry = full.then(|| self.now() + FLUSH_RETRY);
    }
}
