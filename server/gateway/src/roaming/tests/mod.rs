mod any_order;
mod consents;
mod rules;
mod witness;

use std::time::Duration;

use wayray_protocol::login::link::{Proof, Switch, Visit};

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn switch(visit: Visit, session: &str, proof: Proof, held_by_card: Option<u64>) -> Switch {
    Switch { visit, session_id: session.into(), proof, held_by_card, animation: None, duration: 0 }
}
