//! Removes the sockets and files that a killed session could not. They lie in folders that the user can write, so it
//! is `wayray-session --sweep` that does it, as that user.

use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::Result;

use crate::account::Account;
use crate::children::Children;

const PATIENCE: Duration = Duration::from_secs(3);

pub struct Sweeper(Command);

impl Sweeper {
    /// With no `account`, the session runs as we do.
    pub fn of(session: &Command, account: Option<&Account>) -> Self {
        let mut command = Command::new(session.get_program());
        account.into_iter().for_each(|account| account.impose_on(&mut command, false));
        let runtime_dir = session.get_envs().filter(|(name, _)| *name == "XDG_RUNTIME_DIR");
        command.envs(runtime_dir.filter_map(|(name, value)| Some((name, value?))));
        command.arg("--sweep").stdout(Stdio::null()).stderr(Stdio::null());
        Self(command)
    }

    /// A session that exits has cleared up after itself. For any other, this first ends every descendant.
    pub fn run_after(self, status: ExitStatus, children: &mut Children) {
        let sweep = || -> Result<bool> {
            children.end_all()?;
            let pid = children.spawn(self.0)?;
            Ok(children.await_end(pid, PATIENCE)?)
        };
        if let Some(Err(error)) = status.code().is_none().then(sweep) {
            tracing::warn!("cannot remove the sockets of a killed desktop: {error:#}");
        }
    }
}
