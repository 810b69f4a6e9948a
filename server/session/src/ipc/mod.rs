//! The IPC of i3 and sway, so that their scripts and tools can drive a session. See `docs/scripting.md`.

mod barrier;
pub mod desktop;
mod events;
mod job;
mod json;
pub mod language;
mod marks;
mod socket;
pub mod wire;

use std::collections::BTreeMap;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use desktop::Desktop;
use events::Topic;
use job::Job;
use serde_json::{Value, json};
use smithay::reexports::calloop::generic::Generic;
use smithay::reexports::calloop::{Interest, Mode, PostAction, RegistrationToken};
pub use socket::Listener;
use socket::Pipe;
use wire::{Fault, Request};

use crate::session::Session;

const MAX_SCRIPTS: usize = 256;
/// Then the desktop gets a turn, however fast a script sends.
const REQUESTS_PER_TURN: usize = 16;

struct Script {
    pipe: Pipe,
    watcher: RegistrationToken,
    topics: Vec<Topic>,
    /// With the type of its request. Later requests wait for it, since replies keep their order.
    job: Option<(u32, Job)>,
}

#[derive(Default)]
pub struct Ipc {
    /// The desktop may have changed since subscribers last heard.
    pub stale: bool,
    scripts: BTreeMap<u64, Script>,
    last_script: u64,
    /// Some script has a request to be read or finished, or something to be written.
    busy: bool,
    /// Some script has used up its turn.
    interrupted: bool,
    marks: marks::Marks,
    /// What subscribers last heard. `None` while there is none, so that the desktop does no work for them.
    published: Option<Desktop>,
}

impl Ipc {
    pub fn deadline(&self) -> Option<Duration> {
        let jobs = self.scripts.values().filter(|_| self.busy).filter_map(|script| script.job.as_ref()?.1.deadline());
        jobs.chain(self.interrupted.then_some(Duration::ZERO)).min()
    }

    fn publish(&mut self, topic: Topic, event: &Value) {
        let message = wire::encode(wire::EVENT | topic as u32, event);
        for script in self.scripts.values_mut().filter(|script| script.topics.contains(&topic)) {
            script.pipe.send(&message);
            self.interrupted |= script.pipe.is_finished();
        }
    }

    fn send(&mut self, id: u64, kind: u32, body: &Value) {
        self.scripts.get_mut(&id).into_iter().for_each(|script| script.pipe.send(&wire::encode(kind, body)));
    }
}

impl Session {
    pub fn accept_script(&mut self, listener: &Listener) -> io::Result<()> {
        let stream = Rc::new(listener.accept()?);
        if self.ipc.scripts.len() == MAX_SCRIPTS {
            return Err(io::Error::other(format!("{MAX_SCRIPTS} are connected already")));
        }
        let id = self.ipc.last_script + 1;
        let source = Generic::new(stream.clone(), Interest::BOTH, Mode::Edge);
        let watcher = self.events.insert_source(source, move |readiness, _, session| {
            if let Some(script) = session.ipc.scripts.get_mut(&id) {
                script.pipe.readable |= readiness.readable || readiness.error;
                script.pipe.writable |= readiness.writable || readiness.error;
                session.ipc.busy = true;
            }
            Ok(PostAction::Continue)
        });
        let watcher = watcher.map_err(|refusal| refusal.error)?;
        self.ipc.scripts.insert(id, Script { pipe: Pipe::new(stream), watcher, topics: Vec::new(), job: None });
        (self.ipc.last_script, self.ipc.busy) = (id, true);
        Ok(())
    }

    /// True if it did anything that the engine may have to act on. Scripts never see half a transaction.
    pub fn run_ipc(&mut self) -> bool {
        if self.engine.is_half_applied() {
            return false;
        }
        self.publish_changes();
        if !(std::mem::take(&mut self.ipc.interrupted) | self.ipc.busy) {
            return false;
        }
        // Applications hear of an effect before the script does.
        self.flush_clients();
        for id in self.ipc.scripts.keys().copied().collect::<Vec<_>>() {
            self.ipc.interrupted |= (0..REQUESTS_PER_TURN).all(|_| self.serve_script(id));
        }
        let gone = self.ipc.scripts.extract_if(.., |_, script| script.job.is_none() && script.pipe.is_finished());
        gone.for_each(|(_, script)| self.events.remove(script.watcher));
        self.ipc.busy = self.ipc.scripts.values().any(|script| script.job.is_some());
        self.ipc.published.take_if(|_| self.ipc.scripts.values().all(|script| script.topics.is_empty()));
        true
    }

