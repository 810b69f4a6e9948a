//! Checks for the programs that a desktop needs to have sound.

pub use crate::deprecated::sound::*;
use crate::program;

/// The programs that sound needs, each with the package that has it.
const PROGRAMS: [(&str, &str); 4] = [
    ("wayray-audio", "WayRay"),
    ("pipewire", "pipewire"),
    ("pipewire-pulse", "pipewire-pulse"),
    ("wireplumber", "wireplumber"),
];

/// The error of [`check_programs`]. Its message names a program that is missing, and the package to install.
#[derive(Debug, thiserror::Error)]
#[error("cannot find the program {program}; install {package}")]
pub struct MissingProgram {
    program: &'static str,
    package: &'static str,
}

/// Checks that every program is installed which is needed to start a PipeWire for a user who has none.
pub fn check_programs() -> Result<(), MissingProgram> {
    for (name, package) in PROGRAMS {
        if program::find(name).is_err() {
            return Err(MissingProgram { program: name, package });
        }
    }
    Ok(())
}
