//! Tests of the roaming state machine, in virtual time.

mod any_order;
mod consents;
mod oracle;
mod rules;

use std::time::Duration;

use wayray_protocol::login::link::{AttemptId, AuthMethod, SwitchRequest};

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn switch(attempt: AttemptId, session: &str, proof: AuthMethod, held_by_card: Option<u64>) -> SwitchRequest {
    SwitchRequest { visit: attempt, session_id: session.into(), proof, held_by_card, animation: None, duration: 0 }
}
