//! Benchmarks of the time for one picture. Encoding and decoding include their colour conversion.

// A benchmark that cannot run has nothing better to do than panic.
#![allow(clippy::unwrap_used)]

use divan::Bencher;
use ffmpeg_next::format::Pixel;
use ffmpeg_next::frame;
use wayray_codec::Picture;
use wayray_codec::video::VideoBackend;
use wayray_h264::{BackendChoice, H264, colour, scene};

const HEIGHTS: [u32; 3] = [720, 1080, 2160];
const PICTURES: u32 = 60;
const QUANTIZER: u8 = 25;

fn main() {
    divan::main();
}

/// Returns picture number `step` of the generated scene, in 16:9.
fn picture(height: u32, step: u32) -> Picture {
    let mut picture = Picture::black(height * 16 / 9, height);
    scene::draw(&mut picture, step);
    picture
}

fn software() -> H264 {
    H264::for_encoding(BackendChoice::Software, None).unwrap()
}

#[divan::bench(args = HEIGHTS)]
fn rgb_to_yuv(bencher: Bencher, height: u32) {
    let source = picture(height, 0);
    let mut frame = frame::Video::new(Pixel::YUV420P, source.width(), height);
    bencher.bench_local(|| colour::fill(&mut frame, source.view()));
}

#[divan::bench(args = HEIGHTS)]
fn yuv_to_rgb(bencher: Bencher, height: u32) {
    let mut target = picture(height, 0);
    let mut frame = frame::Video::new(Pixel::YUV420P, target.width(), height);
    let rect = target.bounds();
    colour::fill(&mut frame, target.view());
    bencher.bench_local(|| colour::paint(&frame, &mut target, rect, rect));
}

#[divan::bench(args = HEIGHTS, sample_count = PICTURES, sample_size = 1)]
fn encode(bencher: Bencher, height: u32) {
    let mut encoder = software().encoder(height * 16 / 9, height).unwrap();
    let mut steps = 0..;
    let mut unit = Vec::new();
    bencher.with_inputs(|| picture(height, steps.next().unwrap())).bench_local_refs(|source| {
        unit.clear();
        encoder.encode(source.view(), QUANTIZER, &mut unit).unwrap();
    });
}

#[divan::bench(args = HEIGHTS, sample_count = PICTURES, sample_size = 1)]
fn decode(bencher: Bencher, height: u32) {
    let video = software();
    let mut target = picture(height, 0);
    let mut steps = 0..;
    let rect = target.bounds();
    let mut encoder = video.encoder(rect.width, height).unwrap();
    let mut decoder = video.decoder(rect.width, height).unwrap();
    let next_unit = || {
        let mut unit = Vec::new();
        encoder.encode(picture(height, steps.next().unwrap()).view(), QUANTIZER, &mut unit).unwrap();
        unit
    };
    bencher.with_inputs(next_unit).bench_local_refs(|unit| decoder.decode(unit, &mut target, rect, &[rect]).unwrap());
}
