//! The sync barrier, with no I/O and no clock.
//!
//! It works in rounds. In each, clients get their frame callbacks and then a ping, and the round ends when they have
//! answered and the WM has settled. Then whatever they drew is composited. Since the rounds are counted, a video that
//! plays without end does not keep the barrier open.

use std::time::Duration;

/// A client may answer a ping before it draws its answer to the input that came with it.
const MIN_ROUNDS: u32 = 2;
const MAX_ROUNDS: u32 = 8;
/// How long a round waits for a client that does not answer.
pub const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Idle,
    Round {
        deadline: Duration,
    },
    Compositing,
}

/// The state of the session, as far as the barrier cares.
#[derive(Clone, Copy)]
pub struct Progress {
    /// Every ping has been answered, and the WM has settled.
    pub quiet: bool,
    /// The monitors that had damage at [`Step::Composite`] have been composited, or the session sleeps.
    pub composited: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    Ping,
    Composite,
    Done(Vec<u64>),
}

#[derive(Default)]
pub struct Barrier {
    stage: Stage,
    rounds: u32,
    rounds_wanted: u32,
    running: Vec<u64>,
    /// These came after the running barrier began, so it says nothing of the input before them.
    waiting: Vec<u64>,
}

impl Barrier {
    pub fn request(&mut self, id: u64) {
        self.waiting.push(id);
    }

    pub fn backlog(&self) -> usize {
        self.waiting.len()
    }

    /// Clients have been told something new, which they may want to answer.
    pub fn stir(&mut self) {
        self.rounds_wanted = (self.rounds + MIN_ROUNDS).min(MAX_ROUNDS);
    }

    pub fn poll(&mut self, now: Duration, progress: Progress) -> Option<Step> {
        match self.stage {
            Stage::Idle if !self.waiting.is_empty() => {
                self.running = std::mem::take(&mut self.waiting);
                (self.rounds, self.rounds_wanted) = (0, MIN_ROUNDS);
            }
            Stage::Round { deadline } if progress.quiet || now >= deadline => {}
            Stage::Compositing if progress.composited => {
                self.stage = Stage::Idle;
                return Some(Step::Done(std::mem::take(&mut self.running)));
            }
            _ => return None,
        }
        if self.rounds >= self.rounds_wanted {
            self.stage = Stage::Compositing;
            return Some(Step::Composite);
        }
        self.rounds += 1;
        self.stage = Stage::Round { deadline: now + PATIENCE };
        Some(Step::Ping)
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let Stage::Round { deadline } = self.stage { Some(deadline) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Duration = Duration::ZERO;
    const BUSY: Progress = Progress { quiet: false, composited: false };
    const QUIET: Progress = Progress { quiet: true, composited: false };
    const DONE: Progress = Progress { quiet: true, composited: true };

    fn started() -> Barrier {
        let mut barrier = Barrier::default();
        barrier.request(7);
        assert_eq!(barrier.poll(NOW, DONE), Some(Step::Ping));
        barrier
    }

    #[test]
    fn it_waits_for_clients_and_then_for_the_frame() {
        let mut barrier = started();
        assert_eq!(barrier.poll(NOW, BUSY), None);
        assert_eq!(barrier.poll(NOW, QUIET), Some(Step::Ping));
        assert_eq!(barrier.poll(NOW, QUIET), Some(Step::Composite));
        assert_eq!(barrier.poll(NOW, QUIET), None);
        assert_eq!(barrier.poll(NOW, DONE), Some(Step::Done(vec![7])));
        assert_eq!((barrier.poll(NOW, DONE), barrier.deadline()), (None, None));
    }

    #[test]
    fn a_stuck_client_cannot_hold_a_round() {
        let mut barrier = started();
        assert_eq!(barrier.deadline(), Some(PATIENCE));
        assert_eq!(barrier.poll(PATIENCE, BUSY), Some(Step::Ping));
    }

    #[test]
    fn endless_change_adds_only_so_many_rounds() {
        let mut barrier = started();
        let steps = std::iter::from_fn(|| {
            barrier.stir();
            barrier.poll(NOW, DONE)
        });
        assert_eq!(steps.filter(|step| *step == Step::Ping).count() as u32, MAX_ROUNDS - 1);
    }

    #[test]
    fn a_later_request_gets_rounds_of_its_own() {
        let mut barrier = started();
        barrier.request(8);
        let steps: Vec<_> = std::iter::from_fn(|| barrier.poll(NOW, DONE)).collect();
        assert_eq!(steps[2..], [Step::Done(vec![7]), Step::Ping, Step::Ping, Step::Composite, Step::Done(vec![8])]);
    }
}
