//! The server's counts, for the gateway's metrics.

use std::cell::RefCell;
use std::collections::BTreeMap;

use wayray_protocol::login::link::Census;

use super::Server;

const STATES: [&str; 4] = ["starting", "attached", "detached", "ending"];
const LOGINS: [&str; 3] = ["login", "move", "resume"];
const STAGES: [&str; 8] = ["auth", "account", "password", "session", "policy", "throttle", "limit", "card"];

thread_local! {
    /// The counts start at 0, or a scraper would miss the first rise.
    static COUNTED: RefCell<Census> =
        RefCell::new(Census { logins: zeros(&LOGINS), failures: zeros(&STAGES), ..Census::default() });
}

fn zeros(words: &[&str]) -> BTreeMap<String, u64> {
    words.iter().map(|&word| (word.into(), 0)).collect()
}

/// An audit line's event, and a failure's stage.
pub fn count(event: &str, stage: Option<String>) {
    COUNTED.with_borrow_mut(|counted| match stage {
        Some(stage) => *counted.failures.entry(stage).or_default() += 1,
        None => counted.logins.get_mut(event).into_iter().for_each(|count| *count += 1),
    });
}

impl Server {
    pub(super) fn census(&self) -> Census {
        let mut sessions = zeros(&STATES);
        self.sessions.values().for_each(|session| *sessions.entry(session.row().state).or_default() += 1);
        Census {
            sessions,
            max_sessions: self.config.limits.max_sessions,
            draining: self.is_draining,
            cut_off: self.group.as_ref().is_some_and(|group| group.trouble.is_some()),
            ..COUNTED.with_borrow(Census::clone)
        }
    }
}
