//! The QUIC endpoint and its settings.

mod congestion;
mod terminal_key;

use std::net::UdpSocket;
use std::sync::Arc;

use anyhow::Context;
use quinn::crypto::rustls::QuicServerConfig;
use quinn::{Endpoint, EndpointConfig, ServerConfig, TokioRuntime, TransportConfig};
use quinn_proto::HashedConnectionIdGenerator;
use ring::hmac;
use rustix::net::sockopt;
use rustls::sign::SingleCertAndKey;
use wayray_protocol::sound::DATAGRAM_BUFFER_BYTES;
use wayray_protocol::wire::{ALPN, GROUP_IDLE_TIMEOUT, IDLE_TIMEOUT, MAX_CONTROL_BYTES, UDP_PAYLOAD_BYTES};

use crate::identity::ServerIdentity;
pub use terminal_key::terminal_key;

const SOCKET_BUFFER_BYTES: usize = 4 << 20;

pub fn endpoint(socket: UdpSocket, identity: &ServerIdentity) -> anyhow::Result<Endpoint> {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, which the README's limits say")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let verifier = Arc::new(terminal_key::AnyKey(provider.signature_verification_algorithms));
    let mut tls = rustls::ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(identity.key.clone())));
    tls.alpn_protocols = vec![ALPN.into()];
    // Every connection checks the pinned key afresh.
    tls.send_tls13_tickets = 0;
    let mut server = ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls)?));
    let mut transport = transport()?;
    if identity.is_shared {
        transport.max_idle_timeout(Some(GROUP_IDLE_TIMEOUT.try_into()?));
    }
    server.transport_config(Arc::new(transport));

    // With the same keys after a restart, the gateway can tell a terminal at once that its connection is gone.
    let reset_key = hmac::Key::new(hmac::HMAC_SHA256, identity.derive("stateless reset").as_ref());
    let id_key = identity.derive("connection ids").as_ref().iter().fold(0, |key, &byte| key << 8 | u64::from(byte));
    let mut config = EndpointConfig::new(Arc::new(reset_key));
    config.cid_generator(move || Box::new(HashedConnectionIdGenerator::from_key(id_key)));

    // The kernel grants what its limits allow; less only means more resending under load.
    // A socket unit can pass those limits, and asking again would undo that.
    if sockopt::socket_send_buffer_size(&socket).is_ok_and(|bytes| bytes < SOCKET_BUFFER_BYTES) {
        let _ = sockopt::set_socket_send_buffer_size(&socket, SOCKET_BUFFER_BYTES);
    }
    if sockopt::socket_recv_buffer_size(&socket).is_ok_and(|bytes| bytes < SOCKET_BUFFER_BYTES) {
        let _ = sockopt::set_socket_recv_buffer_size(&socket, SOCKET_BUFFER_BYTES);
    }
    Endpoint::new(config, Some(server), socket, Arc::new(TokioRuntime)).context("cannot use the UDP socket")
}

fn transport() -> anyhow::Result<TransportConfig> {
    let mut transport = TransportConfig::default();
    transport
        .max_concurrent_bidi_streams(1u8.into())
        .max_concurrent_uni_streams(0u8.into())
        .stream_receive_window(MAX_CONTROL_BYTES.try_into()?)
        .datagram_receive_buffer_size(Some(DATAGRAM_BUFFER_BYTES))
        .datagram_send_buffer_size(DATAGRAM_BUFFER_BYTES)
        .max_idle_timeout(Some(IDLE_TIMEOUT.try_into()?))
        .initial_mtu(UDP_PAYLOAD_BYTES)
        .mtu_discovery_config(None)
        .congestion_controller_factory(Arc::new(congestion::Factory));
    Ok(transport)
}
