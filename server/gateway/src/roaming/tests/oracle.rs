//! The test oracle. It watches the state machine from outside, and keeps its own account of who has a right to what.

use std::collections::{BTreeMap, BTreeSet};

use wayray_protocol::login::link::{
    AttemptId, AuthMethod, GatewayToServer, Owner, Settings, SwitchRequest, TerminalId,
};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{CardAction, HandOver, ViewKind};

use super::consents::ConsentLedger;
use super::seconds;
use crate::roaming::{
    Claims, Roaming, RoamingAction, RoamingEvent, STORE_INTERVAL, SessionId, TerminalArrival, Uptime,
};

/// A terminal, as the events and actions so far describe it.
#[derive(Default)]
pub struct ObservedTerminal {
    key: Option<Fingerprint>,
    pub kind: Option<ViewKind>,
    pub shows: Option<SessionId>,
    pub attempt: Option<AttemptId>,
    /// The card that the server was told of: its presentation, its id, and whether it is fresh.
    pub card: Option<(u64, String, bool)>,
    pub secret: Option<Vec<u8>>,
    /// The hand-over that the terminal was last sent.
    pub sent: Option<HandOver>,
    /// The id of the card in the reader.
    inserted: Option<String>,
    /// The server's switches for this login attempt that nothing has voided, with the contact card of each.
    switches: Vec<(SwitchRequest, Option<String>)>,
}

/// The right to a user's desktop that the rules give a terminal.
struct ExpectedClaim {
    secret: Vec<u8>,
    key: Option<Fingerprint>,
    terminal: Option<TerminalId>,
    contact_card: Option<String>,
    last_input: Uptime,
    inhibited: bool,
    expires: Uptime,
}

/// Drives the state machine, and checks its invariants after each event.
pub struct Oracle {
    machine: Roaming,
    settings: Settings,
    pub now: Uptime,
    pub terminals: BTreeMap<TerminalId, ObservedTerminal>,
    pub owners: BTreeMap<SessionId, Owner>,
    connected: BTreeSet<SessionId>,
    awake: BTreeSet<SessionId>,
    claims: BTreeMap<SessionId, ExpectedClaim>,
    pub stored: Claims,
    restarts: u8,
    pub admissions: Vec<AuthMethod>,
    pub consents: ConsentLedger,
}

impl Oracle {
    pub fn new(settings: Settings) -> Self {
        Self {
            machine: Roaming::new(settings.clone(), Claims::new(), &Secret([0; 32]), seconds(0)),
            settings,
            now: seconds(0),
            terminals: BTreeMap::new(),
            owners: BTreeMap::new(),
            connected: BTreeSet::new(),
            awake: BTreeSet::new(),
            claims: BTreeMap::new(),
            stored: Claims::new(),
            restarts: 0,
            admissions: Vec::new(),
            consents: ConsentLedger::default(),
        }
    }

    pub fn shows(&self, terminal: TerminalId) -> Option<&str> {
        self.terminals.get(&terminal)?.shows.as_deref()
    }

    /// Kills the gateway, and starts another from what was stored.
    pub fn restart(&mut self) {
        for claim in self.claims.values_mut().filter(|claim| claim.terminal.is_some()) {
            claim.terminal = None;
            claim.expires = self.now + STORE_INTERVAL + seconds(self.settings.resume_seconds);
        }
        self.terminals.clear();
        self.connected.clear();
        self.awake.clear();
        self.consents.restart();
        self.restarts += 1;
        let claims = serde_json::from_str(&serde_json::to_string(&self.stored).unwrap()).unwrap();
        self.machine = Roaming::new(self.settings.clone(), claims, &Secret([self.restarts; 32]), self.now);
    }

    /// Lets time pass, waking the machine only when it has asked for that.
    pub fn wait(&mut self, time: Uptime) {
        let end = self.now + time;
        while let Some(due) = self.machine.next_timeout().filter(|&due| due <= end) {
            assert!(due > self.now, "a timeout has passed unhandled");
            self.now = due;
            self.handle(RoamingEvent::Timeout);
        }
        self.now = end;
        self.drop_expired_claims();
        self.check();
    }

    pub fn input(&mut self, terminal: TerminalId) {
        self.machine.handle_activity(terminal, self.now);
        for claim in self.claims.values_mut().filter(|claim| claim.terminal == Some(terminal)) {
            claim.last_input = self.now;
        }
    }

    pub fn handle(&mut self, event: RoamingEvent) {
        self.drop_expired_claims();
        self.consents.note_event(&event, &self.terminals, self.now);
        self.note_event(&event);
        self.machine.handle(event, self.now);
        while let Some(action) = self.machine.poll_action() {
            self.consents.note_action(&action);
            self.note_action(action);
        }
        self.check();
    }

