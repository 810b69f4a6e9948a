//! Chooses the speed that keeps the queue's lowest level at a margin. That one rule follows both the drift between the
//! two clocks and the unevenness of the network.

use std::collections::VecDeque;

use crate::MILLISECOND;

/// The level to aim for when the queue is at its lowest. It leaves time for a lost frame's repeat, and more.
const MARGIN: usize = 18 * MILLISECOND;
/// The longest that sound is held back in case later sound is late.
const MAX_DELAY: usize = 200 * MILLISECOND;
/// The length of each window in which the lowest level is noted.
const WINDOW: usize = 500 * MILLISECOND;
/// The number of recent windows over which the lowest level is taken.
const WINDOWS: usize = 10;
/// The most by which the lowest level may exceed the margin. More is skipped, since playing it off would take too long.
const MAX_EXCESS: usize = 25 * MILLISECOND;
/// The time over which a distance from the margin is made up. With it, clocks that differ by 0.1% cost 5 ms.
const SETTLING_TIME: usize = WINDOWS * WINDOW;
/// The most by which the speed differs from 1. It is under a tenth of a semitone, and far beyond any crystal's error.
const MAX_SPEED_CHANGE: f64 = 0.005;

/// Watches the level of the jitter buffer's queue, and sets the speed of playing. Levels and times are in samples.
pub struct SpeedControl {
    /// The number of queued samples to use for each that is played.
    pub speed: f64,
    /// The lowest level in each recent window.
    lows: VecDeque<usize>,
    /// The lowest level so far in the current window.
    low: usize,
    /// The number of samples that have been played in the current window.
    played: usize,
}

impl Default for SpeedControl {
    fn default() -> Self {
        Self { speed: 1.0, lows: VecDeque::with_capacity(WINDOWS + 1), low: usize::MAX, played: 0 }
    }
}

impl SpeedControl {
    /// Returns how many samples to have queued when a sound begins. It is more after recent dips.
    pub fn start_level(&self) -> usize {
        let dip = match (self.lows.back(), self.lows.iter().min()) {
            (Some(latest), Some(lowest)) => latest - lowest,
            _ => 0,
        };
        MAX_DELAY.min(MARGIN + dip)
    }

    /// Notes that the queue has run out in mid-sound.
    pub fn record_underrun(&mut self) {
        self.low = 0;
    }

    /// Notes that `level` samples are left after `played` more were played, and returns how many to skip.
    pub fn observe(&mut self, played: usize, level: usize) -> usize {
        self.low = self.low.min(level);
        self.played += played;
        if self.played < WINDOW {
            return 0;
        }
        let low = std::mem::replace(&mut self.low, usize::MAX);
        self.played = 0;
        self.lows.push_back(low);
        self.lows.drain(..self.lows.len().saturating_sub(WINDOWS));
        let lowest = self.lows.iter().copied().min().unwrap_or(low);
        let over_margin = if lowest > MARGIN + MAX_EXCESS { lowest - MARGIN } else { 0 };
        let skip = over_margin.max(low.saturating_sub(MAX_DELAY));
        for low in &mut self.lows {
            *low = low.saturating_sub(skip);
        }
        let excess = lowest.saturating_sub(skip) as f64 - MARGIN as f64;
        self.speed = 1.0 + (excess / SETTLING_TIME as f64).clamp(-MAX_SPEED_CHANGE, MAX_SPEED_CHANGE);
        skip
    }
}
