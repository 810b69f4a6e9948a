//! `wayrayctl terminals`: lists the terminals, and approves or revokes one.

use anyhow::{Result, bail};
use clap::Subcommand;
use wayray_protocol::login::control::{Request, Response};

use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};
use crate::table::{OutputFormat, or_dash};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    format: OutputFormat,
    #[command(subcommand)]
    action: Option<TerminalsVerb>,
}

#[derive(Subcommand)]
enum TerminalsVerb {
    /// Let a card alone return to a desktop at this terminal, if the card policy is card-only
    Approve {
        /// The terminal's id or key
        terminal: String,
        /// Something to know it by, such as its room
        #[arg(long, default_value = "", hide_default_value = true)]
        note: String,
    },
    /// Take that approval back
    Revoke {
        /// The terminal's id or key
        terminal: String,
    },
}

pub fn run(server: &ControlConnection, options: Options) -> Result<()> {
    match options.action {
        Some(TerminalsVerb::Approve { terminal, note }) => server.execute(&Request::Approve { terminal, note }),
        Some(TerminalsVerb::Revoke { terminal }) => server.execute(&Request::Revoke { terminal }),
        None => list(server, &options.format),
    }
}

fn list(server: &ControlConnection, format: &OutputFormat) -> Result<()> {
    let Response::Terminals(rows) = server.request(&Request::Terminals)? else { bail!(UNEXPECTED_RESPONSE) };
    format.print(&rows, ["ID", "ADDRESS", "STATE", "USER", "RTT", "LOSS", "APPROVED", "NOTE", "KEY"], |row| {
        [
            or_dash(row.id),
            or_dash(row.address.map(|address| address.ip())),
            row.state.clone(),
            or_dash(row.user.as_ref()),
            or_dash(row.round_trip_ms.map(|time| format!("{time:.1} ms"))),
            or_dash(row.loss.map(|loss| format!("{:.1}%", loss * 100.0))),
            if row.approved { "yes" } else { "no" }.into(),
            or_dash(row.note.as_ref().filter(|note| !note.is_empty())),
            or_dash(row.key.as_ref()),
        ]
    })
}
