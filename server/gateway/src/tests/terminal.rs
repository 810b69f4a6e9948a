//! A driver for the terminal core that has no display, and whose connection is a pair of simulated paths.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use wayray_client_core::{
    DisconnectReason, NoDisplay, PictureEvent, Presenter, StreamId, TerminalConfig, TerminalCore, TerminalEvent,
    Timestamp, Transmit, TransportStats,
};
use wayray_protocol::login::link::TerminalId;
use wayray_protocol::seat::{InputEvent, KeyState, Keyboard};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{IDLE_TIMEOUT, ViewKind};

use super::gateway::VirtualGateway;
use super::network::{CONTROL, Packet, Path};
use super::session::Account;

struct Connection {
    id: TerminalId,
    to_gateway: Path,
    to_terminal: Path,
    /// The one-way streams that the core has been told of.
    streams: BTreeSet<StreamId>,
    /// The time at which both ends give up, once the cable has been pulled. Nothing arrives meanwhile.
    lost_at: Option<Duration>,
}

pub struct VirtualTerminal {
    pub core: TerminalCore,
    /// The kind of the newest view.
    pub view: Option<ViewKind>,
    /// The newest barrier that has been answered.
    pub synced: u64,
    pub frames: u64,
    /// Whether the decoder takes nothing, so that no frame is acknowledged.
    pub is_stalled: bool,
    presenter: Presenter<NoDisplay>,
    key: Fingerprint,
    is_plugged_in: bool,
    connection: Option<Connection>,
    rng: Rng,
}

impl VirtualTerminal {
    /// Returns a terminal that is about to connect. Its key and its address are made from `number`.
    pub fn new(now: Duration, number: u8, ticket: Option<Secret>, rng: Rng) -> Self {
        let mut config = TerminalConfig::new(number.into(), "64x64".parse().unwrap(), Keyboard::default());
        config.secret = ticket;
        config.shares_clipboard = true;
        Self {
            core: TerminalCore::new(Timestamp(now), config),
            view: None,
            synced: 0,
            frames: 0,
            is_stalled: false,
            presenter: Presenter::new(None),
            key: Fingerprint([number; 32]),
            is_plugged_in: true,
            connection: None,
            rng,
        }
    }

    /// Returns the gateway's number for the present connection.
    pub fn id(&self) -> Option<TerminalId> {
        self.connection.as_ref().map(|connection| connection.id)
    }

    /// Returns the pixels on the screen, which are none while there is no picture.
    pub fn pixels(&self) -> Vec<u32> {
        let pixels = self.presenter.picture(0).map_or(&[][..], |picture| picture.pixels());
        pixels.iter().map(|pixel| pixel & 0xff_ffff).collect()
    }

    /// Returns whose picture is on the screen.
    pub fn shows(&self) -> Option<Account> {
        Some(Account::of_pixel(self.presenter.picture(0)?.pixels()[0]))
    }

    pub fn press(&mut self, code: u32) {
        self.core.handle_input(InputEvent::key(code, KeyState::Pressed));
        self.core.handle_input(InputEvent::key(code, KeyState::Released));
    }

    /// Pulls the cable. The present connection never recovers, and no other is made until [`Self::plug_in`].
    pub fn unplug(&mut self, now: Duration) {
        self.is_plugged_in = false;
        if let Some(connection) = &mut self.connection {
            connection.lost_at.get_or_insert(now + IDLE_TIMEOUT);
        }
    }

    pub fn plug_in(&mut self) {
        self.is_plugged_in = true;
    }

    /// Puts a packet from the gateway on its way here.
    pub fn send_here(&mut self, now: Duration, packet: Packet) {
        if let Some(connection) = &mut self.connection {
            connection.to_terminal.send(now, packet);
        }
    }

    /// Returns the next time at which the core or the network has something to do.
    pub fn next_timeout(&self) -> Option<Duration> {
        let network = match &self.connection {
            None => None,
            Some(Connection { lost_at: Some(lost_at), .. }) => Some(*lost_at),
            Some(Connection { to_gateway, to_terminal, .. }) => {
                [to_gateway.next_arrival(), to_terminal.next_arrival()].into_iter().flatten().min()
            }
        };
        [network, self.core.poll_timeout().map(|due| due.0)].into_iter().flatten().min()
    }

