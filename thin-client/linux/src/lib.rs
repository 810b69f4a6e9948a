//! The WayRay terminal: shows a server's pixels and sends it input.
//!
//! [`link`], [`desktop`], [`keys`], [`screens`] and [`stats`] serve every front end. A front end adds a display and input.

mod cards;
mod damage;
mod desktop;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod headless;
mod keys;
mod kms;
mod link;
mod options;
mod overlay;
mod screens;
mod settings;
mod signals;
mod sound;
mod state;
mod stats;
mod window;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use wayray_host::{heap, program};

use crate::link::Link;
use crate::options::Options;

/// Runs `wayray-client` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let options = wayray_manual::parse::<Options>();
    program::start_logging(tracing::Level::WARN);
    heap::return_large_blocks();
    program::exit("wayray-client", run(&options))
}

fn run(options: &Options) -> anyhow::Result<ExitCode> {
    if options.key_fingerprint {
        let key = state::terminal_key(&options.state_dir()?)?;
        writeln!(io::stdout(), "{}", link::fingerprint(key.end_entity_cert()?))?;
    } else if options.forget {
        options.known_servers().forget(&options.address()?)?;
    } else if options.check {
        options.settings()?;
    } else if options.kms {
        return kms::run(options);
    } else {
        return if options.headless { headless::run(options) } else { window::run(options) };
    }
    Ok(ExitCode::SUCCESS)
}

/// Starts what speaks to the link in every front end: sound, the card readers, and the signals that end the program.
fn attend(link: &Arc<Link>, options: &Options) -> io::Result<()> {
    link.offer_sound(options.sound());
    signals::say_goodbye_on_them(link.clone())?;
    options.tap_readers().map_or(Ok(()), |tap_readers| cards::watch(link.clone(), tap_readers))
}
