//! When to start the session's own WM and when to give up on it, with no I/O and no clock.

use std::collections::VecDeque;
use std::time::Duration;

const RESTART_DELAY: Duration = Duration::from_millis(100);
/// How long a program has to become the WM.
const START_PATIENCE: Duration = Duration::from_secs(10);
/// How long it may live on once it is the WM no more.
const EXIT_PATIENCE: Duration = Duration::from_secs(1);
const MAX_FAILURES: usize = 5;
const FAILURE_MEMORY: Duration = Duration::from_secs(60);
const REST: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Off,
    /// To be started at this time, or later if another WM is in charge.
    Due(Duration),
    Starting(Duration),
    InCharge,
    Leaving(Duration),
    /// Its successor starts when it has ended, or at this time.
    Yielding(Duration),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// End the last one started, if it still runs, and do not report that.
    Kill,
    Start,
    /// From now on, start wayray-wm.
    StandIn,
    /// Even wayray-wm keeps failing, so the next try is not soon.
    Rest,
    /// The one on trial has failed. From now on, start the one before it.
    Revert,
}

pub struct Supervisor {
    stage: Stage,
    has_stand_in: bool,
    on_trial: bool,
    failures: VecDeque<Duration>,
    starts: u64,
    steps: VecDeque<Step>,
}

impl Supervisor {
    pub fn new(has_stand_in: bool) -> Self {
        let (failures, steps) = Default::default();
        Self { stage: Stage::Due(Duration::ZERO), has_stand_in, on_trial: false, failures, starts: 0, steps }
    }

    /// For a session that has no WM.
    pub fn off() -> Self {
        Self { stage: Stage::Off, ..Self::new(false) }
    }

    /// Some program has become the WM. The first after a start is taken for ours; true if that was a restart.
    pub fn attached(&mut self) -> bool {
        let restarted = matches!(self.stage, Stage::Starting(_)) && self.starts > 1;
        self.stage = match self.stage {
            Stage::Off => Stage::Off,
            Stage::Starting(_) | Stage::Leaving(_) => Stage::InCharge,
            Stage::InCharge | Stage::Due(_) | Stage::Yielding(_) => Stage::Due(Duration::ZERO),
        };
        restarted
    }

    /// Another is to be tried in place of the last one started, which has been told so if it `is_running`.
    pub fn replace(&mut self, now: Duration, is_running: bool) {
        self.stage = if is_running { Stage::Yielding(now + EXIT_PATIENCE) } else { Stage::Due(now) };
        self.on_trial = true;
    }

    /// The one on trial works, and stays.
    pub fn confirm(&mut self, has_stand_in: bool) {
        (self.on_trial, self.has_stand_in) = (false, has_stand_in);
        self.failures.clear();
    }

    /// The one last started has ended. That is no failure if it had been replaced.
    pub fn ended(&mut self, now: Duration) {
        match self.stage {
            Stage::Due(_) => return,
            Stage::Yielding(_) => return self.stage = Stage::Due(now),
            _ if self.on_trial => return self.give_up(now),
            _ => {}
        }
        self.failures.retain(|&time| now - time < FAILURE_MEMORY);
        self.failures.push_back(now);
        self.stage = Stage::Due(now + RESTART_DELAY);
        if self.failures.len() >= MAX_FAILURES {
            self.give_up(now);
        }
    }

    pub fn is_on_first_try(&self) -> bool {
        matches!(self.stage, Stage::Starting(_)) && self.starts == 1
    }

    pub fn poll(&mut self, now: Duration, has_manager: bool) -> Option<Step> {
        match self.stage {
            _ if has_manager || !self.steps.is_empty() => {}
            Stage::Due(time) | Stage::Yielding(time) if now >= time => {
                (self.stage, self.starts) = (Stage::Starting(now + START_PATIENCE), self.starts + 1);
                self.steps.extend([Step::Kill, Step::Start]);
            }
            Stage::Starting(time) if now >= time => {
                self.steps.push_back(Step::Kill);
                self.give_up(now);
            }
            Stage::InCharge => self.stage = Stage::Leaving(now + EXIT_PATIENCE),
            Stage::Leaving(time) if now >= time => {
                self.steps.push_back(Step::Kill);
                self.ended(now);
            }
            _ => {}
        }
        self.steps.pop_front()
    }

