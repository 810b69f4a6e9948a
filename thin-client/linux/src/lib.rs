//! The WayRay terminal: shows a server's pixels and sends it input.
//!
//! This crate is the Linux driver of `wayray-client-core`. The module `client` runs the core over QUIC, with sound and
//! the clipboard's threads. Each of the front ends `window`, `kms` and `headless` adds displays and input.

mod cards;
mod client;
mod clock;
mod damage;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod headless;
mod keys;
mod kms;
mod options;
mod settings;
mod signals;
mod sound;
mod state;
mod window;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use wayray_host::{heap, program};

use crate::client::Client;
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
        writeln!(io::stdout(), "{}", client::fingerprint(key.end_entity_cert()?))?;
    } else if options.forget {
        options.known_servers().forget(&options.address()?)?;
    } else if options.check {
        options.settings()?;
    } else if options.kms {
        return kms::run(options);
    } else if options.headless {
        return headless::run(options);
    } else {
        return window::run(options);
    }
    Ok(ExitCode::SUCCESS)
}

/// Starts the threads that every front end has: for the signals that end the program, and for the card readers.
fn watch_signals_and_cards(client: &Arc<Client>, options: &Options) -> io::Result<()> {
    signals::watch(client.clone())?;
    if let Some(tap_readers) = options.tap_readers() {
        cards::watch(client.clone(), tap_readers)?;
    }
    Ok(())
}
