//! Slows guessing, with no I/O and no clock. It never learns whether a name exists, so it cannot show that.
//!
//! Attempts from one address take turns, ever further apart. An account's failures only delay each attempt on it, by
//! seconds, so a stranger cannot lock it. Where a user has logged in before, only failures on their name from there
//! count, so a classroom behind one address is not held up by one of its members.

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

const FREE_BY_ADDRESS: u32 = 10;
const FREE_BY_ACCOUNT: u32 = 5;
const FIRST_DELAY: Duration = Duration::from_millis(500);
const LONGEST_GAP: Duration = Duration::from_secs(10);
const LONGEST_ACCOUNT_DELAY: Duration = Duration::from_secs(5);
/// So that the first failures of a burst are known before most of it has been tried.
const LEAST_GUESS_GAP: Duration = Duration::from_millis(25);
/// An attempt whose turn is further off is refused.
pub const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// One failure is forgotten in this time.
const FORGET: Duration = Duration::from_secs(60);
const MAX_FAILURES: u32 = 30;
const MAX_ENTRIES: usize = 16_384;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Attempt {
    network: IpAddr,
    account: String,
    /// Exactly, since a success vouches for no other spelling.
    name: String,
}

impl Attempt {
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

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Network(IpAddr),
    Account(String),
    /// Has an entry once it has succeeded.
    Familiar(Attempt),
}

#[derive(Clone, Copy, Default)]
struct Tally {
    /// When all of its failures will have been forgotten.
    clean_at: Duration,
    last_turn: Duration,
    last_guess: Duration,
}

impl Tally {
    fn delay(self, free: u32, longest: Duration, now: Duration) -> Duration {
        let failures = self.clean_at.saturating_sub(now).as_millis().div_ceil(FORGET.as_millis()) as u32;
        failures.checked_sub(free).map_or(Duration::ZERO, |excess| (FIRST_DELAY * (1 << excess.min(8))).min(longest))
    }
}

#[derive(Default)]
pub struct Throttle {
    tallies: HashMap<Key, Tally>,
}

impl Throttle {
    /// When the attempt may begin, or `None` if too many wait before it.
    pub fn turn(&mut self, attempt: &Attempt, now: Duration) -> Option<Duration> {
        let (key, free) = self.queue(attempt);
        let account = self.tallies.get(&Key::Account(attempt.account.clone())).filter(|_| !self.is_familiar(attempt));
        let least = account.map_or(Duration::ZERO, |tally| tally.delay(FREE_BY_ACCOUNT, LONGEST_ACCOUNT_DELAY, now));
        let mut turn = now;
        if let Some(tally) = self.tallies.get_mut(&key) {
            turn = now.max(tally.last_turn + tally.delay(free, LONGEST_GAP, now));
            if turn > now + LONGEST_WAIT {
                return None;
            }
            tally.last_turn = turn;
        }
        Some(turn.max(now + least))
    }

    /// `None` lets the attempt's first answer through now; else, when to ask again. Without this second gate, many
    /// prompts opened before any failure could all be answered at once.
    pub fn hold_guess(&mut self, attempt: &Attempt, now: Duration) -> Option<Duration> {
        let (key, free) = self.queue(attempt);
        let tally = self.entry(key);
        let due = tally.last_guess + tally.delay(free, LONGEST_GAP, now).max(LEAST_GUESS_GAP);
        if due > now {
            return Some(due);
        }
        tally.last_guess = now;
        None
    }

    pub fn failed(&mut self, attempt: &Attempt, now: Duration) {
        let familiar = self.is_familiar(attempt).then(|| Key::Familiar(attempt.clone()));
        for key in [Key::Network(attempt.network), Key::Account(attempt.account.clone())].into_iter().chain(familiar) {
            let tally = self.entry(key);
            tally.clean_at = (tally.clean_at.max(now) + FORGET).min(now + FORGET * MAX_FAILURES);
            tally.last_turn = tally.last_turn.max(now);
        }
    }

    /// Leaves the address's failures alone, or a guesser with one account could wipe them.
    pub fn succeeded(&mut self, attempt: &Attempt, now: Duration) {
        *self.entry(Key::Familiar(attempt.clone())) = Tally { clean_at: now, last_turn: now, last_guess: now };
    }

    /// Where the attempt takes its turn, and how many failures are free there.
    fn queue(&self, attempt: &Attempt) -> (Key, u32) {
        if self.is_familiar(attempt) {
            (Key::Familiar(attempt.clone()), FREE_BY_ACCOUNT)
        } else {
            (Key::Network(attempt.network), FREE_BY_ADDRESS)
        }
    }

    fn is_familiar(&self, attempt: &Attempt) -> bool {
        self.tallies.contains_key(&Key::Familiar(attempt.clone()))
    }

    fn entry(&mut self, key: Key) -> &mut Tally {
        if self.tallies.len() >= MAX_ENTRIES && !self.tallies.contains_key(&key) {
            // The more guilty half stays, and so do familiar places while they fill no more than the rest.
            let mut all: Vec<_> = self.tallies.drain().collect();
            all.sort_by_key(|(_, tally)| std::cmp::Reverse(tally.clean_at));
            let (familiar, others): (Vec<_>, Vec<_>) =
                all.into_iter().partition(|(key, _)| matches!(key, Key::Familiar(_)));
            self.tallies
                .extend(familiar.into_iter().take(MAX_ENTRIES / 4).chain(others.into_iter().take(MAX_ENTRIES / 2)));
        }
        self.tallies.entry(key).or_default()
    }
}
