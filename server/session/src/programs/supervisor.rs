//! When to start the session's own WM and when to give up on it, with no I/O and no clock.

use std::collections::VecDeque;
use std::time::Duration;

const RESTART_DELAY: Duration = Duration::from_millis(100);
/// The time that a program has to become the WM.
const START_TIMEOUT: Duration = Duration::from_secs(10);
/// The time for which a program may live on once it has stopped being the WM.
const EXIT_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_FAILURES: usize = 5;
/// The time for which a failure counts towards [`MAX_FAILURES`].
const FAILURE_WINDOW: Duration = Duration::from_secs(60);
/// The pause before the next try, once wayray-wm itself keeps failing.
const BACKOFF: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SupervisorState {
    /// The session has no WM.
    Off,
    /// The WM is to be started at this time, or later if another is in charge.
    Due(Duration),
    /// The program has been started, and has until this time to become the WM.
    Starting(Duration),
    InCharge,
    /// The program has stopped being the WM, and has until this time to end.
    Leaving(Duration),
    /// The program is being replaced. Its successor starts when it has ended, or at this time.
    Yielding(Duration),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SupervisorAction {
    /// End the program that was started last, if it still runs, and do not report that.
    Kill,
    Start,
    /// Start wayray-wm from here on, in place of the chosen WM.
    FallBack,
    /// Even wayray-wm keeps failing, so the next try is not soon.
    BackOff,
    /// The WM on trial has failed. Start the one before it from here on.
    Revert,
}

pub struct Supervisor {
    state: SupervisorState,
    /// The WM is not wayray-wm, which can therefore take its place.
    has_fallback: bool,
    /// The WM is a replacement that has not yet managed the desktop.
    on_trial: bool,
    failures: VecDeque<Duration>,
    starts: u64,
    actions: VecDeque<SupervisorAction>,
}

impl Supervisor {
    pub fn new(has_fallback: bool) -> Self {
        Self {
            state: SupervisorState::Due(Duration::ZERO),
            has_fallback,
            on_trial: false,
            failures: VecDeque::new(),
            starts: 0,
            actions: VecDeque::new(),
        }
    }

    /// Returns a supervisor that never starts anything, for a session that has no WM.
    pub fn off() -> Self {
        Self { state: SupervisorState::Off, ..Self::new(false) }
    }

    /// Notes that some program has become the WM. The first after a start is taken for ours. Returns whether it is a
    /// restart.
    pub fn handle_attached(&mut self) -> bool {
        let restarted = matches!(self.state, SupervisorState::Starting(_)) && self.starts > 1;
        self.state = match self.state {
            SupervisorState::Off => SupervisorState::Off,
            SupervisorState::Starting(_) | SupervisorState::Leaving(_) => SupervisorState::InCharge,
            SupervisorState::InCharge | SupervisorState::Due(_) | SupervisorState::Yielding(_) => {
                SupervisorState::Due(Duration::ZERO)
            }
        };
        restarted
    }

    /// Puts another WM on trial in place of the last one started, which has been told so if it `is_running`.
    pub fn replace(&mut self, now: Duration, is_running: bool) {
        self.state = if is_running { SupervisorState::Yielding(now + EXIT_TIMEOUT) } else { SupervisorState::Due(now) };
        self.on_trial = true;
    }

    /// Keeps the WM that is on trial, since it works.
    pub fn confirm(&mut self, has_fallback: bool) {
        self.on_trial = false;
        self.has_fallback = has_fallback;
        self.failures.clear();
    }

    /// Notes that the program last started has ended. That is no failure if it had been replaced.
    pub fn handle_exit(&mut self, now: Duration) {
        match self.state {
            SupervisorState::Due(_) => return,
            SupervisorState::Yielding(_) => {
                self.state = SupervisorState::Due(now);
                return;
            }
            _ if self.on_trial => return self.give_up(now),
            _ => {}
        }
        self.failures.retain(|&time| now - time < FAILURE_WINDOW);
        self.failures.push_back(now);
        self.state = SupervisorState::Due(now + RESTART_DELAY);
        if self.failures.len() >= MAX_FAILURES {
            self.give_up(now);
        }
    }

    pub fn is_on_first_try(&self) -> bool {
        matches!(self.state, SupervisorState::Starting(_)) && self.starts == 1
    }

    pub fn poll(&mut self, now: Duration, has_wm: bool) -> Option<SupervisorAction> {
        match self.state {
            _ if has_wm || !self.actions.is_empty() => {}
            SupervisorState::Due(time) | SupervisorState::Yielding(time) if now >= time => {
                self.state = SupervisorState::Starting(now + START_TIMEOUT);
                self.starts += 1;
                self.actions.extend([SupervisorAction::Kill, SupervisorAction::Start]);
            }
            SupervisorState::Starting(time) if now >= time => {
                self.actions.push_back(SupervisorAction::Kill);
                self.give_up(now);
            }
            SupervisorState::InCharge => self.state = SupervisorState::Leaving(now + EXIT_TIMEOUT),
            SupervisorState::Leaving(time) if now >= time => {
                self.actions.push_back(SupervisorAction::Kill);
                self.handle_exit(now);
            }
            _ => {}
        }
        self.actions.pop_front()
    }

    pub fn deadline(&self, has_wm: bool) -> Option<Duration> {
        match self.state {
            _ if has_wm => None,
            SupervisorState::Off => None,
            SupervisorState::Due(time)
            | SupervisorState::Starting(time)
            | SupervisorState::Leaving(time)
            | SupervisorState::Yielding(time) => Some(time),
            SupervisorState::InCharge => Some(Duration::ZERO),
        }
    }

    fn give_up(&mut self, now: Duration) {
        self.failures.clear();
        let (action, delay) = if std::mem::take(&mut self.on_trial) {
            (SupervisorAction::Revert, Duration::ZERO)
        } else if std::mem::take(&mut self.has_fallback) {
            (SupervisorAction::FallBack, Duration::ZERO)
        } else {
            (SupervisorAction::BackOff, BACKOFF)
        };
        self.actions.push_back(action);
        self.state = SupervisorState::Due(now + delay);
    }
}

#[cfg(test)]
mod tests {
    use super::SupervisorAction::*;
    use super::*;

    const ZERO: Duration = Duration::ZERO;

    fn actions(supervisor: &mut Supervisor, now: Duration, has_wm: bool) -> Vec<SupervisorAction> {
        std::iter::from_fn(|| supervisor.poll(now, has_wm)).collect()
    }

    fn started() -> Supervisor {
        let mut supervisor = Supervisor::new(true);
        assert_eq!(actions(&mut supervisor, ZERO, false), [Kill, Start]);
        supervisor
    }

    #[test]
    fn repeated_failures_bring_the_fallback_and_then_a_backoff() {
        let mut supervisor = started();
        let mut now = ZERO;
        let mut all = Vec::new();
        for _ in 0..2 * MAX_FAILURES {
            supervisor.handle_exit(now);
            now += RESTART_DELAY;
            all.extend(actions(&mut supervisor, now, false).into_iter().filter(|&action| action != Kill));
        }
        assert_eq!(all, [&[Start; 4][..], &[FallBack], &[Start; 5], &[BackOff]].concat());
        assert_eq!(actions(&mut supervisor, now + BACKOFF, false), [Kill, Start]);
    }

    #[test]
    fn rare_failures_are_forgotten() {
        let mut supervisor = started();
        for minute in 0..20 {
            supervisor.handle_exit(FAILURE_WINDOW * minute);
            assert_eq!(actions(&mut supervisor, FAILURE_WINDOW * minute + RESTART_DELAY, false), [Kill, Start]);
        }
    }

    #[test]
    fn a_replaced_one_has_not_failed_and_returns_after_its_replacement() {
        let mut supervisor = started();
        for exits in [true, false].repeat(MAX_FAILURES) {
            supervisor.handle_attached();
            supervisor.handle_attached();
            if exits {
                supervisor.handle_exit(ZERO);
            }
            assert_eq!((actions(&mut supervisor, BACKOFF, true), supervisor.deadline(true)), (vec![], None));
            assert_eq!(actions(&mut supervisor, ZERO, false), [Kill, Start]);
        }
    }

    #[test]
    fn a_successor_waits_for_the_last_one_and_has_one_try() {
        let mut supervisor = started();
        supervisor.handle_attached();
        supervisor.replace(ZERO, true);
        assert_eq!(actions(&mut supervisor, ZERO, false), []);
        assert_eq!(actions(&mut supervisor, EXIT_TIMEOUT, false), [Kill, Start]);
        assert_eq!(actions(&mut supervisor, BACKOFF, false), [Kill, Revert, Kill, Start]);
        supervisor.replace(BACKOFF, true);
        supervisor.handle_exit(BACKOFF);
        assert_eq!(actions(&mut supervisor, BACKOFF, false), [Kill, Start]);
        supervisor.handle_attached();
        supervisor.confirm(true);
        supervisor.handle_exit(BACKOFF);
        assert_eq!(actions(&mut supervisor, BACKOFF + RESTART_DELAY, false), [Kill, Start]);
    }

    #[test]
    fn one_that_never_takes_charge_gives_way_to_the_fallback() {
        assert_eq!(actions(&mut started(), START_TIMEOUT, false), [Kill, FallBack, Kill, Start]);
    }

    #[test]
    fn one_that_lives_on_without_its_role_is_ended_and_restarted() {
        let mut supervisor = started();
        supervisor.handle_attached();
        assert_eq!(actions(&mut supervisor, ZERO, false), []);
        assert_eq!(actions(&mut supervisor, EXIT_TIMEOUT, false), [Kill]);
        assert_eq!(actions(&mut supervisor, EXIT_TIMEOUT + RESTART_DELAY, false), [Kill, Start]);
    }
}
