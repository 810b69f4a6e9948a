//! Whether desktops can have sound.

use std::collections::BTreeMap;

use super::{Check, Status};

pub fn check() -> Check {
    let (status, detail) = match wayray_host::sound::check_programs() {
        Ok(()) => (Status::Ok, "PipeWire, pipewire-pulse and WirePlumber are installed".into()),
        Err(missing) => (Status::Unavailable, missing.to_string()),
    };
    Check { name: "sound", device: None, status, detail, figures: BTreeMap::new() }
}
