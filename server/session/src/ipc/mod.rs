//! The IPC of i3 and sway, so that their scripts and tools can drive a session. See `docs/scripting.md`.

mod barrier;
mod clients;
mod events;
mod job;
mod json;
pub mod language;
mod marks;
pub mod snapshot;
mod socket;
pub mod wire;

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use serde_json::{Value, json};
use smithay::reexports::calloop::Readiness;

use self::clients::IpcClients;
use self::job::IpcJob;
use self::snapshot::SnapshotSource;
pub use self::socket::IpcListener;
use self::wire::{IpcFramingError, IpcRequest};
use crate::clock::SessionClock;
use crate::engine::Engine;
use crate::programs::SessionPrograms;
use crate::reactor::Reactor;
use crate::scene::Scene;
use crate::wm::WmConnection;
use crate::x11::Xwayland;

/// The most requests of one script in a turn. Then the desktop gets its own turn, however fast the script sends.
const REQUESTS_PER_TURN: usize = 16;

/// The parts that scripts' commands act on. A script can change nothing else.
pub struct CommandTargets<'a> {
    pub engine: &'a mut Engine,
    pub programs: &'a mut SessionPrograms,
    pub wm: &'a mut WmConnection,
    pub xwayland: &'a mut Xwayland,
    pub scene: &'a Scene,
    /// All the terminal's input so far has been delivered.
    pub input_is_drained: bool,
}

impl CommandTargets<'_> {
    fn source(&self) -> SnapshotSource<'_> {
        SnapshotSource { engine: self.engine, scene: self.scene, xwayland: self.xwayland }
    }
}

/// A request that has had to wait.
struct PendingRequest {
    kind: u32,
    job: IpcJob,
}

pub struct IpcServer {
    clock: SessionClock,
    clients: IpcClients,
    /// The waiting request of each script that has one. Its later requests wait too, since replies keep their order.
    pending: BTreeMap<u64, PendingRequest>,
    /// Some script has a request to be read or finished, or something to be written.
    busy: bool,
}

impl IpcServer {
    pub fn new(clock: SessionClock) -> Self {
        Self { clock, clients: IpcClients::default(), pending: BTreeMap::new(), busy: false }
    }

    pub fn accept(&mut self, listener: &IpcListener, reactor: &Reactor) -> io::Result<()> {
        self.clients.add(listener.accept()?, reactor)?;
        self.busy = true;
        Ok(())
    }

    /// Notes that a script's socket has become readable or writable.
    pub fn handle_readiness(&mut self, id: u64, readiness: Readiness) {
        if let Some(connection) = self.clients.connection(id) {
            connection.handle_readiness(readiness);
            self.busy = true;
        }
    }

    /// Notes that the desktop may have changed since subscribers were last told of it.
    pub fn mark_stale(&mut self) {
        self.clients.mark_stale();
    }

    /// Sends subscribers an event for each change to the desktop.
    pub fn publish_changes(&mut self, engine: &Engine, scene: &Scene, xwayland: &Xwayland) {
        self.clients.publish_changes(SnapshotSource { engine, scene, xwayland });
    }

    /// Returns whether [`Self::serve`] has anything to do.
    pub fn has_work(&self) -> bool {
        self.busy || self.clients.needs_turn
    }

    pub fn deadline(&self) -> Option<Duration> {
        let jobs = self.pending.values().filter_map(|pending| pending.job.deadline());
        jobs.chain(self.clients.needs_turn.then_some(Duration::ZERO)).min()
    }

    /// Gives each script its turn, and drops those that have finished.
    pub fn serve(&mut self, targets: &mut CommandTargets<'_>, reactor: &Reactor) {
        self.clients.needs_turn = false;
        for id in self.clients.ids() {
            let mut steps = 0;
            while steps < REQUESTS_PER_TURN && self.step(id, targets) {
                steps += 1;
            }
            self.clients.needs_turn |= steps == REQUESTS_PER_TURN;
        }
        self.clients.remove_finished(|id| self.pending.contains_key(&id), reactor);
        self.busy = !self.pending.is_empty();
    }

