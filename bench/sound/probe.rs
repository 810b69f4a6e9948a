//! Two ordinary PipeWire programs: a steady tone on the left shows gaps, and a pip on the right shows delay.

use std::f64::consts::TAU;
use std::sync::mpsc;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use wayray_pipewire::{Daemon, Stream, StreamRole};
use wayray_protocol::sound::SAMPLES_PER_SECOND;

const AMPLITUDE: f64 = 12_000.0;
/// The number of samples in a millisecond.
const MILLISECOND: usize = SAMPLES_PER_SECOND / 1000;
/// The number of samples between pips. It is longer than any delay, so that a pip cannot be taken for another, and out
/// of step with every period on the way.
const PIP_INTERVAL: usize = 1003 * MILLISECOND;
/// The number of samples at the tone's start that are not measured, since the devices are opening.
const LEAD_IN: usize = SAMPLES_PER_SECOND;
const PRINT_INTERVAL: Duration = Duration::from_millis(100);

/// Returns the time in seconds of the sample at `offset` in the current cycle.
fn time_of(offset: usize) -> f64 {
    let now = clock_gettime(ClockId::Monotonic);
    now.tv_sec as f64 + now.tv_nsec as f64 / 1e9 + offset as f64 / SAMPLES_PER_SECOND as f64
}

/// Plays the tone and the pips, and prints the time of each pip.
pub fn play() {
    let daemon = Daemon::connect().unwrap();
    let (pips, pip_times) = mpsc::channel();
    let mut count = 0;
    let stream = Stream::output(&daemon, StreamRole::Program, move |samples| {
        for (offset, sample) in samples.iter_mut().enumerate() {
            if count % PIP_INTERVAL == 0 {
                pips.send(time_of(offset)).unwrap();
            }
            let value = (AMPLITUDE * (TAU * count as f64 / MILLISECOND as f64).sin()) as i16;
            *sample = [value, if count % PIP_INTERVAL < 20 * MILLISECOND { value } else { 0 }];
            count += 1;
        }
    });
    let _stream = stream.unwrap();
    while daemon.wait(Some(PRINT_INTERVAL)).is_ok() {
        for time in pip_times.try_iter() {
            println!("{time}");
        }
    }
}

/// Prints `begun`, then the time of each pip and `gap` whenever the tone has under half its loudness for a
/// millisecond, and then `done`.
pub fn listen(length: Duration) {
    let daemon = Daemon::connect().unwrap();
    let (lines, output) = mpsc::channel::<String>();
    let end = LEAD_IN + length.as_secs() as usize * SAMPLES_PER_SECOND;
    let mut count = 0;
    let mut since_loud = [usize::MAX; 2];
    let stream = Stream::input(&daemon, StreamRole::Program, move |samples| {
        for (offset, sample) in samples.iter().enumerate() {
            let loud = sample.map(|value| f64::from(value).abs() > AMPLITUDE / 2.0);
            // Counting starts with the tone.
            if count > 0 || loud[0] {
                count += 1;
            }
            let line = match count {
                LEAD_IN => Some("begun".into()),
                _ if count == end => Some("done".into()),
                _ if !(LEAD_IN..end).contains(&count) => None,
                _ if loud[1] && since_loud[1] > PIP_INTERVAL / 2 => Some(time_of(offset).to_string()),
                _ if since_loud[0] == MILLISECOND => Some("gap".into()),
                _ => None,
            };
            if let Some(line) = line {
                lines.send(line).unwrap();
            }
            since_loud = [0, 1].map(|side| if loud[side] { 0 } else { since_loud[side].saturating_add(1) });
        }
    });
    let _stream = stream.unwrap();
    while daemon.wait(Some(PRINT_INTERVAL)).is_ok() {
        for line in output.try_iter() {
            println!("{line}");
        }
    }
}
