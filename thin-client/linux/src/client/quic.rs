//! One QUIC connection on its own UDP socket, driven by whichever thread holds it.

use std::io::{self, IoSliceMut};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::{Bytes, BytesMut};
use quinn_proto::{
    ClientConfig, Connection, ConnectionError, ConnectionHandle, DatagramEvent, EcnCodepoint, Endpoint, EndpointConfig,
    TransportConfig, VarInt,
};
use quinn_udp::{RecvMeta, UdpSocketState};
use rustix::net::sockopt;
use wayray_client_core::{DisconnectReason, ServerAddress};
use wayray_host::descriptors;
use wayray_protocol::clipboard::MAX_TRANSFERS;
use wayray_protocol::sound::DATAGRAM_BUFFER_BYTES;
use wayray_protocol::wire::{CloseCode, IDLE_TIMEOUT, KEEP_ALIVE, SERVER_NAME, UDP_PAYLOAD_BYTES};

use super::tls::FingerprintVerifier;

/// The socket's buffer is large because a whole frame may arrive in one burst.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;
/// The window is more than a gigabit link holds at 200 ms, so that flow control never slows a frame.
const STREAM_WINDOW_BYTES: u32 = 32 << 20;
const MAX_STREAMS: u32 = 16;
/// The first estimate is a third of QUIC's default, so that a lost first packet is repeated sooner.
const INITIAL_RTT: Duration = Duration::from_millis(100);
/// The kernel joins datagrams up to this size.
const SLOT_BYTES: usize = 64 << 10;
/// A batch has few slots, because input waits while it is decrypted.
const SLOTS: usize = 4;

pub struct QuicConnection {
    pub connection: Connection,
    endpoint: Endpoint,
    handle: ConnectionHandle,
    socket: UdpSocket,
    socket_state: UdpSocketState,
    incoming: Vec<u8>,
    outgoing: Vec<u8>,
}

impl QuicConnection {
    /// Begins the handshake.
    pub fn connect(remote: SocketAddr, verifier: &Arc<FingerprintVerifier>) -> Result<Self, DisconnectReason> {
        let (socket, socket_state) = open_socket(remote).map_err(|error| {
            if descriptors::are_exhausted(&error) {
                DisconnectReason::failed(error)
            } else {
                DisconnectReason::Unreachable
            }
        })?;
        let mut config = ClientConfig::new(Arc::new(verifier.client_config()?));
        config.transport_config(Arc::new(transport_config()));
        let mut endpoint = Endpoint::new(Arc::new(EndpointConfig::default()), None, false, None);
        let (handle, connection) =
            endpoint.connect(Instant::now(), config, remote, SERVER_NAME).map_err(DisconnectReason::failed)?;
        let incoming = vec![0; SLOTS * SLOT_BYTES];
        Ok(Self { connection, endpoint, handle, socket, socket_state, incoming, outgoing: Vec::new() })
    }

    /// Returns the address that answered, as an IP address and a port.
    pub fn server_address(&self) -> Option<ServerAddress> {
        self.connection.remote_address().to_string().parse().ok()
    }

    /// Takes one batch from the socket and serves the timers that are due.
    pub fn receive(&mut self, now: Instant) {
        let mut metas = [RecvMeta::default(); SLOTS];
        let mut slots: Vec<_> = self.incoming.chunks_mut(SLOT_BYTES).map(IoSliceMut::new).collect();
        let count = self.socket_state.recv((&self.socket).into(), &mut slots, &mut metas).unwrap_or(0);
        for (meta, slot) in metas.iter().zip(&slots).take(count) {
            let mut joined = BytesMut::from(&slot[..meta.len]);
            let ecn = meta.ecn.and_then(|ecn| EcnCodepoint::from_bits(ecn as u8));
            while !joined.is_empty() {
                let datagram = joined.split_to(meta.stride.clamp(1, joined.len()));
                self.outgoing.clear();
                let event = self.endpoint.handle(now, meta.addr, meta.dst_ip, ecn, datagram, &mut self.outgoing);
                if let Some(DatagramEvent::ConnectionEvent(_, event)) = event {
                    self.connection.handle_event(event);
                }
            }
        }
        self.connection.handle_timeout(now);
        while let Some(event) = self.connection.poll_endpoint_events() {
            if let Some(answer) = self.endpoint.handle_event(self.handle, event) {
                self.connection.handle_event(answer);
            }
        }
    }

    pub fn transmit(&mut self, now: Instant) {
        self.outgoing.clear();
        while let Some(transmit) = self.connection.poll_transmit(now, 1, &mut self.outgoing) {
            // A datagram that cannot leave is as good as lost, and QUIC repairs losses.
            let _ = self.socket.send_to(&self.outgoing[..transmit.size], transmit.destination);
            self.outgoing.clear();
        }
    }

    /// Closes the connection, unless it is closed already.
    pub fn close(&mut self, code: CloseCode, reason: &str) {
        let now = Instant::now();
        self.connection.close(now, code.to_wire().into(), Bytes::copy_from_slice(reason.as_bytes()));
        self.transmit(now);
    }
}

impl AsFd for QuicConnection {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for QuicConnection {
    fn drop(&mut self) {
        self.close(CloseCode::Goodbye, "");
    }
}

pub fn disconnect_reason(error: ConnectionError) -> DisconnectReason {
    match error {
        ConnectionError::ApplicationClosed(close) => {
            DisconnectReason::closed(close.error_code.into_inner(), &close.reason)
        }
        ConnectionError::TimedOut => DisconnectReason::TimedOut,
        ConnectionError::Reset => DisconnectReason::failed("the server has restarted"),
        other => DisconnectReason::failed(other),
    }
}

/// Opens a socket that is not connected, so that it follows a change of this machine's address.
fn open_socket(remote: SocketAddr) -> io::Result<(UdpSocket, UdpSocketState)> {
    let any: IpAddr = if remote.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    // Only a privileged process may pass net.core.rmem_max.
    sockopt::set_socket_recv_buffer_size_force(&socket, SOCKET_BUFFER_BYTES)
        .or_else(|_| sockopt::set_socket_recv_buffer_size(&socket, SOCKET_BUFFER_BYTES))?;
    let state = UdpSocketState::new((&socket).into())?;
    Ok((socket, state))
}

fn transport_config() -> TransportConfig {
    let mut transport = TransportConfig::default();
    transport
        .initial_mtu(UDP_PAYLOAD_BYTES)
        .min_mtu(UDP_PAYLOAD_BYTES)
        .mtu_discovery_config(None)
        .datagram_send_buffer_size(DATAGRAM_BUFFER_BYTES)
        .initial_rtt(INITIAL_RTT)
        .keep_alive_interval(Some(KEEP_ALIVE))
        .max_idle_timeout(IDLE_TIMEOUT.try_into().ok())
        .max_concurrent_bidi_streams(VarInt::from_u32(MAX_TRANSFERS as u32))
        .max_concurrent_uni_streams(MAX_STREAMS.into())
        .stream_receive_window(STREAM_WINDOW_BYTES.into())
        .receive_window((2 * STREAM_WINDOW_BYTES).into());
    transport
}
