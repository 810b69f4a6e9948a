//! The gateway's syncs: the shell around the barrier, which pings applications and watches the outputs.

mod barrier;

use std::time::Duration;

use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::shell::xdg::ShellClient;

pub use self::barrier::BarrierAction;
use self::barrier::{BarrierProgress, SyncBarrier};
use crate::scene::VirtualOutputs;

const MAX_WAITING: usize = 4096;

struct PingedClient {
    client: ShellClient,
    /// The running round waits for this client's pong.
    awaited: bool,
}

#[derive(Default)]
pub struct SyncDriver {
    barrier: SyncBarrier,
    clients: Vec<PingedClient>,
    /// The outputs whose damage the barrier waits for.
    dirty_outputs: Vec<usize>,
}

impl SyncDriver {
    pub fn add_client(&mut self, client: ShellClient) {
        self.clients.push(PingedClient { client, awaited: false });
    }

    pub fn remove_client(&mut self, client: &ShellClient) {
        self.clients.retain(|pinged| pinged.client != *client);
    }

    pub fn request(&mut self, id: u64) {
        if self.barrier.backlog() < MAX_WAITING {
            self.barrier.request(id);
        } else {
            tracing::warn!("ignoring a sync: {MAX_WAITING} are waiting already");
        }
    }

    /// Gives a running barrier more rounds, since clients have been told something that they may want to answer.
    pub fn extend(&mut self) {
        self.barrier.extend();
    }

    /// Returns the next thing to do. `others_are_quiet` says whether all but the pinged clients have caught up.
    pub fn poll(
        &mut self,
        now: Duration,
        others_are_quiet: bool,
        is_awake: bool,
        outputs: &VirtualOutputs,
    ) -> Option<BarrierAction> {
        let progress = BarrierProgress {
            quiet: others_are_quiet && self.clients.iter().all(|pinged| !pinged.awaited),
            composited: !is_awake || self.dirty_outputs.iter().all(|&output| output >= outputs.count()),
        };
        self.barrier.poll(now, progress)
    }

    /// Pings every client. One that still owes an earlier pong is stuck, and is not waited for again.
    pub fn ping_clients(&mut self) {
        for pinged in &mut self.clients {
            pinged.awaited = pinged.client.send_ping(SERIAL_COUNTER.next_serial()).is_ok();
        }
    }

    pub fn handle_pong(&mut self, client: &ShellClient) {
        for pinged in self.clients.iter_mut().filter(|pinged| pinged.client == *client) {
            pinged.awaited = false;
        }
    }

    /// Makes the barrier wait until each output that has damage now has been composited.
    pub fn await_dirty_outputs(&mut self, outputs: &VirtualOutputs) {
        self.dirty_outputs = (0..outputs.count()).filter(|&index| outputs[index].is_dirty()).collect();
    }

    pub fn handle_composited(&mut self, output: usize) {
        self.dirty_outputs.retain(|&other| other != output);
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.barrier.deadline()
    }

    /// Forgets every sync, since the gateway that asked for them has gone.
    pub fn reset(&mut self) {
        self.barrier = SyncBarrier::default();
    }
}
