//! Tests of streams through x264 and the software decoder, checked against the `ffmpeg` program where that shows more.

#![allow(clippy::unwrap_used)]

use std::io::Write;
use std::process::{Command, Stdio};

use wayray_codec::video::{VideoBackend, VideoError};
use wayray_codec::{Picture, Rect};
use wayray_h264::trial::psnr;
use wayray_h264::{BackendChoice, H264, scene};

fn video() -> H264 {
    H264::for_encoding(BackendChoice::Software, None).unwrap()
}

fn picture(width: u32, height: u32, step: u32) -> Picture {
    let mut picture = Picture::black(width, height);
    scene::draw(&mut picture, step);
    picture
}

/// Encodes one picture of the moving scene for each quantizer, and returns the access units.
fn encode_scene(width: u32, height: u32, quantizers: &[u8]) -> Vec<Vec<u8>> {
    let mut encoder = video().encoder(width, height).unwrap();
    let mut units = Vec::new();
    for (step, &quantizer) in (0..).zip(quantizers) {
        let mut unit = Vec::new();
        encoder.encode(picture(width, height, step).view(), quantizer, &mut unit).unwrap();
        units.push(unit);
    }
    units
}

/// Decodes `unit` as the first of a new stream.
fn decode_first(width: u32, height: u32, unit: &[u8]) -> Result<Picture, VideoError> {
    let mut target = Picture::black(width, height);
    let rect = target.bounds();
    video().decoder(width, height)?.decode(unit, &mut target, rect, &[rect])?;
    Ok(target)
}

/// Runs the `ffmpeg` program on `input`, and returns its output and its log.
fn ffmpeg(arguments: &str, input: &[u8]) -> (Vec<u8>, String) {
    let mut command = Command::new("ffmpeg");
    command.args(arguments.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input).unwrap());
        child.wait_with_output().unwrap()
    });
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{log}");
    (output.stdout, log)
}

