//! A terminal, its link, and all that it has shown.

use std::process::Command;

use rustix::process::Signal;
use wayray_tests::site::Site;
use wayray_tests::{Conditions, Link, Process, Terminal};

use super::film::Film;

/// An outage lasts this many rounds, which at the usual pace outlasts a connection.
const OUTAGE_ROUNDS: u32 = 16;
/// Then the terminal has this many to reconnect, while the others work.
const RECOVERY_ROUNDS: u32 = 4;

pub struct Desk {
    pub name: String,
    size: &'static str,
    pub terminal: Terminal,
    pub link: Link,
    pub film: Film,
    seed: u64,
    /// The commands whose answers have not been read.
    unheard: usize,
    /// Stopped or cut off, until the round ends.
    pub is_hit: bool,
    is_off: bool,
    /// Its terminal has just started.
    pub is_new: bool,
    rounds_out: u32,
}

fn client(site: &Site, link: &Link, name: &str) -> Command {
    let mut client = site.client(link.address);
    client.args(["--state-dir", name, "--no-cards"]);
    client
}

fn start(site: &Site, link: &Link, film: &mut Film, name: &str, size: &str) -> Terminal {
    Terminal::spawn(client(site, link, name).args(["--size", size, "--record"]).arg(film.load(name)))
}

impl Desk {
    /// Approved, so that a card alone does there.
    pub fn install(site: &Site, number: usize, size: &'static str, seed: u64) -> Self {
        let (name, link, mut film) = (format!("desk-{number}"), Link::to(site.address, seed), Film::default());
        let key = Process::spawn("key", client(site, &link, &name).arg("--key-fingerprint")).finish().output.concat();
        site.ctl(&format!("terminals approve {key}"));
        let terminal = start(site, &link, &mut film, &name, size);
        let (unheard, is_hit, is_off, is_new, rounds_out) = Default::default();
        Self { name, size, terminal, link, film, seed, unheard, is_hit, is_off, is_new, rounds_out }
    }

    /// Whether people would sit down here, though it may not answer at the moment.
    pub fn is_in_use(&self) -> bool {
        !self.is_off && self.rounds_out == 0
    }

    pub fn is_sound(&self) -> bool {
        self.is_in_use() && !self.is_hit
    }

    pub fn is_out(&self) -> bool {
        self.rounds_out > 0
    }

    /// Does not wait for the answers.
    pub fn send(&mut self, commands: &str) {
        for command in commands.lines() {
            self.terminal.process.write_line(command);
            self.unheard += 1;
        }
    }

    /// Waits for every answer, and says whether all went well. The last must; earlier ones may have met an outage.
    #[track_caller]
    pub fn hear(&mut self) -> bool {
        let unheard = std::mem::take(&mut self.unheard);
        let answers: Vec<_> = (0..unheard).map(|_| self.terminal.process.read_line()).collect();
        assert!(answers.last().is_none_or(|last| last == "ok"), "{} is stuck: {answers:?}", self.name);
        answers.iter().all(|answer| answer == "ok")
    }

    pub fn switch_off(&mut self, signal: Signal) {
        let terminal = &self.terminal.process.running;
        [signal, Signal::CONT].into_iter().for_each(|signal| terminal.signal(signal));
        terminal.await_end();
        self.is_off = true;
    }

    /// If it is off.
    pub fn switch_on(&mut self, site: &Site) {
        if std::mem::take(&mut self.is_off) {
            self.seed = self.seed.wrapping_add(1);
            self.link = Link::to(site.address, self.seed);
            self.terminal = start(site, &self.link, &mut self.film, &self.name, self.size);
            (self.unheard, self.is_new) = (0, true);
        }
    }

    /// What has been done to it lasts beyond the round.
    pub fn begin_outage(&mut self) {
        self.rounds_out = OUTAGE_ROUNDS + RECOVERY_ROUNDS;
    }

    pub fn end_outage(&mut self) {
        self.rounds_out = 0;
    }

    pub fn mend(&mut self) {
        (self.is_hit, self.rounds_out) = (false, self.rounds_out.saturating_sub(1));
        if self.rounds_out <= RECOVERY_ROUNDS {
            self.terminal.process.running.signal(Signal::CONT);
            self.link.set(|link| *link = Conditions::default());
        }
    }
}
