//! The property test: logins, cards, helpers, drops and crashes in any order, with a server whose answers come late
//! and terminals that keep every secret they have ever seen. The oracle checks after each step.

use fastrand::Rng;
use wayray_protocol::login::link::{AttemptId, AuthMethod, Owner, Settings, TerminalId};
use wayray_protocol::shadow::{ConsentPrompt, EndReason, Request, ShadowState};
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{Card, CardAction, Hello};

use super::oracle::Oracle;
use super::{seconds, switch};
use crate::roaming::{RoamingEvent, SessionId, TerminalArrival};

const CARDS: [&str; 2] = ["04a1", "04b2"];

struct Simulation {
    rng: Rng,
    oracle: Oracle,
    serial: u64,
    secrets: Vec<Vec<u8>>,
    /// The events that the server has sent and the gateway has yet to read.
    in_flight: Vec<RoamingEvent>,
}

impl Simulation {
    fn serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    /// Picks one of `items`. The last few are the likeliest, but old ones come up too.
    fn recent<T: Clone>(rng: &mut Rng, items: &[T]) -> Option<T> {
        let reach = if rng.u8(..8) == 0 { items.len() } else { items.len().min(3) };
        rng.choice(&items[items.len() - reach..]).cloned()
    }

    fn session(&mut self, of_user: bool) -> SessionId {
        let owners = self.oracle.owners.iter().filter(|(_, owner)| !of_user || matches!(owner, Owner::User { .. }));
        Self::recent(&mut self.rng, &owners.map(|(session, _)| session.clone()).collect::<Vec<_>>()).unwrap_or_default()
    }

    fn start(&mut self, owner: Owner) {
        let session = format!("{:05}", self.serial());
        self.in_flight.push(RoamingEvent::SessionStarted(session, owner));
    }

    fn start_for_login(&mut self, terminal: TerminalId, owner: fn(AttemptId) -> Owner) {
        if let Some(attempt) = self.oracle.terminals[&terminal].attempt {
            self.start(owner(attempt));
        }
    }

    fn arrive(&mut self) {
        let resume = Self::recent(&mut self.rng, &self.secrets).filter(|_| self.rng.bool()).unwrap_or_default();
        let card = ["", "", CARDS[0], CARDS[1]][self.rng.usize(..4)].into();
        let hello = Hello { resume, card, reconnecting: self.rng.bool(), ..Hello::default() };
        let key = (self.rng.u8(..6) == 0).then_some(Fingerprint([1; 32]));
        let arrival = TerminalArrival { address: ([192, 0, 2, self.rng.u8(..3)], 1).into(), key, hello };
        let terminal = self.serial();
        self.oracle.handle(RoamingEvent::Arrived(terminal, Box::new(arrival)));
    }

    fn log_in(&mut self, terminal: TerminalId) {
        let of_user = self.rng.u8(..10) > 0;
        let session = self.session(of_user);
        let seen = &self.oracle.terminals[&terminal];
        let proof =
            [AuthMethod::Password, AuthMethod::Password, AuthMethod::Card, AuthMethod::Resume][self.rng.usize(..4)];
        let card = seen.card.as_ref().map(|card| card.0).filter(|_| self.rng.u8(..4) > 0);
        if let Some(attempt) = seen.attempt {
            self.in_flight.push(RoamingEvent::Switch(switch(attempt, &session, proof, card)));
        }
    }

    fn at_terminal(&mut self, terminal: TerminalId) {
        let card = CARDS[self.rng.usize(..2)];
        let event = match self.rng.u8(..20) {
            0..=6 => return self.log_in(terminal),
            7..=8 => return self.start_for_login(terminal, Owner::Greeter),
            9 => return self.start_for_login(terminal, Owner::Kiosk),
            10..=11 => return self.oracle.input(terminal),
            12 => RoamingEvent::Lock(terminal),
            13 => RoamingEvent::Card(terminal, Card::new(CardAction::Inserted, card)),
            14 => RoamingEvent::Card(terminal, Card::new(CardAction::Tapped, card)),
            15 => RoamingEvent::Card(terminal, Card::new(CardAction::Removed, "")),
            choice => RoamingEvent::Left { terminal, may_resume: choice > 16 },
        };
        self.oracle.handle(event);
    }

    /// Makes two whole logins and a request to shadow with nothing in between, since chance alone seldom shows two
    /// desktops at once.
    fn log_in_twice_and_ask(&mut self) {
        let session_id = self.log_in_at_once(0);
        let helper_session_id = self.log_in_at_once(1);
        self.ask(session_id, helper_session_id);
    }

    fn log_in_at_once(&mut self, uid: u32) -> SessionId {
        let session = format!("{:05}", self.serial());
        self.oracle.handle(RoamingEvent::SessionStarted(session.clone(), Owner::User { uid }));
        self.oracle.handle(RoamingEvent::SessionReady(session.clone()));
        self.arrive();
        if let Some(attempt) = self.oracle.terminals.values().find_map(|seen| seen.attempt) {
            self.oracle.handle(RoamingEvent::Switch(switch(attempt, &session, AuthMethod::Password, None)));
        }
        session
    }

