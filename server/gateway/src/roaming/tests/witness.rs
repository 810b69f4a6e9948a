//! Watches a machine from outside, and keeps its own account of who has a right to what.

use std::collections::{BTreeMap, BTreeSet};

use wayray_protocol::login::link::{FromGateway, Owner, Proof, Settings, Switch, TerminalId, Visit};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{CardAction, HandOver, ViewKind};

use super::consents::Consents;
use super::seconds;
use crate::roaming::timers::STORE_INTERVAL;
use crate::roaming::{Action, Arrival, Claims, Event, Roaming, SessionId, Time};

#[derive(Default)]
pub struct Seen {
    key: Option<Fingerprint>,
    pub kind: Option<ViewKind>,
    pub shows: Option<SessionId>,
    pub visit: Option<Visit>,
    /// The card that the server was told of: its presentation, its id, and whether it is fresh.
    pub card: Option<(u64, String, bool)>,
    pub secret: Option<Vec<u8>>,
    pub sent: Option<HandOver>,
    inserted: Option<String>,
    /// The server's switches for this visit that nothing has voided, with the contact card of each.
    switches: Vec<(Switch, Option<String>)>,
}

/// The right to a user's desktop.
struct Right {
    secret: Vec<u8>,
    key: Option<Fingerprint>,
    terminal: Option<TerminalId>,
    contact_card: Option<String>,
    last_input: Time,
    inhibited: bool,
    expires: Time,
}

pub struct Witness {
    machine: Roaming,
    settings: Settings,
    pub now: Time,
    pub terminals: BTreeMap<TerminalId, Seen>,
    pub owners: BTreeMap<SessionId, Owner>,
    connected: BTreeSet<SessionId>,
    awake: BTreeSet<SessionId>,
    rights: BTreeMap<SessionId, Right>,
    pub stored: Claims,
    restarts: u8,
    pub admissions: Vec<Proof>,
    pub consents: Consents,
}

impl Witness {
    pub fn new(settings: Settings) -> Self {
        Self {
            machine: Roaming::new(settings.clone(), Claims::new(), &Secret([0; 32]), seconds(0)),
            settings,
            now: seconds(0),
            terminals: BTreeMap::new(),
            owners: BTreeMap::new(),
            connected: BTreeSet::new(),
            awake: BTreeSet::new(),
            rights: BTreeMap::new(),
            stored: Claims::new(),
            restarts: 0,
            admissions: Vec::new(),
            consents: Consents::default(),
        }
    }

    pub fn shows(&self, terminal: TerminalId) -> Option<&str> {
        self.terminals.get(&terminal)?.shows.as_deref()
    }

    /// The gateway is killed, and another starts from what was stored.
    pub fn restart(&mut self) {
        for right in self.rights.values_mut().filter(|right| right.terminal.is_some()) {
            (right.terminal, right.expires) = (None, self.now + STORE_INTERVAL + seconds(self.settings.resume_seconds));
        }
        (self.terminals, self.connected, self.awake) = Default::default();
        self.consents.restart();
        self.restarts += 1;
        let claims = serde_json::from_str(&serde_json::to_string(&self.stored).unwrap()).unwrap();
        self.machine = Roaming::new(self.settings.clone(), claims, &Secret([self.restarts; 32]), self.now);
    }

    /// Lets time pass, waking the machine only when it has asked for that.
    pub fn wait(&mut self, time: Time) {
        let end = self.now + time;
        while let Some(due) = self.machine.next_timeout().filter(|&due| due <= end) {
            assert!(due > self.now, "a timeout has passed unheeded");
            self.now = due;
            self.give(Event::Timeout);
        }
        self.now = end;
        self.drop_lapsed_rights();
        self.check();
    }

    pub fn input(&mut self, terminal: TerminalId) {
        self.machine.note_input(terminal, self.now);
        let rights = self.rights.values_mut().filter(|right| right.terminal == Some(terminal));
        rights.for_each(|right| right.last_input = self.now);
    }

    pub fn give(&mut self, event: Event) {
        self.drop_lapsed_rights();
        self.consents.note_event(&event, &self.terminals, self.now);
        self.note_event(&event);
        self.machine.handle(event, self.now);
        while let Some(action) = self.machine.poll_action() {
            self.consents.note_action(&action);
            self.note_action(action);
        }
        self.check();
    }