    /// Delivers what has arrived at either end, and does all that the core then asks for.
    pub fn drive(&mut self, gateway: &mut VirtualGateway) {
        let now = Timestamp(gateway.now);
        if self.core.poll_connect(now).is_some() {
            self.connect(now, gateway);
        }
        self.deliver(now, gateway);
        self.core.handle_timeout(now);
        while let Some(event) = self.core.poll_event() {
            if let TerminalEvent::ViewChanged(kind) = event {
                self.view = Some(kind);
            }
        }
        self.decode(now);
        self.transmit(now, gateway);
    }

    fn connect(&mut self, now: Timestamp, gateway: &mut VirtualGateway) {
        if !self.is_plugged_in {
            self.core.handle_disconnected(now, DisconnectReason::Unreachable);
            return;
        }
        self.connection = Some(Connection {
            id: gateway.accept(self.key),
            to_gateway: Path::new(self.rng.fork()),
            to_terminal: Path::new(self.rng.fork()),
            streams: BTreeSet::new(),
            lost_at: None,
        });
        self.core.handle_connected(now, CONTROL, None);
    }

    fn deliver(&mut self, now: Timestamp, gateway: &mut VirtualGateway) {
        let Some(connection) = &mut self.connection else { return };
        if let Some(lost_at) = connection.lost_at {
            if lost_at <= now.0 {
                self.disconnect(now, gateway, DisconnectReason::TimedOut);
            }
            return;
        }
        while let Some(Packet::Data(_, bytes)) = connection.to_gateway.receive(now.0) {
            gateway.handle_control_data(connection.id, &bytes);
        }
        while let Some(packet) = connection.to_terminal.receive(now.0) {
            match packet {
                Packet::Data(stream, bytes) => {
                    if stream != CONTROL && connection.streams.insert(stream) {
                        self.core.handle_uni_stream(stream);
                    }
                    self.core.handle_stream_data(now, stream, bytes);
                }
                Packet::Reset(stream) => self.core.handle_stream_end(stream, Some(0)),
                Packet::Close(reason) => {
                    let reason = DisconnectReason::closed(reason.code.to_wire().into(), reason.message.as_bytes());
                    self.disconnect(now, gateway, reason);
                    return;
                }
            }
        }
    }

    fn disconnect(&mut self, now: Timestamp, gateway: &mut VirtualGateway, reason: DisconnectReason) {
        if let Some(connection) = self.connection.take() {
            gateway.handle_connection_lost(connection.id);
        }
        self.core.handle_disconnected(now, reason);
    }

    fn decode(&mut self, now: Timestamp) {
        while !self.is_stalled
            && let Some(event) = self.core.poll_picture_event()
        {
            match event {
                PictureEvent::Frame { .. } => self.frames += 1,
                PictureEvent::Synced(id) => self.synced = id,
                _ => {}
            }
            self.presenter.handle_picture_event(now, &event).expect("the gateway's frame does not decode");
            self.presenter.draw(now, || self.core.stats(TransportStats::default()));
            if let Some(frame) = self.presenter.poll_presented() {
                self.core.handle_presented(frame);
            }
        }
    }

    fn transmit(&mut self, now: Timestamp, gateway: &mut VirtualGateway) {
        while let Some(transmit) = self.core.poll_transmit(now) {
            match (transmit, &mut self.connection) {
                (Transmit::Data(CONTROL, bytes), Some(connection)) => {
                    connection.to_gateway.send(now.0, Packet::Data(CONTROL, bytes));
                }
                (Transmit::Close(reason), _) => {
                    // The only honest cause is a welcome that a pulled cable has kept away.
                    assert_eq!(reason, DisconnectReason::TimedOut, "the terminal refused what the gateway sent");
                    self.disconnect(now, gateway, reason);
                }
                (Transmit::Stop(_), _) => {}
                _ => panic!("the terminal used a stream that nothing here opens"),
            }
        }
    }
}
