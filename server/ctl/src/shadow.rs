//! `wayrayctl shadow`: asks a user to show their desktop, and reports each stage.

use std::io::{self, Write};

use anyhow::{Context, Result, bail, ensure};
use nix::unistd::User;
use wayray_protocol::login::control::{Request, Response};
use wayray_protocol::shadow::{Ending, SECONDS_OF_PEACE, SECONDS_TO_ANSWER, STOP_KEYS, Stage};

use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};

#[derive(clap::Args)]
pub struct Options {
    /// Whose desktop; they must agree on their screen
    user: String,
    /// Also share their keyboard and mouse
    #[arg(long)]
    control: bool,
}

pub fn run(server: &ControlConnection, Options { user, control }: Options) -> Result<()> {
    let found = User::from_name(&user).ok().flatten();
    let uid = found.with_context(|| format!("there is no user {user:?}; check the spelling"))?.uid.as_raw();
    let keys = if control { STOP_KEYS } else { "Esc" };
    let mut has_agreed = false;
    for response in server.responses(&Request::Shadow { user: user.clone(), uid, control }, None)? {
        let Response::Shadow(stage) = response? else { bail!(UNEXPECTED_RESPONSE) };
        let progress = match stage {
            Stage::Asked => format!(
                "Asking {user}, who has {SECONDS_TO_ANSWER} seconds to agree. Ctrl+C takes the question back.\n\
                 Their desktop will take the place of yours, until you press {keys}."
            ),
            Stage::Agreed => format!("{user} has agreed."),
            Stage::Ended(ending) => {
                ensure!(has_agreed, "{}", describe(ending, &user));
                return Ok(writeln!(io::stdout(), "It has ended: {}.", describe(ending, &user))?);
            }
        };
        has_agreed = stage == Stage::Agreed;
        writeln!(io::stdout(), "{progress}")?;
    }
    bail!(describe(Ending::Restart, &user))
}

fn describe(ending: Ending, user: &str) -> String {
    match ending {
        Ending::Away => format!("{user} is at no terminal, and so cannot agree; ask them to log in"),
        Ending::Busy => format!("{user} has a part in another shadowing; wait until it ends"),
        Ending::HelperBusy => "you have a part in another shadowing; end that first".into(),
        Ending::TooSoon => format!("{user} has only just been asked; wait {SECONDS_OF_PEACE} seconds"),
        Ending::Refused => format!("{user} refused"),
        Ending::NoAnswer => format!("{user} did not answer within {SECONDS_TO_ANSWER} seconds"),
        Ending::UserStopped => format!("{user} stopped it"),
        Ending::Hidden => format!("the terminal of {user} is hidden, or its screen is off"),
        Ending::UserLeft => format!("{user} locked the desktop, left the terminal or lost its link"),
        Ending::HelperStopped => "you stopped it".into(),
        Ending::HelperLeft => "your own desktop left its terminal".into(),
        Ending::Revoked => "the server's settings no longer allow it".into(),
        Ending::Restart => "the server has stopped or restarted; ask again".into(),
        Ending::Other => "the server's log has the cause".into(),
    }
}
