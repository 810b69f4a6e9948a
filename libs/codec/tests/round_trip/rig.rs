//! An encoder joined to a decoder, in virtual time, with real H.264.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::video::VideoBackend;
use wayray_codec::{Budget, Decoder, EncodeInput, Encoded, Encoder, Picture, PixelCounts, Rect};
use wayray_h264::{BackendChoice, H264};

/// An encoder, a decoder, and the pictures at both ends.
pub struct Rig {
    /// The picture that the compositor shows. A test draws here, and then calls [`Rig::frame`].
    pub screen: Picture,
    pub encoder: Encoder,
    pub budget: Budget,
    video: Arc<dyn VideoBackend>,
    /// The screen as it was last sent.
    previous: Option<Picture>,
    decoder: Decoder,
    /// The picture on a display that is updated only where the decoder reports damage.
    display: Picture,
    now: Instant,
}

impl Rig {
    pub fn new(width: u32, height: u32) -> Self {
        Self::with_video(width, height, Arc::new(H264::for_encoding(BackendChoice::Software, None).unwrap()))
    }

    pub fn with_video(width: u32, height: u32, video: Arc<dyn VideoBackend>) -> Self {
        Self {
            screen: Picture::black(width, height),
            encoder: Encoder::new(width, height, Some(video.clone())).unwrap(),
            budget: Budget { quantizer: 24, lossless_bytes: usize::MAX },
            decoder: Decoder::new(Some(video.clone())),
            video,
            previous: None,
            display: Picture::default(),
            now: Instant::now(),
        }
    }

    /// Changes the screen's size and replaces the encoder, as a gateway does. The decoder stays.
    pub fn resize(&mut self, width: u32, height: u32) {
        let old = std::mem::replace(&mut self.screen, Picture::black(width, height));
        self.screen.paste(0, 0, old.view());
        self.encoder = Encoder::new(width, height, Some(self.video.clone())).unwrap();
        self.previous = None;
    }

    /// Sends the screen `after_ms` later, with all of it damaged. Returns the frame's size in bytes, and its counts.
    pub fn frame(&mut self, after_ms: u64) -> (usize, PixelCounts) {
        self.frame_with_damage(after_ms, &[self.screen.bounds()])
    }

    /// Sends the screen as [`Self::frame`] does, with only this damage.
    pub fn frame_with_damage(&mut self, after_ms: u64, damage: &[Rect]) -> (usize, PixelCounts) {
        self.now += Duration::from_millis(after_ms);
        let source =
            EncodeInput { picture: self.screen.view(), previous: self.previous.as_ref().map(Picture::view), damage };
        let frame = self.encoder.encode(source, self.budget, self.now).unwrap();
        self.previous = Some(self.screen.clone());
        self.receive(frame)
    }

    /// Lets time pass, and handles the encoder's timeouts as they fall due.
    pub fn idle(&mut self, ms: u64) {
        let end = self.now + Duration::from_millis(ms);
        for _ in 0..10_000 {
            let Some(due) = self.encoder.next_timeout().filter(|&due| due <= end) else {
                self.now = end;
                return;
            };
            self.now = self.now.max(due);
            let frame = self.encoder.handle_timeout(self.screen.view(), 20_000, self.now).unwrap();
            self.receive(frame);
        }
        panic!("the timeouts never end");
    }

    /// Returns the bounds of the pixels in which the display differs from the screen.
    pub fn differing_bounds(&self) -> Rect {
        assert_eq!(self.display.bounds(), self.screen.bounds());
        let mut bounds = Rect::default();
        for (y, (shown, wanted)) in (0..).zip(self.display.view().rows().zip(self.screen.view().rows())) {
            // Comparing whole rows first is much quicker in a build without optimisation.
            if shown == wanted {
                continue;
            }
            let differs = |&x: &usize| shown[x] << 8 != wanted[x] << 8;
            if let Some(left) = (0..shown.len()).find(differs)
                && let Some(right) = (0..shown.len()).rfind(differs)
            {
                bounds = bounds.union(Rect::from_edges(left as u32, y, right as u32 + 1, y + 1));
            }
        }
        bounds
    }

    /// Decodes a frame, if there is one, and copies its damage to the display. Returns its size and its counts.
    fn receive(&mut self, frame: Option<Encoded>) -> (usize, PixelCounts) {
        let Some(frame) = frame else { return Default::default() };
        let damage = self.decoder.decode(&frame.data).unwrap().damage;
        let picture = self.decoder.picture();
        if self.display.bounds() != picture.bounds() {
            self.display = Picture::black(picture.width(), picture.height());
        }
        for rect in damage {
            self.display.paste(rect.x, rect.y, picture.view().crop(rect));
        }
        (frame.data.len(), frame.tally)
    }
}
