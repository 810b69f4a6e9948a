//! Slows guessing, with no I/O and no clock. It never learns whether a name exists, so it cannot show that.
//!
//! Logins from one address take turns, ever further apart. An account's failures only delay each login to it, by
//! seconds, so an unauthenticated client cannot lock it. Where a user has logged in before, only failures on their name
//! from there count, so a classroom behind one address is not held up by one of its members.

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

const FREE_FAILURES_PER_ADDRESS: u32 = 10;
const FREE_FAILURES_PER_ACCOUNT: u32 = 5;
const FIRST_DELAY: Duration = Duration::from_millis(500);
const MAX_GAP: Duration = Duration::from_secs(10);
const MAX_ACCOUNT_DELAY: Duration = Duration::from_secs(5);
/// The least time between guesses, so that the first failures of a burst are known before most of it has been tried.
const MIN_GUESS_GAP: Duration = Duration::from_millis(25);
/// The longest wait for a turn. A login whose turn is further off is refused.
pub const MAX_WAIT: Duration = Duration::from_secs(30);
/// The time in which one failure is forgotten.
const FORGET_INTERVAL: Duration = Duration::from_secs(60);
const MAX_FAILURES: u32 = 30;
const MAX_ENTRIES: usize = 16_384;

/// Somebody who tries to log in: the network that they are on, and the name that they give.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claimant {
    network: IpAddr,
    /// The name in lower case, without any domain.
    account: String,
    /// The name exactly as it was given, since a success vouches for no other spelling.
    name: String,
}

impl Claimant {
    pub fn new(address: IpAddr, name: &str) -> Self {
        // One IPv6 host has a whole /64, and one account many spellings.
        let network = match address {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            IpAddr::V4(_) => address,
        };
        let bare = name.rsplit('\\').next().and_then(|name| name.split('@').next()).unwrap_or(name);
        Self { network, account: bare.trim().to_lowercase(), name: name.into() }
    }
}

/// The thing against which failures are counted.
#[derive(Clone, PartialEq, Eq, Hash)]
enum CounterKey {
    Network(IpAddr),
    Account(String),
    /// One name from one network. It has a counter once it has logged in.
    Familiar(Claimant),
}

#[derive(Clone, Copy, Default)]
struct FailureCounter {
    /// The time at which all of its failures will have been forgotten.
    clean_at: Duration,
    last_turn: Duration,
    last_guess: Duration,
}

impl FailureCounter {
    /// Returns the delay that the failures have earned. Fewer than `free` earn none, and each beyond that doubles it.
    fn delay(self, free: u32, longest: Duration, now: Duration) -> Duration {
        let failures = self.clean_at.saturating_sub(now).as_millis().div_ceil(FORGET_INTERVAL.as_millis()) as u32;
        failures.checked_sub(free).map_or(Duration::ZERO, |excess| (FIRST_DELAY * (1 << excess.min(8))).min(longest))
    }
}

/// The failures of recent logins, and the turns that have been given out.
#[derive(Default)]
pub struct Throttle {
    counters: HashMap<CounterKey, FailureCounter>,
}

impl Throttle {
    /// Returns the time at which the login may begin, or `None` if too many wait before it.
    pub fn reserve_turn(&mut self, claimant: &Claimant, now: Duration) -> Option<Duration> {
        let (key, free) = self.queue(claimant);
        let account =
            self.counters.get(&CounterKey::Account(claimant.account.clone())).filter(|_| !self.is_familiar(claimant));
        let account_delay =
            account.map_or(Duration::ZERO, |counter| counter.delay(FREE_FAILURES_PER_ACCOUNT, MAX_ACCOUNT_DELAY, now));
        let mut turn = now;
        if let Some(counter) = self.counters.get_mut(&key) {
            turn = now.max(counter.last_turn + counter.delay(free, MAX_GAP, now));
            if turn > now + MAX_WAIT {
                return None;
            }
            counter.last_turn = turn;
        }
        Some(turn.max(now + account_delay))
    }

    /// Returns `None` to let the login's first answer through now, or else the time at which to ask again. Without this
    /// second gate, many prompts opened before any failure could all be answered at once.
    pub fn hold_guess(&mut self, claimant: &Claimant, now: Duration) -> Option<Duration> {
        let (key, free) = self.queue(claimant);
        let counter = self.counter_mut(key);
        let due = counter.last_guess + counter.delay(free, MAX_GAP, now).max(MIN_GUESS_GAP);
        if due > now {
            return Some(due);
        }
        counter.last_guess = now;
        None
    }

    pub fn record_failure(&mut self, claimant: &Claimant, now: Duration) {
        let mut keys = vec![CounterKey::Network(claimant.network), CounterKey::Account(claimant.account.clone())];
        if self.is_familiar(claimant) {
            keys.push(CounterKey::Familiar(claimant.clone()));
        }
        for key in keys {
            let counter = self.counter_mut(key);
            counter.clean_at = (counter.clean_at.max(now) + FORGET_INTERVAL).min(now + FORGET_INTERVAL * MAX_FAILURES);
            counter.last_turn = counter.last_turn.max(now);
        }
    }

    /// Makes the claimant familiar. The address's failures stay, or a guesser with one account could wipe them.
    pub fn record_success(&mut self, claimant: &Claimant, now: Duration) {
        *self.counter_mut(CounterKey::Familiar(claimant.clone())) =
            FailureCounter { clean_at: now, last_turn: now, last_guess: now };
    }

    /// Returns the counter at which the claimant takes turns, and how many failures are free there.
    fn queue(&self, claimant: &Claimant) -> (CounterKey, u32) {
        if self.is_familiar(claimant) {
            (CounterKey::Familiar(claimant.clone()), FREE_FAILURES_PER_ACCOUNT)
        } else {
            (CounterKey::Network(claimant.network), FREE_FAILURES_PER_ADDRESS)
        }
    }

    fn is_familiar(&self, claimant: &Claimant) -> bool {
        self.counters.contains_key(&CounterKey::Familiar(claimant.clone()))
    }

    /// Returns a key's counter, and first makes room if the table is full.
    fn counter_mut(&mut self, key: CounterKey) -> &mut FailureCounter {
        if self.counters.len() >= MAX_ENTRIES && !self.counters.contains_key(&key) {
            // The counters with the most failures stay, up to half of the table, and so do familiar claimants, up to a
            // quarter.
            let mut all: Vec<_> = self.counters.drain().collect();
            all.sort_by_key(|(_, counter)| std::cmp::Reverse(counter.clean_at));
            let (familiar, others): (Vec<_>, Vec<_>) =
                all.into_iter().partition(|(key, _)| matches!(key, CounterKey::Familiar(_)));
            self.counters.extend(familiar.into_iter().take(MAX_ENTRIES / 4));
            self.counters.extend(others.into_iter().take(MAX_ENTRIES / 2));
        }
        self.counters.entry(key).or_default()
    }
}
