//! Counts the logins, failures and sessions that the gateway serves as metrics.

use std::cell::RefCell;
use std::collections::BTreeMap;

use wayray_protocol::login::directory::Capacity;
use wayray_protocol::login::link::ServerCounts;

use super::sessions::SessionTable;

const SESSION_STATES: [&str; 4] = ["starting", "attached", "detached", "ending"];
const LOGIN_EVENTS: [&str; 3] = ["login", "move", "resume"];
const FAILURE_STAGES: [&str; 8] = ["auth", "account", "password", "session", "policy", "throttle", "limit", "card"];

thread_local! {
    /// The counts of logins and failures. Each is there from the start as 0, or a scraper would miss its first rise.
    static COUNTERS: RefCell<ServerCounts> =
        RefCell::new(ServerCounts { logins: zeros(&LOGIN_EVENTS), failures: zeros(&FAILURE_STAGES), ..ServerCounts::default() });
}

fn zeros(labels: &[&str]) -> BTreeMap<String, u64> {
    labels.iter().map(|&label| (label.into(), 0)).collect()
}

/// Counts an audit line: as a failure if it has a `stage`, or as a login if its event is one.
pub fn count_event(event: &str, stage: Option<String>) {
    COUNTERS.with_borrow_mut(|counters| {
        if let Some(stage) = stage {
            *counters.failures.entry(stage).or_default() += 1;
        } else if let Some(count) = counters.logins.get_mut(event) {
            *count += 1;
        }
    });
}

/// Returns the counts as they are now.
pub fn snapshot(sessions: &SessionTable, standing: Capacity, is_cut_off: bool) -> ServerCounts {
    let mut by_state = zeros(&SESSION_STATES);
    for session in sessions.iter() {
        *by_state.entry(session.row().state).or_default() += 1;
    }
    ServerCounts {
        sessions: by_state,
        max_sessions: standing.max_sessions,
        draining: standing.draining,
        cut_off: is_cut_off,
        ..COUNTERS.with_borrow(ServerCounts::clone)
    }
}
