//! The WayRay terminal: shows a server's pixels and sends it input.
//!
//! [`link`], [`desktop`], [`keys`], [`screens`] and [`stats`] serve every front end. A front end adds a display and input.

mod desktop;
mod headless;
mod keys;
mod link;
mod options;
mod screens;
mod stats;
mod window;

use std::process::ExitCode;

use clap::Parser;
use wayray_host::program;

use crate::options::Options;

fn main() -> ExitCode {
    let options = Options::parse();
    program::start_logging(tracing::Level::WARN);
    program::exit("wayray-client", run(&options))
}

fn run(options: &Options) -> anyhow::Result<ExitCode> {
    if options.headless { headless::run(options) } else { window::run(options) }
}
