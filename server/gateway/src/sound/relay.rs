//! Samples from the session become datagrams for the terminal, and the reverse while a program records.

use std::convert::Infallible;
use std::future::poll_fn;
use std::os::fd::OwnedFd;
use std::time::Instant;

use anyhow::Result;
use quinn::Connection;
use tokio::sync::watch;
use tokio::time::sleep_until;
use wayray_opus::{Decoder, Encoder};
use wayray_protocol::sound::{Datagram, Devices, Frame, SoundMessage};
use wayray_protocol::tab::Message;

use crate::allowance::Allowance;
use crate::socket::Socket;

/// Three times what a speaker and a microphone need together.
const UNITS_PER_SECOND: u32 = 600;
/// Each change opens or closes a device of the terminal.
const RECORDING_UNITS: u32 = 20;

pub struct Relay {
    connection: Connection,
    epoch: u64,
    devices: Devices,
    recording: watch::Sender<bool>,
    /// From the first sound on.
    encoder: Option<Encoder>,
    /// Only while a program records.
    decoder: Option<Decoder>,
}

impl Relay {
    pub fn new(connection: Connection, epoch: u64, devices: Devices, recording: watch::Sender<bool>) -> Self {
        Self { connection, epoch, devices, recording, encoder: None, decoder: None }
    }

    pub async fn run(mut self, socket: OwnedFd) {
        let Err(error) = self.serve(socket).await;
        tracing::debug!("a view's sound has ended: {error}");
        self.recording.send_if_modified(std::mem::take);
    }

    async fn serve(&mut self, socket: OwnedFd) -> Result<Infallible> {
        let (mut session, mut allowance) =
            (Socket::new(socket.into())?, Allowance::per_second(UNITS_PER_SECOND, Instant::now()));
        loop {
            let extra_units = tokio::select! {
                packet = poll_fn(|context| session.poll(context)) => {
                    match packet?.map(SoundMessage::decode).transpose()?.flatten() {
                        Some(SoundMessage::Samples(frame)) => self.play(&frame).map(|()| 0)?,
                        Some(SoundMessage::Recording(wanted)) => self.record(wanted).map(|()| RECORDING_UNITS)?,
                        None => 0,
                    }
                }
                bytes = self.connection.read_datagram(), if self.devices.microphone => {
                    Datagram::read(bytes?, self.epoch).map_or(0, |datagram| self.hear(&datagram, &mut session))
                }
            };
            if let Some(until) = allowance.spend(0, extra_units, Instant::now()) {
                sleep_until(until.into()).await;
            }
            tokio::task::coop::consume_budget().await;
        }
    }

    fn play(&mut self, frame: &Frame) -> Result<()> {
        if self.devices.speaker {
            let encoder = match &mut self.encoder {
                Some(encoder) => encoder,
                none => none.insert(Encoder::new(self.epoch, 0)?),
            };
            self.connection.send_datagram(encoder.encode(frame)?.to_bytes())?;
        }
        Ok(())
    }

    fn record(&mut self, wanted: bool) -> Result<()> {
        if self.devices.microphone && wanted != self.decoder.is_some() {
            self.decoder = wanted.then(Decoder::new).transpose()?;
            self.recording.send_replace(wanted);
        }
        Ok(())
    }

    /// Gives the number of frames beyond the datagram's own.
    fn hear(&mut self, datagram: &Datagram, session: &mut Socket) -> u32 {
        let (Some(decoder), mut frames) = (&mut self.decoder, 0u32) else { return 0 };
        decoder.decode(datagram, |frame| {
            frames += 1;
            if !session.is_behind() {
                // Reading the socket brings a failure to light.
                let _ = session.send(SoundMessage::Samples(Box::new(*frame)));
            }
        });
        frames.saturating_sub(1)
    }
}
