//! Prints quality, size and speed in software for a clip of raw BGRA pictures.
//!
//! `cargo run --release --example clip -- FILE WIDTH HEIGHT QUANTIZER...`

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::time::Instant;

use wayray_codec::Picture;
use wayray_codec::video::VideoBackend;
use wayray_h264::trial::psnr;
use wayray_h264::{BackendChoice, H264};

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or_default()
}

fn milliseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

/// Returns this process's resident anonymous memory.
fn private_megabytes() -> Result<f64, Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).ok_or("no RssAnon")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}

/// Sends the clip at `path` through an encoder and a decoder at one quantizer, and prints a line of results.
fn measure(video: &H264, path: &str, width: u32, height: u32, quantizer: u8) -> Result<(), Box<dyn Error>> {
    let mut source = Picture::black(width, height);
    let mut target = Picture::black(width, height);
    let rect = source.bounds();
    let mut file = File::open(path)?;
    // Every buffer is written to now, so that its pages do not count as the codec's memory.
    let mut raw = vec![1; source.pixels().len() * 4];
    source.fill(rect, 1);
    target.fill(rect, 1);
    let megabytes_before = private_megabytes()?;

    let start = Instant::now();
    let mut encoder = video.encoder(width, height)?;
    let mut decoder = video.decoder(width, height)?;
    let opening = milliseconds_since(start);

    let mut quality = Vec::new();
    let mut sizes = Vec::new();
    let mut encoding = Vec::new();
    let mut decoding = Vec::new();
    let mut unit = Vec::new();
    while file.read_exact(&mut raw).is_ok() {
        for (pixel, bytes) in source.pixels_mut().iter_mut().zip(raw.as_chunks().0) {
            *pixel = u32::from_le_bytes(*bytes);
        }
        unit.clear();
        let start = Instant::now();
        encoder.encode(source.view(), quantizer, &mut unit)?;
        encoding.push(milliseconds_since(start));
        let start = Instant::now();
        decoder.decode(&unit, &mut target, rect, &[rect])?;
        decoding.push(milliseconds_since(start));
        sizes.push(unit.len() as f64 / 1e3);
        quality.push(psnr(source.view(), target.view()));
    }
    let (Some(key_size), Some(&key_time)) = (sizes.first(), encoding.first()) else {
        return Err("the clip is empty".into());
    };
    let size = sizes.iter().sum::<f64>() / sizes.len() as f64;
    let quality = median(quality);
    let encoding = median(encoding);
    let decoding = median(decoding);
    println!(
        "QP {quantizer}: {quality:.2} dB, {size:.1} kB, encode {encoding:.2} ms, decode {decoding:.2} ms; \
         open {opening:.1} ms, key frame {key_size:.0} kB in {key_time:.1} ms; both ends {:.1} MB",
        private_megabytes()? - megabytes_before
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, width, height, quantizers @ ..] = &arguments[..] else {
        return Err("usage: clip FILE WIDTH HEIGHT QUANTIZER...".into());
    };
    let video = H264::for_encoding(BackendChoice::Software, None)?;
    for quantizer in quantizers {
        measure(&video, path, width.parse()?, height.parse()?, quantizer.parse()?)?;
    }
    Ok(())
}
