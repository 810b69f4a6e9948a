//! A request that may have to wait. Its commands run one after another, each until its effect is applied.

use std::collections::VecDeque;
use std::time::Duration;

use serde_json::Value;

use super::barrier::IpcBarrier;
use super::clients::IpcClients;
use super::events::{self, Topic};
use super::language::{IpcAction, Statement, SwitchArgument, WmAction};
use super::snapshot::{DesktopSnapshot, WindowSnapshot};
use super::{CommandTargets, json};
use crate::clock::SessionClock;
use crate::engine::{CONFIGURE_TIMEOUT, Engine, IpcCommand, MAX_WORKSPACES, Milestone, WindowId};

const COMMAND_TIMEOUT: Duration = Duration::from_secs(5);
const NO_WINDOW: &str = "there is no window for this command; focus one, or choose one with criteria";

/// The thing that the running command waits for.
enum JobWait {
    /// The command waits for a barrier, and the action, if any, comes after that.
    Barrier(IpcBarrier, Option<IpcAction>),
    /// These windows are to close. An application may ask its user first, so this is given up soon, and with no error.
    Closing(Vec<WindowId>),
    /// The WM is to reply to the commands with these serials. The result is that of its replies so far.
    Replies(Vec<u32>, Result<(), String>),
    /// The WM has replied, and is to finish whatever it goes on to do about the command.
    Settling(Milestone, Result<(), String>),
    /// A new WM is on trial. Its supervisor keeps the time.
    Replacement,
    Done(Result<(), String>),
}

#[derive(Default)]
pub struct IpcJob {
    statements: VecDeque<Statement>,
    /// The windows that criteria have chosen, or `None` for the focused window.
    selected: Option<Vec<WindowId>>,
    /// The running command's wait, and the time at which to give that up.
    wait: Option<(JobWait, Duration)>,
    /// The payload of the tick to publish once the barrier is passed.
    tick: Option<String>,
    replies: Vec<Value>,
}

impl IpcJob {
    pub fn commands(statements: Vec<Statement>) -> Self {
        Self { statements: statements.into(), ..Self::default() }
    }

    pub fn barrier(tick: Option<String>, now: Duration) -> Self {
        Self { wait: Some((JobWait::Barrier(IpcBarrier::START, None), now + COMMAND_TIMEOUT)), tick, ..Self::default() }
    }

    pub fn replacement() -> Self {
        Self { wait: Some((JobWait::Replacement, Duration::MAX)), ..Self::default() }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.wait.as_ref().map(|(_, deadline)| *deadline).filter(|&deadline| deadline < Duration::MAX)
    }

    /// Runs commands until one has to wait. Returns a reply for each, once all are done.
    pub fn advance(
        &mut self,
        clock: SessionClock,
        clients: &mut IpcClients,
        targets: &mut CommandTargets<'_>,
    ) -> Option<Vec<Value>> {
        loop {
            let now = clock.now();
            if let Some((wait, deadline)) = self.wait.take() {
                let is_late = now >= deadline;
                match self.poll_wait(wait, now, is_late, clients, targets) {
                    JobWait::Done(result) => self.replies.push(json::command_result(result)),
                    wait if is_late => self.time_out(wait, targets.engine),
                    wait => {
                        self.wait = Some((wait, deadline));
                        return None;
                    }
                }
            }
            match self.statements.pop_front() {
                None => return Some(std::mem::take(&mut self.replies)),
                Some(Statement::Invalid(cause)) => self.replies.push(json::parse_error(&cause)),
                Some(Statement::Select(criteria)) => {
                    self.selected = criteria.map(|criteria| {
                        let desktop = clients.snapshot(targets.source());
                        let matching = desktop.windows.iter().rev().filter(|window| criteria.matches(window, &desktop));
                        matching.map(|window| window.id).collect()
                    });
                }
                Some(Statement::Act(action)) => {
                    let wait = self.begin(action, clients, targets).unwrap_or_else(|cause| JobWait::Done(Err(cause)));
                    let timeout = if let JobWait::Closing(_) = wait { CONFIGURE_TIMEOUT } else { COMMAND_TIMEOUT };
                    self.wait = Some((wait, now + timeout));
                }
            }
        }
    }

    /// Starts an action, and returns what it waits for.
    fn begin(
        &self,
        action: IpcAction,
        clients: &IpcClients,
        targets: &mut CommandTargets<'_>,
    ) -> Result<JobWait, String> {
        if self.selected.as_ref().is_some_and(Vec::is_empty) {
            return Err("no window matches the criteria".into());
        }
        Ok(match action {
            IpcAction::Exec(command) => {
                JobWait::Done(targets.programs.run(&command).map_err(|error| format!("cannot start /bin/sh: {error}")))
            }
            IpcAction::Exit => {
                targets.programs.end_session();
                JobWait::Done(Ok(()))
            }
            IpcAction::Kill => {
                let windows = self.windows(targets.engine);
                if windows.is_empty() {
                    return Err(NO_WINDOW.into());
                }
                for &id in &windows {
                    targets.scene.close_window(id, targets.xwayland);
                }
                JobWait::Closing(windows)
            }
            IpcAction::Wm(action) => {
                let commands = self.wm_commands(&action, clients, targets)?;
                let mut serials = Vec::new();
                for command in commands {
                    serials.push(targets.engine.send_command(command));
                }
                JobWait::Replies(serials, Ok(()))
            }
            IpcAction::Mark { .. } | IpcAction::Unmark(_) | IpcAction::Nop => {
                JobWait::Barrier(IpcBarrier::START, Some(action))
            }
        })
    }

