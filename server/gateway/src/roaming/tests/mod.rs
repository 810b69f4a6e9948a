//! Tests of the roaming state machine, in virtual time.

mod any_order;
mod consents;
mod oracle;
mod rules;

use std::time::Duration;

use wayray_protocol::login::link::{Proof, Switch, Visit};

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn switch(attempt: Visit, session: &str, proof: Proof, held_by_card: Option<u64>) -> Switch {
    Switch { visit: attempt, session_id: session.into(), proof, held_by_card, animation: None, duration: 0 }
}
