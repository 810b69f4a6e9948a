//! A request that may have to wait. Its commands run one after another, each until its effect is applied.

use std::collections::VecDeque;
use std::time::Duration;

use serde_json::Value;

use super::barrier::Barrier;
use super::desktop::{Desktop, Window};
use super::events::{self, Topic};
use super::json;
use super::language::{Action, Step, Switch, WmAction};
use crate::engine::{CONFIGURE_TIMEOUT, IpcCommand, MAX_WORKSPACES, Milestone, WindowId};
use crate::session::Session;

const PATIENCE: Duration = Duration::from_secs(5);

type Outcome = Result<(), String>;

enum Wait {
    /// The action, if any, comes after it.
    Barrier(Barrier, Option<Action>),
    /// An application may ask its user first, so this is given up soon, and that is no failure.
    Closing(Vec<WindowId>),
    Answers(Vec<u32>, Outcome),
    /// For what the WM goes on to do about it.
    Settling(Milestone, Outcome),
    /// The supervisor keeps the time.
    Replacement,
    Over(Outcome),
}

#[derive(Default)]
pub struct Job {
    steps: VecDeque<Step>,
    /// `None` for the focused window.
    selected: Option<Vec<WindowId>>,
    /// With the time at which to give up.
    wait: Option<(Wait, Duration)>,
    /// To publish once the barrier is passed.
    tick: Option<String>,
    replies: Vec<Value>,
}

impl Job {
    pub fn commands(steps: Vec<Step>) -> Self {
        Self { steps: steps.into(), ..Self::default() }
    }

    pub fn barrier(tick: Option<String>, now: Duration) -> Self {
        Self { wait: Some((Wait::Barrier(Barrier::START, None), now + PATIENCE)), tick, ..Self::default() }
    }

    pub fn replacement() -> Self {
        Self { wait: Some((Wait::Replacement, Duration::MAX)), ..Self::default() }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.wait.as_ref().map(|(_, deadline)| *deadline).filter(|&deadline| deadline < Duration::MAX)
    }

    /// Once it is done, gives a reply for each command.
    pub fn advance(&mut self, session: &mut Session) -> Option<Vec<Value>> {
        loop {
            let now = session.now();
            if let Some((wait, deadline)) = self.wait.take() {
                match self.check(wait, now >= deadline, session) {
                    Wait::Over(outcome) => self.replies.push(json::outcome(outcome)),
                    wait if now >= deadline => self.time_out(wait, session),
                    wait => {
                        self.wait = Some((wait, deadline));
                        return None;
                    }
                }
            }
            match self.steps.pop_front() {
                None => return Some(std::mem::take(&mut self.replies)),
                Some(Step::Invalid(cause)) => self.replies.push(json::parse_error(&cause)),
                Some(Step::Select(criteria)) => {
                    self.selected = criteria.map(|criteria| {
                        let desktop = session.desktop();
                        let matching = desktop.windows.iter().rev().filter(|window| criteria.matches(window, &desktop));
                        matching.map(|window| window.id).collect()
                    });
                }
                Some(Step::Act(action)) => {
                    let wait = self.begin(action, session).unwrap_or_else(|cause| Wait::Over(Err(cause)));
                    let patience = if let Wait::Closing(_) = wait { CONFIGURE_TIMEOUT } else { PATIENCE };
                    self.wait = Some((wait, now + patience));
                }
            }
        }
    }

    fn begin(&self, action: Action, session: &mut Session) -> Result<Wait, String> {
        if self.selected.as_ref().is_some_and(Vec::is_empty) {
            return Err("no window matches the criteria".into());
        }
        Ok(match action {
            Action::Exec(command) => {
                Wait::Over(session.programs.run(&command).map_err(|error| format!("cannot start /bin/sh: {error}")))
            }
            Action::Exit => {
                session.programs.end_session();
                Wait::Over(Ok(()))
            }
            Action::Kill => {
                let targets = self.targets(session);
                if targets.is_empty() {
                    return Err(NO_WINDOW.into());
                }
                targets.iter().for_each(|&id| session.close_window(id));
                Wait::Closing(targets)
            }
            Action::Wm(action) => {
                let targets = self.targets(session);
                let is_involved = |id: &WindowId| targets.contains(id) || session.engine.focus() == Some(*id);
                let desktop = session.desktop_with(session.engine.stack().filter(is_involved));
                let mut windows: Vec<_> = targets.into_iter().map(|id| desktop.window(id)).collect();
                if windows.is_empty() {
                    windows.push(None);
                }
                let errands: Result<Vec<_>, _> =
                    windows.into_iter().map(|window| errand(&action, window, &desktop)).collect();
                Wait::Answers(errands?.into_iter().map(|errand| session.engine.send_command(errand)).collect(), Ok(()))
            }
            Action::Mark { .. } | Action::Unmark(_) | Action::Nop => Wait::Barrier(Barrier::START, Some(action)),
        })
    }

