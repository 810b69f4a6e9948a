//! The sync barrier, with no I/O and no clock.
//!
//! It works in rounds. In each, clients get their frame callbacks and then a ping, and the round ends when they have
//! answered and the WM has settled. Then whatever they drew is composited. Since the rounds are counted, a video that
//! plays without end does not keep the barrier open.

use std::time::Duration;

/// The fewest rounds. One is not enough, since a client may answer a ping before it draws its answer to the input that
/// came with it.
const MIN_ROUNDS: u32 = 2;
const MAX_ROUNDS: u32 = 8;
/// The longest that a round waits for a client that does not answer.
const ROUND_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum BarrierState {
    #[default]
    Idle,
    Round {
        deadline: Duration,
    },
    Compositing,
}

/// The state of the session, as far as the barrier cares.
#[derive(Clone, Copy)]
pub struct BarrierProgress {
    /// Every ping has been answered, and the WM has settled.
    pub quiet: bool,
    /// The outputs that had damage at [`BarrierAction::Composite`] have been composited, or the session sleeps.
    pub composited: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum BarrierAction {
    /// Send the frame callbacks, and then a ping.
    Ping,
    /// Note which outputs have damage, since the barrier waits for those.
    Composite,
    /// Tell the gateway that the syncs with these ids are done.
    Done(Vec<u64>),
}

#[derive(Default)]
pub struct SyncBarrier {
    state: BarrierState,
    rounds: u32,
    rounds_wanted: u32,
    running: Vec<u64>,
    /// The syncs that came after the running barrier began, which therefore says nothing of the input before them.
    waiting: Vec<u64>,
}

impl SyncBarrier {
    pub fn request(&mut self, id: u64) {
        self.waiting.push(id);
    }

    pub fn backlog(&self) -> usize {
        self.waiting.len()
    }

    /// Adds rounds, up to the limit, since clients have been told something new that they may want to answer.
    pub fn extend(&mut self) {
        self.rounds_wanted = (self.rounds + MIN_ROUNDS).min(MAX_ROUNDS);
    }

    pub fn poll(&mut self, now: Duration, progress: BarrierProgress) -> Option<BarrierAction> {
        match self.state {
            BarrierState::Idle if !self.waiting.is_empty() => {
                self.running = std::mem::take(&mut self.waiting);
                self.rounds = 0;
                self.rounds_wanted = MIN_ROUNDS;
            }
            BarrierState::Round { deadline } if progress.quiet || now >= deadline => {}
            BarrierState::Compositing if progress.composited => {
                self.state = BarrierState::Idle;
                return Some(BarrierAction::Done(std::mem::take(&mut self.running)));
            }
            _ => return None,
        }
        if self.rounds >= self.rounds_wanted {
            self.state = BarrierState::Compositing;
            return Some(BarrierAction::Composite);
        }
        self.rounds += 1;
        self.state = BarrierState::Round { deadline: now + ROUND_TIMEOUT };
        Some(BarrierAction::Ping)
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let BarrierState::Round { deadline } = self.state { Some(deadline) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Duration = Duration::ZERO;
    const BUSY: BarrierProgress = BarrierProgress { quiet: false, composited: false };
    const QUIET: BarrierProgress = BarrierProgress { quiet: true, composited: false };
    const DONE: BarrierProgress = BarrierProgress { quiet: true, composited: true };

    fn started() -> SyncBarrier {
        let mut barrier = SyncBarrier::default();
        barrier.request(7);
        assert_eq!(barrier.poll(NOW, DONE), Some(BarrierAction::Ping));
        barrier
    }

    #[test]
    fn it_waits_for_clients_and_then_for_the_frame() {
        let mut barrier = started();
        assert_eq!(barrier.poll(NOW, BUSY), None);
        assert_eq!(barrier.poll(NOW, QUIET), Some(BarrierAction::Ping));
        assert_eq!(barrier.poll(NOW, QUIET), Some(BarrierAction::Composite));
        assert_eq!(barrier.poll(NOW, QUIET), None);
        assert_eq!(barrier.poll(NOW, DONE), Some(BarrierAction::Done(vec![7])));
        assert_eq!((barrier.poll(NOW, DONE), barrier.deadline()), (None, None));
    }

    #[test]
    fn a_stuck_client_cannot_hold_a_round() {
        let mut barrier = started();
        assert_eq!(barrier.deadline(), Some(ROUND_TIMEOUT));
        assert_eq!(barrier.poll(ROUND_TIMEOUT, BUSY), Some(BarrierAction::Ping));
    }

    #[test]
    fn endless_change_adds_only_so_many_rounds() {
        let mut barrier = started();
        let actions = std::iter::from_fn(|| {
            barrier.extend();
            barrier.poll(NOW, DONE)
        });
        assert_eq!(actions.filter(|action| *action == BarrierAction::Ping).count() as u32, MAX_ROUNDS - 1);
    }

    #[test]
    fn a_later_request_gets_rounds_of_its_own() {
        let mut barrier = started();
        barrier.request(8);
        let actions: Vec<_> = std::iter::from_fn(|| barrier.poll(NOW, DONE)).collect();
        assert_eq!(
            actions[2..],
            [
                BarrierAction::Done(vec![7]),
                BarrierAction::Ping,
                BarrierAction::Ping,
                BarrierAction::Composite,
                BarrierAction::Done(vec![8])
            ]
        );
    }
}
