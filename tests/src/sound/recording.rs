//! Test tones, and recordings in which to wait for them.

use std::f64::consts::TAU;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use wayray_protocol::sound::{SAMPLES_PER_SECOND, Sample};

use crate::{poll_until, until};

/// The amplitude of every tone.
pub const AMPLITUDE: f64 = 16_000.0;
/// The number of samples in a tenth of a second.
const TENTH: usize = SAMPLES_PER_SECOND / 10;

/// Writes two minutes of a tone on the left channel alone, as `HERTZ.wav` in `folder`. At 0 Hz it is silence.
pub fn write_tone(folder: &Path, hertz: u32) -> PathBuf {
    const RATE: u32 = 8000;
    let value = |at: u32| (AMPLITUDE * (TAU * f64::from(at * hertz) / f64::from(RATE)).sin()) as i16;
    let samples = (0..RATE).flat_map(|at| [value(at).to_le_bytes(), [0; 2]]).flatten().collect::<Vec<_>>().repeat(120);
    let length = samples.len() as u32;
    // This is the size of the chunk, PCM in 2 channels, the sample and byte rates, and frames of 4 bytes with 16 bits.
    let format = [16, 0x2_0001, RATE, 4 * RATE, 0x10_0004].map(u32::to_le_bytes).concat();
    let parts: [&[u8]; 7] =
        [b"RIFF", &(length + 36).to_le_bytes(), b"WAVEfmt ", &format, b"data", &length.to_le_bytes(), &samples];
    let path = folder.join(format!("{hertz}.wav"));
    fs::write(&path, parts.concat()).unwrap();
    path
}

/// A file that a program is filling with stereo samples of 16 bits at 48 kHz.
pub struct Recording {
    path: PathBuf,
}

impl Recording {
    pub fn at(path: PathBuf) -> Self {
        Self { path }
    }

    /// Waits until the newest samples are this tone, at the amplitude that it was made with, and nothing else.
    #[track_caller]
    pub fn await_tone(&self, hertz: u32) {
        self.await_tone_at(hertz, AMPLITUDE);
    }

    /// Does as [`Self::await_tone`], for a tone of another amplitude.
    #[track_caller]
    pub fn await_tone_at(&self, hertz: u32, amplitude: f64) {
        let levels = || self.newest().map(|samples| measure(&samples, hertz));
        let result =
            poll_until(levels, |now| now.is_some_and(|(tone, all)| tone > 0.9 * amplitude && all < 1.1 * amplitude));
        assert!(result.is_ok(), "no {hertz} Hz in {:?}; the tone and all are {result:?}", self.path);
    }

    #[track_caller]
    pub fn await_silence(&self) {
        until(&format!("silence in {:?}", self.path), || self.newest().is_some_and(|samples| is_silent(&samples)));
    }

    /// Waits until this many more tenths of a second are recorded, and returns their samples.
    #[track_caller]
    pub fn await_tenths(&self, tenths: usize) -> Vec<Sample> {
        let start = self.length();
        until(&format!("more of {:?}", self.path), || self.length() >= start + tenths * TENTH);
        self.read(start, tenths * TENTH)
    }

    #[track_caller]
    pub fn assert_silent_for(&self, tenths: usize) {
        assert!(is_silent(&self.await_tenths(tenths)), "there is sound in {:?}", self.path);
    }

    fn length(&self) -> usize {
        self.path.metadata().map_or(0, |metadata| metadata.len() as usize / size_of::<Sample>())
    }

    /// Returns the last tenth of a second, once that much is recorded.
    fn newest(&self) -> Option<Vec<Sample>> {
        Some(self.read(self.length().checked_sub(TENTH)?, TENTH))
    }

    fn read(&self, start: usize, count: usize) -> Vec<Sample> {
        let mut bytes = vec![0; count * size_of::<Sample>()];
        File::open(&self.path).unwrap().read_exact_at(&mut bytes, (start * size_of::<Sample>()) as u64).unwrap();
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&[a, b, c, d]| [i16::from_le_bytes([a, b]), i16::from_le_bytes([c, d])])
            .collect()
    }
}

/// Returns the amplitude of the tone on the left channel, and that of the whole signal. It measures the tone in short
/// blocks, to allow for the jitter buffer's changes of speed.
fn measure(samples: &[Sample], hertz: u32) -> (f64, f64) {
    let tone = |block: &[Sample]| {
        let angle = |at: usize| TAU * f64::from(hertz) * at as f64 / SAMPLES_PER_SECOND as f64;
        let part = |wave: fn(f64) -> f64| -> f64 {
            block.iter().enumerate().map(|(at, sample)| f64::from(sample[0]) * wave(angle(at))).sum()
        };
        part(f64::sin).hypot(part(f64::cos))
    };
    let energy: f64 = samples.as_flattened().iter().map(|&value| f64::from(value).powi(2)).sum();
    let count = samples.len() as f64;
    (2.0 * samples.chunks(TENTH / 4).map(tone).sum::<f64>() / count, (2.0 * energy / count).sqrt())
}

fn is_silent(samples: &[Sample]) -> bool {
    samples.as_flattened().iter().all(|value| value.unsigned_abs() <= 1)
}
