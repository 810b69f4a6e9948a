//! When to connect, when to try again and when to give up.

use std::time::Duration;

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

use crate::{DisconnectReason, Timestamp};

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(3);
/// A connection that lasted this long was a success, so the back-off starts afresh.
const STABLE_TIME: Duration = Duration::from_secs(5);

/// The state of the terminal's connection to its server.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConnectionStatus {
    /// An unattended terminal has no address to try yet.
    Searching,
    /// The terminal is connecting for its user: at the start, after a hand-over, or to bring the desktop back.
    #[default]
    Connecting,
    /// The user is to say whether to trust the unknown server that has this fingerprint.
    AwaitingTrust(Fingerprint),
    /// The gateway has welcomed the terminal.
    Online,
    /// The terminal is trying again by itself, after its last attempt or connection ended for this reason.
    Reconnecting(DisconnectReason),
    /// The desktop is at another terminal, and stays there until the user asks for it.
    Moved,
    /// The desktop has ended.
    Ended,
    /// The terminal has given up, since trying again cannot help.
    Failed(DisconnectReason),
}

impl ConnectionStatus {
    /// Returns whether the terminal will never connect again.
    pub fn is_final(&self) -> bool {
        matches!(self, Self::Ended | Self::Failed(_))
    }
}

/// Holds the [`ConnectionStatus`], and decides when the next attempt to connect is due.
pub struct ReconnectPolicy {
    status: ConnectionStatus,
    connections: u64,
    online_since: Option<Timestamp>,
    backoff: Duration,
    /// A factor from 1 to 1.25 on each back-off, so that a room of terminals does not come back in step.
    jitter: f64,
    next_attempt: Option<Timestamp>,
    is_unattended: bool,
}

impl ReconnectPolicy {
    pub fn new(now: Timestamp, random: u64) -> Self {
        Self {
            status: ConnectionStatus::Connecting,
            connections: 0,
            online_since: None,
            backoff: FIRST_BACKOFF,
            jitter: 1.0 + (random % 256) as f64 / 1024.0,
            next_attempt: Some(now),
            is_unattended: false,
        }
    }

    /// Returns a policy that never gives up, and never asks whether to trust a server.
    pub fn unattended(self, searches: bool) -> Self {
        let status = if searches { ConnectionStatus::Searching } else { ConnectionStatus::Connecting };
        Self { status, is_unattended: true, ..self }
    }

    pub fn status(&self) -> &ConnectionStatus {
        &self.status
    }

    /// Returns how often a gateway has welcomed this terminal.
    pub fn connections(&self) -> u64 {
        self.connections
    }

    pub fn next_attempt(&self) -> Option<Timestamp> {
        self.next_attempt
    }

    /// Starts an attempt if one is due, and returns whether it did.
    pub fn start_attempt(&mut self, now: Timestamp) -> bool {
        self.next_attempt.take_if(|at| *at <= now).is_some()
    }

    /// Notes that there is an address to try, and returns whether that changes the status.
    pub fn handle_address_found(&mut self) -> bool {
        let was_searching = matches!(
            self.status,
            ConnectionStatus::Searching | ConnectionStatus::Reconnecting(DisconnectReason::NotFound)
        );
        // After a first connection it stays a reconnection, which never takes a desktop from another terminal.
        let changes = was_searching && self.connections == 0;
        if changes {
            self.status = ConnectionStatus::Connecting;
        }
        changes
    }

    pub fn handle_welcome(&mut self, now: Timestamp) {
        self.status = ConnectionStatus::Online;
        self.online_since = Some(now);
        self.next_attempt = None;
        self.connections += 1;
    }

    pub fn handle_disconnected(&mut self, now: Timestamp, reason: DisconnectReason) {
        if self.online_since.take().is_some_and(|since| now - since >= STABLE_TIME) {
            self.backoff = FIRST_BACKOFF;
        }
        self.next_attempt = None;
        self.status = match reason {
            DisconnectReason::Closed(CloseCode::Moved, _) => ConnectionStatus::Moved,
            _ if self.is_unattended => self.retry(now, reason),
            DisconnectReason::UnknownServer(fingerprint) => ConnectionStatus::AwaitingTrust(fingerprint),
            DisconnectReason::Closed(CloseCode::Ended, _) => ConnectionStatus::Ended,
            DisconnectReason::Closed(CloseCode::Denied | CloseCode::Version, _)
            | DisconnectReason::WrongFingerprint(_) => ConnectionStatus::Failed(reason),
            _ if self.connections == 0 => ConnectionStatus::Failed(reason),
            _ => self.retry(now, reason),
        };
    }

