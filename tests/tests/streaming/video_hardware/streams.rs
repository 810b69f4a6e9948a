//! H.264 streams through the library alone, with faults in mid-stream.

use wayray_codec::Picture;
use wayray_codec::video::{VideoBackend, VideoDecoder, VideoEncoder};
use wayray_h264::trial::psnr;
use wayray_h264::{BackendChoice, H264, scene};

use crate::video_hardware::double::{CONTEXTS, GARBAGE, LoadedDriver, PICTURES, with_driver_loaded};

const WIDTH: u32 = 161;
const HEIGHT: u32 = 91;

fn video(double: &LoadedDriver, choice: BackendChoice) -> H264 {
    H264::for_encoding(choice, Some(double.node.clone().into())).unwrap()
}

/// An encoder whose access units go both to the decoder under test and to a software one. The two must agree exactly.
struct TestStream {
    encoder: Box<dyn VideoEncoder>,
    decoders: [Box<dyn VideoDecoder>; 2],
    pictures_encoded: u32,
    key_frames: u32,
}

impl TestStream {
    fn open(encoding: &H264, decoding: &H264) -> Self {
        let decoders = [decoding, &software()].map(|video| video.decoder(WIDTH, HEIGHT).unwrap());
        Self { encoder: encoding.encoder(WIDTH, HEIGHT).unwrap(), decoders, pictures_encoded: 0, key_frames: 0 }
    }

    /// Encodes and decodes one picture. Returns the source, and what each decoder made of it.
    fn next(&mut self, quantizer: u8) -> (Picture, [Picture; 2]) {
        let mut source = Picture::black(WIDTH, HEIGHT);
        let mut access_unit = Vec::new();
        scene::draw(&mut source, self.pictures_encoded);
        self.pictures_encoded += 1;
        self.encoder.encode(source.view(), quantizer, &mut access_unit).unwrap();
        self.key_frames += u32::from(access_unit.windows(4).any(|bytes| bytes == [0, 0, 1, 0x65]));
        let shown = self.decoders.each_mut().map(|decoder| {
            let mut target = Picture::black(WIDTH, HEIGHT);
            decoder.decode(&access_unit, &mut target, source.bounds(), &[source.bounds()]).unwrap();
            target
        });
        (source, shown)
    }

    /// Passes this many pictures through the stream, checks each, and returns the PSNR of the last.
    fn play(&mut self, pictures: u32, quantizer: u8) -> f64 {
        let mut quality = 0.0;
        for _ in 0..pictures {
            let (source, [tested, reference]) = self.next(quantizer);
            assert!(tested.pixels() == reference.pixels(), "the decoders differ at picture {}", self.pictures_encoded);
            quality = psnr(source.view(), tested.view());
            assert!(quality > 31.0, "picture {} has {quality} dB", self.pictures_encoded);
        }
        quality
    }

    /// Returns whether the decoder under test uses the device. Only a device can be made to return garbage.
    fn decodes_on_the_device(&mut self, double: &LoadedDriver) -> bool {
        double.set_fault(GARBAGE, "2");
        let (_, [tested, reference]) = self.next(23);
        double.clear_faults();
        tested.pixels() != reference.pixels()
    }
}

fn software() -> H264 {
    H264::for_encoding(BackendChoice::Software, None).unwrap()
}

#[test]
fn x264_takes_over_from_a_failing_device_with_no_picture_lost() {
    with_driver_loaded(|double| {
        let mut stream = TestStream::open(&video(double, BackendChoice::Vaapi), &software());
        double.set_fault(PICTURES, "5");
        stream.play(5, 23);
        assert_eq!(stream.encoder.name(), "vaapi");
        stream.play(5, 23);
        assert_eq!((stream.encoder.name(), stream.key_frames), ("x264", 2));
    });
}

#[test]
fn streams_beyond_the_devices_contexts_use_x264_until_one_is_free() {
    with_driver_loaded(|double| {
        let video = video(double, BackendChoice::Auto);
        double.set_fault(CONTEXTS, "2");
        let open = || {
            let mut stream = TestStream::open(&video, &software());
            stream.play(3, 23);
            stream
        };
        let streams = [open(), open(), open()];
        assert_eq!(streams.each_ref().map(|stream| stream.encoder.name()), ["vaapi", "vaapi", "x264"]);
        drop(streams);
        assert_eq!(open().encoder.name(), "vaapi");
    });
}

#[test]
fn the_device_follows_a_lasting_change_of_quantizer_but_not_jitter() {
    with_driver_loaded(|double| {
        let mut stream = TestStream::open(&video(double, BackendChoice::Vaapi), &software());
        double.set_fault(CONTEXTS, "1");
        let coarse = stream.play(1, 28);
        for quantizer in [26, 30].repeat(40) {
            stream.play(1, quantizer);
        }
        assert_eq!(stream.key_frames, 1);
        assert!(stream.play(6, 16) > coarse + 3.0);
        assert_eq!((stream.encoder.name(), stream.key_frames), ("vaapi", 2));
    });
}

#[test]
fn the_probe_trusts_no_device_that_returns_garbage() {
    with_driver_loaded(|double| {
        for kind in ["1", "2"] {
            double.set_fault(GARBAGE, kind);
            let refusal = H264::for_encoding(BackendChoice::Vaapi, Some(double.node.clone().into())).err().unwrap();
            assert!(refusal.0.contains("returns garbage"), "{refusal}");
            let video = video(double, BackendChoice::Auto);
            let mut stream = TestStream::open(&video, &video);
            stream.play(3, 23);
            assert_eq!(stream.encoder.name(), "x264");
        }
    });
}

#[test]
fn a_decoding_device_follows_a_change_of_encoder() {
    with_driver_loaded(|double| {
        let video = video(double, BackendChoice::Vaapi);
        let mut stream = TestStream::open(&video, &video);
        stream.play(8, 23);
        // A lasting change of quantizer has the encoder ask for a new context; the decoder's is then the only one.
        double.set_fault(CONTEXTS, "1");
        stream.play(8, 11);
        assert_eq!(stream.encoder.name(), "x264");
        assert!(stream.decodes_on_the_device(double));
    });
}

#[test]
fn software_takes_over_from_a_failing_decoder_with_no_picture_lost() {
    with_driver_loaded(|double| {
        let decoding = H264::for_decoding(BackendChoice::Auto, Some(double.node.clone().into()));
        for pictures in [1, 7, 598, 599, 605] {
            let mut stream = TestStream::open(&software(), &decoding);
            stream.play(pictures - 1, 23);
            assert!(stream.decodes_on_the_device(double));
            stream.play(1, 23);
            double.set_fault(PICTURES, "0");
            stream.play(3, 23);
            double.clear_faults();
            assert!(!stream.decodes_on_the_device(double));
        }
    });
}

#[test]
fn a_decoder_with_no_context_free_uses_software() {
    with_driver_loaded(|double| {
        let mut stream = TestStream::open(&software(), &video(double, BackendChoice::Vaapi));
        double.set_fault(CONTEXTS, "0");
        stream.play(3, 23);
        assert!(!stream.decodes_on_the_device(double));
    });
}

#[test]
fn a_device_ends_a_full_run_with_a_key_frame() {
    with_driver_loaded(|double| {
        let mut stream = TestStream::open(&video(double, BackendChoice::Vaapi), &software());
        stream.play(601, 23);
        assert_eq!((stream.encoder.name(), stream.key_frames), ("vaapi", 2));
    });
}
