//! An encoder joined to a decoder, in virtual time, with real H.264.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::video::Video;
use wayray_codec::{Budget, Decoder, Encoded, Encoder, Picture, Rect, Source, Tally};
use wayray_h264::{Choice, H264};

pub struct Rig {
    /// What the compositor shows; draw here, then call [`Rig::frame`].
    pub screen: Picture,
    pub encoder: Encoder,
    pub budget: Budget,
    video: Arc<dyn Video>,
    previous: Option<Picture>,
    decoder: Decoder,
    /// What a display that was told only of the damage would show.
    glass: Picture,
    now: Instant,
}

impl Rig {
    pub fn new(width: u32, height: u32) -> Self {
        Self::with_video(width, height, Arc::new(H264::for_encoding(Choice::Software, None).unwrap()))
    }

    pub fn with_video(width: u32, height: u32, video: Arc<dyn Video>) -> Self {
        Self {
            screen: Picture::black(width, height),
            encoder: Encoder::new(width, height, Some(video.clone())).unwrap(),
            budget: Budget { quantizer: 24, lossless_bytes: usize::MAX },
            decoder: Decoder::new(Some(video.clone())),
            video,
            previous: None,
            glass: Picture::default(),
            now: Instant::now(),
        }
    }

    pub fn resize(&mut self, width: u32, height: u32) {
        let old = std::mem::replace(&mut self.screen, Picture::black(width, height));
        self.screen.paste(0, 0, old.view());
        (self.encoder, self.previous) = (Encoder::new(width, height, Some(self.video.clone())).unwrap(), None);
    }

    /// Sends the screen, `after_ms` later, all of it damaged. Gives the frame's bytes and tally.
    pub fn frame(&mut self, after_ms: u64) -> (usize, Tally) {
        self.frame_with_damage(after_ms, &[self.screen.bounds()])
    }

    pub fn frame_with_damage(&mut self, after_ms: u64, damage: &[Rect]) -> (usize, Tally) {
        self.now += Duration::from_millis(after_ms);
        let source =
            Source { picture: self.screen.view(), previous: self.previous.as_ref().map(Picture::view), damage };
        let frame = self.encoder.encode(source, self.budget, self.now).unwrap();
        self.previous = Some(self.screen.clone());
        self.receive(frame)
    }

    /// Lets time pass, doing the encoder's chores as they fall due.
    pub fn idle(&mut self, ms: u64) {
        let end = self.now + Duration::from_millis(ms);
        for _ in 0..10_000 {
            let Some(due) = self.encoder.next_chore().filter(|&due| due <= end) else {
                self.now = end;
                return;
            };
            self.now = self.now.max(due);
            let frame = self.encoder.tidy(self.screen.view(), 20_000, self.now).unwrap();
            self.receive(frame);
        }
        panic!("the chores never end");
    }

    /// The bounds of the pixels that the terminal has wrong.
    pub fn wrong(&self) -> Rect {
        assert_eq!(self.glass.bounds(), self.screen.bounds());
        let rows = (0..).zip(self.glass.view().rows().zip(self.screen.view().rows()));
        rows.filter(|(_, (a, b))| a != b).fold(Rect::default(), |all, (y, (a, b))| {
            let differs = |&x: &usize| a[x] << 8 != b[x] << 8;
            let ends = (0..a.len()).find(differs).zip((0..a.len()).rfind(differs));
            all.union(
                ends.map_or(Rect::default(), |(left, right)| Rect::from_edges(left as u32, y, right as u32 + 1, y + 1)),
            )
        })
    }

    fn receive(&mut self, frame: Option<Encoded>) -> (usize, Tally) {
        let Some(frame) = frame else { return Default::default() };
        let damage = self.decoder.decode(&frame.data).unwrap().damage;
        let picture = self.decoder.picture();
        if self.glass.bounds() != picture.bounds() {
            self.glass = Picture::black(picture.width(), picture.height());
        }
        damage.iter().for_each(|rect| self.glass.paste(rect.x, rect.y, picture.view().crop(*rect)));
        (frame.data.len(), frame.tally)
    }
}
