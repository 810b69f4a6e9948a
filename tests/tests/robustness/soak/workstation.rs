//! One of the places at which people work: a terminal, its link, and the check on all that it shows.

use std::process::Command;

use rustix::process::Signal;
use wayray_tests::site::Site;
use wayray_tests::{LinkConditions, Process, SimulatedLink, Terminal};

use super::leaks::LeakDetector;

/// The number of rounds that an outage lasts. At the usual pace, that outlasts a connection.
const OUTAGE_ROUNDS: u32 = 16;
/// The number of rounds that a terminal then has to reconnect, while the others work.
const RECOVERY_ROUNDS: u32 = 4;

pub struct Workstation {
    pub name: String,
    size: &'static str,
    pub terminal: Terminal,
    pub link: SimulatedLink,
    pub leaks: LeakDetector,
    seed: u64,
    /// The number of commands whose answers have not been read.
    unread_answers: usize,
    /// The terminal is stopped or its link is cut, until the round ends.
    pub is_disrupted: bool,
    is_off: bool,
    /// The terminal has just started, so that its user must log in.
    pub is_new: bool,
    /// The number of rounds that are left of an outage and its recovery.
    rounds_out: u32,
}

fn client(site: &Site, link: &SimulatedLink, name: &str) -> Command {
    let mut client = site.client(link.address);
    client.args(["--state-dir", name, "--no-cards"]);
    client
}

fn start_terminal(site: &Site, link: &SimulatedLink, leaks: &mut LeakDetector, name: &str, size: &str) -> Terminal {
    Terminal::spawn(client(site, link, name).args(["--size", size, "--record"]).arg(leaks.next_recording(name)))
}

impl Workstation {
    /// Starts a terminal whose key is approved, so that a card alone is enough there.
    pub fn install(site: &Site, number: usize, size: &'static str, seed: u64) -> Self {
        let name = format!("desk-{number}");
        let link = SimulatedLink::to(site.address, seed);
        let mut leaks = LeakDetector::default();
        let key = Process::spawn("key", client(site, &link, &name).arg("--key-fingerprint")).finish().output.concat();
        site.ctl(&format!("terminals approve {key}"));
        let terminal = start_terminal(site, &link, &mut leaks, &name, size);
        Self {
            name,
            size,
            terminal,
            link,
            leaks,
            seed,
            unread_answers: 0,
            is_disrupted: false,
            is_off: false,
            is_new: false,
            rounds_out: 0,
        }
    }

    /// Returns whether people would sit down here, though the terminal may not answer at the moment.
    pub fn is_in_use(&self) -> bool {
        !self.is_off && self.rounds_out == 0
    }

    /// Returns whether the workstation is in use and must answer.
    pub fn is_healthy(&self) -> bool {
        self.is_in_use() && !self.is_disrupted
    }

    pub fn is_out(&self) -> bool {
        self.rounds_out > 0
    }

    /// Writes script commands, one a line, and does not wait for their answers.
    pub fn send(&mut self, commands: &str) {
        for command in commands.lines() {
            self.terminal.process.write_line(command);
            self.unread_answers += 1;
        }
    }

    /// Waits for every answer, and returns whether all were `ok`. The last must be; earlier ones may have met an
    /// outage.
    #[track_caller]
    pub fn read_answers(&mut self) -> bool {
        let unread_answers = std::mem::take(&mut self.unread_answers);
        let answers: Vec<_> = (0..unread_answers).map(|_| self.terminal.process.read_line()).collect();
        assert!(answers.last().is_none_or(|last| last == "ok"), "{} is stuck: {answers:?}", self.name);
        answers.iter().all(|answer| answer == "ok")
    }

    /// Ends the terminal with `signal`, even if it is stopped.
    pub fn switch_off(&mut self, signal: Signal) {
        let terminal = &self.terminal.process.running;
        terminal.signal(signal);
        terminal.signal(Signal::CONT);
        terminal.await_end();
        self.is_off = true;
    }

    /// Starts a new terminal on a new link, if the workstation is off.
    pub fn switch_on(&mut self, site: &Site) {
        if std::mem::take(&mut self.is_off) {
            self.seed = self.seed.wrapping_add(1);
            self.link = SimulatedLink::to(site.address, self.seed);
            self.terminal = start_terminal(site, &self.link, &mut self.leaks, &self.name, self.size);
            self.unread_answers = 0;
            self.is_new = true;
        }
    }

    /// Makes the faults that were injected here last beyond the round.
    pub fn begin_outage(&mut self) {
        self.rounds_out = OUTAGE_ROUNDS + RECOVERY_ROUNDS;
    }

    pub fn end_outage(&mut self) {
        self.rounds_out = 0;
    }

    /// Ends the round: continues the terminal and restores its link, unless an outage goes on.
    pub fn recover(&mut self) {
        self.is_disrupted = false;
        self.rounds_out = self.rounds_out.saturating_sub(1);
        if self.rounds_out <= RECOVERY_ROUNDS {
            self.terminal.process.running.signal(Signal::CONT);
            self.link.set(|link| *link = LinkConditions::default());
        }
    }
}