    /// Connects again at once: the server has sent the terminal on to another, which is no failure.
    pub fn handle_hand_over(&mut self, now: Timestamp) {
        self.status = ConnectionStatus::Connecting;
        self.online_since = None;
        self.next_attempt = Some(now);
    }

    /// Connects again at once if the terminal was waiting for its user: to ask for a desktop that has moved away, or
    /// to trust the server.
    pub fn reclaim(&mut self, now: Timestamp) {
        if matches!(self.status, ConnectionStatus::Moved | ConnectionStatus::AwaitingTrust(_)) {
            self.status = ConnectionStatus::Connecting;
            self.backoff = FIRST_BACKOFF;
            self.next_attempt = Some(now);
        }
    }

    fn retry(&mut self, now: Timestamp, reason: DisconnectReason) -> ConnectionStatus {
        self.next_attempt = Some(now + self.backoff.mul_f64(self.jitter));
        self.backoff = MAX_BACKOFF.min(self.backoff * 2);
        ConnectionStatus::Reconnecting(reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Timestamp = Timestamp::START;

    fn online() -> ReconnectPolicy {
        let mut policy = ReconnectPolicy::new(NOW, 0);
        policy.handle_welcome(NOW);
        policy
    }

    fn closed(code: CloseCode) -> DisconnectReason {
        DisconnectReason::Closed(code, String::new())
    }

    fn backoff_after_timeout(policy: &mut ReconnectPolicy, now: Timestamp) -> u128 {
        policy.handle_disconnected(now, DisconnectReason::TimedOut);
        (policy.next_attempt().unwrap() - now).as_millis()
    }

    #[test]
    fn a_first_connection_is_tried_once() {
        let mut policy = ReconnectPolicy::new(NOW, 0);
        policy.handle_disconnected(NOW, DisconnectReason::Unreachable);
        assert_eq!(policy.status(), &ConnectionStatus::Failed(DisconnectReason::Unreachable));
        assert_eq!(policy.next_attempt(), None);
    }

    #[test]
    fn an_unattended_terminal_outlasts_every_failure() {
        let mut policy = ReconnectPolicy::new(NOW, 0).unattended(true);
        assert_eq!(policy.status(), &ConnectionStatus::Searching);
        assert!(policy.handle_address_found() && policy.status() == &ConnectionStatus::Connecting);
        let closes = [CloseCode::Ended, CloseCode::Denied, CloseCode::Version, CloseCode::Full].map(closed);
        let shown = Fingerprint([0; 32]);
        let others = [
            DisconnectReason::NoCarrier,
            DisconnectReason::UnknownServer(shown),
            DisconnectReason::WrongFingerprint(shown),
        ];
        for reason in closes.into_iter().chain(others) {
            policy.handle_disconnected(NOW, reason.clone());
            assert!(!policy.handle_address_found() && policy.next_attempt().is_some());
            assert_eq!(policy.status(), &ConnectionStatus::Reconnecting(reason));
        }
    }

    #[test]
    fn the_backoff_grows_until_a_connection_lasts() {
        let mut policy = online();
        for millis in [100, 200, 400, 800, 1600, 3000, 3000] {
            assert_eq!(backoff_after_timeout(&mut policy, NOW), millis);
        }
        policy.handle_welcome(NOW);
        assert_eq!(backoff_after_timeout(&mut policy, NOW), 3000);
        policy.handle_welcome(NOW);
        assert_eq!(backoff_after_timeout(&mut policy, NOW + STABLE_TIME), 100);
        assert_eq!(policy.connections(), 3);
    }

    #[test]
    fn only_the_user_takes_a_moved_desktop_back_and_only_for_one_attempt() {
        let mut policy = online();
        policy.reclaim(NOW);
        assert_eq!(policy.status(), &ConnectionStatus::Online);
        policy.handle_disconnected(NOW, closed(CloseCode::Moved));
        assert_eq!((policy.status(), policy.next_attempt()), (&ConnectionStatus::Moved, None));
        policy.reclaim(NOW);
        assert_eq!((policy.status(), policy.next_attempt()), (&ConnectionStatus::Connecting, Some(NOW)));
        policy.handle_disconnected(NOW, DisconnectReason::Unreachable);
        assert_eq!(policy.status(), &ConnectionStatus::Reconnecting(DisconnectReason::Unreachable));
    }

    #[test]
    fn an_end_or_a_refusal_is_final() {
        for (code, is_final) in [(CloseCode::Ended, true), (CloseCode::Denied, true), (CloseCode::Unavailable, false)] {
            let mut policy = online();
            policy.handle_disconnected(NOW, closed(code));
            assert_eq!((policy.status().is_final(), policy.next_attempt().is_none()), (is_final, is_final));
        }
    }
}
