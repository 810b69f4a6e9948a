//! The codec's hot loops, each through the kind of frame that leans on it, at 1080p and 4K.

#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

#[path = "../tests/round_trip/art.rs"]
mod art;

use std::cell::RefCell;
use std::time::{Duration, Instant};

use divan::Bencher;
use wayray_codec::{Budget, Decoder, EncodeInput, Encoder, Picture, Rect};

const HEIGHTS: [u32; 2] = [1080, 2160];

fn main() {
    divan::main();
}

/// Encodes its pictures in turn, for ever.
struct PictureLoop {
    pictures: Vec<Picture>,
    /// The virtual time from one picture to the next.
    interval: Duration,
    encoder: Encoder,
    /// The number of pictures that have been encoded.
    shown: usize,
    now: Instant,
}

impl PictureLoop {
    /// Creates a loop of `count` pictures in 16:9, each made by `picture(width, height, index)`.
    fn new(height: u32, count: u32, interval_ms: u64, picture: impl Fn(u32, u32, u32) -> Picture) -> Self {
        let width = height * 16 / 9;
        Self {
            pictures: (0..count).map(|index| picture(width, height, index)).collect(),
            interval: Duration::from_millis(interval_ms),
            encoder: Encoder::new(width, height, None).unwrap(),
            shown: 0,
            now: Instant::now(),
        }
    }

    fn encode_next(&mut self) -> Option<Vec<u8>> {
        let at = |n: usize| self.pictures[n % self.pictures.len()].view();
        let source = EncodeInput {
            picture: at(self.shown),
            previous: self.shown.checked_sub(1).map(at),
            damage: &[at(0).bounds()],
        };
        self.shown += 1;
        self.now += self.interval;
        let budget = Budget { quantizer: 22, lossless_bytes: usize::MAX };
        self.encoder.encode(source, budget, self.now).unwrap().map(|frame| frame.data)
    }

    fn bench_encode(mut self, bencher: Bencher) {
        // One whole round comes first, so that the cache and the history are warm.
        for _ in 0..=self.pictures.len() {
            self.encode_next();
        }
        bencher.bench_local(|| self.encode_next());
    }

    fn bench_decode(self, bencher: Bencher) {
        let pictures = RefCell::new(self);
        let mut decoder = Decoder::new(None);
        bencher
            .with_inputs(|| pictures.borrow_mut().encode_next().unwrap())
            .bench_local_refs(|frame| decoder.decode(frame).unwrap());
    }
}

/// Defines a module with an `encode` and a `decode` benchmark of one [`PictureLoop`].
macro_rules! bench_encode_and_decode {
    ($name:ident, $make_loop:expr) => {
        mod $name {
            use super::*;

            #[divan::bench(args = HEIGHTS, sample_count = 30)]
            fn encode(bencher: Bencher, height: u32) {
                $make_loop(height).bench_encode(bencher);
            }

            #[divan::bench(args = HEIGHTS, sample_count = 30)]
            fn decode(bencher: Bencher, height: u32) {
                $make_loop(height).bench_decode(bencher);
            }
        }
    };
}

/// Times a whole screen of damage in which nothing has changed.
#[divan::bench(args = HEIGHTS, sample_count = 30)]
fn compare(bencher: Bencher, height: u32) {
    PictureLoop::new(height, 2, 16, |width, height, _| art::page(width, height, 0)).bench_encode(bencher);
}

/// Returns a page of text that has been scrolled down by `step` times 37 pixels.
fn scrolled(width: u32, height: u32, step: u32) -> Picture {
    art::page(width, height + 37, 0).view().crop(Rect::new(0, step * 37, width, height)).to_picture()
}

bench_encode_and_decode!(scroll, |height| PictureLoop::new(height, 2, 16, scrolled));
bench_encode_and_decode!(cached_text, |height| PictureLoop::new(height, 3, 500, |width, height, n| art::page(
    width,
    height,
    n.into()
)));
bench_encode_and_decode!(new_text, |height| PictureLoop::new(height, 4, 16, |width, height, n| art::page(
    width,
    height,
    n.into()
)));
bench_encode_and_decode!(lossless_photo, |height| PictureLoop::new(height, 2, 16, art::photo));
