use anyhow::{Context, Result, bail};
use clap::Subcommand;
use nix::unistd::User;
use wayray_protocol::login::control::{Request, Response};
use wayray_protocol::login::link::TerminalId;

use crate::server::{ODD_ANSWER, Server};
use crate::table::{Format, ago};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    format: Format,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Give a user the card that is now in a terminal at the login screen
    Enrol {
        user: String,
        /// The terminal's id
        #[arg(long, value_name = "ID")]
        terminal: TerminalId,
    },
    /// Forget a card, such as a lost one
    Remove {
        /// Its id
        card: String,
    },
}

pub fn run(server: &Server, options: Options) -> Result<()> {
    match options.action {
        Some(Action::Enrol { user, terminal }) => {
            // By way of the uid, to get the name that a login goes by.
            let found = User::from_name(&user).ok().flatten().and_then(|found| User::from_uid(found.uid).ok()?);
            let found = found.with_context(|| format!("there is no user {user:?}; check the spelling"))?;
            server.order(&Request::EnrolCard { user: found.name, uid: found.uid.as_raw(), terminal })
        }
        Some(Action::Remove { card }) => server.order(&Request::RemoveCard { card }),
        None => {
            let Response::Cards(mut rows) = server.ask(&Request::Cards)? else { bail!(ODD_ANSWER) };
            rows.sort_by(|a, b| (&a.user, a.enrolled).cmp(&(&b.user, b.enrolled)));
            options.format.print(&rows, ["ID", "USER", "UID", "ENROLLED"], |row| {
                [row.id.clone(), row.user.clone(), row.uid.to_string(), ago(row.enrolled)]
            })
        }
    }
}
