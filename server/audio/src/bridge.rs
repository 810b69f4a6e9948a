//! Moves samples between the desktop's sink and source and the gateway's socket. It never waits.

use wayray_host::tab_socket::TabSocket;
use wayray_protocol::sound::{AudioFrame, Sample, SoundMessage};
use wayray_sound::{Framer, JitterBuffer};

/// Joins the desktop's speaker and microphone to the gateway. The main thread and PipeWire's real-time thread share it.
#[derive(Default)]
pub struct SoundBridge {
    /// The gateway's socket for the current view. With none, programs play on to nobody and record silence.
    gateway: Option<TabSocket>,
    speaker: Framer,
    microphone: JitterBuffer,
    /// Whether a program records, as last reported on this socket. It is `None` until the first report.
    reported_recording: Option<bool>,
}

impl SoundBridge {
    /// Switches to the socket of a new view. Nothing of the last terminal is kept.
    pub fn attach(&mut self, gateway: TabSocket) {
        *self = Self { gateway: Some(gateway), ..Self::default() };
    }

    /// Sends the gateway the samples that programs have played to the sink.
    pub fn play(&mut self, samples: &[Sample]) {
        self.speaker.push(samples, |frame| send_frame(&mut self.gateway, frame));
    }

    /// Fills `samples` from the terminal's microphone, for programs that record from the source.
    pub fn record(&mut self, samples: &mut [Sample]) {
        self.receive_frames();
        self.microphone.fill(samples, || None);
    }

    /// Acts on whether any program is playing, and whether any is recording.
    ///
    /// Returns true while a message is still unsent, in which case this must be called again soon.
    pub fn update(&mut self, playing: bool, recording: bool) -> bool {
        if !playing {
            self.speaker.finish(|frame| send_frame(&mut self.gateway, frame));
        }
        if self.reported_recording != Some(recording) {
            self.reported_recording = Some(recording);
            // The tail of one recording must not open the next.
            self.receive_frames();
            self.microphone = JitterBuffer::default();
            if let Some(gateway) = &mut self.gateway
                && gateway.send(SoundMessage::Recording(recording)).is_err()
            {
                self.gateway = None;
            }
        }
        if let Some(gateway) = &mut self.gateway
            && gateway.flush().is_err()
        {
            self.gateway = None;
        }
        self.gateway.as_ref().is_some_and(TabSocket::has_backlog)
    }

    /// Queues every frame of the microphone that has arrived.
    fn receive_frames(&mut self) {
        let Some(gateway) = &mut self.gateway else { return };
        while let Ok(Some(message)) = gateway.receive() {
            if let SoundMessage::Samples(frame) = message {
                self.microphone.push(&frame);
            }
        }
    }
}

/// Sends a frame, or drops it if the gateway has not taken the earlier ones. A socket that fails is closed.
fn send_frame(gateway: &mut Option<TabSocket>, frame: &AudioFrame) {
    let Some(socket) = gateway else { return };
    let mut result = socket.flush();
    if result.is_ok() && !socket.has_backlog() {
        result = socket.send(SoundMessage::Samples(Box::new(*frame)));
    }
    if result.is_err() {
        *gateway = None;
    }
}
