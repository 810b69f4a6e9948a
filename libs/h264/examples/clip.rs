//! Prints quality, size and speed in software for a clip of raw BGRA pictures.
//!
//! `cargo run --release --example clip -- FILE WIDTH HEIGHT QUANTIZER...`

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::time::Instant;

use wayray_codec::Picture;
use wayray_codec::video::Video;
use wayray_h264::trial::psnr;
use wayray_h264::{Choice, H264};

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or_default()
}

fn milliseconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1e3
}

fn private_megabytes() -> Result<f64, Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).ok_or("no RssAnon")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}

fn measure(video: &H264, path: &str, width: u32, height: u32, quantizer: u8) -> Result<(), Box<dyn Error>> {
    let [mut source, mut target] = [(); 2].map(|()| Picture::black(width, height));
    let (mut file, mut raw, place) = (File::open(path)?, vec![1; source.pixels().len() * 4], source.bounds());
    [&mut source, &mut target].into_iter().for_each(|picture| picture.fill(place, 1));
    let (before, start) = (private_megabytes()?, Instant::now());
    let (mut encoder, mut decoder) = (video.encoder(width, height)?, video.decoder(width, height)?);
    let opening = milliseconds(start);
    let [mut quality, mut sizes, mut encoding, mut decoding] = [const { Vec::new() }; 4];
    let mut unit = Vec::new();
    while file.read_exact(&mut raw).is_ok() {
        source.pixels_mut().iter_mut().zip(raw.as_chunks().0).for_each(|(to, from)| *to = u32::from_le_bytes(*from));
        unit.clear();
        let start = Instant::now();
        encoder.encode(source.view(), quantizer, &mut unit)?;
        encoding.push(milliseconds(start));
        let start = Instant::now();
        decoder.decode(&unit, &mut target, place, &[place])?;
        decoding.push(milliseconds(start));
        sizes.push(unit.len() as f64 / 1e3);
        quality.push(psnr(source.view(), target.view()));
    }
    let (key_size, key_time) = sizes.first().copied().zip(encoding.first().copied()).ok_or("the clip is empty")?;
    let size = sizes.iter().sum::<f64>() / sizes.len() as f64;
    let (quality, encoding, decoding) = (median(quality), median(encoding), median(decoding));
    println!(
        "QP {quantizer}: {quality:.2} dB, {size:.1} kB, encode {encoding:.2} ms, decode {decoding:.2} ms; \
         open {opening:.1} ms, key frame {key_size:.0} kB in {key_time:.1} ms; both ends {:.1} MB",
        private_megabytes()? - before
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, width, height, quantizers @ ..] = &arguments[..] else {
        return Err("usage: clip FILE WIDTH HEIGHT QUANTIZER...".into());
    };
    let video = H264::for_encoding(Choice::Software, None)?;
    quantizers
        .iter()
        .try_for_each(|quantizer| measure(&video, path, width.parse()?, height.parse()?, quantizer.parse()?))
}
