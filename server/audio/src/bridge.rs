//! Moves samples between the sink and source and the gateway's socket. It never waits.

use wayray_host::tab_socket::TabSocket;
use wayray_protocol::sound::{Frame, Sample, SoundMessage};
use wayray_sound::{Framer, JitterBuffer};

#[derive(Default)]
pub struct Bridge {
    /// With no terminal, programs play on to nobody and record silence.
    gateway: Option<TabSocket>,
    speaker: Framer,
    microphone: JitterBuffer,
    /// As this gateway has heard, if it has.
    recording: Option<bool>,
}

impl Bridge {
    /// Nothing of the last terminal is kept.
    pub fn join(&mut self, gateway: TabSocket) {
        *self = Self { gateway: Some(gateway), ..Self::default() };
    }

    pub fn play(&mut self, samples: &[Sample]) {
        self.speaker.push(samples, |frame| send(&mut self.gateway, frame));
    }

    pub fn record(&mut self, samples: &mut [Sample]) {
        self.receive();
        self.microphone.fill(samples, || None);
    }

    /// True while something is unsent, and this must be called again soon.
    pub fn update(&mut self, playing: bool, recording: bool) -> bool {
        if !playing {
            self.speaker.finish(|frame| send(&mut self.gateway, frame));
        }
        if self.recording.replace(recording) != Some(recording) {
            // The tail of one recording must not open the next.
            self.receive();
            self.microphone = JitterBuffer::default();
            self.gateway.take_if(|gateway| gateway.send(SoundMessage::Recording(recording)).is_err());
        }
        self.gateway.take_if(|gateway| gateway.flush().is_err());
        self.gateway.as_ref().is_some_and(TabSocket::has_backlog)
    }

    fn receive(&mut self) {
        while let Some(Ok(Some(message))) = self.gateway.as_mut().map(TabSocket::receive) {
            if let SoundMessage::Samples(frame) = message {
                self.microphone.push(&frame);
            }
        }
    }
}

/// What a gateway is too slow to take is dropped.
fn send(gateway: &mut Option<TabSocket>, frame: &Frame) {
    gateway.take_if(|gateway| {
        gateway.flush().is_err()
            || (!gateway.has_backlog() && gateway.send(SoundMessage::Samples(Box::new(*frame))).is_err())
    });
}
