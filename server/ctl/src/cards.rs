//! `wayrayctl cards`: lists the cards, and enrols or removes one.

use anyhow::{Context, Result, bail};
use clap::Subcommand;
use nix::unistd::User;
use wayray_protocol::login::control::{Request, Response};
use wayray_protocol::login::link::TerminalId;

use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};
use crate::table::{OutputFormat, format_age};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    format: OutputFormat,
    #[command(subcommand)]
    action: Option<CardsVerb>,
}

#[derive(Subcommand)]
enum CardsVerb {
    /// Give a user the card that is now in a terminal at the login screen
    Enrol {
        user: String,
        /// The terminal's id
        #[arg(long, value_name = "ID")]
        terminal: TerminalId,
    },
    /// Forget a card, such as a lost one
    Remove {
        /// The card's id
        card: String,
    },
}

pub fn run(server: &ControlConnection, options: Options) -> Result<()> {
    match options.action {
        Some(CardsVerb::Enrol { user, terminal }) => {
            // Going by way of the uid gives the name that a login goes by.
            let found = User::from_name(&user).ok().flatten().and_then(|found| User::from_uid(found.uid).ok()?);
            let found = found.with_context(|| format!("there is no user {user:?}; check the spelling"))?;
            server.execute(&Request::EnrolCard { user: found.name, uid: found.uid.as_raw(), terminal })
        }
        Some(CardsVerb::Remove { card }) => server.execute(&Request::RemoveCard { card }),
        None => {
            let Response::Cards(mut rows) = server.request(&Request::Cards)? else { bail!(UNEXPECTED_RESPONSE) };
            rows.sort_by(|a, b| (&a.user, a.enrolled).cmp(&(&b.user, b.enrolled)));
            options.format.print(&rows, ["ID", "USER", "UID", "ENROLLED"], |row| {
                [row.id.clone(), row.user.clone(), row.uid.to_string(), format_age(row.enrolled)]
            })
        }
    }
}
