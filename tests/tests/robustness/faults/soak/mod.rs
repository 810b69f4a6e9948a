//! `make soak`: people type and roam while faults strike. `docs/testing.md` has the rules.
//!
//! The run goes in rounds. In each, a few faults pile up, and whoever is not in their way must go on working. Then all
//! that was stopped or cut is set going again, and everyone must be back at their desktop.

mod census;
mod desk;
mod editor;
mod faults;
mod film;
mod people;

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::Write;
use std::net::TcpStream;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_tests::site::{self, Site};
use wayray_tests::{Running, logs, until};

use self::census::Census;
use self::desk::Desk;
use self::faults::Fault;
use self::people::Person;

const CONFIG: &str = "announce = false\n[cards]\npolicy = \"card-only\"\n[limits]\nresume_seconds = 3600";
const SIZES: [&str; 5] = ["320x240", "400x240", "320x300", "361x251", "480x360@1.5"];
const MOST_AT_ONCE: usize = 7;

struct Soak {
    people: Vec<Person>,
    desks: Vec<Desk>,
    site: Site,
    rng: fastrand::Rng,
    /// Until the round ends.
    stopped: Vec<Running>,
    gateway_is_hit: bool,
    survived: BTreeMap<Fault, usize>,
    roams: usize,
    log: File,
    start: Instant,
}

fn setting(name: &str) -> Option<usize> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is {text:?}, not a number")))
}

/// By itself, this strikes each kind of fault once.
#[test]
fn nothing_is_lost_or_leaked() {
    site::enter(|| {
        let (faults, seed) =
            (setting("SOAK_FAULTS").unwrap_or(Fault::all().count()), setting("SOAK_SEED").unwrap_or(1));
        println!("{faults} faults from seed {seed}");
        let mut soak = Soak::start(seed as u64);
        let sessions = soak.session_ids();
        soak.go_home();
        let baseline = Census::of_a_calm_site(soak.people.len(), soak.desks.len());

        let mut tour: VecDeque<_> = Fault::all().collect();
        for round in 0.. {
            if soak.struck() == faults {
                break;
            }
            soak.storm(faults, &mut tour);
            soak.mend();
            soak.assert_exact(round % soak.people.len());
        }
        soak.desks.iter_mut().for_each(Desk::end_outage);
        soak.mend();
        soak.work();
        (0..soak.people.len()).for_each(|person| soak.assert_exact(person));
        soak.go_home();
        assert_eq!(soak.session_ids(), sessions);
        let end = baseline.await_return();
        soak.report();
        print!("{}", end.beside(&baseline));
    });
}

impl Soak {
    fn start(seed: u64) -> Self {
        let (site, mut rng) = (Site::builder().config(CONFIG).start(), fastrand::Rng::with_seed(seed));
        let mut desks: Vec<_> = (0..).zip(SIZES).map(|(n, size)| Desk::install(&site, n, size, rng.u64(..))).collect();
        let people = desks.iter_mut().zip(0..film::PAPERS.len()).map(|(desk, n)| Person::enrol(n, desk)).collect();
        let (log, start) = (File::create(logs::file("soak.log")).unwrap(), Instant::now());
        let (stopped, survived) = Default::default();
        Self { people, desks, site, rng, stopped, gateway_is_hit: false, survived, roams: 0, log, start }
    }

    fn note(&self, what: impl std::fmt::Display) {
        writeln!(&self.log, "{:8.3} {what}", self.start.elapsed().as_secs_f64()).unwrap();
    }

    fn struck(&self) -> usize {
        self.survived.values().sum()
    }

    fn session_ids(&self) -> Vec<String> {
        self.site.rows("sessions").iter().map(|row| format!("{} {}", row["user"], row["id"])).collect()
    }

    /// The kinds in `tour` come first.
    fn storm(&mut self, faults: usize, tour: &mut VecDeque<Fault>) {
        for _ in 0..self.rng.usize(1..=MOST_AT_ONCE).min(faults - self.struck()) {
            // A restart would wipe out what a program has leaked, so the last quarter has none.
            let may_restart = self.struck() < faults - faults / 4;
            let fault = tour.front().copied().unwrap_or_else(|| Fault::draw(&mut self.rng, may_restart));
            self.type_lines();
            if self.rng.u8(..4) == 0 {
                self.roam();
            }
            // This waits for nothing. It lets the fault meet those keys at any point of their way.
            std::thread::sleep(Duration::from_micros(self.rng.u64(..4000)));
            if let Some(victim) = self.strike(fault) {
                *self.survived.entry(fault).or_default() += 1;
                self.note(format_args!("fault {}: {fault:?} {victim}", self.struck()));
                tour.pop_front();
            }
            self.confirm(|soak, person| {
                !soak.gateway_is_hit && soak.desks[person.desk].is_sound() && !person.is_moving
            });
        }
    }

    fn mend(&mut self) {
        self.note("mending");
        self.stopped.drain(..).for_each(|process| process.signal(Signal::CONT));
        self.desks.iter_mut().for_each(Desk::mend);
        if std::mem::take(&mut self.gateway_is_hit) {
            // A terminal's first connection is tried only once, so it waits until the metrics are served.
            until("a gateway", || TcpStream::connect(self.site.address).is_ok());
        }
        self.desks.iter_mut().for_each(|desk| desk.switch_on(&self.site));
        self.settle();
        self.note("mended");
    }

    fn report(&self) {
        let sum = |count: fn(&Person) -> usize| self.people.iter().map(count).sum::<usize>();
        println!("survived {} faults in {} s:", self.struck(), self.start.elapsed().as_secs());
        self.survived.iter().for_each(|(fault, count)| println!("{count:6} {fault:?}"));
        println!("{} roams, {} logins by password", self.roams, sum(|person| person.logins));
        let (acknowledged, doubted) = (sum(|person| person.editor.acknowledged), sum(|person| person.editor.doubted));
        println!("{acknowledged} keys acknowledged, {doubted} more typed");
        println!("{} pictures searched", self.desks.iter().map(|desk| desk.film.frames()).sum::<usize>());
    }
}
