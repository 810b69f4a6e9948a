//! WayRay's command line for admins and users. Each verb is a module.

mod doctor;

use std::process::ExitCode;

use clap::Parser;
use wayray_host::program;

/// Checks and controls WayRay.
#[derive(Parser)]
#[command(version)]
enum Verb {
    /// Try what WayRay needs of this machine, and say how to cure what fails
    Doctor(doctor::Options),
}

fn main() -> ExitCode {
    let verb = Verb::parse();
    program::start_logging(tracing::Level::WARN);
    let result = match verb {
        Verb::Doctor(options) => doctor::run(&options),
    };
    program::exit("wayrayctl", result)
}
