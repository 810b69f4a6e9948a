use anyhow::{Result, bail};
use clap::Subcommand;
use wayray_protocol::login::control::{Request, Response};

use crate::server::{ODD_ANSWER, Server};
use crate::table::{Format, or_dash};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    format: Format,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Let a card alone return to a desktop at this terminal, if the card policy is card-only
    Approve {
        /// Its id or its key
        terminal: String,
        /// Something to know it by, such as its room
        #[arg(long, default_value = "", hide_default_value = true)]
        note: String,
    },
    /// Take that approval back
    Revoke {
        /// Its id or its key
        terminal: String,
    },
}

pub fn run(server: &Server, options: Options) -> Result<()> {
    match options.action {
        Some(Action::Approve { terminal, note }) => server.order(&Request::Approve { terminal, note }),
        Some(Action::Revoke { terminal }) => server.order(&Request::Revoke { terminal }),
        None => list(server, &options.format),
    }
}

fn list(server: &Server, format: &Format) -> Result<()> {
    let Response::Terminals(rows) = server.ask(&Request::Terminals)? else { bail!(ODD_ANSWER) };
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
