//! Joins the speaker and the microphone to the view that is shown, and to no other.

use std::sync::{Arc, Weak};

use serde::Serialize;
use wayray_protocol::sound::{Datagram, Devices};
use wayray_protocol::wire::{View, ViewKind};

use super::{Front, Link, Notice, State};
use crate::sound::{Microphone, Speaker};

/// The field names are keys of `stats`.
#[derive(Clone, Copy, Default, Serialize)]
pub struct SoundStats {
    /// Datagrams, since the terminal started.
    sound_received: u64,
    sound_sent: u64,
    microphone: bool,
}

#[derive(Default)]
pub struct Sound {
    pub devices: Devices,
    link: Weak<Link>,
    /// Of the view, unless it is the login screen.
    epoch: Option<u64>,
    speaker: Option<Speaker>,
    microphone: Option<Microphone>,
    /// Of the microphone's last datagram in this view.
    sequence: u64,
    pub stats: SoundStats,
}

impl Sound {
    pub fn enter(&mut self, view: &View) {
        self.leave();
        self.epoch = (view.kind() != ViewKind::Greeter).then_some(view.epoch);
    }

    pub fn leave(&mut self) {
        (self.epoch, self.speaker, self.microphone, self.sequence) = (None, None, None, 0);
    }

    /// The terminal's own setting decides, whatever the server asks.
    pub fn record(&mut self, wanted: bool) {
        match self.epoch.filter(|_| wanted && self.devices.microphone) {
            Some(epoch) if self.microphone.is_none() => {
                let link = self.link.clone();
                let send = move |datagram: &Datagram| link.upgrade().iter().for_each(|link| link.send_sound(datagram));
                let opened = Microphone::open(epoch, self.sequence, send);
                self.microphone = opened.inspect_err(|error| tracing::warn!("cannot record: {error}")).ok();
            }
            Some(_) => {}
            None => self.microphone = None,
        }
    }

    /// Tells the front end of a change in the microphone's state.
    pub fn tell(&mut self, front: &dyn Front) {
        let open = self.microphone.is_some();
        if std::mem::replace(&mut self.stats.microphone, open) != open {
            front.notice(Notice::Microphone(open));
        }
    }

    fn play(&mut self, datagram: Datagram) {
        self.stats.sound_received += 1;
        if self.speaker.as_ref().is_none_or(Speaker::has_closed) {
            self.speaker = Speaker::open().ok();
        }
        if let Some(speaker) = &self.speaker {
            speaker.play(datagram);
        }
    }
}

impl Link {
    /// Before [`Self::start`].
    pub fn offer_sound(self: &Arc<Self>, devices: Devices) {
        self.state.lock().sound = Sound { devices, link: Arc::downgrade(self), ..Sound::default() };
    }

    pub(super) fn tend_sound(&self, State { streams, sound, .. }: &mut State, front: &dyn Front) {
        while let Some(bytes) = streams.as_mut().and_then(|streams| streams.quic.connection.datagrams().recv()) {
            if let Some(datagram) =
                sound.epoch.filter(|_| sound.devices.speaker).and_then(|epoch| Datagram::read(bytes, epoch))
            {
                sound.play(datagram);
            }
        }
        sound.tell(front);
    }

    fn send_sound(&self, datagram: &Datagram) {
        let mut state = self.state.lock();
        let State { streams: Some(streams), sound, .. } = &mut *state else { return };
        if sound.microphone.is_some() && sound.epoch == Some(datagram.epoch) {
            (sound.sequence, sound.stats.sound_sent) = (datagram.sequence, sound.stats.sound_sent + 1);
            // On a slow link the oldest are dropped, and a gateway that takes none has asked for none.
            let _ = streams.quic.connection.datagrams().send(datagram.to_bytes(), true);
            self.flush(&mut state);
        }
    }
}
