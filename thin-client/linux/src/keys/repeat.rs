//! Key repeat, with no clock. It runs at the terminal so that a late release never types more.

use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_micros(1_000_000 / 30);

#[derive(Default)]
pub struct Repeat {
    next: Option<(u32, Instant)>,
}

impl Repeat {
    /// Only the newest key repeats.
    pub fn start(&mut self, now: Instant, code: u32) {
        self.next = Some((code, now + DELAY));
    }

    pub fn release(&mut self, code: u32) {
        self.next.take_if(|(repeating, _)| *repeating == code);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.next.map(|(_, at)| at)
    }

    /// The key to repeat now, if one is due. Repeats missed during a stall are not made up for.
    pub fn poll(&mut self, now: Instant) -> Option<u32> {
        let (code, at) = self.next.as_mut().filter(|(_, at)| *at <= now)?;
        *at = if now - *at < INTERVAL { *at } else { now } + INTERVAL;
        Some(*code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_repeats_thirty_times_a_second_after_half_a_second() {
        let (start, mut repeat) = (Instant::now(), Repeat::default());
        repeat.start(start, 30);
        let times: Vec<_> = (0..1490).filter(|&ms| repeat.poll(start + Duration::from_millis(ms)).is_some()).collect();
        assert_eq!((times[0], times.len()), (500, 30));
    }

    #[test]
    fn only_the_release_of_the_newest_key_stops_it() {
        let (start, mut repeat) = (Instant::now(), Repeat::default());
        repeat.start(start, 30);
        repeat.start(start, 31);
        repeat.release(30);
        assert_eq!(repeat.poll(start + DELAY), Some(31));
        repeat.release(31);
        assert_eq!(repeat.deadline(), None);
    }

    #[test]
    fn a_stall_gives_no_burst() {
        let (start, mut repeat) = (Instant::now(), Repeat::default());
        repeat.start(start, 30);
        let late = start + Duration::from_secs(9);
        assert_eq!([repeat.poll(late), repeat.poll(late)], [Some(30), None]);
    }
}
