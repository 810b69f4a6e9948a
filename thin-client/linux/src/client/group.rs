//! Carries out the core's plan for an attempt, which in a group of servers may race several of them.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use wayray_client_core::{ConnectPlan, DisconnectReason};
use wayray_protocol::ticket::Fingerprint;

use super::ServerTarget;
use super::dial::dial;
use super::quic::QuicConnection;

/// The head start that each server has on the next.
const STAGGER: Duration = Duration::from_millis(100);

/// Connects as `plan` says. Outside a group, that is only to `server`.
pub fn dial_plan(
    plan: &ConnectPlan,
    server: &ServerTarget,
    on_address_found: impl Fn(),
) -> Result<QuicConnection, DisconnectReason> {
    let trusted = plan.trusted;
    if let Some(next) = &plan.hand_over
        && let Ok(quic) = dial(&server.at(next), trusted, || ())
    {
        return Ok(quic);
    }
    let Some(home) = &plan.home else { return dial(server, trusted, on_address_found) };
    let mut servers = vec![server.at(home)];
    servers.extend(plan.others.iter().map(|other| server.at(other)));
    servers.push(server.clone());
    let first = race(servers, trusted, Duration::MAX)?;
    let Some(other) = first.server_address().filter(|address| address != home) else { return Ok(first) };
    drop(first);
    // The home server is tried afresh, since it may have been this terminal's own network that was down.
    let deadline = Instant::now() + plan.home_grace_period;
    // A gateway that is still closing refuses at once, so one try is not enough.
    while let Some(timeout) = deadline.checked_duration_since(Instant::now()) {
        if let Ok(quic) = race(vec![server.at(home)], trusted, timeout) {
            return Ok(quic);
        }
    }
    dial(&server.at(&other), trusted, || ())
}

/// Returns the connection to the first server that answers.
///
/// If none does, the error is the last one's, since an address that the group once had may be someone else's by now.
fn race(
    servers: Vec<ServerTarget>,
    trusted: Option<Fingerprint>,
    timeout: Duration,
) -> Result<QuicConnection, DisconnectReason> {
    let (connected, connections) = mpsc::channel();
    let (failed, failures) = mpsc::channel();
    let count = servers.len();
    for (index, server) in servers.into_iter().enumerate() {
        let connected = connected.clone();
        let failed = failed.clone();
        thread::spawn(move || match dial(&server, trusted, || ()) {
            // A connection that finishes too late is dropped, which closes it.
            Ok(quic) => _ = connected.send(quic),
            Err(reason) if index + 1 == count => _ = failed.send(reason),
            Err(_) => {}
        });
        if let Ok(quic) = connections.recv_timeout(STAGGER) {
            return Ok(quic);
        }
    }
    drop(connected);
    connections.recv_timeout(timeout).map_err(|_| failures.try_recv().unwrap_or(DisconnectReason::Unreachable))
}