    fn drop_lapsed_rights(&mut self) {
        let (now, idle) = (self.now, seconds(self.settings.idle_seconds));
        self.rights.retain(|_, right| right.terminal.is_some() || right.expires > now);
        let held = |right: &Right| self.settings.allow_idle_inhibit && right.inhibited && right.terminal.is_some();
        self.rights.retain(|_, right| idle.is_zero() || held(right) || right.last_input + idle > now);
    }

    fn note_event(&mut self, event: &Event) {
        match event {
            Event::Arrived(terminal, arrival) => self.note_arrival(*terminal, arrival),
            &Event::Left { terminal, may_resume } => {
                self.terminals.remove(&terminal);
                for right in self.rights.values_mut().filter(|right| right.terminal == Some(terminal)) {
                    right.terminal = None;
                    right.expires = self.now + seconds(if may_resume { self.settings.resume_seconds } else { 0 });
                }
            }
            Event::Lock(terminal) => {
                self.rights.retain(|_, right| right.terminal != Some(*terminal));
                self.terminals.get_mut(terminal).into_iter().for_each(|seen| seen.switches.clear());
            }
            Event::Card(terminal, card) => {
                let Some(seen) = self.terminals.get_mut(terminal) else { return };
                seen.inserted = (card.action() == CardAction::Inserted).then(|| card.id.clone());
                let stays = |held: &Option<String>| held.is_none() || *held == seen.inserted;
                seen.switches.retain(|(_, held)| stays(held));
                self.rights.retain(|_, right| right.terminal != Some(*terminal) || stays(&right.contact_card));
                // Whoever taps, the desktop that was shown is left.
                self.rights.retain(|_, right| right.terminal != Some(*terminal) || card.action() != CardAction::Tapped);
            }
            Event::SessionStarted(session, owner) => drop(self.owners.insert(session.clone(), owner.clone())),
            Event::Detach(session) | Event::SessionEnded(session) => {
                self.rights.remove(session);
                for seen in self.terminals.values_mut() {
                    seen.switches.retain(|(switch, _)| switch.session_id != *session);
                }
            }
            Event::Switch(switch) => {
                let Some(seen) = self.terminals.get_mut(&switch.visit.terminal) else { return };
                let has_card =
                    switch.held_by_card.is_some() && switch.held_by_card == seen.card.as_ref().map(|card| card.0);
                let needs_card = switch.held_by_card.is_some() || switch.proof == Proof::Card;
                if seen.visit == Some(switch.visit) && switch.proof != Proof::Resume && has_card == needs_card {
                    seen.switches.push((switch.clone(), seen.inserted.clone().filter(|_| has_card)));
                }
            }
            Event::IdleInhibited(session, inhibited) => {
                let Some(right) = self.rights.get_mut(session) else { return };
                if std::mem::replace(&mut right.inhibited, *inhibited) && self.settings.allow_idle_inhibit {
                    right.last_input = self.now;
                }
            }
            Event::Settings(_)
            | Event::SessionReady(_)
            | Event::SessionLost(_)
            | Event::HandOver(_)
            | Event::Shadow(_)
            | Event::UserAnswered(..)
            | Event::StopWatching(_)
            | Event::EndShadow(..)
            | Event::Timeout => {}
        }
    }

    fn note_arrival(&mut self, terminal: TerminalId, Arrival { key, hello, .. }: &Arrival) {
        let inserted = Some(hello.card.clone()).filter(|card| !card.is_empty());
        let is_offered = |right: &Right| right.secret == hello.resume && right.key == *key;
        self.rights
            .retain(|_, right| !is_offered(right) || right.contact_card.is_none() || right.contact_card == inserted);
        self.rights.values_mut().filter(|right| is_offered(right)).for_each(|right| right.terminal = Some(terminal));
        self.terminals.insert(terminal, Seen { key: *key, inserted, ..Seen::default() });
    }

