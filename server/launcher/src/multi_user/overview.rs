//! What `wayrayctl` asks of the directory: the group's sessions and servers, and whether this one takes new desktops.

use std::fs;
use std::io::ErrorKind;

use anyhow::{Context, Result, bail};
use wayray_protocol::login::control::{Response, Servers, SessionRow};
use wayray_protocol::login::directory::{Answer, Identity, Listing, QuestionId, Standing};

use super::Server;
use super::audit::audit;
use super::clock::{now, seconds_since_1970};
use super::control::{done, refusal};
use super::control_socket::State;
use super::directory::Reply;
use super::sessions::{Phase, Session};
use crate::store::replace_file;

impl Session {
    pub fn row(&self) -> SessionRow {
        let state = match self.phase {
            Phase::Ending(_) => "ending",
            _ if self.terminal.is_some() => "attached",
            Phase::Launching(_) | Phase::Loading if !self.was_shown => "starting",
            _ => "detached",
        };
        SessionRow {
            id: self.id.clone(),
            user: self.record.user.clone(),
            uid: self.record.uid,
            state: state.into(),
            terminal: self.terminal.map(|terminal| terminal.id),
            address: self.terminal.map(|terminal| terminal.address),
            started: self.record.started,
            detached_seconds: self.record.detached_since.map(|since| now().as_secs().saturating_sub(since / 1000)),
            ..SessionRow::default()
        }
    }
}

impl Server {
    pub(super) fn standing(&self) -> Standing {
        let (cluster, max_sessions) = (&self.config.cluster, self.config.limits.max_sessions);
        let (weight, start_without_etcd) = (cluster.weight, cluster.start_without_etcd);
        Standing { draining: self.is_draining, max_sessions, weight, start_without_etcd }
    }

    /// It lasts through a restart, since maintenance usually has one.
    pub(super) fn drain(&mut self, draining: bool) -> Result<()> {
        let path = self.folders.draining();
        if draining {
            replace_file(&path, b"", 0o600)?;
        } else if let Some(error) = fs::remove_file(&path).err().filter(|error| error.kind() != ErrorKind::NotFound) {
            return Err(error).with_context(|| format!("cannot remove {path:?}"));
        }
        if std::mem::replace(&mut self.is_draining, draining) != draining {
            audit(if draining { "drain" } else { "undrain" }, &[("sessions", &self.sessions.len())]);
        }
        Ok(())
    }

    pub(super) fn await_reply(&self, reply: Reply, by: u32) -> Result<State> {
        match reply {
            Reply::Now(answer) => self.conclude(answer, by),
            Reply::Later(id) => Ok(State::AwaitingDirectory(id)),
        }
    }

    /// For a request that has changed the store, which in a group is done only once etcd has it.
    pub(super) fn await_store(&mut self) -> Result<State> {
        self.send_writes().map_or_else(|| Ok(done()), |reply| self.await_reply(reply, 0))
    }

    pub(super) fn answer_caller(&mut self, question: QuestionId, answer: Answer) {
        let awaits =
            |state: &State| matches!(state, State::AwaitingDirectory(id) | State::Seeking(id, _) if *id == question);
        let Some(index) = self.control.callers.iter().position(|caller| awaits(&caller.state)) else { return };
        let state = match &self.control.callers[index].state {
            State::Seeking(_, sought) => self.seek(sought.clone(), Reply::Now(answer)),
            _ => self.conclude(answer, self.control.callers[index].uid),
        };
        self.control.callers[index].state = state.unwrap_or_else(refusal);
    }

    fn conclude(&self, answer: Answer, by: u32) -> Result<State> {
        Ok(match answer {
            Answer::Sessions(others) => State::answer(&Response::Sessions(self.session_rows(others, by))),
            Answer::Servers(mut rows) => {
                rows.insert(0, self.standing().row(&self.identity(), self.sessions.len()));
                let trouble = self.group.as_ref().and_then(|group| group.trouble.clone());
                State::answer(&Response::Servers(Servers { rows, is_group: self.group.is_some(), trouble }))
            }
            Answer::Written(true) => done(),
            Answer::Written(false) | Answer::Verdict(_) => bail!("another server has just changed that; look again"),
            Answer::Failed(cause) => bail!(cause.replace(char::is_control, " ")),
        })
    }

    fn identity(&self) -> Identity {
        let alone = || {
            let name = nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
            Identity { name, address: self.config.listen.to_string(), site: String::new() }
        };
        self.group.as_ref().map_or_else(alone, |group| group.identity.clone())
    }

    fn session_rows(&self, others: Vec<Listing>, by: u32) -> Vec<SessionRow> {
        let (name, time) = (self.identity().name, seconds_since_1970());
        let stale = self.group.as_ref().is_some_and(|group| group.trouble.is_some());
        let own = self.sessions.values().map(|session| SessionRow { server: name.clone(), ..session.row() });
        let others = others.into_iter().map(|Listing { row, detached_at }| SessionRow {
            detached_seconds: detached_at.map(|at| time.saturating_sub(at)),
            stale,
            ..row
        });
        let mut rows: Vec<_> = own.chain(others).filter(|row| by == 0 || row.uid == by).collect();
        rows.sort_by_key(|row| (row.uid, row.started));
        for of_one_user in rows.chunk_by_mut(|a, b| a.uid == b.uid) {
            let duplicate = of_one_user.len() > 1;
            of_one_user.iter_mut().for_each(|row| row.duplicate = duplicate);
        }
        rows
    }
}
