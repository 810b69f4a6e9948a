//! Chooses the speed that keeps the queue's lowest point at a margin. That one rule follows both the drift between
//! the two clocks and the unevenness of the network.

use std::collections::VecDeque;

use crate::MILLISECOND;

/// What should be left when the queue is at its lowest: time for a lost frame's repeat, and more.
const MARGIN: usize = 18 * MILLISECOND;
/// Sound that is later than this is not waited for.
const MOST_SPARE: usize = 200 * MILLISECOND;
/// The lowest point is taken over so many windows of this length.
const WINDOW: usize = 500 * MILLISECOND;
const WINDOWS: usize = 10;
/// More than this above the margin is skipped, since playing it off would take too long.
const MOST_EXCESS: usize = 25 * MILLISECOND;
/// A distance from the margin is made up over this long, so clocks that differ by 0.1% cost 5 ms.
const SETTLING: usize = WINDOWS * WINDOW;
/// Under a tenth of a semitone, and far beyond any crystal's error.
const MOST_SPEED_CHANGE: f64 = 0.005;

pub struct Steering {
    pub speed: f64,
    /// The lowest level in each recent window.
    lows: VecDeque<usize>,
    /// The same so far in this one, and how much of it has been played.
    low: usize,
    played: usize,
}

impl Default for Steering {
    fn default() -> Self {
        Self { speed: 1.0, lows: VecDeque::with_capacity(WINDOWS + 1), low: usize::MAX, played: 0 }
    }
}

impl Steering {
    /// What to have in hand when a sound begins: more after recent dips.
    pub fn head_start(&self) -> usize {
        let dip = self.lows.back().zip(self.lows.iter().min()).map_or(0, |(usual, lowest)| usual - lowest);
        MOST_SPARE.min(MARGIN + dip)
    }

    pub fn ran_dry(&mut self) {
        self.low = 0;
    }

    /// `level` is what is left after `played` more samples. Gives how many to skip.
    pub fn observe(&mut self, played: usize, level: usize) -> usize {
        (self.low, self.played) = (self.low.min(level), self.played + played);
        if self.played < WINDOW {
            return 0;
        }
        let low = std::mem::replace(&mut self.low, usize::MAX);
        self.played = 0;
        self.lows.push_back(low);
        self.lows.drain(..self.lows.len().saturating_sub(WINDOWS));
        let lowest = self.lows.iter().fold(low, |lowest, &low| lowest.min(low));
        let skip = if lowest > MARGIN + MOST_EXCESS { lowest - MARGIN } else { 0 }.max(low.saturating_sub(MOST_SPARE));
        self.lows.iter_mut().for_each(|low| *low = low.saturating_sub(skip));
        let excess = lowest.saturating_sub(skip) as f64 - MARGIN as f64;
        self.speed = 1.0 + (excess / SETTLING as f64).clamp(-MOST_SPEED_CHANGE, MOST_SPEED_CHANGE);
        skip
    }
}
