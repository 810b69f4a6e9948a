//! What a desktop needs to have sound.

use crate::program;

/// Each with its Debian package.
const PROGRAMS: [(&str, &str); 4] = [
    ("wayray-audio", "WayRay"),
    ("pipewire", "pipewire"),
    ("pipewire-pulse", "pipewire-pulse"),
    ("wireplumber", "wireplumber"),
];

#[derive(Debug, thiserror::Error)]
#[error("cannot find the program {program}; install {package}")]
pub struct Missing {
    program: &'static str,
    package: &'static str,
}

/// Whether a PipeWire can be started for a user who has none.
pub fn check_programs() -> Result<(), Missing> {
    let missing = PROGRAMS.into_iter().find(|(name, _)| program::find(name).is_err());
    missing.map_or(Ok(()), |(program, package)| Err(Missing { program, package }))
}
