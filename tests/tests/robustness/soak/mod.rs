//! `make soak`: people type and roam while faults are injected. `docs/testing.md` has the rules.
//!
//! The run goes in rounds. In each, a few faults pile up, and whoever they do not affect must go on working. Then all
//! that was stopped or cut is restored, and everyone must be back at their desktop.

mod editor;
mod faults;
mod leaks;
mod people;
mod resources;
mod workstation;

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::Write;
use std::net::TcpStream;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_tests::site::{self, Site};
use wayray_tests::{ProcessHandle, logs, until};

use self::faults::Fault;
use self::people::Person;
use self::resources::ResourceUsage;
use self::workstation::Workstation;

const CONFIG: &str = "announce = false\n[cards]\npolicy = \"card-only\"\n[limits]\nresume_seconds = 3600";
const SIZES: [&str; 5] = ["320x240", "400x240", "320x300", "361x251", "480x360@1.5"];
const MAX_FAULTS_PER_ROUND: usize = 7;

/// The state of one run.
struct Soak {
    people: Vec<Person>,
    workstations: Vec<Workstation>,
    site: Site,
    rng: fastrand::Rng,
    /// The processes that stay stopped until the round ends.
    stopped: Vec<ProcessHandle>,
    /// A fault in this round has stopped or ended the gateway.
    gateway_is_disrupted: bool,
    /// The number of faults of each kind that have been injected.
    survived: BTreeMap<Fault, usize>,
    roams: usize,
    log: File,
    start: Instant,
}

/// Returns the number in the environment variable `name`, if that is set.
fn setting(name: &str) -> Option<usize> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is {text:?}, not a number")))
}

/// Injects each kind of fault once, unless `SOAK_FAULTS` gives another number.
#[test]
fn nothing_is_lost_or_leaked() {
    site::enter(|| {
        let faults = setting("SOAK_FAULTS").unwrap_or(Fault::all().count());
        let seed = setting("SOAK_SEED").unwrap_or(1);
        println!("{faults} faults from seed {seed}");
        let mut soak = Soak::start(seed as u64);
        let sessions = soak.session_ids();
        soak.reset();
        let baseline = ResourceUsage::measure_when_settled(soak.people.len(), soak.workstations.len());

        let mut untried: VecDeque<_> = Fault::all().collect();
        for round in 0.. {
            if soak.injected() == faults {
                break;
            }
            soak.inject_round(faults, &mut untried);
            soak.recover();
            soak.assert_exact(round % soak.people.len());
        }
        for workstation in &mut soak.workstations {
            workstation.end_outage();
        }
        soak.recover();
        soak.work();
        for person in 0..soak.people.len() {
            soak.assert_exact(person);
        }
        soak.reset();
        assert_eq!(soak.session_ids(), sessions);
        let end = baseline.await_baseline();
        soak.report();
        print!("{}", end.comparison_with(&baseline));
    });
}

impl Soak {
    fn start(seed: u64) -> Self {
        let site = Site::builder().config(CONFIG).start();
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut workstations: Vec<_> =
            (0..).zip(SIZES).map(|(n, size)| Workstation::install(&site, n, size, rng.u64(..))).collect();
        let people = workstations
            .iter_mut()
            .zip(0..leaks::BACKGROUNDS.len())
            .map(|(workstation, n)| Person::enrol(n, workstation))
            .collect();
        Self {
            people,
            workstations,
            site,
            rng,
            stopped: Vec::new(),
            gateway_is_disrupted: false,
            survived: BTreeMap::new(),
            roams: 0,
            log: File::create(logs::file("soak.log")).unwrap(),
            start: Instant::now(),
        }
    }

    fn note(&self, what: impl std::fmt::Display) {
        writeln!(&self.log, "{:8.3} {what}", self.start.elapsed().as_secs_f64()).unwrap();
    }

    fn injected(&self) -> usize {
        self.survived.values().sum()
    }

    fn session_ids(&self) -> Vec<String> {
        self.site.rows("sessions").iter().map(|row| format!("{} {}", row["user"], row["id"])).collect()
    }

    /// Injects one round's faults while people work, up to `faults` in the whole run. The kinds in `untried` come
    /// first.
    fn inject_round(&mut self, faults: usize, untried: &mut VecDeque<Fault>) {
        for _ in 0..self.rng.usize(1..=MAX_FAULTS_PER_ROUND).min(faults - self.injected()) {
            // A restart would wipe out what a program has leaked, so the last quarter has none.
            let may_restart = self.injected() < faults - faults / 4;
            let fault = untried.front().copied().unwrap_or_else(|| Fault::random(&mut self.rng, may_restart));
            self.type_lines();
            if self.rng.u8(..4) == 0 {
                self.roam();
            }
            // This sleep waits for nothing. It lets the fault meet those keys at any point of their way.
            std::thread::sleep(Duration::from_micros(self.rng.u64(..4000)));
            if let Some(victim) = self.inject(fault) {
                *self.survived.entry(fault).or_default() += 1;
                self.note(format_args!("fault {}: {fault:?} {victim}", self.injected()));
                untried.pop_front();
            }
            self.confirm(|soak, person| {
                !soak.gateway_is_disrupted && soak.workstations[person.workstation].is_healthy() && !person.is_moving
            });
        }
    }

    /// Ends the round: restores all that was stopped, cut or switched off, and brings everyone back to their desktop.
    fn recover(&mut self) {
        self.note("recovering");
        for process in self.stopped.drain(..) {
            process.signal(Signal::CONT);
        }
        for workstation in &mut self.workstations {
            workstation.recover();
        }
        if std::mem::take(&mut self.gateway_is_disrupted) {
            // A terminal's first connection is tried only once, so it waits until the metrics are served.
            until("a gateway", || TcpStream::connect(self.site.address).is_ok());
        }
        for workstation in &mut self.workstations {
            workstation.switch_on(&self.site);
        }
        self.settle();
        self.note("recovered");
    }

    fn report(&self) {
        let sum = |count: fn(&Person) -> usize| self.people.iter().map(count).sum::<usize>();
        println!("survived {} faults in {} s:", self.injected(), self.start.elapsed().as_secs());
        for (fault, count) in &self.survived {
            println!("{count:6} {fault:?}");
        }
        println!("{} roams, {} logins by password", self.roams, sum(|person| person.logins));
        let acknowledged_keys = sum(|person| person.editor.acknowledged_keys);
        let unconfirmed_keys = sum(|person| person.editor.unconfirmed_keys);
        println!("{acknowledged_keys} keys acknowledged, {unconfirmed_keys} more typed");
        let frames: usize = self.workstations.iter().map(|workstation| workstation.leaks.frames()).sum();
        println!("{frames} pictures searched");
    }
}