    fn note_action(&mut self, action: Action) {
        match action {
            Action::View { terminal, kind, resume } => {
                let seen = self.terminals.get_mut(&terminal).unwrap();
                (seen.kind, seen.shows, seen.secret) = (Some(kind), None, resume.map(|(secret, _)| secret.0.to_vec()));
                if kind != ViewKind::Session {
                    assert_eq!(seen.secret, None);
                    self.rights.retain(|_, right| right.terminal != Some(terminal));
                }
            }
            Action::Attach { terminal, session, .. } => {
                assert!(self.connected.contains(&session));
                assert!(self.terminals.values().all(|seen| seen.shows.as_ref() != Some(&session)), "shown twice");
                self.awake.insert(session.clone());
                assert_eq!(
                    self.terminals.get_mut(&terminal).unwrap().shows.replace(session),
                    None,
                    "no view came first"
                );
            }
            Action::Prepare { session, .. } => drop(self.awake.insert(session)),
            Action::Sleep(session) => self.put_to_sleep(&session),
            Action::Connect(session) => assert!(self.connected.insert(session)),
            Action::Disconnect(session) => {
                self.put_to_sleep(&session);
                self.connected.remove(&session);
            }
            Action::Close { terminal, .. } => drop(self.terminals.remove(&terminal)),
            Action::Tell(message) => self.note_message(message),
            Action::Store(claims) => self.stored = claims,
            Action::HandOver(terminal, hand_over) => self.terminals.get_mut(&terminal).unwrap().sent = Some(hand_over),
            Action::SkipEpoch(_) | Action::Ask(..) | Action::Watch { .. } | Action::EndShadow(_) => {}
        }
    }

    fn note_message(&mut self, message: FromGateway) {
        match message {
            FromGateway::LoginNeeded { visit, .. } => {
                let seen = self.terminals.get_mut(&visit.terminal).unwrap();
                (seen.visit, seen.card, seen.switches) = (Some(visit), None, Vec::new());
            }
            FromGateway::CardPresented { visit, card, presentation, fresh } => {
                let seen = self.terminals.get_mut(&visit.terminal).unwrap();
                assert_eq!(seen.visit, Some(visit));
                seen.card = Some((presentation, card.expose().into(), fresh));
            }
            FromGateway::CardWithdrawn { terminal } => {
                let seen = self.terminals.get_mut(&terminal).unwrap();
                seen.card = None;
                seen.switches.retain(|(switch, _)| switch.held_by_card.is_none());
            }
            FromGateway::SessionAttached { session_id, terminal, proof } => {
                self.admissions.push(proof);
                let seen = self.terminals.get_mut(&terminal).unwrap();
                let switches = std::mem::take(&mut seen.switches);
                seen.visit = None;
                if proof != Proof::Resume {
                    let switch = switches.into_iter().rfind(|(switch, _)| switch.session_id == session_id);
                    let (_, contact_card) = switch.expect("a desktop is shown without a switch");
                    let (secret, key, now) = (seen.secret.clone().unwrap(), seen.key, self.now);
                    let right = Right {
                        secret,
                        key,
                        terminal: Some(terminal),
                        contact_card,
                        last_input: now,
                        inhibited: false,
                        expires: now,
                    };
                    self.rights.insert(session_id, right);
                }
            }
            _ => {}
        }
    }

    fn put_to_sleep(&mut self, session: &str) {
        self.awake.remove(session);
        self.terminals.values_mut().for_each(|seen| drop(seen.shows.take_if(|shown| shown == session)));
    }

    fn check(&self) {
        self.consents.check(&self.terminals, self.now);
        let users = self.connected.iter().filter_map(|session| match self.owners[session] {
            Owner::User { uid } => Some(uid),
            _ => None,
        });
        assert_eq!(users.clone().count(), users.collect::<BTreeSet<_>>().len(), "a uid has two sessions");
        for (&terminal, seen) in &self.terminals {
            assert!(seen.visit.is_some() != (seen.kind == Some(ViewKind::Session)), "a terminal is nowhere");
            match seen.shows.as_ref().map(|session| (session, &self.owners[session])) {
                Some((session, Owner::User { .. })) => {
                    let holder = self.rights.get(session).and_then(|right| right.terminal);
                    assert_eq!((holder, seen.kind), (Some(terminal), Some(ViewKind::Session)), "shown without proof");
                }
                Some((_, &Owner::Greeter(visit))) => {
                    assert_eq!((seen.visit, seen.kind), (Some(visit), Some(ViewKind::Greeter)))
                }
                Some((_, &Owner::Kiosk(visit))) => {
                    assert_eq!((seen.visit, seen.kind), (Some(visit), Some(ViewKind::Kiosk)))
                }
                None => {}
            }
        }
        for session in &self.awake {
            let wants = |seen: &Seen| {
                seen.shows.as_ref() == Some(session)
                    || seen.switches.iter().any(|(switch, _)| switch.session_id == *session)
            };
            assert!(self.terminals.values().any(wants), "a session is awake for no one");
        }
    }
}
