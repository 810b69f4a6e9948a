//! The QUIC endpoint on which terminals connect, and its settings.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;

use anyhow::Context;
use quinn::crypto::rustls::QuicServerConfig;
use quinn::{EndpointConfig, ServerConfig, TokioRuntime, TransportConfig};
use quinn_proto::HashedConnectionIdGenerator;
use ring::hmac;
use rustix::net::sockopt;
use rustls::sign::SingleCertAndKey;
use wayray_protocol::sound::DATAGRAM_BUFFER_BYTES;
use wayray_protocol::wire::{ALPN, GROUP_IDLE_TIMEOUT, IDLE_TIMEOUT, MAX_CONTROL_BYTES, UDP_PAYLOAD_BYTES};

use super::congestion::DelayControllerFactory;
use super::terminal_key::AnyKeyVerifier;
use super::{TerminalConnection, TransportError};
use crate::close_reason::CloseReason;
use crate::identity::TlsIdentity;

const SOCKET_BUFFER_BYTES: usize = 4 << 20;

/// A handle to the gateway's UDP socket and all the connections on it.
#[derive(Clone)]
pub struct ServerEndpoint(quinn::Endpoint);

impl ServerEndpoint {
    pub fn new(socket: UdpSocket, identity: &TlsIdentity) -> anyhow::Result<Self> {
        let mut server = ServerConfig::with_crypto(Arc::new(tls_config(identity)?));
        server.transport_config(Arc::new(transport_config(identity)?));
        enlarge_buffers(&socket);
        let endpoint = quinn::Endpoint::new(endpoint_config(identity), Some(server), socket, Arc::new(TokioRuntime));
        Ok(Self(endpoint.context("cannot use the UDP socket")?))
    }

    pub fn local_address(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }

    /// Waits for the first packet of a connection. It returns `None` once the endpoint is closed or its socket has
    /// failed; quinn gives a socket up for good at its first error.
    pub async fn accept(&self) -> Option<IncomingConnection> {
        self.0.accept().await.map(IncomingConnection)
    }

    /// Closes every connection, and waits until the terminals have had a fair chance to learn why.
    pub async fn close(&self, reason: &CloseReason) {
        self.0.close(reason.code.to_wire().into(), reason.message.as_bytes());
        self.0.wait_idle().await;
    }
}

/// A connection whose handshake has not begun.
pub struct IncomingConnection(quinn::Incoming);

impl IncomingConnection {
    pub fn remote_address(&self) -> SocketAddr {
        self.0.remote_address()
    }

    /// Returns whether the client has shown that it receives packets at its address.
    pub fn is_address_validated(&self) -> bool {
        self.0.remote_address_validated()
    }

    /// Has the client validate its address and try again, which costs the gateway no memory.
    pub fn retry(self) {
        // This fails only for a client that has been sent a retry already, which is then refused.
        let _ = self.0.retry();
    }

    /// Drops the packet without an answer.
    pub fn ignore(self) {
        self.0.ignore();
    }

    pub async fn handshake(self) -> Result<TerminalConnection, TransportError> {
        Ok(TerminalConnection(self.0.await?))
    }
}

fn tls_config(identity: &TlsIdentity) -> anyhow::Result<QuicServerConfig> {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, which the README's limits say")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let verifier = Arc::new(AnyKeyVerifier(provider.signature_verification_algorithms));
    let mut tls = rustls::ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(identity.key.clone())));
    tls.alpn_protocols = vec![ALPN.into()];
    // With no session tickets, every connection checks the pinned key afresh.
    tls.send_tls13_tickets = 0;
    Ok(QuicServerConfig::try_from(tls)?)
}

fn transport_config(identity: &TlsIdentity) -> anyhow::Result<TransportConfig> {
    let idle_timeout = if identity.is_shared { GROUP_IDLE_TIMEOUT } else { IDLE_TIMEOUT };
    let mut transport = TransportConfig::default();
    transport
        .max_concurrent_bidi_streams(1u8.into())
        .max_concurrent_uni_streams(0u8.into())
        .stream_receive_window(MAX_CONTROL_BYTES.try_into()?)
        .datagram_receive_buffer_size(Some(DATAGRAM_BUFFER_BYTES))
        .datagram_send_buffer_size(DATAGRAM_BUFFER_BYTES)
        .max_idle_timeout(Some(idle_timeout.try_into()?))
        .initial_mtu(UDP_PAYLOAD_BYTES)
        .mtu_discovery_config(None)
        .congestion_controller_factory(Arc::new(DelayControllerFactory));
    Ok(transport)
}

/// Returns settings whose keys are the same after a restart, so that the next gateway can tell a terminal at once that
/// its connection is gone.
fn endpoint_config(identity: &TlsIdentity) -> EndpointConfig {
    let reset_key = hmac::Key::new(hmac::HMAC_SHA256, identity.derive("stateless reset").as_ref());
    // The key is the last eight bytes of the secret, in big-endian order.
    let mut id_key = 0;
    for &byte in identity.derive("connection ids").as_ref() {
        id_key = id_key << 8 | u64::from(byte);
    }
    let mut config = EndpointConfig::new(Arc::new(reset_key));
    config.cid_generator(move || Box::new(HashedConnectionIdGenerator::from_key(id_key)));
    config
}

/// Asks for larger socket buffers. The kernel grants what its limits allow, and less only means more resending under
/// load. Buffers that are large already are left alone: a socket unit can exceed those limits, and asking again would
/// undo that.
fn enlarge_buffers(socket: &UdpSocket) {
    if sockopt::socket_send_buffer_size(socket).is_ok_and(|bytes| bytes < SOCKET_BUFFER_BYTES) {
        let _ = sockopt::set_socket_send_buffer_size(socket, SOCKET_BUFFER_BYTES);
    }
    if sockopt::socket_recv_buffer_size(socket).is_ok_and(|bytes| bytes < SOCKET_BUFFER_BYTES) {
        let _ = sockopt::set_socket_recv_buffer_size(socket, SOCKET_BUFFER_BYTES);
    }
}