/// Returns each value of one syntax element in a stream's headers.
fn syntax_values(units: &[Vec<u8>], name: &str) -> Vec<i32> {
    let (_, trace) = ffmpeg("-nostats -f h264 -i - -c copy -bsf:v trace_headers -f null -", &units.concat());
    let lines = trace.lines().filter(|line| line.split(' ').any(|word| word == name));
    lines.map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn patches_stay_true_here_and_in_another_player() {
    let colours = [0, 0x101010, 0xebebeb, 0xffffff, 0xff0000, 0x00ff00, 0x0000ff, 0xffff00, 0x00ffff, 0xff00ff];
    let mut source = Picture::black(320, 32);
    for (index, &colour) in (0..).zip(&colours) {
        source.fill(Rect::new(index * 32, 0, 32, 32), colour);
    }
    let mut unit = Vec::new();
    video().encoder(320, 32).unwrap().encode(source.view(), 23, &mut unit).unwrap();
    let ours = decode_first(320, 32, &unit).unwrap();
    let (theirs, _) = ffmpeg("-f h264 -i - -sws_flags accurate_rnd+full_chroma_int -pix_fmt bgra -f rawvideo -", &unit);
    for (index, colour) in colours.iter().enumerate() {
        let middle = 16 * 320 + index * 32 + 16;
        let tolerance = if index < 4 { 0 } else { 2 };
        for got in [ours.pixels()[middle].to_le_bytes(), theirs.as_chunks().0[middle]] {
            let near = (0..3).all(|channel| got[channel].abs_diff(colour.to_le_bytes()[channel]) <= tolerance);
            assert!(near, "{colour:06x} became {got:?}");
        }
    }
}

#[test]
fn each_picture_comes_back_at_once_at_any_size() {
    for (width, height) in [(32, 32), (33, 33), (101, 66), (320, 181), (8191, 33), (33, 8192), (2880, 1620)] {
        let mut decoder = video().decoder(width, height).unwrap();
        let rect = Rect::new(3, 1, width, height);
        let mut target = Picture::black(width + 5, height + 2);
        for (unit, step) in encode_scene(width, height, &[20; 2]).iter().zip(0..) {
            decoder.decode(unit, &mut target, rect, &[rect]).unwrap();
            let quality = psnr(picture(width, height, step).view(), target.view().crop(rect));
            assert!(quality > 36.0, "{quality} dB at {rect:?}");
        }
    }
}

#[test]
fn the_quantizer_changes_with_each_picture_and_only_the_first_change_costs_a_key_frame() {
    let units = encode_scene(160, 96, &[30, 30, 18, 45, 23, 24, 51, 0, 200, 10]);
    let (constant, varying) = units.split_at(2);
    for (units, expected) in [(constant, &[30, 30][..]), (varying, &[18, 45, 23, 24, 51, 1, 51, 10])] {
        let base = 26 + syntax_values(units, "pic_init_qp_minus26")[0];
        let used: Vec<_> = syntax_values(units, "slice_qp_delta").iter().map(|delta| base + delta).collect();
        assert_eq!(used, expected);
        assert_eq!(syntax_values(units, "idr_pic_id").len(), 1);
    }
}

#[test]
fn a_key_frame_comes_only_to_end_a_full_gop() {
    let units = encode_scene(32, 32, &[30; 1201]);
    let is_key = |unit: &[u8]| unit.windows(4).any(|bytes| bytes == [0, 0, 1, 0x65]);
    assert_eq!((0..units.len()).filter(|index| is_key(&units[*index])).collect::<Vec<_>>(), [0, 600, 1200]);
    assert!(psnr(picture(32, 32, 600).view(), decode_first(32, 32, &units[600]).unwrap().view()) > 30.0);
}

#[test]
fn sizes_out_of_range_and_pictures_of_another_size_are_refused() {
    for (width, height) in [(0, 0), (31, 64), (64, 8193), (u32::MAX, u32::MAX)] {
        assert!(video().encoder(width, height).is_err() && video().decoder(width, height).is_err());
    }
    assert!(video().encoder(64, 64).unwrap().encode(picture(64, 66, 0).view(), 23, &mut Vec::new()).is_err());
}

#[test]
fn a_stream_of_another_size_or_format_is_refused() {
    let foreign = |size: &str, format: &str| {
        let source = format!("-f lavfi -i color=size={size} -frames:v 1");
        ffmpeg(&format!("{source} -c:v libx264 -preset ultrafast -pix_fmt {format} -f h264 -"), &[]).0
    };
    assert!(decode_first(64, 64, &foreign("64x64", "yuv420p")).is_ok());
    for (size, format) in [
        ("64x64", "yuv444p"),
        ("64x64", "yuv420p10le"),
        ("62x64", "yuv420p"),
        ("32x128", "yuv420p"),
        ("2048x2048", "yuv420p"),
    ] {
        assert!(decode_first(64, 64, &foreign(size, format)).is_err(), "{size} {format}");
    }
}

#[test]
fn damaged_units_never_panic_or_paint_outside_the_clip() {
    let units = encode_scene(96, 64, &[25; 4]);
    let video = video();
    let mut random = fastrand::Rng::with_seed(1);
    let rect = Rect::sized(96, 64);
    let clip = Rect::new(1, 1, 50, 40);
    assert!(decode_first(96, 64, &[]).is_err() && decode_first(96, 64, &units[0][..units[0].len() - 99]).is_err());
    for _ in 0..400 {
        let mut decoder = video.decoder(96, 64).unwrap();
        let mut target = Picture::black(96, 64);
        for unit in &units {
            let mut unit = unit.clone();
            let reach = if random.bool() { unit.len().min(40) } else { unit.len() };
            for _ in 0..random.u8(..3) {
                unit[random.usize(..reach)] = random.u8(..);
            }
            let _ = decoder.decode(&unit, &mut target, rect, &[clip]);
        }
        target.fill(clip, 0);
        assert!(target.pixels().iter().all(|pixel| *pixel == 0));
    }
}
