//! Sound between two clocks, with no I/O and no clock of its own: time is the samples that pass.
//!
//! A [`Framer`] cuts what a device gives into frames and leaves out silence. A [`JitterBuffer`] turns frames that
//! arrive unevenly into what another device asks for.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod framer;
mod jitter;
mod resampler;

pub use framer::Framer;
pub use jitter::JitterBuffer;
use wayray_protocol::sound::{SAMPLES_PER_SECOND, Sample};

/// The number of samples in a millisecond.
const MILLISECOND: usize = SAMPLES_PER_SECOND / 1000;

/// Returns whether all of `samples` are silent. Dither of one step counts as silence.
pub fn is_silent(samples: &[Sample]) -> bool {
    samples.as_flattened().iter().all(|value| (-1..=1).contains(value))
}