    fn check(&mut self, wait: Wait, late: bool, session: &mut Session) -> Wait {
        match wait {
            Wait::Barrier(mut barrier, action) => match barrier.advance(session) {
                true => Wait::Over(self.after_barrier(action, session)),
                false => Wait::Barrier(barrier, action),
            },
            Wait::Replacement => {
                session.programs.poll_replacement(session.engine.has_proven_wm()).map_or(wait, Wait::Over)
            }
            Wait::Closing(_) if late => Wait::Over(Ok(())),
            Wait::Closing(ids) => {
                match ids.iter().all(|&id| session.windows.get(id).is_none()) && session.engine.is_settled() {
                    true => Wait::Over(Ok(())),
                    false => Wait::Closing(ids),
                }
            }
            Wait::Answers(mut serials, mut outcome) => {
                serials.retain(|&serial| {
                    session.engine.take_reply(serial).map(|answer| outcome = outcome.clone().and(answer)).is_none()
                });
                match serials.is_empty() {
                    true => self.check(Wait::Settling(session.engine.milestone(), outcome), late, session),
                    false => Wait::Answers(serials, outcome),
                }
            }
            Wait::Settling(milestone, outcome) if late || session.engine.has_reached(milestone) => Wait::Over(outcome),
            wait => wait,
        }
    }

    fn after_barrier(&mut self, action: Option<Action>, session: &mut Session) -> Outcome {
        session.publish_changes();
        match (action, &self.targets(session)[..]) {
            (Some(Action::Mark { .. }), [_, _, ..]) => {
                return Err("a mark goes on one window, and several match".into());
            }
            (Some(Action::Mark { .. }), []) if self.selected.is_some() => return Err("the window has closed".into()),
            (Some(Action::Mark { name, add, toggle }), bearer) => {
                session.ipc.marks.mark(bearer.first().copied(), &name, add, toggle)?;
            }
            (Some(Action::Unmark(name)), _) => session.ipc.marks.unmark(name.as_deref(), self.selected.as_deref()),
            _ => {
                self.tick
                    .take()
                    .into_iter()
                    .for_each(|text| session.ipc.publish(Topic::Tick, &events::tick(false, &text)));
                return Ok(());
            }
        }
        session.ipc.stale = true;
        session.publish_changes();
        Ok(())
    }

    /// The commands that follow may rest on this one, so they are dropped.
    fn time_out(&mut self, wait: Wait, session: &mut Session) {
        if let Wait::Answers(serials, _) = wait {
            serials.into_iter().for_each(|serial| session.engine.cancel_command(serial));
        }
        self.steps.clear();
        let cause = format!("timed out after {} s: the window manager does not answer", PATIENCE.as_secs());
        self.replies.push(json::outcome(Err(cause)));
    }

    fn targets(&self, session: &Session) -> Vec<WindowId> {
        let mut targets = self.selected.clone().unwrap_or_else(|| session.engine.focus().into_iter().collect());
        targets.retain(|&id| session.engine.placement(id).is_some());
        targets
    }
}

const NO_WINDOW: &str = "there is no window for this command; focus one, or choose one with criteria";

/// Puts a command as the WM's protocol has it.
fn errand(action: &WmAction, window: Option<&Window>, desktop: &Desktop) -> Result<IpcCommand, String> {
    let workspace = |destination| {
        let name = desktop.resolve(destination).ok_or("there is no workspace to go back to")?;
        let fits = desktop.workspaces.len() < MAX_WORKSPACES || desktop.workspaces.iter().any(|w| w.name == name);
        if fits { Ok(name) } else { Err(format!("there are {MAX_WORKSPACES} workspaces already")) }
    };
    let switch = |switch, is_on: bool| {
        String::from(if switch == Switch::Enable || (switch == Switch::Toggle && !is_on) {
            "enable"
        } else {
            "disable"
        })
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