    pub fn deadline(&self, has_manager: bool) -> Option<Duration> {
        match self.stage {
            _ if has_manager => None,
            Stage::Off => None,
            Stage::Due(time) | Stage::Starting(time) | Stage::Leaving(time) | Stage::Yielding(time) => Some(time),
            Stage::InCharge => Some(Duration::ZERO),
        }
    }

    fn give_up(&mut self, now: Duration) {
        self.failures.clear();
        let (step, delay) = if std::mem::take(&mut self.on_trial) {
            (Step::Revert, Duration::ZERO)
        } else if std::mem::take(&mut self.has_stand_in) {
            (Step::StandIn, Duration::ZERO)
        } else {
            (Step::Rest, REST)
        };
        self.steps.push_back(step);
        self.stage = Stage::Due(now + delay);
    }
}

#[cfg(test)]
mod tests {
    use super::Step::*;
    use super::*;

    const ZERO: Duration = Duration::ZERO;

    fn steps(supervisor: &mut Supervisor, now: Duration, has_manager: bool) -> Vec<Step> {
        std::iter::from_fn(|| supervisor.poll(now, has_manager)).collect()
    }

    fn started() -> Supervisor {
        let mut supervisor = Supervisor::new(true);
        assert_eq!(steps(&mut supervisor, ZERO, false), [Kill, Start]);
        supervisor
    }

    #[test]
    fn repeated_failures_bring_the_stand_in_and_then_a_rest() {
        let (mut supervisor, mut now, mut all) = (started(), ZERO, Vec::new());
        for _ in 0..2 * MAX_FAILURES {
            supervisor.ended(now);
            now += RESTART_DELAY;
            all.extend(steps(&mut supervisor, now, false).into_iter().filter(|&step| step != Kill));
        }
        assert_eq!(all, [&[Start; 4][..], &[StandIn], &[Start; 5], &[Rest]].concat());
        assert_eq!(steps(&mut supervisor, now + REST, false), [Kill, Start]);
    }

    #[test]
    fn rare_failures_are_forgiven() {
        let mut supervisor = started();
        for minute in 0..20 {
            supervisor.ended(FAILURE_MEMORY * minute);
            assert_eq!(steps(&mut supervisor, FAILURE_MEMORY * minute + RESTART_DELAY, false), [Kill, Start]);
        }
    }

    #[test]
    fn a_replaced_one_has_not_failed_and_returns_after_its_replacement() {
        let mut supervisor = started();
        for exits in [true, false].repeat(MAX_FAILURES) {
            supervisor.attached();
            supervisor.attached();
            if exits {
                supervisor.ended(ZERO);
            }
            assert_eq!((steps(&mut supervisor, REST, true), supervisor.deadline(true)), (vec![], None));
            assert_eq!(steps(&mut supervisor, ZERO, false), [Kill, Start]);
        }
    }

    #[test]
    fn a_successor_waits_for_the_last_one_and_has_one_try() {
        let mut supervisor = started();
        supervisor.attached();
        supervisor.replace(ZERO, true);
        assert_eq!(steps(&mut supervisor, ZERO, false), []);
        assert_eq!(steps(&mut supervisor, EXIT_PATIENCE, false), [Kill, Start]);
        assert_eq!(steps(&mut supervisor, REST, false), [Kill, Revert, Kill, Start]);
        supervisor.replace(REST, true);
        supervisor.ended(REST);
        assert_eq!(steps(&mut supervisor, REST, false), [Kill, Start]);
        supervisor.attached();
        supervisor.confirm(true);
        supervisor.ended(REST);
        assert_eq!(steps(&mut supervisor, REST + RESTART_DELAY, false), [Kill, Start]);
    }

    #[test]
    fn one_that_never_takes_charge_gives_way_to_the_stand_in() {
        assert_eq!(steps(&mut started(), START_PATIENCE, false), [Kill, StandIn, Kill, Start]);
    }

    #[test]
    fn one_that_lives_on_without_its_role_is_ended_and_restarted() {
        let mut supervisor = started();
        supervisor.attached();
        assert_eq!(steps(&mut supervisor, ZERO, false), []);
        assert_eq!(steps(&mut supervisor, EXIT_PATIENCE, false), [Kill]);
        assert_eq!(steps(&mut supervisor, EXIT_PATIENCE + RESTART_DELAY, false), [Kill, Start]);
    }
}