    /// Returns the WM's command for each window that an action applies to, or one for no window.
    fn wm_commands(
        &self,
        action: &WmAction,
        clients: &IpcClients,
        targets: &CommandTargets<'_>,
    ) -> Result<Vec<IpcCommand>, String> {
        let windows = self.windows(targets.engine);
        let involved = targets.engine.stack().filter(|id| windows.contains(id) || targets.engine.focus() == Some(*id));
        let desktop = DesktopSnapshot::take(targets.source(), &clients.marks, involved);
        if windows.is_empty() {
            return Ok(vec![wm_command(action, None, &desktop)?]);
        }
        windows.iter().map(|&id| wm_command(action, desktop.window(id), &desktop)).collect()
    }

    /// Returns what is still to be waited for.
    fn poll_wait(
        &mut self,
        wait: JobWait,
        now: Duration,
        is_late: bool,
        clients: &mut IpcClients,
        targets: &mut CommandTargets<'_>,
    ) -> JobWait {
        match wait {
            JobWait::Barrier(mut barrier, action) => {
                if barrier.advance(now, targets.input_is_drained, targets.engine, targets.xwayland) {
                    JobWait::Done(self.after_barrier(action, clients, targets))
                } else {
                    JobWait::Barrier(barrier, action)
                }
            }
            JobWait::Replacement => {
                targets.programs.poll_replacement(targets.engine.has_proven_wm()).map_or(wait, JobWait::Done)
            }
            JobWait::Closing(ids) => {
                let have_closed = ids.iter().all(|&id| targets.scene.windows().get(id).is_none());
                if is_late || (have_closed && targets.engine.is_settled()) {
                    JobWait::Done(Ok(()))
                } else {
                    JobWait::Closing(ids)
                }
            }
            JobWait::Replies(serials, mut result) => {
                let mut unanswered = Vec::new();
                for serial in serials {
                    match targets.engine.take_reply(serial) {
                        Some(reply) => result = result.and(reply),
                        None => unanswered.push(serial),
                    }
                }
                if !unanswered.is_empty() {
                    return JobWait::Replies(unanswered, result);
                }
                self.poll_wait(JobWait::Settling(targets.engine.milestone(), result), now, is_late, clients, targets)
            }
            JobWait::Settling(milestone, result) if is_late || targets.engine.has_reached(milestone) => {
                JobWait::Done(result)
            }
            JobWait::Settling(..) | JobWait::Done(_) => wait,
        }
    }

    /// Carries out what has waited for the barrier: a change to the marks, or a tick.
    fn after_barrier(
        &mut self,
        action: Option<IpcAction>,
        clients: &mut IpcClients,
        targets: &CommandTargets<'_>,
    ) -> Result<(), String> {
        clients.publish_changes(targets.source());
        match action {
            Some(IpcAction::Mark { name, add, toggle }) => {
                let window = match self.windows(targets.engine)[..] {
                    [] if self.selected.is_some() => return Err("the window has closed".into()),
                    [] => None,
                    [window] => Some(window),
                    _ => return Err("a mark goes on one window, and several match".into()),
                };
                clients.marks.mark(window, &name, add, toggle)?;
            }
            Some(IpcAction::Unmark(name)) => clients.marks.unmark(name.as_deref(), self.selected.as_deref()),
            _ => {
                if let Some(payload) = self.tick.take() {
                    clients.publish(Topic::Tick, &events::tick(false, &payload));
                }
                return Ok(());
            }
        }
        clients.mark_stale();
        clients.publish_changes(targets.source());
        Ok(())
    }

    /// Fails the running command. Those that follow may rest on it, so they are dropped.
    fn time_out(&mut self, wait: JobWait, engine: &mut Engine) {
        if let JobWait::Replies(serials, _) = wait {
            for serial in serials {
                engine.cancel_command(serial);
            }
        }
        self.statements.clear();
        let cause = format!("timed out after {} s: the window manager does not answer", COMMAND_TIMEOUT.as_secs());
        self.replies.push(json::command_result(Err(cause)));
    }

    /// Returns the windows that the running command applies to, of those that are placed.
    fn windows(&self, engine: &Engine) -> Vec<WindowId> {
        let mut windows = self.selected.clone().unwrap_or_else(|| Vec::from_iter(engine.focus()));
        windows.retain(|&id| engine.placement(id).is_some());
        windows
    }
}

/// Returns an action as the WM's protocol has it.
fn wm_command(
    action: &WmAction,
    window: Option<&WindowSnapshot>,
    desktop: &DesktopSnapshot,
) -> Result<IpcCommand, String> {
    let workspace = |destination| {
        let name = desktop.resolve(destination).ok_or("there is no workspace to go back to")?;
        let fits = desktop.workspaces.len() < MAX_WORKSPACES || desktop.workspaces.iter().any(|w| w.name == name);
        if fits { Ok(name) } else { Err(format!("there are {MAX_WORKSPACES} workspaces already")) }
    };
    let switch = |wanted, is_on| match (wanted, is_on) {
        (SwitchArgument::Enable, _) | (SwitchArgument::Toggle, false) => String::from("enable"),
        (SwitchArgument::Disable, _) | (SwitchArgument::Toggle, true) => String::from("disable"),
    };
    let (name, argument) = match (action, window) {
        (WmAction::Workspace(destination), _) => ("workspace", workspace(destination)?),
        (WmAction::Other { name, argument }, _) => (name.as_str(), argument.clone()),
        (_, None) => return Err(NO_WINDOW.into()),
        (WmAction::MoveToWorkspace(destination), _) => ("move_to_workspace", workspace(destination)?),
        (WmAction::Fullscreen(wanted), Some(window)) => ("fullscreen", switch(*wanted, window.fullscreen)),
        (WmAction::Floating(wanted), Some(window)) => ("floating", switch(*wanted, window.floating)),
    };
    Ok(IpcCommand { name: name.into(), argument, window: window.map(|window| window.id) })
}