    /// Takes one step with a script. Returns false if the script has to wait.
    fn step(&mut self, id: u64, targets: &mut CommandTargets<'_>) -> bool {
        let Some(connection) = self.clients.connection(id) else { return false };
        connection.flush();
        if self.pending.contains_key(&id) {
            return self.advance_pending(id, targets);
        }
        match connection.receive() {
            Ok(None) | Err(IpcFramingError::NotIpc) => return false,
            Ok(Some(request)) => self.handle_request(id, request, targets),
            Err(IpcFramingError::TooLong { kind }) => self.refuse(id, kind, "the message is longer than 256 KiB"),
        }
        true
    }

    fn handle_request(&mut self, id: u64, IpcRequest { kind, payload }: IpcRequest, targets: &mut CommandTargets<'_>) {
        let text = std::str::from_utf8(&payload).map(|text| text.trim_end_matches('\0'));
        let Some(text) = text.ok().filter(|text| !text.contains('\0')) else {
            return self.refuse(id, kind, "the message is not UTF-8 text");
        };
        let now = self.clock.now();
        let reply = match kind {
            wire::RUN_COMMAND => return self.start_job(id, kind, IpcJob::commands(language::parse(text)), targets),
            wire::SEND_TICK => return self.start_job(id, kind, IpcJob::barrier(Some(text.into()), now), targets),
            wire::SYNC => return self.start_job(id, kind, IpcJob::barrier(None, now), targets),
            wire::REPLACE_WM => match replace_wm(text, now, targets) {
                Ok(()) => return self.start_job(id, kind, IpcJob::replacement(), targets),
                Err(error) => json::command_result(Err(format!("{error:#}"))),
            },
            wire::SUBSCRIBE => match events::parse_topics(text) {
                Ok(topics) => return self.clients.subscribe(id, topics, targets.source()),
                Err(cause) => return self.refuse(id, kind, &cause),
            },
            wire::GET_TREE => self.clients.snapshot(targets.source()).tree(),
            wire::GET_WORKSPACES => self.clients.snapshot(targets.source()).workspace_list(),
            wire::GET_OUTPUTS => self.clients.snapshot(targets.source()).output_list(),
            wire::GET_MARKS => self.clients.marks.all().collect(),
            wire::GET_VERSION => json::version(),
            wire::GET_BINDING_STATE => json!({ "name": targets.engine.binding_mode() }),
            _ => json::command_result(Err(format!("messages of type {kind} are not supported"))),
        };
        self.clients.send(id, kind, &reply);
    }

    fn start_job(&mut self, id: u64, kind: u32, job: IpcJob, targets: &mut CommandTargets<'_>) {
        self.pending.insert(id, PendingRequest { kind, job });
        self.advance_pending(id, targets);
    }

    /// Carries a script's waiting request on, and replies if it is done. Returns whether it is.
    fn advance_pending(&mut self, id: u64, targets: &mut CommandTargets<'_>) -> bool {
        let Some(PendingRequest { kind, job }) = self.pending.get_mut(&id) else { return false };
        let Some(replies) = job.advance(self.clock, &mut self.clients, targets) else { return false };
        let kind = *kind;
        self.pending.remove(&id);
        self.reply(id, kind, replies);
        true
    }

    fn refuse(&mut self, id: u64, kind: u32, cause: &str) {
        self.reply(id, kind, vec![json::parse_error(cause)]);
    }

    /// Sends the replies to a request: as a list for `RUN_COMMAND`, and else the only one.
    fn reply(&mut self, id: u64, kind: u32, mut replies: Vec<Value>) {
        let body = if kind == wire::RUN_COMMAND { replies.into() } else { replies.pop().unwrap_or_default() };
        self.clients.send(id, kind, &body);
    }
}

/// Starts the trial of the WM that a `REPLACE_WM` request names, and retires the one in charge.
fn replace_wm(request: &str, now: Duration, targets: &mut CommandTargets<'_>) -> anyhow::Result<()> {
    #[derive(serde::Deserialize)]
    struct Wanted {
        command: String,
        folder: std::path::PathBuf,
    }
    let Wanted { command, folder } = serde_json::from_str(request)?;
    targets.programs.replace_wm(&command, &folder, now)?;
    targets.wm.retire(targets.engine);
    Ok(())
}
