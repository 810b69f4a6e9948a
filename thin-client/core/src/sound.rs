//! Joins the speaker and the microphone to the view that is shown, and to no other.

use std::mem;

use bytes::Bytes;
use wayray_protocol::sound::{Datagram, Devices};
use wayray_protocol::wire::{View, ViewKind};

use crate::event::DriverQueues;
use crate::{TerminalEvent, Transmit};

#[derive(Default)]
pub struct SoundState {
    devices: Devices,
    /// The view's epoch. It is `None` where there is no sound: at the login screen, after a lock, and with no view.
    epoch: Option<u64>,
    /// The number of the microphone's last datagram in this view.
    last_sequence: u64,
    pub is_recording: bool,
    /// The count of datagrams for the speaker since the terminal started.
    pub received: u64,
    /// The count of datagrams from the microphone since the terminal started.
    pub sent: u64,
}

impl SoundState {
    pub fn new(devices: Devices) -> Self {
        Self { devices, ..Self::default() }
    }

    pub fn handle_view(&mut self, view: &View, queues: &mut DriverQueues) {
        self.leave_view(queues);
        self.epoch = (view.kind() != ViewKind::Greeter).then_some(view.epoch);
    }

    pub fn leave_view(&mut self, queues: &mut DriverQueues) {
        if self.epoch.take().is_some() {
            queues.events.push_back(TerminalEvent::SoundStopped);
        }
        self.last_sequence = 0;
        self.stop_recording(queues);
    }

    /// Opens or closes the microphone as the gateway asks, if the terminal's own setting allows it.
    pub fn handle_recording(&mut self, wanted: bool, queues: &mut DriverQueues) {
        match self.epoch {
            Some(epoch) if wanted && self.devices.microphone => {
                if !mem::replace(&mut self.is_recording, true) {
                    let last_sequence = self.last_sequence;
                    queues.events.push_back(TerminalEvent::MicrophoneOpened { epoch, last_sequence });
                }
            }
            _ => self.stop_recording(queues),
        }
    }

    pub fn handle_datagram(&mut self, bytes: Bytes, queues: &mut DriverQueues) {
        if self.devices.speaker
            && let Some(epoch) = self.epoch
            && let Some(datagram) = Datagram::read(bytes, epoch)
        {
            self.received += 1;
            queues.events.push_back(TerminalEvent::Sound(datagram));
        }
    }

    pub fn send(&mut self, datagram: &Datagram, queues: &mut DriverQueues) {
        if self.is_recording && self.epoch == Some(datagram.epoch) {
            self.last_sequence = datagram.sequence;
            self.sent += 1;
            queues.transmits.push_back(Transmit::Datagram(datagram.to_bytes()));
        }
    }

    fn stop_recording(&mut self, queues: &mut DriverQueues) {
        if mem::take(&mut self.is_recording) {
            queues.events.push_back(TerminalEvent::MicrophoneClosed);
        }
    }
}
