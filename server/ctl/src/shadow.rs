//! `wayrayctl shadow`: asks a user to show their desktop, and reports each stage.

use std::io::{self, Write};

use anyhow::{Context, Result, bail, ensure};
use nix::unistd::User;
use wayray_protocol::login::control::{Request, Response};
use wayray_protocol::shadow::{ANSWER_TIMEOUT_SECONDS, COOLDOWN_SECONDS, EndReason, STOP_KEYS, ShadowState};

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
            ShadowState::Asked => format!(
                "Asking {user}, who has {ANSWER_TIMEOUT_SECONDS} seconds to agree. Ctrl+C takes the question back.\n\
                 Their desktop will take the place of yours, until you press {keys}."
            ),
            ShadowState::Agreed => format!("{user} has agreed."),
            ShadowState::Ended(ending) => {
                ensure!(has_agreed, "{}", describe(ending, &user));
                return Ok(writeln!(io::stdout(), "It has ended: {}.", describe(ending, &user))?);
            }
        };
        has_agreed = stage == ShadowState::Agreed;
        writeln!(io::stdout(), "{progress}")?;
    }
    bail!(describe(EndReason::Restart, &user))
}

fn describe(ending: EndReason, user: &str) -> String {
    match ending {
        EndReason::Away => format!("{user} is at no terminal, and so cannot agree; ask them to log in"),
        EndReason::Busy => format!("{user} has a part in another shadowing; wait until it ends"),
        EndReason::HelperBusy => "you have a part in another shadowing; end that first".into(),
        EndReason::TooSoon => format!("{user} has only just been asked; wait {COOLDOWN_SECONDS} seconds"),
        EndReason::Refused => format!("{user} refused"),
        EndReason::NoAnswer => format!("{user} did not answer within {ANSWER_TIMEOUT_SECONDS} seconds"),
        EndReason::UserStopped => format!("{user} stopped it"),
        EndReason::Hidden => format!("the terminal of {user} is hidden, or its screen is off"),
        EndReason::UserLeft => format!("{user} locked the desktop, left the terminal or lost its link"),
        EndReason::HelperStopped => "you stopped it".into(),
        EndReason::HelperLeft => "your own desktop left its terminal".into(),
        EndReason::Revoked => "the server's settings no longer allow it".into(),
        EndReason::Restart => "the server has stopped or restarted; ask again".into(),
        EndReason::Other => "the server's log has the cause".into(),
    }
}
