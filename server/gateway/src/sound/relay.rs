//! Turns samples from the session into datagrams for the terminal, and the reverse while a program records.

use std::convert::Infallible;
use std::future::poll_fn;
use std::os::fd::OwnedFd;
use std::time::Instant;

use anyhow::Result;
use tokio::sync::mpsc;
use tokio::time::sleep_until;
use wayray_opus::{Decoder, Encoder};
use wayray_protocol::sound::{AudioFrame, Datagram, Devices, SoundMessage};
use wayray_protocol::tab::{Message, Packet};

use crate::rate_limit::RateLimiter;
use crate::socket::AsyncTabSocket;
use crate::transport::TerminalConnection;

/// The relay's rate limit, which is three times what a speaker and a microphone need together.
const UNITS_PER_SECOND: u32 = 600;
/// The extra cost of starting or stopping to record, which opens or closes a device of the terminal.
const RECORDING_UNITS: u32 = 20;

/// The sound of one view, in both directions.
pub struct SoundRelay {
    connection: TerminalConnection,
    epoch: u64,
    devices: Devices,
    /// The channel that gets each change of whether a program records.
    recording: mpsc::Sender<bool>,
    /// The speaker's encoder, which is made for the first sound.
    encoder: Option<Encoder>,
    /// The microphone's decoder, which exists only while a program records.
    decoder: Option<Decoder>,
}

impl SoundRelay {
    pub fn new(connection: TerminalConnection, epoch: u64, devices: Devices, recording: mpsc::Sender<bool>) -> Self {
        Self { connection, epoch, devices, recording, encoder: None, decoder: None }
    }

    /// Relays sound until the session's `socket` or the connection fails.
    pub async fn run(mut self, socket: OwnedFd) {
        let Err(error) = self.relay(socket).await;
        tracing::debug!("a view's sound has ended: {error}");
        if self.decoder.is_some() {
            self.report_recording(false).await;
        }
    }

    async fn relay(&mut self, socket: OwnedFd) -> Result<Infallible> {
        let mut session = AsyncTabSocket::new(socket.into())?;
        let mut limiter = RateLimiter::per_second(UNITS_PER_SECOND, Instant::now());
        loop {
            let extra_units = tokio::select! {
                packet = poll_fn(|context| session.poll(context)) => match packet? {
                    Some(packet) => self.handle_packet(packet).await?,
                    None => 0,
                },
                bytes = self.connection.read_datagram(), if self.devices.microphone => {
                    match Datagram::read(bytes?, self.epoch) {
                        Some(datagram) => self.handle_datagram(&datagram, &mut session),
                        None => 0,
                    }
                }
            };
            if let Some(until) = limiter.charge(0, extra_units, Instant::now()) {
                sleep_until(until.into()).await;
            }
            tokio::task::coop::consume_budget().await;
        }
    }

    /// Applies a message of the session, and returns its extra cost.
    async fn handle_packet(&mut self, packet: Packet<OwnedFd>) -> Result<u32> {
        match SoundMessage::decode(packet)? {
            Some(SoundMessage::Samples(frame)) => {
                self.play(&frame)?;
                Ok(0)
            }
            Some(SoundMessage::Recording(is_wanted)) => {
                self.set_recording(is_wanted).await?;
                Ok(RECORDING_UNITS)
            }
            None => Ok(0),
        }
    }

    fn play(&mut self, frame: &AudioFrame) -> Result<()> {
        if self.devices.speaker {
            let encoder = match &mut self.encoder {
                Some(encoder) => encoder,
                None => self.encoder.insert(Encoder::new(self.epoch, 0)?),
            };
            self.connection.send_datagram(encoder.encode(frame)?.to_bytes())?;
        }
        Ok(())
    }

    async fn set_recording(&mut self, is_wanted: bool) -> Result<()> {
        if self.devices.microphone && is_wanted != self.decoder.is_some() {
            self.decoder = if is_wanted { Some(Decoder::new()?) } else { None };
            self.report_recording(is_wanted).await;
        }
        Ok(())
    }

    async fn report_recording(&mut self, is_recording: bool) {
        // The channel closes only as the view ends.
        let _ = self.recording.send(is_recording).await;
    }

    /// Passes the microphone's samples to the session. It returns the extra cost: the number of frames that were
    /// decoded beyond the datagram's own.
    fn handle_datagram(&mut self, datagram: &Datagram, session: &mut AsyncTabSocket) -> u32 {
        let Some(decoder) = &mut self.decoder else { return 0 };
        let mut frames = 0u32;
        decoder.decode(datagram, |frame| {
            frames += 1;
            if !session.is_congested() {
                // Reading the socket brings a failure to light.
                let _ = session.send(SoundMessage::Samples(Box::new(*frame)));
            }
        });
        frames.saturating_sub(1)
    }
}
