//! Streams through the library, with faults in mid-stream.

use wayray_codec::Picture;
use wayray_codec::video::{Video, VideoDecoder, VideoEncoder};
use wayray_h264::trial::psnr;
use wayray_h264::{Choice, H264, scene};

use crate::video_hardware::double::{CONTEXTS, Double, GARBAGE, InProcess, PICTURES};

const WIDTH: u32 = 161;
const HEIGHT: u32 = 91;

fn video(double: &InProcess, choice: Choice) -> H264 {
    H264::for_encoding(choice, Some(double.node.clone().into())).unwrap()
}

/// Each unit goes to the decoder on trial and to a software one, and the two must agree exactly.
struct Stream {
    encoder: Box<dyn VideoEncoder>,
    decoders: [Box<dyn VideoDecoder>; 2],
    step: u32,
    key_frames: u32,
}

impl Stream {
    fn open(encoding: &H264, decoding: &H264) -> Self {
        let decoders = [decoding, &software()].map(|video| video.decoder(WIDTH, HEIGHT).unwrap());
        Self { encoder: encoding.encoder(WIDTH, HEIGHT).unwrap(), decoders, step: 0, key_frames: 0 }
    }

    /// The source, and what each decoder made of it.
    fn next(&mut self, quantizer: u8) -> (Picture, [Picture; 2]) {
        let (mut source, mut unit) = (Picture::black(WIDTH, HEIGHT), Vec::new());
        scene::draw(&mut source, self.step);
        self.step += 1;
        self.encoder.encode(source.view(), quantizer, &mut unit).unwrap();
        self.key_frames += u32::from(unit.windows(4).any(|bytes| bytes == [0, 0, 1, 0x65]));
        let shown = self.decoders.each_mut().map(|decoder| {
            let mut target = Picture::black(WIDTH, HEIGHT);
            decoder.decode(&unit, &mut target, source.bounds(), &[source.bounds()]).unwrap();
            target
        });
        (source, shown)
    }

    /// The quality of the last picture.
    fn play(&mut self, pictures: u32, quantizer: u8) -> f64 {
        let mut quality = 0.0;
        for _ in 0..pictures {
            let (source, [tried, reference]) = self.next(quantizer);
            assert!(tried.pixels() == reference.pixels(), "the decoders differ at picture {}", self.step);
            quality = psnr(source.view(), tried.view());
            assert!(quality > 31.0, "picture {} has {quality} dB", self.step);
        }
        quality
    }

    /// Only a device can be made to spoil a picture.
    fn decodes_on_the_device(&mut self, double: &InProcess) -> bool {
        double.set(GARBAGE, "2");
        let (_, [tried, reference]) = self.next(23);
        double.heal();
        tried.pixels() != reference.pixels()
    }
}

fn software() -> H264 {
    H264::for_encoding(Choice::Software, None).unwrap()
}

#[test]
fn x264_takes_over_from_a_failing_device_with_no_picture_lost() {
    let double = Double::in_process();
    let mut stream = Stream::open(&video(&double, Choice::Vaapi), &software());
    double.set(PICTURES, "5");
    stream.play(5, 23);
    assert_eq!(stream.encoder.name(), "vaapi");
    stream.play(5, 23);
    assert_eq!((stream.encoder.name(), stream.key_frames), ("x264", 2));
}

#[test]
fn streams_beyond_the_devices_contexts_use_x264_until_one_is_free() {
    let double = Double::in_process();
    let video = video(&double, Choice::Auto);
    double.set(CONTEXTS, "2");
    let open = || {
        let mut stream = Stream::open(&video, &software());
        stream.play(3, 23);
        stream
    };
    let streams = [open(), open(), open()];
    assert_eq!(streams.each_ref().map(|stream| stream.encoder.name()), ["vaapi", "vaapi", "x264"]);
    drop(streams);
    assert_eq!(open().encoder.name(), "vaapi");
}

#[test]
fn the_device_follows_a_lasting_change_of_quantizer_but_not_jitter() {
    let double = Double::in_process();
    let mut stream = Stream::open(&video(&double, Choice::Vaapi), &software());
    double.set(CONTEXTS, "1");
    let coarse = stream.play(1, 28);
    for quantizer in [26, 30].repeat(40) {
        stream.play(1, quantizer);
    }
    assert_eq!(stream.key_frames, 1);
    assert!(stream.play(6, 16) > coarse + 3.0);
    assert_eq!((stream.encoder.name(), stream.key_frames), ("vaapi", 2));
}

#[test]
fn the_probe_trusts_no_device_that_returns_garbage() {
    let double = Double::in_process();
    for kind in ["1", "2"] {
        double.set(GARBAGE, kind);
        let refusal = H264::for_encoding(Choice::Vaapi, Some(double.node.clone().into())).err().unwrap();
        assert!(refusal.0.contains("returns garbage"), "{refusal}");
        let video = video(&double, Choice::Auto);
        let mut stream = Stream::open(&video, &video);
        stream.play(3, 23);
        assert_eq!(stream.encoder.name(), "x264");
    }
}

#[test]
fn a_decoding_device_follows_a_change_of_encoder() {
    let double = Double::in_process();
    let video = video(&double, Choice::Vaapi);
    let mut stream = Stream::open(&video, &video);
    stream.play(8, 23);
    // A lasting change of quantizer has the encoder ask for a new context; the decoder's is then the only one.
    double.set(CONTEXTS, "1");
    stream.play(8, 11);
    assert_eq!(stream.encoder.name(), "x264");
    assert!(stream.decodes_on_the_device(&double));
}

#[test]
fn software_takes_over_from_a_failing_decoder_with_no_picture_lost() {
    let double = Double::in_process();
    let decoding = H264::for_decoding(Choice::Auto, Some(double.node.clone().into()));
    for pictures in [1, 7, 598, 599, 605] {
        let mut stream = Stream::open(&software(), &decoding);
        stream.play(pictures - 1, 23);
        assert!(stream.decodes_on_the_device(&double));
        stream.play(1, 23);
        double.set(PICTURES, "0");
        stream.play(3, 23);
        double.heal();
        assert!(!stream.decodes_on_the_device(&double));
    }
}

#[test]
fn a_decoder_with_no_context_free_uses_software() {
    let double = Double::in_process();
    let mut stream = Stream::open(&software(), &video(&double, Choice::Vaapi));
    double.set(CONTEXTS, "0");
    stream.play(3, 23);
    assert!(!stream.decodes_on_the_device(&double));
}

#[test]
fn a_device_ends_a_full_run_with_a_key_frame() {
    let double = Double::in_process();
    let mut stream = Stream::open(&video(&double, Choice::Vaapi), &software());
    stream.play(601, 23);
    assert_eq!((stream.encoder.name(), stream.key_frames), ("vaapi", 2));
}
