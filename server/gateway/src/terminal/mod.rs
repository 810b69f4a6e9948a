//! An admitted terminal's connection: checked messages in, and writes that never make the caller wait.

mod desk;
mod outbox;
mod parting;
mod pictures;
mod reader;

use std::net::SocketAddr;

use quinn::{Connection, SendStream};
use wayray_protocol::desk::Monitors;
use wayray_protocol::sound::Devices;
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{Capabilities, FromGateway, Hello, Report, VERSION, View, ViewKind, Welcome};

use desk::Desk;
pub use desk::{Waiting, pixels};
pub use outbox::Outbox;
pub use parting::Parting;
use pictures::Lease;
pub use pictures::Pictures;
pub use reader::ControlReader;

pub struct Terminal {
    pub connection: Connection,
    pub capabilities: Capabilities,
    pub sound: Devices,
    pub desk: Desk,
    pub kind: ViewKind,
    /// Of the last frame in an earlier view.
    pub last_sequence: u64,
    /// Until the first view: a terminal that is refused is never welcomed.
    welcome: Option<Welcome>,
    pictures: Option<Lease>,
    outbox: Outbox,
}

impl Terminal {
    pub fn new(connection: Connection, control: SendStream, hello: &Hello) -> Result<Self, Parting> {
        let monitors = hello.monitors.clone().unwrap_or_default();
        monitors.validate().map_err(Parting::protocol)?;
        Ok(Self {
            connection,
            capabilities: hello.capabilities.unwrap_or_default(),
            sound: hello.sound.unwrap_or_default(),
            desk: Desk::new(monitors),
            kind: ViewKind::Greeter,
            last_sequence: 0,
            welcome: Some(Welcome { version: hello.version.min(VERSION), capabilities: hello.capabilities }),
            pictures: None,
            outbox: Outbox::new(control),
        })
    }

    /// An IPv4 terminal of an IPv6 socket has its IPv4 address.
    pub fn address(&self) -> SocketAddr {
        let address = self.connection.remote_address();
        SocketAddr::new(address.ip().to_canonical(), address.port())
    }

    /// Whether it has not logged in, and so may cost little.
    pub fn is_stranger(&self) -> bool {
        self.kind == ViewKind::Greeter
    }

    /// Those that its session gets.
    pub fn monitors(&self) -> Monitors {
        if self.is_stranger() { self.desk.login_monitors() } else { self.desk.monitors.clone() }
    }

    pub fn begin_view(&mut self, kind: ViewKind, resume: Option<(Secret, u64)>) {
        self.welcome.take().into_iter().for_each(|welcome| self.send(FromGateway::Welcome(welcome)));
        self.close_pictures();
        self.desk.next_epoch();
        self.kind = kind;
        let (resume, seconds) = resume.map(|(secret, seconds)| (secret.0.to_vec(), seconds)).unwrap_or_default();
        let resume_seconds = seconds.try_into().unwrap_or(u32::MAX);
        self.send(FromGateway::View(View { epoch: self.desk.epoch(), kind: kind.into(), resume, resume_seconds }));
    }

    pub fn send(&self, message: FromGateway) {
        if self.capabilities.windows || !matches!(message, FromGateway::Windows(_)) {
            self.outbox.post(message);
        }
    }

    pub fn outbox(&self) -> Outbox {
        self.outbox.clone()
    }

    pub fn report(&self) -> Report {
        let path = self.connection.stats().path;
        Report { packets_sent: path.sent_packets, packets_lost: path.lost_packets, ..Report::default() }
    }

    pub fn open_pictures(&mut self) -> Pictures {
        let (pictures, lease) = Pictures::open(self.connection.clone(), self.desk.epoch());
        self.pictures = Some(lease);
        pictures
    }

    pub fn close_pictures(&mut self) {
        self.pictures = None;
    }
}
