//! All that the terminal holds of a user's desktop: a decoder, with its picture, for each monitor.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use wayray_codec::video::Video;
use wayray_codec::{DecodeError, Decoder, NewPicture, Picture, Rect};
use wayray_protocol::wire::Frame;

use crate::stats::FrameMeter;

pub struct Desktop {
    video: Arc<dyn Video>,
    new_picture: NewPicture,
    decoders: BTreeMap<u32, Decoder>,
    pub meter: FrameMeter,
}

impl Desktop {
    pub fn new(video: Arc<dyn Video>) -> Self {
        Self::with_pictures(video, Arc::new(Picture::black))
    }

    pub fn with_pictures(video: Arc<dyn Video>, new_picture: NewPicture) -> Self {
        Self { video, new_picture, decoders: BTreeMap::new(), meter: FrameMeter::default() }
    }

    /// Gives what changed on the frame's monitor.
    pub fn decode(&mut self, frame: &Frame) -> Result<Vec<Rect>, DecodeError> {
        let decoder = self
            .decoders
            .entry(frame.monitor)
            .or_insert_with(|| Decoder::with_pictures(Some(self.video.clone()), self.new_picture.clone()));
        let decoded = decoder.decode(&frame.data)?;
        self.meter.count(Instant::now(), frame.data.len(), decoded.video);
        Ok(decoded.damage)
    }

    /// `None` until the monitor's first frame.
    pub fn picture(&self, monitor: u32) -> Option<&Picture> {
        self.decoders.get(&monitor).map(Decoder::picture)
    }

    pub fn is_empty(&self) -> bool {
        self.decoders.is_empty()
    }

    /// Drops every picture, cache and history.
    pub fn forget(&mut self) {
        self.decoders.clear();
        wayray_host::heap::trim();
    }
}