    fn publish_changes(&mut self) {
        if !std::mem::take(&mut self.ipc.stale) {
            return;
        }
        self.ipc.marks.keep_open(|id| self.windows.get(id).is_some());
        if let Some(old) = self.ipc.published.take() {
            let new = self.desktop();
            events::changes(&old, &new).into_iter().for_each(|(topic, event)| self.ipc.publish(topic, &event));
            self.ipc.published = Some(new);
        }
    }

    /// Takes one step with a script. False if it has to wait.
    fn serve_script(&mut self, id: u64) -> bool {
        let Some(script) = self.ipc.scripts.get_mut(&id) else { return false };
        script.pipe.flush();
        if let Some((kind, job)) = script.job.take() {
            return self.advance_job(id, kind, job);
        }
        match script.pipe.receive() {
            Ok(None) | Err(Fault::NotIpc) => return false,
            Ok(Some(request)) => self.handle_request(id, request),
            Err(Fault::TooLong { kind }) => self.refuse_request(id, kind, "the message is longer than 256 KiB"),
        }
        true
    }

    fn start_job(&mut self, id: u64, kind: u32, job: Job) {
        self.advance_job(id, kind, job);
    }

    fn advance_job(&mut self, id: u64, kind: u32, mut job: Job) -> bool {
        let Some(replies) = job.advance(self) else {
            if let Some(script) = self.ipc.scripts.get_mut(&id) {
                script.job = Some((kind, job));
            }
            return false;
        };
        self.reply(id, kind, replies);
        true
    }

    fn handle_request(&mut self, id: u64, Request { kind, payload }: Request) {
        let text = std::str::from_utf8(&payload).map(|text| text.trim_end_matches('\0'));
        let Some(text) = text.ok().filter(|text| !text.contains('\0')) else {
            return self.refuse_request(id, kind, "the message is not UTF-8 text");
        };
        let reply = match kind {
            wire::RUN_COMMAND => return self.start_job(id, kind, Job::commands(language::parse(text))),
            wire::SEND_TICK => return self.start_job(id, kind, Job::barrier(Some(text.into()), self.now())),
            wire::SYNC => return self.start_job(id, kind, Job::barrier(None, self.now())),
            wire::REPLACE_WM => match self.replace_wm(text) {
                Ok(()) => return self.start_job(id, kind, Job::replacement()),
                Err(error) => json::outcome(Err(format!("{error:#}"))),
            },
            wire::SUBSCRIBE => return self.subscribe(id, text),
            wire::GET_TREE => self.desktop().tree(),
            wire::GET_WORKSPACES => self.desktop().workspace_list(),
            wire::GET_OUTPUTS => self.desktop().output_list(),
            wire::GET_MARKS => self.ipc.marks.all().collect(),
            wire::GET_VERSION => json::version(),
            wire::GET_BINDING_STATE => json!({ "name": self.engine.binding_mode() }),
            _ => json::outcome(Err(format!("messages of type {kind} are not supported"))),
        };
        self.ipc.send(id, kind, &reply);
    }

    fn replace_wm(&mut self, request: &str) -> anyhow::Result<()> {
        #[derive(serde::Deserialize)]
        struct Wanted {
            command: String,
            folder: std::path::PathBuf,
        }
        let Wanted { command, folder } = serde_json::from_str(request)?;
        self.programs.replace_wm(&command, &folder, self.now())?;
        self.retire_manager();
        Ok(())
    }

    fn subscribe(&mut self, id: u64, text: &str) {
        let topics = match events::parse_topics(text) {
            Ok(topics) => topics,
            Err(cause) => return self.refuse_request(id, wire::SUBSCRIBE, &cause),
        };
        self.ipc.published = self.ipc.published.take().or_else(|| Some(self.desktop()));
        self.ipc.scripts.get_mut(&id).into_iter().for_each(|script| script.pipe.send(&wire::subscribed()));
        if topics.contains(&Topic::Tick) {
            self.ipc.send(id, wire::EVENT | Topic::Tick as u32, &events::tick(true, ""));
        }
        let Some(script) = self.ipc.scripts.get_mut(&id) else { return };
        for topic in topics {
            script.topics.extend((!script.topics.contains(&topic)).then_some(topic));
        }
    }

    fn refuse_request(&mut self, id: u64, kind: u32, cause: &str) {
        self.reply(id, kind, vec![json::parse_error(cause)]);
    }

    /// Only a command's reply is a list.
    fn reply(&mut self, id: u64, kind: u32, mut replies: Vec<Value>) {
        let body = if kind == wire::RUN_COMMAND { replies.into() } else { replies.pop().unwrap_or_default() };
        self.ipc.send(id, kind, &body);
    }
}
