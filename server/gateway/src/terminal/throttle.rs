//! Decides when a terminal's next message may be read. It has no I/O and no clock.

use std::time::{Duration, Instant};

use wayray_protocol::wire::{CloseCode, FromTerminal};

use super::state::{TerminalState, pixel_count};
use crate::close_reason::CloseReason;
use crate::rate_limit::RateLimiter;

/// The rate at the login screen, which leaves room for a 1,000 Hz mouse.
const UNAUTHENTICATED_UNITS_PER_SECOND: u32 = 2_000;
/// The rate at a desktop, which leaves room for any mouse.
const USER_UNITS_PER_SECOND: u32 = 100_000;
/// The longest that the input queue may stay full. It is short, because a terminal that is not read cannot lock.
const FULL_QUEUE_TIMEOUT: Duration = Duration::from_secs(10);

/// Pauses the reading of a terminal that sends too much, or whose session takes no input.
pub struct ReadThrottle {
    unauthenticated: RateLimiter,
    user: RateLimiter,
    phase: ThrottlePhase,
}

/// The steps between one message and the next, in order.
#[derive(Clone, Copy)]
enum ThrottlePhase {
    /// A message has been read. It is charged for once it has taken effect, at the rate of the view that results.
    Uncharged { bytes: usize, extra_units: u32 },
    /// The terminal is within its rate from this time on.
    Charged { until: Instant },
    /// The input queue must have room by this time.
    AwaitingRoom { deadline: Instant },
    /// The next message may be read.
    Open,
}

impl ReadThrottle {
    pub fn new(now: Instant) -> Self {
        Self {
            unauthenticated: RateLimiter::per_second(UNAUTHENTICATED_UNITS_PER_SECOND, now),
            user: RateLimiter::per_second(USER_UNITS_PER_SECOND, now),
            phase: ThrottlePhase::Open,
        }
    }

    /// Notes a message, and the bytes that were read for it. `None` is a message of a later release.
    pub fn handle_message(&mut self, message: Option<&FromTerminal>, bytes: usize) {
        self.phase = ThrottlePhase::Uncharged { bytes, extra_units: message.map_or(0, extra_units) };
    }

    /// Returns the time at which to ask again, or `None` if the next message may be read.
    pub fn paused_until(&mut self, terminal: &TerminalState, now: Instant) -> Result<Option<Instant>, CloseReason> {
        loop {
            self.phase = match self.phase {
                ThrottlePhase::Uncharged { bytes, extra_units } => {
                    let limiter =
                        if terminal.is_unauthenticated() { &mut self.unauthenticated } else { &mut self.user };
                    ThrottlePhase::Charged { until: limiter.charge(bytes, extra_units, now).unwrap_or(now) }
                }
                ThrottlePhase::Charged { until } if now < until => return Ok(Some(until)),
                ThrottlePhase::Charged { .. } => ThrottlePhase::AwaitingRoom { deadline: now + FULL_QUEUE_TIMEOUT },
                ThrottlePhase::AwaitingRoom { .. } if !terminal.is_input_full() => ThrottlePhase::Open,
                ThrottlePhase::AwaitingRoom { deadline } if now < deadline => return Ok(Some(deadline)),
                ThrottlePhase::AwaitingRoom { .. } => {
                    return Err(CloseReason::new(CloseCode::Unavailable, "the desktop takes no input"));
                }
                ThrottlePhase::Open => return Ok(None),
            };
        }
    }
}

/// Returns what a message costs beyond its size, for the work that it makes for the greeter or the server.
fn extra_units(message: &FromTerminal) -> u32 {
    match message {
        FromTerminal::Monitors(list) => 20 + (list.monitors.iter().map(pixel_count).sum::<u64>() / 100_000) as u32,
        FromTerminal::Card(_) | FromTerminal::Keyboard(_) | FromTerminal::Lock(_) | FromTerminal::Visible(_) => 100,
        FromTerminal::Sync(_) | FromTerminal::Clipboard(_) => 10,
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::wire::{Barrier, Hello, ViewKind, Welcome};

    use super::*;

    fn terminal(kind: ViewKind) -> TerminalState {
        let mut terminal = TerminalState::new(&Hello::default(), Welcome::default());
        terminal.begin_view(kind, None);
        terminal
    }

    #[test]
    fn a_flood_that_a_user_may_send_is_paused_at_the_login_screen() {
        for (kind, is_paused) in [(ViewKind::Greeter, true), (ViewKind::Session, false)] {
            let now = Instant::now();
            let mut throttle = ReadThrottle::new(now);
            throttle.handle_message(None, 2 << 20);
            assert_eq!(throttle.paused_until(&terminal(kind), now).unwrap().is_some(), is_paused);
        }
    }

    #[test]
    fn a_full_queue_pauses_reading_until_there_is_room_but_not_for_ever() {
        for makes_room in [true, false] {
            let now = Instant::now();
            let mut throttle = ReadThrottle::new(now);
            let mut terminal = terminal(ViewKind::Session);
            while !terminal.is_input_full() {
                terminal.handle_message(FromTerminal::Sync(Barrier { id: 1 })).unwrap();
            }
            throttle.handle_message(None, 0);
            let deadline = now + FULL_QUEUE_TIMEOUT;
            assert_eq!(throttle.paused_until(&terminal, now).unwrap(), Some(deadline));

            terminal.pop_input_if(|_| makes_room);
            let expected = if makes_room { Ok(None) } else { Err(CloseCode::Unavailable) };
            assert_eq!(throttle.paused_until(&terminal, deadline).map_err(|reason| reason.code), expected);
        }
    }
}
