//! Removes the sockets and files that a killed session could not. They lie in folders that the user can write, so it
//! is `wayray-session --sweep` that does it, as that user.

use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::Result;

use crate::account::Account;
use crate::children::Children;

const SWEEP_TIMEOUT: Duration = Duration::from_secs(3);

/// The command that sweeps up after one session.
pub struct Sweeper(Command);

impl Sweeper {
    /// Prepares the command for `session`, which runs as `account`, or with none as this process does.
    pub fn new(session: &Command, account: Option<&Account>) -> Self {
        let mut command = Command::new(session.get_program());
        if let Some(account) = account {
            account.apply_to(&mut command, false);
        }
        if let Some((name, Some(value))) = session.get_envs().find(|(name, _)| *name == "XDG_RUNTIME_DIR") {
            command.env(name, value);
        }
        command.arg("--sweep").stdout(Stdio::null()).stderr(Stdio::null());
        Self(command)
    }

    /// Ends every descendant and then sweeps, if a signal killed the session. One that exits has cleared up after
    /// itself.
    pub fn run_after(self, status: ExitStatus, children: &mut Children) {
        if status.code().is_none()
            && let Err(error) = self.sweep(children)
        {
            tracing::warn!("cannot remove the sockets of a killed desktop: {error:#}");
        }
    }

    fn sweep(self, children: &mut Children) -> Result<()> {
        children.terminate_all()?;
        let pid = children.spawn(self.0)?;
        children.wait_for_exit(pid, SWEEP_TIMEOUT)?;
        Ok(())
    }
}