    fn drop_expired_claims(&mut self) {
        let now = self.now;
        let idle = seconds(self.settings.idle_seconds);
        self.claims.retain(|_, claim| claim.terminal.is_some() || claim.expires > now);
        let held =
            |claim: &ExpectedClaim| self.settings.allow_idle_inhibit && claim.inhibited && claim.terminal.is_some();
        self.claims.retain(|_, claim| idle.is_zero() || held(claim) || claim.last_input + idle > now);
    }

    fn note_event(&mut self, event: &RoamingEvent) {
        match event {
            RoamingEvent::Arrived(terminal, arrival) => self.note_arrival(*terminal, arrival),
            &RoamingEvent::Left { terminal, may_resume } => {
                self.terminals.remove(&terminal);
                for claim in self.claims.values_mut().filter(|claim| claim.terminal == Some(terminal)) {
                    claim.terminal = None;
                    claim.expires = self.now + seconds(if may_resume { self.settings.resume_seconds } else { 0 });
                }
            }
            RoamingEvent::Lock(terminal) => {
                self.claims.retain(|_, claim| claim.terminal != Some(*terminal));
                if let Some(seen) = self.terminals.get_mut(terminal) {
                    seen.switches.clear();
                }
            }
            RoamingEvent::Card(terminal, card) => {
                let Some(seen) = self.terminals.get_mut(terminal) else { return };
                seen.inserted = (card.action() == CardAction::Inserted).then(|| card.id.clone());
                let stays = |held: &Option<String>| held.is_none() || *held == seen.inserted;
                seen.switches.retain(|(_, held)| stays(held));
                self.claims.retain(|_, claim| claim.terminal != Some(*terminal) || stays(&claim.contact_card));
                // Whoever taps, the desktop that was shown is left.
                self.claims.retain(|_, claim| claim.terminal != Some(*terminal) || card.action() != CardAction::Tapped);
            }
            RoamingEvent::SessionStarted(session, owner) => {
                self.owners.insert(session.clone(), owner.clone());
            }
            RoamingEvent::Detach(session) | RoamingEvent::SessionEnded(session) => {
                self.claims.remove(session);
                for seen in self.terminals.values_mut() {
                    seen.switches.retain(|(switch, _)| switch.session_id != *session);
                }
            }
            RoamingEvent::Switch(switch) => {
                let Some(seen) = self.terminals.get_mut(&switch.visit.terminal) else { return };
                let has_card =
                    switch.held_by_card.is_some() && switch.held_by_card == seen.card.as_ref().map(|card| card.0);
                let needs_card = switch.held_by_card.is_some() || switch.proof == AuthMethod::Card;
                if seen.attempt == Some(switch.visit) && switch.proof != AuthMethod::Resume && has_card == needs_card {
                    seen.switches.push((switch.clone(), seen.inserted.clone().filter(|_| has_card)));
                }
            }
            RoamingEvent::IdleInhibited(session, inhibited) => {
                let Some(claim) = self.claims.get_mut(session) else { return };
                if std::mem::replace(&mut claim.inhibited, *inhibited) && self.settings.allow_idle_inhibit {
                    claim.last_input = self.now;
                }
            }
            RoamingEvent::Settings(_)
            | RoamingEvent::SessionReady(_)
            | RoamingEvent::SessionLost(_)
            | RoamingEvent::HandOver(_)
            | RoamingEvent::Shadow(_)
            | RoamingEvent::UserAnswered(..)
            | RoamingEvent::HelperStopped(_)
            | RoamingEvent::EndShadow(..)
            | RoamingEvent::Timeout => {}
        }
    }

    fn note_arrival(&mut self, terminal: TerminalId, TerminalArrival { key, hello, .. }: &TerminalArrival) {
        let inserted = Some(hello.card.clone()).filter(|card| !card.is_empty());
        let is_offered = |claim: &ExpectedClaim| claim.secret == hello.resume && claim.key == *key;
        self.claims
            .retain(|_, claim| !is_offered(claim) || claim.contact_card.is_none() || claim.contact_card == inserted);
        for claim in self.claims.values_mut().filter(|claim| is_offered(claim)) {
            claim.terminal = Some(terminal);
        }
        self.terminals.insert(terminal, ObservedTerminal { key: *key, inserted, ..ObservedTerminal::default() });
    }

