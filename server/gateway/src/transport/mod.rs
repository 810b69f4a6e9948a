//! Connections to terminals: their streams, datagrams, statistics and closing. No other module names quinn.

mod congestion;
mod endpoint;
mod terminal_key;

use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use rustls::pki_types::CertificateDer;
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

use crate::close_reason::CloseReason;
pub use endpoint::{IncomingConnection, ServerEndpoint};

/// The failure of a connection, or of one of its streams.
#[derive(Debug, thiserror::Error)]
pub enum TransportError {
    #[error(transparent)]
    Connection(#[from] quinn::ConnectionError),
    #[error(transparent)]
    Read(#[from] quinn::ReadError),
    #[error(transparent)]
    Write(#[from] quinn::WriteError),
    #[error(transparent)]
    Datagram(#[from] quinn::SendDatagramError),
}

impl TransportError {
    /// Returns the terminal's code, if a read failed because the terminal reset the stream.
    pub fn reset_code(&self) -> Option<u64> {
        match self {
            Self::Read(quinn::ReadError::Reset(code)) => Some(code.into_inner()),
            _ => None,
        }
    }
}

/// Says what a failure of the control stream means. Short of losing the connection, a terminal must keep that open.
impl From<TransportError> for CloseReason {
    fn from(error: TransportError) -> Self {
        match error {
            TransportError::Connection(cause) | TransportError::Read(quinn::ReadError::ConnectionLost(cause)) => {
                match &cause {
                    quinn::ConnectionError::ApplicationClosed(close)
                        if CloseCode::from_wire(close.error_code.into()) == CloseCode::Goodbye =>
                    {
                        Self::goodbye()
                    }
                    _ => Self::new(CloseCode::Unavailable, cause),
                }
            }
            error => Self::protocol(error),
        }
    }
}

/// The round-trip time of the network alone, without the terminal's work.
#[derive(Clone, Copy)]
pub struct RoundTripTime {
    pub smoothed: Duration,
    pub minimum: Duration,
}

/// The statistics of a connection's path. The bytes are UDP payload.
#[derive(Clone, Copy)]
pub struct PathStats {
    pub round_trip: RoundTripTime,
    pub packets_sent: u64,
    pub packets_lost: u64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
}

/// A handle to the connection of one terminal.
#[derive(Clone)]
pub struct TerminalConnection(quinn::Connection);

impl TerminalConnection {
    pub fn remote_address(&self) -> SocketAddr {
        self.0.remote_address()
    }

    /// Returns the terminal's address, which for an IPv4 terminal of an IPv6 socket is its IPv4 address.
    pub fn canonical_address(&self) -> SocketAddr {
        let address = self.remote_address();
        SocketAddr::new(address.ip().to_canonical(), address.port())
    }

    /// Returns the fingerprint of the certificate whose key signed the handshake, if the terminal sent one.
    pub fn terminal_key(&self) -> Option<Fingerprint> {
        let chain = self.0.peer_identity()?.downcast::<Vec<CertificateDer<'static>>>().ok()?;
        chain.first().map(wayray_key::fingerprint)
    }

    pub fn stats(&self) -> PathStats {
        let stats = self.0.stats();
        PathStats {
            round_trip: RoundTripTime { smoothed: stats.path.rtt, minimum: stats.path.min_rtt },
            packets_sent: stats.path.sent_packets,
            packets_lost: stats.path.lost_packets,
            bytes_sent: stats.udp_tx.bytes,
            bytes_received: stats.udp_rx.bytes,
        }
    }

    /// Opens a one-way stream to the terminal.
    pub async fn open_uni(&self) -> Result<SendStream, TransportError> {
        Ok(SendStream(self.0.open_uni().await?))
    }

    /// Opens a two-way stream.
    pub async fn open_bi(&self) -> Result<(SendStream, RecvStream), TransportError> {
        let (send, receive) = self.0.open_bi().await?;
        Ok((SendStream(send), RecvStream(receive)))
    }

    /// Waits for the terminal to open a two-way stream.
    pub async fn accept_bi(&self) -> Result<(SendStream, RecvStream), TransportError> {
        let (send, receive) = self.0.accept_bi().await?;
        Ok((SendStream(send), RecvStream(receive)))
    }

    /// Sets how many two-way streams the terminal may have open. At first that is one, for the control stream.
    pub fn set_max_bi_streams(&self, count: u32) {
        self.0.set_max_concurrent_bi_streams(count.into());
    }

    /// Queues a datagram. If the queue is full, older ones are dropped.
    pub fn send_datagram(&self, bytes: Bytes) -> Result<(), TransportError> {
        Ok(self.0.send_datagram(bytes)?)
    }

    pub async fn read_datagram(&self) -> Result<Bytes, TransportError> {
        Ok(self.0.read_datagram().await?)
    }

    /// Closes the connection at once. What has not been sent is lost.
    pub fn close(&self, reason: &CloseReason) {
        self.0.close(reason.code.to_wire().into(), reason.message.as_bytes());
    }
}

/// The sending half of a stream. Dropping it finishes the stream.
pub struct SendStream(quinn::SendStream);

impl SendStream {
    /// Lets this stream's data go before that of streams with a lower priority. The default is 0.
    pub fn set_priority(&self, priority: i32) {
        // This fails only if the stream has gone already, and then so does the next write.
        let _ = self.0.set_priority(priority);
    }

    /// Writes as many of `bytes` as flow control allows, and returns how many.
    pub fn poll_write(&mut self, bytes: &[u8], context: &mut Context<'_>) -> Poll<Result<usize, TransportError>> {
        Pin::new(&mut self.0).poll_write(context, bytes).map_err(TransportError::from)
    }

    pub async fn write_all(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        Ok(self.0.write_all(bytes).await?)
    }

    /// Writes all of `bytes` without copying them.
    pub async fn write_chunk(&mut self, bytes: Bytes) -> Result<(), TransportError> {
        Ok(self.0.write_chunk(bytes).await?)
    }

    /// Abandons the stream, so that nothing more of it is sent or resent.
    pub fn reset(&mut self, code: u32) {
        // This fails only if the stream has gone already.
        let _ = self.0.reset(code.into());
    }
}

/// The receiving half of a stream.
pub struct RecvStream(quinn::RecvStream);

impl RecvStream {
    /// Reads into `buffer`, and returns the number of bytes, or `None` at the end of the stream.
    pub async fn read(&mut self, buffer: &mut [u8]) -> Result<Option<usize>, TransportError> {
        Ok(self.0.read(buffer).await?)
    }

    /// Returns up to `max_bytes` without copying them, or `None` at the end of the stream.
    pub fn poll_chunk(
        &mut self,
        max_bytes: usize,
        context: &mut Context<'_>,
    ) -> Poll<Result<Option<Bytes>, TransportError>> {
        // The stream keeps the waker and the future has no state, so each poll may use a new future.
        let chunk = ready!(pin!(self.0.read_chunk(max_bytes, true)).poll(context))?;
        Poll::Ready(Ok(chunk.map(|chunk| chunk.bytes)))
    }
}
