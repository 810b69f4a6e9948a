//! Two ordinary PipeWire programs: a steady tone on the left shows gaps, and a pip on the right shows delay.

use std::f64::consts::TAU;
use std::sync::mpsc;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use wayray_pipewire::{Daemon, Role, Stream};
use wayray_protocol::sound::SAMPLES_PER_SECOND;

const LOUDNESS: f64 = 12_000.0;
const MILLISECOND: usize = SAMPLES_PER_SECOND / 1000;
/// Longer than any delay, so that a pip cannot be taken for another, and out of step with every period on the way.
const PIP_INTERVAL: usize = 1003 * MILLISECOND;
/// The first second of the tone is not measured, since the devices are opening.
const LEAD_IN: usize = SAMPLES_PER_SECOND;
const LOOK_INTERVAL: Duration = Duration::from_millis(100);

/// The time of a sample, counted from that of its cycle.
fn time_of(offset: usize) -> f64 {
    let now = clock_gettime(ClockId::Monotonic);
    now.tv_sec as f64 + now.tv_nsec as f64 / 1e9 + offset as f64 / SAMPLES_PER_SECOND as f64
}

/// Prints the time of each pip.
pub fn play() {
    let (daemon, (pips, pipped), mut count) = (Daemon::connect().unwrap(), mpsc::channel(), 0);
    let stream = Stream::output(&daemon, Role::Program, move |samples| {
        for (offset, sample) in samples.iter_mut().enumerate() {
            if count % PIP_INTERVAL == 0 {
                pips.send(time_of(offset)).unwrap();
            }
            let value = (LOUDNESS * (TAU * count as f64 / MILLISECOND as f64).sin()) as i16;
            *sample = [value, if count % PIP_INTERVAL < 20 * MILLISECOND { value } else { 0 }];
            count += 1;
        }
    });
    let _stream = stream.unwrap();
    while daemon.wait(Some(LOOK_INTERVAL)).is_ok() {
        pipped.try_iter().for_each(|time| println!("{time}"));
    }
}

/// Prints `begun`, then the time of each pip and `gap` whenever the tone has under half its loudness for a
/// millisecond, and then `done`.
pub fn listen(length: Duration) {
    let (daemon, (lines, said)) = (Daemon::connect().unwrap(), mpsc::channel());
    let end = LEAD_IN + length.as_secs() as usize * SAMPLES_PER_SECOND;
    let (mut count, mut since_loud) = (0, [usize::MAX; 2]);
    let stream = Stream::input(&daemon, Role::Program, move |samples| {
        for (offset, sample) in samples.iter().enumerate() {
            let loud = sample.map(|value| f64::from(value).abs() > LOUDNESS / 2.0);
            count += usize::from(count > 0 || loud[0]);
            let line = match count {
                LEAD_IN => Some("begun".into()),
                _ if count == end => Some("done".into()),
                _ if !(LEAD_IN..end).contains(&count) => None,
                _ if loud[1] && since_loud[1] > PIP_INTERVAL / 2 => Some(time_of(offset).to_string()),
                _ => (since_loud[0] == MILLISECOND).then(|| "gap".into()),
            };
            line.into_iter().for_each(|line| lines.send(line).unwrap());
            since_loud = [0, 1].map(|side| if loud[side] { 0 } else { since_loud[side].saturating_add(1) });
        }
    });
    let _stream = stream.unwrap();
    while daemon.wait(Some(LOOK_INTERVAL)).is_ok() {
        said.try_iter().for_each(|line: String| println!("{line}"));
    }
}
