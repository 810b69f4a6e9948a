//! An admitted terminal's connection: checked messages in, and writes that never make the caller wait.

mod outbox;
mod reader;

use std::fmt::Display;
use std::net::SocketAddr;

use quinn::{Connection, SendStream};
use tokio::sync::mpsc;
use wayray_protocol::desk::Monitors;
use wayray_protocol::wire::{self, Capabilities, CloseCode, FromGateway, FromTerminal, Hello, Picture, PictureMessage};
use wayray_protocol::wire::{MAX_CONTROL_BYTES, StreamHeader, VERSION, Welcome};

use outbox::Outbox;
pub use reader::ControlReader;

/// Above the pacer's limit, so that only a terminal which acknowledges what it has not read can fill it.
const MAX_UNWRITTEN_PICTURES: usize = 2 * crate::stream::MAX_FRAMES_IN_FLIGHT;

/// Why a terminal's connection ends.
#[derive(Debug)]
pub struct Parting {
    pub code: CloseCode,
    pub reason: String,
}

impl Parting {
    pub fn new(code: CloseCode, reason: impl Display) -> Self {
        Self { code, reason: reason.to_string() }
    }

    pub fn protocol(cause: impl Display) -> Self {
        Self::new(CloseCode::Protocol, cause)
    }

    /// The connection has gone already.
    pub fn lost(cause: impl Display) -> Self {
        Self::new(CloseCode::Goodbye, cause)
    }

    pub fn close(&self, connection: &Connection) {
        connection.close(self.code.to_wire().into(), self.reason.as_bytes());
    }
}

pub struct Terminal {
    pub connection: Connection,
    pub capabilities: Capabilities,
    /// As they were at the hello.
    pub monitors: Monitors,
    pub instance: u64,
    pub reconnecting: bool,
    version: u32,
    reader: ControlReader,
    outbox: Outbox,
}

impl Terminal {
    pub fn new(
        connection: Connection,
        control: SendStream,
        reader: ControlReader,
        hello: Hello,
    ) -> Result<Self, Parting> {
        let monitors = hello.monitors.unwrap_or_default();
        monitors.validate().map_err(Parting::protocol)?;
        Ok(Self {
            connection,
            capabilities: hello.capabilities.unwrap_or_default(),
            monitors,
            instance: hello.instance,
            reconnecting: hello.reconnecting,
            version: hello.version.min(VERSION),
            reader,
            outbox: Outbox::new(control),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.connection.remote_address()
    }

    pub fn welcome(&self) {
        self.send(FromGateway::Welcome(Welcome { version: self.version, capabilities: Some(self.capabilities) }));
        let kind = wire::ViewKind::Session.into();
        self.send(FromGateway::View(wire::View { epoch: wire::FIRST_EPOCH, kind, ..Default::default() }));
    }

    pub fn send(&self, message: FromGateway) {
        self.outbox.post(message);
    }

    /// Safe to cancel.
    pub async fn receive(&mut self) -> Result<FromTerminal, Parting> {
        self.reader.read(MAX_CONTROL_BYTES).await
    }

    /// Starts a picture stream, on which the terminal decodes afresh.
    pub fn open_pictures(&self) -> Pictures {
        let (queue, mut queued) = mpsc::channel::<Picture>(MAX_UNWRITTEN_PICTURES);
        let connection = self.connection.clone();
        tokio::spawn(async move {
            let mut stream = connection.open_uni().await.ok()?;
            stream
                .write_all(&wire::frame(&StreamHeader { kind: StreamHeader::PICTURES, epoch: wire::FIRST_EPOCH }))
                .await
                .ok()?;
            while let Some(picture) = queued.recv().await {
                stream.write_chunk(wire::frame(&PictureMessage::from(picture)).into()).await.ok()?;
            }
            Some(())
        });
        Pictures(queue)
    }
}

pub struct Pictures(mpsc::Sender<Picture>);

impl Pictures {
    pub fn send(&self, picture: Picture) -> Result<(), Parting> {
        self.0.try_send(picture).map_err(|_| Parting::protocol("the terminal is not reading its pictures"))
    }
}
