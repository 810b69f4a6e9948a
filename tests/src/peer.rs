//! A bare QUIC client, for what the real terminal would never send.

use std::sync::Arc;

use quinn::crypto::rustls::QuicClientConfig;
use quinn::{ClientConfig, Connection, ConnectionError, Endpoint, RecvStream, SendStream};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tokio::runtime::Runtime;
use wayray_codec::Decoder;
use wayray_protocol::desk::{Monitor, Monitors};
use wayray_protocol::wire::{self, CloseCode, Deframer, FromGateway, FromTerminal, GatewayMessage, Hello, Picture};
use wayray_protocol::wire::{PictureMessage, StreamHeader, TerminalMessage};

use crate::{Image, PATIENCE, Server};

/// It runs only while one of its methods does.
pub struct Peer {
    control: SendStream,
    replies: Incoming,
    pictures: Option<Incoming>,
    decoder: Decoder,
    connection: Connection,
    runtime: Runtime,
}

struct Incoming(RecvStream, Deframer);

impl Incoming {
    async fn next<M: prost::Message + Default>(&mut self) -> M {
        loop {
            if let Some(message) = self.1.take(wire::MAX_PICTURE_BYTES).unwrap() {
                return message;
            }
            self.1.push(&self.0.read_chunk(usize::MAX, true).await.unwrap().expect("the stream ended").bytes);
        }
    }
}

#[track_caller]
fn in_time<T>(runtime: &Runtime, future: impl Future<Output = T>) -> T {
    runtime.block_on(async { tokio::time::timeout(PATIENCE, future).await }).expect("the gateway is silent")
}

impl Peer {
    /// Connects and opens the control stream, but sends nothing on it.
    #[track_caller]
    pub fn connect(server: &Server) -> Self {
        let mut roots = rustls::RootCertStore::empty();
        roots.add(CertificateDer::from_pem_file(server.state_dir().join("certificate.pem")).unwrap()).unwrap();
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, which a test on loopback can do without")]
        let tls = rustls::ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
        let mut tls =
            tls.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth();
        tls.alpn_protocols = vec![wire::ALPN.into()];
        let config = ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls).unwrap()));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let (connection, (control, replies)) = in_time(&runtime, async {
            let endpoint = Endpoint::client(([127, 0, 0, 1], 0).into()).unwrap();
            let connection = endpoint.connect_with(config, server.address, wire::SERVER_NAME).unwrap().await.unwrap();
            let streams = connection.open_bi().await.unwrap();
            (connection, streams)
        });
        Self {
            control,
            replies: Incoming(replies, Deframer::default()),
            pictures: None,
            decoder: Decoder::new(None),
            connection,
            runtime,
        }
    }

    /// A hello that `server` accepts, for one monitor of 800x600.
    pub fn hello(server: &Server) -> Hello {
        let ticket = server.read_ticket();
        let monitors = Some(Monitors { monitors: vec![Monitor::new(800, 600)] });
        Hello { version: wire::VERSION, secret: ticket.secret.0.into(), monitors, instance: 1, ..Hello::default() }
    }

    /// Connects, and is welcomed to the desktop.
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

    /// If the gateway hangs up part way, [`Self::await_close`] tells why.
    pub fn send_bytes(&mut self, bytes: &[u8]) {
        in_time(&self.runtime, async {
            let _ = self.control.write_all(bytes).await;
            tokio::task::yield_now().await;
        });
    }

    /// The next message on the control stream.
    #[track_caller]
    pub fn receive(&mut self) -> FromGateway {
        in_time(&self.runtime, self.replies.next::<GatewayMessage>()).body.unwrap()
    }

    /// The next message on the picture stream. Nothing is acknowledged.
    #[track_caller]
    pub fn receive_picture(&mut self) -> Picture {
        let message = in_time(&self.runtime, async {
            if self.pictures.is_none() {
                let mut stream = Incoming(self.connection.accept_uni().await.unwrap(), Deframer::default());
                assert_eq!(stream.next::<StreamHeader>().await.kind, StreamHeader::PICTURES);
                self.pictures = Some(stream);
            }
            self.pictures.as_mut().unwrap().next::<PictureMessage>().await.body.unwrap()
        });
        if let Picture::Frame(frame) = &message {
            self.decoder.decode(&frame.data).unwrap();
        }
        message
    }

    /// What the frames received so far add up to.
    pub fn picture(&self) -> Image {
        let picture = self.decoder.picture();
        let pixels = picture.pixels().iter().map(|pixel| pixel & 0xff_ffff).collect();
        Image { width: picture.width(), height: picture.height(), pixels }
    }

    /// As the script's `sync`, acknowledging the frames that come meanwhile.
    #[track_caller]
    pub fn sync(&mut self, id: u64) {
        self.send(FromTerminal::Sync(wire::Barrier { id }));
        loop {
            match self.receive_picture() {
                Picture::Frame(frame) => self.send(FromTerminal::Presented(frame.sequence)),
                Picture::Synced(barrier) if barrier.id >= id => return,
                Picture::Synced(_) => {}
            }
        }
    }

    /// How many pieces of any stream have come.
    pub fn stream_frames_received(&self) -> u64 {
        self.connection.stats().frame_rx.stream
    }

    /// Waits for the gateway to hang up, and gives its code and its line for people.
    #[track_caller]
    pub fn await_close(&mut self) -> (CloseCode, String) {
        match in_time(&self.runtime, self.connection.closed()) {
            ConnectionError::ApplicationClosed(close) => {
                (CloseCode::from_wire(close.error_code.into()), String::from_utf8_lossy(&close.reason).into())
            }
            other => panic!("the connection ended without a word: {other}"),
        }
    }
}
