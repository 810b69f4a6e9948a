//! A bare QUIC client, for messages and timing that the real terminal never produces.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use quinn::crypto::rustls::QuicClientConfig;
use quinn::{ClientConfig, Connection, ConnectionError, Endpoint, RecvStream, SendStream};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tokio::runtime::Runtime;
use wayray_codec::Decoder;
use wayray_protocol::seat::{InputEvent, KeyState, Monitor, Monitors};
use wayray_protocol::wire::{self, CloseCode, Deframer, FromGateway, FromTerminal, GatewayMessage, Hello, PictureBody};
use wayray_protocol::wire::{PictureMessage, StreamHeader, TerminalMessage, View, ViewKind};

use crate::{Image, Server, WAIT_TIMEOUT};

/// A connection to the gateway. It sends and receives only while one of its methods runs.
pub struct Peer {
    control: SendStream,
    replies: MessageStream,
    pictures: Option<MessageStream>,
    decoder: Decoder,
    /// The epoch of the last view that was received.
    epoch: u64,
    connection: Connection,
    endpoint: Endpoint,
    runtime: Runtime,
}

/// The receiving side of a QUIC stream, read as framed messages.
struct MessageStream {
    stream: RecvStream,
    deframer: Deframer,
}

impl MessageStream {
    fn new(stream: RecvStream) -> Self {
        Self { stream, deframer: Deframer::default() }
    }

    async fn next<M: prost::Message + Default>(&mut self) -> M {
        self.try_next().await.expect("the stream ended")
    }

    /// Returns the next message, unless the stream ends or is reset first.
    async fn try_next<M: prost::Message + Default>(&mut self) -> Option<M> {
        loop {
            if let Some(message) = self.deframer.take(wire::MAX_PICTURE_BYTES).unwrap() {
                return Some(message);
            }
            let chunk = self.stream.read_chunk(usize::MAX, true).await.ok()??;
            self.deframer.push(&chunk.bytes);
        }
    }
}

/// Runs `future` to its end, and fails the test if that takes longer than [`WAIT_TIMEOUT`].
#[track_caller]
fn with_timeout<T>(runtime: &Runtime, future: impl Future<Output = T>) -> T {
    runtime.block_on(async { tokio::time::timeout(WAIT_TIMEOUT, future).await }).expect("the gateway is silent")
}

impl Peer {
    /// Connects and opens the control stream, but sends nothing on it.
    #[track_caller]
    pub fn connect(server: &Server) -> Self {
        Self::connect_from(Ipv4Addr::LOCALHOST.into(), server.address, &server.state_dir().join("certificate.pem"))
    }

