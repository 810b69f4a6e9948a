//! The codec's hot loops, each through the kind of frame that leans on it, at 1080p and 4K.

#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

#[path = "../tests/round_trip/art.rs"]
mod art;

use std::cell::RefCell;
use std::time::{Duration, Instant};

use divan::Bencher;
use wayray_codec::{Budget, Decoder, Encoder, Picture, Rect, Source};

const HEIGHTS: [u32; 2] = [1080, 2160];

fn main() {
    divan::main();
}

/// Shows its pictures in turn, for ever.
struct Reel {
    pictures: Vec<Picture>,
    gap: Duration,
    encoder: Encoder,
    shown: usize,
    now: Instant,
}

impl Reel {
    fn new(height: u32, count: u32, gap_ms: u64, picture: impl Fn(u32, u32, u32) -> Picture) -> Self {
        let width = height * 16 / 9;
        let (pictures, gap) = ((0..count).map(|n| picture(width, height, n)).collect(), Duration::from_millis(gap_ms));
        Self { pictures, gap, encoder: Encoder::new(width, height, None).unwrap(), shown: 0, now: Instant::now() }
    }

    fn next(&mut self) -> Option<Vec<u8>> {
        let at = |n: usize| self.pictures[n % self.pictures.len()].view();
        let source =
            Source { picture: at(self.shown), previous: self.shown.checked_sub(1).map(at), damage: &[at(0).bounds()] };
        (self.shown, self.now) = (self.shown + 1, self.now + self.gap);
        let budget = Budget { quantizer: 22, lossless_bytes: usize::MAX };
        self.encoder.encode(source, budget, self.now).unwrap().map(|frame| frame.data)
    }

    fn bench_encode(mut self, bencher: Bencher) {
        (0..=self.pictures.len()).for_each(|_| _ = self.next());
        bencher.bench_local(|| self.next());
    }

    fn bench_decode(self, bencher: Bencher) {
        let (reel, mut decoder) = (RefCell::new(self), Decoder::new(None));
        bencher
            .with_inputs(|| reel.borrow_mut().next().unwrap())
            .bench_local_refs(|frame| decoder.decode(frame).unwrap());
    }
}

macro_rules! both_ways {
    ($name:ident, $reel:expr) => {
        mod $name {
            use super::*;

            #[divan::bench(args = HEIGHTS, sample_count = 30)]
            fn encode(bencher: Bencher, height: u32) {
                $reel(height).bench_encode(bencher);
            }

            #[divan::bench(args = HEIGHTS, sample_count = 30)]
            fn decode(bencher: Bencher, height: u32) {
                $reel(height).bench_decode(bencher);
            }
        }
    };
}

/// A whole screen of damage in which nothing changed.
#[divan::bench(args = HEIGHTS, sample_count = 30)]
fn compare(bencher: Bencher, height: u32) {
    Reel::new(height, 2, 16, |width, height, _| art::page(width, height, 0)).bench_encode(bencher);
}

fn scrolled(width: u32, height: u32, step: u32) -> Picture {
    art::page(width, height + 37, 0).view().crop(Rect::new(0, step * 37, width, height)).to_picture()
}

both_ways!(scroll, |height| Reel::new(height, 2, 16, scrolled));
both_ways!(cached_text, |height| Reel::new(height, 3, 500, |width, height, n| art::page(width, height, n.into())));
both_ways!(new_text, |height| Reel::new(height, 4, 16, |width, height, n| art::page(width, height, n.into())));
both_ways!(lossless_photo, |height| Reel::new(height, 2, 16, art::photo));