    fn note_action(&mut self, action: RoamingAction) {
        match action {
            RoamingAction::View { terminal, kind, resume } => {
                let seen = self.terminals.get_mut(&terminal).unwrap();
                seen.kind = Some(kind);
                seen.shows = None;
                seen.secret = resume.map(|(secret, _)| secret.0.to_vec());
                if kind != ViewKind::Session {
                    assert_eq!(seen.secret, None);
                    self.claims.retain(|_, claim| claim.terminal != Some(terminal));
                }
            }
            RoamingAction::Attach { terminal, session, .. } => {
                assert!(self.connected.contains(&session));
                assert!(self.terminals.values().all(|seen| seen.shows.as_ref() != Some(&session)), "shown twice");
                self.awake.insert(session.clone());
                assert_eq!(
                    self.terminals.get_mut(&terminal).unwrap().shows.replace(session),
                    None,
                    "no view came first"
                );
            }
            RoamingAction::Prepare { session, .. } => {
                self.awake.insert(session);
            }
            RoamingAction::Sleep(session) => self.put_to_sleep(&session),
            RoamingAction::Connect(session) => assert!(self.connected.insert(session)),
            RoamingAction::Disconnect(session) => {
                self.put_to_sleep(&session);
                self.connected.remove(&session);
            }
            RoamingAction::Close { terminal, .. } => {
                self.terminals.remove(&terminal);
            }
            RoamingAction::SendToServer(message) => self.note_message(message),
            RoamingAction::Store(claims) => self.stored = claims,
            RoamingAction::HandOver(terminal, hand_over) => {
                self.terminals.get_mut(&terminal).unwrap().sent = Some(hand_over)
            }
            RoamingAction::SkipEpoch(_)
            | RoamingAction::AskConsent(..)
            | RoamingAction::StartShadow { .. }
            | RoamingAction::EndShadow(_) => {}
        }
    }

    fn note_message(&mut self, message: GatewayToServer) {
        match message {
            GatewayToServer::LoginNeeded { visit: attempt, .. } => {
                let seen = self.terminals.get_mut(&attempt.terminal).unwrap();
                seen.attempt = Some(attempt);
                seen.card = None;
                seen.switches.clear();
            }
            GatewayToServer::CardPresented { visit: attempt, card, presentation, fresh } => {
                let seen = self.terminals.get_mut(&attempt.terminal).unwrap();
                assert_eq!(seen.attempt, Some(attempt));
                seen.card = Some((presentation, card.expose().into(), fresh));
            }
            GatewayToServer::CardWithdrawn { terminal } => {
                let seen = self.terminals.get_mut(&terminal).unwrap();
                seen.card = None;
                seen.switches.retain(|(switch, _)| switch.held_by_card.is_none());
            }
            GatewayToServer::SessionAttached { session_id, terminal, proof } => {
                self.admissions.push(proof);
                let seen = self.terminals.get_mut(&terminal).unwrap();
                let switches = std::mem::take(&mut seen.switches);
                seen.attempt = None;
                if proof != AuthMethod::Resume {
                    let switch = switches.into_iter().rfind(|(switch, _)| switch.session_id == session_id);
                    let (_, contact_card) = switch.expect("a desktop is shown without a switch");
                    let claim = ExpectedClaim {
                        secret: seen.secret.clone().unwrap(),
                        key: seen.key,
                        terminal: Some(terminal),
                        contact_card,
                        last_input: self.now,
                        inhibited: false,
                        expires: self.now,
                    };
                    self.claims.insert(session_id, claim);
                }
            }
            _ => {}
        }
    }

    fn put_to_sleep(&mut self, session: &str) {
        self.awake.remove(session);
        for seen in self.terminals.values_mut() {
            seen.shows.take_if(|shown| shown == session);
        }
    }

    fn check(&self) {
        self.consents.check(&self.terminals, self.now);
        let users = self.connected.iter().filter_map(|session| match self.owners[session] {
            Owner::User { uid } => Some(uid),
            _ => None,
        });
        assert_eq!(users.clone().count(), users.collect::<BTreeSet<_>>().len(), "a uid has two sessions");
        for (&terminal, seen) in &self.terminals {
            assert!(seen.attempt.is_some() != (seen.kind == Some(ViewKind::Session)), "a terminal is nowhere");
            match seen.shows.as_ref().map(|session| (session, &self.owners[session])) {
                Some((session, Owner::User { .. })) => {
                    let holder = self.claims.get(session).and_then(|claim| claim.terminal);
                    assert_eq!((holder, seen.kind), (Some(terminal), Some(ViewKind::Session)), "shown without proof");
                }
                Some((_, &Owner::Greeter(attempt))) => {
                    assert_eq!((seen.attempt, seen.kind), (Some(attempt), Some(ViewKind::Greeter)))
                }
                Some((_, &Owner::Kiosk(attempt))) => {
                    assert_eq!((seen.attempt, seen.kind), (Some(attempt), Some(ViewKind::Kiosk)))
                }
                None => {}
            }
        }
        for session in &self.awake {
            let wants = |seen: &ObservedTerminal| {
                seen.shows.as_ref() == Some(session)
                    || seen.switches.iter().any(|(switch, _)| switch.session_id == *session)
            };
            assert!(self.terminals.values().any(wants), "a session is awake for no one");
        }
    }
}