    #[track_caller]
    pub(crate) fn connect_from(source: IpAddr, server: SocketAddr, certificate: &Path) -> Self {
        let mut roots = rustls::RootCertStore::empty();
        roots.add(CertificateDer::from_pem_file(certificate).unwrap()).unwrap();
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, which a test on loopback can do without")]
        let tls = rustls::ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
        let mut tls =
            tls.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth();
        tls.alpn_protocols = vec![wire::ALPN.into()];
        let mut config = ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls).unwrap()));
        let mut transport = quinn::TransportConfig::default();
        transport.keep_alive_interval(Some(wire::KEEP_ALIVE));
        config.transport_config(transport.into());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let (endpoint, connection, (control, replies)) = with_timeout(&runtime, async {
            let endpoint = Endpoint::client((source, 0).into()).unwrap();
            let connection = endpoint.connect_with(config, server, wire::SERVER_NAME).unwrap().await.unwrap();
            let streams = connection.open_bi().await.unwrap();
            (endpoint, connection, streams)
        });
        Self {
            control,
            replies: MessageStream::new(replies),
            pictures: None,
            decoder: Decoder::new(None),
            epoch: wire::FIRST_EPOCH,
            connection,
            endpoint,
            runtime,
        }
    }

    /// Returns a hello that `server` accepts, for one monitor of 800x600.
    pub fn hello(server: &Server) -> Hello {
        Hello { secret: server.read_ticket().secret.0.into(), ..Self::unauthenticated_hello() }
    }

    /// Returns a hello with no secret, for one monitor of 800x600.
    pub fn unauthenticated_hello() -> Hello {
        let monitors = Some(Monitors { monitors: vec![Monitor::new(800, 600)] });
        Hello { version: wire::VERSION, monitors, instance: 1, ..Hello::default() }
    }

    /// Connects, sends a good hello, and waits for the welcome.
    #[track_caller]
    pub fn attach(server: &Server) -> Self {
        let mut peer = Self::connect(server);
        peer.send(FromTerminal::Hello(Self::hello(server)));
        assert!(matches!(peer.receive(), FromGateway::Welcome(_)));
        peer
    }

    pub fn send(&mut self, message: impl Into<FromTerminal>) {
        self.send_bytes(&wire::frame(&TerminalMessage::from(message.into())));
    }

    /// Writes raw bytes to the control stream. If the gateway closes part way, [`Self::await_close`] returns the
    /// reason.
    pub fn send_bytes(&mut self, bytes: &[u8]) {
        with_timeout(&self.runtime, async {
            let _ = self.control.write_all(bytes).await;
            tokio::task::yield_now().await;
        });
    }

    /// Returns the next message on the control stream.
    #[track_caller]
    pub fn receive(&mut self) -> FromGateway {
        with_timeout(&self.runtime, self.replies.next::<GatewayMessage>()).body.unwrap()
    }

    /// Skips to the next view, and returns it without answering it.
    #[track_caller]
    pub fn await_view(&mut self) -> View {
        loop {
            if let FromGateway::View(view) = self.receive() {
                self.epoch = view.epoch;
                self.pictures = None;
                self.decoder = Decoder::new(None);
                return view;
            }
        }
    }

    /// Answers the next view, which must be of this kind.
    #[track_caller]
    pub fn enter_view(&mut self, kind: ViewKind) -> View {
        let view = self.await_view();
        assert_eq!(view.kind(), kind);
        self.send(FromTerminal::Viewing(view.epoch));
        view
    }

    /// Types `text` as on a US keyboard. It may hold only small letters, `-` and newlines.
    pub fn type_text(&mut self, text: &str) {
        // Each row starts with the evdev code of its first key.
        const ROWS: [(u32, &str); 4] = [(12, "-"), (16, "qwertyuiop[]\n"), (30, "asdfghjkl"), (44, "zxcvbnm")];
        for character in text.chars() {
            let code = ROWS.iter().find_map(|(first, row)| Some(first + row.find(character)? as u32)).unwrap();
            self.send(InputEvent::key(code, KeyState::Pressed));
            self.send(InputEvent::key(code, KeyState::Released));
        }
    }

    /// Closes the connection, and waits until that has been sent.
    pub fn close(self, code: CloseCode) {
        self.connection.close(code.to_wire().into(), b"");
        with_timeout(&self.runtime, self.endpoint.wait_idle());
    }

    /// Returns the next message on the picture stream, and decodes it if it is a frame. It acknowledges nothing.
    #[track_caller]
    pub fn receive_picture(&mut self) -> PictureBody {
        let message = with_timeout(&self.runtime, async {
            while self.pictures.is_none() {
                let mut stream = MessageStream::new(self.connection.accept_uni().await.unwrap());
                // The stream of an earlier view may have been reset.
                let header = stream.try_next::<StreamHeader>().await.filter(|header| header.epoch >= self.epoch);
                if let Some(header) = header {
                    assert_eq!(header, StreamHeader { kind: StreamHeader::PICTURES, epoch: self.epoch });
                    self.pictures = Some(stream);
                }
            }
            self.pictures.as_mut().unwrap().next::<PictureMessage>().await.body.unwrap()
        });
        if let PictureBody::Frame(frame) = &message {
            self.decoder.decode(&frame.data).unwrap();
        }
        message
    }

    /// Returns the picture that the frames received so far add up to.
    pub fn picture(&self) -> Image {
        let picture = self.decoder.picture();
        let pixels = picture.pixels().iter().map(|pixel| pixel & 0xff_ffff).collect();
        Image { width: picture.width(), height: picture.height(), pixels }
    }

    /// Sends a barrier and waits for its answer, as the script's `sync` does. It acknowledges the frames that come
    /// meanwhile.
    #[track_caller]
    pub fn sync(&mut self, id: u64) {
        self.send(FromTerminal::Sync(wire::Barrier { id }));
        loop {
            match self.receive_picture() {
                PictureBody::Frame(frame) => self.send(FromTerminal::Presented(frame.sequence)),
                PictureBody::Synced(barrier) if barrier.id >= id => return,
                PictureBody::Synced(_) => {}
            }
        }
    }

    /// Returns the number of QUIC STREAM frames received, on any stream.
    pub fn stream_frames_received(&self) -> u64 {
        self.connection.stats().frame_rx.stream
    }

    /// Waits for the gateway to close the connection, and returns the close code and the reason phrase.
    #[track_caller]
    pub fn await_close(&mut self) -> (CloseCode, String) {
        match with_timeout(&self.runtime, self.connection.closed()) {
            ConnectionError::ApplicationClosed(close) => {
                (CloseCode::from_wire(close.error_code.into()), String::from_utf8_lossy(&close.reason).into())
            }
            other => panic!("the connection ended with no close code: {other}"),
        }
    }

    /// Waits for the connection to end, with or without a close code.
    #[track_caller]
    pub fn await_end(&mut self) {
        with_timeout(&self.runtime, self.connection.closed());
    }
}
