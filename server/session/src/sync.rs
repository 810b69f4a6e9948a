//! The shell around the sync barrier.

use std::time::Duration;

use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::shell::xdg::ShellClient;
use wayray_protocol::tab::FromSession;

use crate::barrier::{Barrier, Progress, Step};
use crate::session::Session;

const MAX_WAITING: usize = 4096;

#[derive(Default)]
pub struct SyncState {
    pub barrier: Barrier,
    /// With whether this round waits for its answer.
    clients: Vec<(ShellClient, bool)>,
    /// The screens whose damage the barrier waits for.
    dirty: Vec<usize>,
}

impl SyncState {
    pub fn add_client(&mut self, client: ShellClient) {
        self.clients.push((client, false));
    }

    pub fn remove_client(&mut self, client: &ShellClient) {
        self.clients.retain(|(other, _)| other != client);
    }

    pub fn answered(&mut self, client: &ShellClient) {
        self.clients.iter_mut().filter(|(other, _)| other == client).for_each(|(_, awaited)| *awaited = false);
    }

    pub fn composited(&mut self, place: usize) {
        self.dirty.retain(|&other| other != place);
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.barrier.deadline()
    }

    pub fn reset(&mut self) {
        self.barrier = Barrier::default();
    }
}

impl Session {
    pub fn request_sync(&mut self, id: u64) {
        if self.sync.barrier.backlog() < MAX_WAITING {
            self.sync.barrier.request(id);
        } else {
            tracing::warn!("ignoring a sync: {MAX_WAITING} are waiting already");
        }
    }

    pub fn run_barrier(&mut self) {
        while let Some(step) = self.sync.barrier.poll(self.now(), self.progress()) {
            match step {
                Step::Ping => {
                    self.release_seen_callbacks();
                    self.flush_clients();
                    self.x11.ping(self.now());
                    // One that still owes an earlier answer is stuck, and is not waited for again.
                    for (client, awaited) in &mut self.sync.clients {
                        *awaited = client.send_ping(SERIAL_COUNTER.next_serial()).is_ok();
                    }
                }
                Step::Composite => {
                    let screens = &self.outputs.screens;
                    self.sync.dirty = (0..screens.len()).filter(|&place| screens[place].pacer.is_dirty()).collect();
                }
                Step::Done(ids) => {
                    if let Some(link) = &mut self.link {
                        ids.into_iter().for_each(|id| link.send(FromSession::SyncDone(id)));
                    }
                }
            }
        }
    }

    fn progress(&self) -> Progress {
        let answered = self.sync.clients.iter().all(|(_, awaited)| !awaited) && self.x11.has_ponged();
        Progress {
            quiet: answered && self.engine.is_settled() && self.programs.have_started(),
            composited: !self.is_awake() || self.sync.dirty.iter().all(|&place| place >= self.outputs.screens.len()),
        }
    }
}