    fn ask(&mut self, session_id: SessionId, helper_session_id: SessionId) {
        let question = ConsentPrompt { id: self.serial(), helper: String::new(), control: self.rng.bool() };
        self.oracle.handle(RoamingEvent::Shadow(Request { question, session_id, helper_session_id }));
    }

    /// Takes one step of a shadowing. Sessions also answer for one another, twice, and late.
    fn shadow(&mut self) {
        let any = self.session(false);
        let shown =
            self.oracle.terminals.values().filter(|seen| seen.attempt.is_none()).filter_map(|seen| seen.shows.clone());
        let shown: Vec<_> = shown.chain([any]).collect();
        let one = shown[self.rng.usize(..shown.len())].clone();
        let other = shown[self.rng.usize(..shown.len())].clone();
        let open = self.oracle.consents.open.iter().map(|(&id, open)| (id, open.request.session_id.clone()));
        let (id, asked) = self.rng.choice(open.collect::<Vec<_>>()).unwrap_or((self.serial, one.clone()));
        let event = match self.rng.u8(..42) {
            0..=9 => return self.ask(one, other),
            10..=25 => RoamingEvent::UserAnswered(asked, id, ShadowState::Agreed),
            26..=30 => RoamingEvent::UserAnswered(one, id - self.rng.u64(..=id.min(1)), ShadowState::Agreed),
            31..=33 => RoamingEvent::UserAnswered(asked, id, ShadowState::Ended(EndReason::UserStopped)),
            34..=36 => RoamingEvent::EndShadow(id, EndReason::Revoked),
            37..=39 => {
                let anyone = self.rng.choice(self.oracle.terminals.keys().copied()).unwrap_or(0);
                let helper = self.rng.choice(self.oracle.consents.shadowing.keys().copied());
                RoamingEvent::HelperStopped(helper.filter(|_| self.rng.bool()).unwrap_or(anyone))
            }
            _ => RoamingEvent::Detach(asked),
        };
        self.oracle.handle(event);
    }

    fn step(&mut self) {
        match self.rng.u8(..150) {
            0 => self.log_in_twice_and_ask(),
            1..=50 => self.shadow(),
            _ => {}
        }
        let terminal = self.rng.choice(self.oracle.terminals.keys().copied());
        let of_user = self.rng.bool();
        let session = self.session(of_user);
        match self.rng.u8(..100) {
            0..=9 => self.arrive(),
            10..=49 => {
                if let Some(terminal) = terminal {
                    self.at_terminal(terminal);
                }
            }
            50..=74 if !self.in_flight.is_empty() => self.oracle.handle(self.in_flight.remove(0)),
            75..=87 => self.oracle.handle(RoamingEvent::SessionReady(session)),
            88..=89 => {
                let uid = self.rng.u32(..3);
                self.start(Owner::User { uid });
            }
            90 => self.in_flight.push(RoamingEvent::Detach(session)),
            91 => self.in_flight.push(RoamingEvent::SessionEnded(session)),
            92 => self.oracle.handle(RoamingEvent::SessionLost(session)),
            93 => {
                self.oracle.restart();
                let users = self.oracle.owners.iter().filter(|(_, owner)| matches!(owner, Owner::User { .. }));
                let listed = users
                    .rev()
                    .take(3)
                    .map(|(session, owner)| RoamingEvent::SessionStarted(session.clone(), owner.clone()));
                self.in_flight = listed.collect();
            }
            94..=98 => self.oracle.wait(seconds(self.rng.u64(..5))),
            99 => self.oracle.wait(seconds(self.rng.u64(..100))),
            _ => {}
        }
        for secret in self.oracle.terminals.values().filter_map(|seen| seen.secret.as_ref()) {
            if !self.secrets.contains(secret) {
                self.secrets.push(secret.clone());
            }
        }
    }
}

#[test]
fn one_session_a_uid_one_terminal_a_session_and_none_shown_without_proof_or_consent() {
    let mut admissions = Vec::new();
    let mut endings = Vec::new();
    for seed in 0..300 {
        let run = std::panic::catch_unwind(|| {
            let idle_seconds = seed % 2 * 40;
            let settings = Settings {
                idle_seconds,
                resume_seconds: 20,
                max_waiting: 4,
                max_waiting_per_address: 3,
                ..Settings::default()
            };
            let rng = Rng::with_seed(seed);
            let oracle = Oracle::new(settings);
            let mut simulation = Simulation { rng, oracle, serial: 0, secrets: Vec::new(), in_flight: Vec::new() };
            for _ in 0..600 {
                simulation.step();
            }
            (simulation.oracle.admissions, simulation.oracle.consents.endings)
        });
        let (admitted, ended) = run.unwrap_or_else(|_| panic!("seed {seed} fails"));
        admissions.extend(admitted);
        endings.extend(ended);
    }
    for ending in [
        EndReason::UserLeft,
        EndReason::HelperLeft,
        EndReason::UserStopped,
        EndReason::HelperStopped,
        EndReason::Revoked,
    ] {
        let count = endings.iter().filter(|&&other| other == (ending, true)).count();
        assert!(count > 10, "only {count} agreed shadowings ended as {ending:?}");
    }
    for proof in [AuthMethod::Password, AuthMethod::Card, AuthMethod::Resume] {
        let count = admissions.iter().filter(|&&other| other == proof).count();
        assert!(count > 100, "only {count} desktops were shown for {proof:?}");
    }
}
