//! Key repeat. It runs at the terminal so that a late release never types more.

use std::time::Duration;

use crate::Timestamp;

const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_micros(1_000_000 / 30);

#[derive(Default)]
pub struct RepeatTimer {
    /// The key that repeats, and the time of its next repeat.
    next: Option<(u32, Timestamp)>,
}

impl RepeatTimer {
    /// Starts to repeat a key in place of any other.
    pub fn start(&mut self, now: Timestamp, code: u32) {
        self.next = Some((code, now + DELAY));
    }

    pub fn release(&mut self, code: u32) {
        self.next.take_if(|(repeating, _)| *repeating == code);
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.next.map(|(_, at)| at)
    }

    /// Returns the key to repeat, if one is due. Repeats that were missed during a stall are not made up for.
    pub fn poll(&mut self, now: Timestamp) -> Option<u32> {
        let (code, at) = self.next.as_mut().filter(|(_, at)| *at <= now)?;
        let last = if now - *at < INTERVAL { *at } else { now };
        *at = last + INTERVAL;
        Some(*code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Timestamp = Timestamp::START;

    #[test]
    fn a_key_repeats_thirty_times_a_second_after_half_a_second() {
        let mut repeat = RepeatTimer::default();
        repeat.start(START, 30);
        let times: Vec<_> = (0..1490).filter(|&ms| repeat.poll(START + Duration::from_millis(ms)).is_some()).collect();
        assert_eq!((times[0], times.len()), (500, 30));
    }

    #[test]
    fn only_the_release_of_the_newest_key_stops_it() {
        let mut repeat = RepeatTimer::default();
        repeat.start(START, 30);
        repeat.start(START, 31);
        repeat.release(30);
        assert_eq!(repeat.poll(START + DELAY), Some(31));
        repeat.release(31);
        assert_eq!(repeat.deadline(), None);
    }

    #[test]
    fn a_stall_gives_no_burst() {
        let mut repeat = RepeatTimer::default();
        repeat.start(START, 30);
        let late = START + Duration::from_secs(9);
        assert_eq!([repeat.poll(late), repeat.poll(late)], [Some(30), None]);
    }
}
