//! Checks that the programs which give desktops sound are installed.

use super::{CheckResult, CheckStatus};

pub fn check() -> CheckResult {
    match wayray_host::sound::check_programs() {
        Ok(()) => CheckResult::new("sound", CheckStatus::Ok, "PipeWire, pipewire-pulse and WirePlumber are installed"),
        Err(missing) => CheckResult::new("sound", CheckStatus::Unavailable, missing.to_string()),
    }
}
