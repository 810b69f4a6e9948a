//! The names that release 0.1 gave to items that have been renamed.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use wayray_protocol::wire::Hello;

use crate::sound::{PipeWire, Recording};
use crate::{App, AppEvent, LinkConditions, PacketCounters, Peer, Process, ProcessHandle, ProcessOutput};
use crate::{SimulatedLink, Terminal, WAIT_TIMEOUT, poll_until, poll_within};

#[deprecated = "use `WAIT_TIMEOUT`"]
pub const PATIENCE: Duration = WAIT_TIMEOUT;

#[deprecated = "use `LinkConditions`"]
pub type Conditions = LinkConditions;

#[deprecated = "use `PacketCounters`"]
pub type Counters = PacketCounters;

#[deprecated = "use `ProcessOutput`"]
pub type Ended = ProcessOutput;

#[deprecated = "use `AppEvent`"]
pub type Event = AppEvent;

#[deprecated = "use `SimulatedLink`"]
pub type Link = SimulatedLink;

#[deprecated = "use `ProcessHandle`"]
pub type Running = ProcessHandle;

#[deprecated = "use `clipboard`"]
pub mod copies {
    pub use crate::clipboard::{await_paste, samples};
}

/// The items that [`crate::sound`] exports.
pub(crate) mod sound_items {
    #[deprecated = "use `AMPLITUDE`"]
    pub const LOUDNESS: f64 = crate::sound::AMPLITUDE;
}

#[deprecated = "use `poll_until`"]
pub fn look_until<T>(sample: impl FnMut() -> T, is_wanted: impl Fn(&T) -> bool) -> Result<T, T> {
    poll_until(sample, is_wanted)
}

#[deprecated = "use `poll_within`"]
pub fn look_within<T>(
    timeout: Duration,
    interval: Duration,
    sample: impl FnMut() -> T,
    is_wanted: impl FnMut(&T) -> bool,
) -> Result<T, T> {
    poll_within(timeout, interval, sample, is_wanted)
}

impl App {
    #[deprecated = "use `open_decorated`"]
    #[track_caller]
    pub fn open_framed(socket: &Path, title: &str, size: (u32, u32)) -> Self {
        Self::open_decorated(socket, title, size)
    }

    #[deprecated = "use `bind_touch`"]
    #[track_caller]
    pub fn listen_to_touch(&self) {
        self.bind_touch();
    }
}

impl Peer {
    #[deprecated = "use `unauthenticated_hello`"]
    pub fn stranger() -> Hello {
        Self::unauthenticated_hello()
    }
}

impl PipeWire {
    #[deprecated = "use `configure_client`"]
    pub fn serving<'a>(&self, client: &'a mut Command) -> &'a mut Command {
        self.configure_client(client)
    }

    #[deprecated = "use `record_speaker`"]
    pub fn listen(&self) -> (Process, Recording) {
        self.record_speaker()
    }

    #[deprecated = "use `play_to_microphone`"]
    pub fn speak(&self, hertz: u32) -> Process {
        self.play_to_microphone(hertz)
    }
}

impl ProcessHandle {
    #[deprecated = "use `context_switches`"]
    pub fn sleeps(&self) -> u64 {
        self.context_switches()
    }
}

impl SimulatedLink {
    #[deprecated = "use `set_uplink`"]
    pub fn set_up(&self, change: impl FnOnce(&mut LinkConditions)) {
        self.set_uplink(change);
    }

    #[deprecated = "use `set_downlink`"]
    pub fn set_down(&self, change: impl FnOnce(&mut LinkConditions)) {
        self.set_downlink(change);
    }

    #[deprecated = "use `rebind`"]
    pub fn renumber(&self) {
        self.rebind();
    }
}

impl Terminal {
    #[deprecated = "use `try_command`"]
    #[track_caller]
    pub fn try_ask(&mut self, command: &str) -> Result<String, String> {
        self.try_command(command)
    }

    #[deprecated = "use `type_line`"]
    #[track_caller]
    pub fn enter(&mut self, line: &str) -> &mut Self {
        self.type_line(line)
    }
}
