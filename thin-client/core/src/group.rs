//! In a group of servers: following a hand-over, and turning to another server when this one is lost.

use std::time::Duration;

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{Group, HandOver, Hello};

use crate::{DisconnectReason, ServerAddress};

/// Only the server that was lost can resume a desktop, so it gets this long after another has answered.
const HOME_GRACE_PERIOD: Duration = Duration::from_secs(1);
/// A server that said that it was going may be restarting, so it gets this long instead.
const RESTART_GRACE_PERIOD: Duration = Duration::from_secs(3);

/// Says where one attempt to connect is to go.
///
/// The driver tries `hand_over` first and alone. Failing that, it races `home`, `others` and the server that it was
/// started with, in that order. Outside a group there is only the last of these.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConnectPlan {
    /// The fingerprint that the server must show. With none, the attempt ends in [`DisconnectReason::UnknownServer`].
    pub trusted: Option<Fingerprint>,
    /// The server to which the last one has sent the terminal.
    pub hand_over: Option<ServerAddress>,
    /// The last server of a group that let the terminal in. Only it can resume the desktop.
    pub home: Option<ServerAddress>,
    /// The group's other servers.
    pub others: Vec<ServerAddress>,
    /// The time for which the driver goes on trying `home` after another server has answered first.
    pub home_grace_period: Duration,
}

/// The terminal's knowledge of its server's group.
#[derive(Default)]
pub struct GroupState {
    /// The server to which the last connection went.
    last_server: Option<ServerAddress>,
    /// The last server of a group that let the terminal in.
    home: Option<ServerAddress>,
    servers: Vec<ServerAddress>,
    /// The server to which the terminal has been sent, until it has tried that one.
    next_server: Option<ServerAddress>,
    /// The hand-over with the pass that logs the user in there.
    hand_over: Option<HandOver>,
    /// Whether the lost server may be restarting, since it did not just fall silent.
    may_be_restarting: bool,
}

impl GroupState {
    /// Notes the group's servers. `random` spreads a room of terminals over those that are left after a failure.
    pub fn handle_group(&mut self, group: &Group, random: u64) {
        self.home.clone_from(&self.last_server);
        self.servers = group.servers.iter().filter_map(|server| server.parse().ok()).collect();
        let first = (random % self.servers.len().max(1) as u64) as usize;
        self.servers.rotate_left(first);
    }

    /// Notes where to go next, and returns the reason with which this connection ends.
    pub fn handle_hand_over(&mut self, hand_over: HandOver) -> DisconnectReason {
        let Ok(next) = hand_over.address.parse() else {
            return DisconnectReason::protocol("a hand-over names no server");
        };
        self.next_server = Some(next);
        self.hand_over = Some(hand_over);
        DisconnectReason::failed("the desktop is on another server")
    }

    pub fn is_handing_over(&self) -> bool {
        self.next_server.is_some()
    }

    /// Drops the hand-over's pass. A user who locks or takes their card on the way must not find the desktop open.
    pub fn drop_pass(&mut self) {
        self.hand_over = None;
    }

    pub fn plan(&self, trusted: Option<Fingerprint>) -> ConnectPlan {
        ConnectPlan {
            trusted,
            hand_over: self.next_server.clone(),
            home: self.home.clone(),
            others: self.servers.iter().filter(|&server| Some(server) != self.home.as_ref()).cloned().collect(),
            home_grace_period: if self.may_be_restarting { RESTART_GRACE_PERIOD } else { HOME_GRACE_PERIOD },
        }
    }

    /// Completes the hello of a new connection to `server`.
    ///
    /// The pass goes to whichever server answered. One that is shown another's tells the user that the other did not.
    pub fn handle_connected(&mut self, server: Option<ServerAddress>, hello: Hello) -> Hello {
        self.last_server = server;
        let reconnecting = self.next_server.take().is_some() || hello.reconnecting;
        Hello { reconnecting, follows: true, hand_over: self.hand_over.take(), ..hello }
    }

    /// Gives up any hand-over, after an attempt that reached no server.
    pub fn handle_attempt_failed(&mut self) {
        self.next_server = None;
        self.hand_over = None;
    }

    pub fn handle_disconnected(&mut self, reason: &DisconnectReason) {
        self.may_be_restarting = matches!(reason, DisconnectReason::Closed(..) | DisconnectReason::Failed(_));
        // Without this, a server that answers first and is full would be the only one tried.
        let first = self.servers.len().min(1);
        self.servers.rotate_left(first);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_makes_no_sense_is_not_followed() {
        let mut group = GroupState::default();
        let reason = group.handle_hand_over(HandOver { address: "a b".into(), ..HandOver::default() });
        assert!(matches!(reason, DisconnectReason::Protocol(_)));
        group.handle_group(&Group { servers: vec!["one".into(), String::new(), "two".into()] }, 3);
        assert!(!group.is_handing_over());
        assert_eq!(group.servers, ["two".parse().unwrap(), "one".parse().unwrap()]);
    }
}
