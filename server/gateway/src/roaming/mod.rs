//! Which session each terminal sees. No I/O and no clock: [`Event`]s go in, and [`Action`]s come out.
//!
//! A terminal is either at the login screen, where it sees what the server started for this visit, or it holds the
//! [`Claim`] on a user's desktop. Only the server's switch, or the secret of a claim, leads from the one to the other.

mod cards;
mod claim;
mod crowd;
mod hand_over;
mod messages;
mod sessions;
mod shadows;
mod terminals;
#[cfg(test)]
mod tests;
mod timers;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use ring::hmac;
use wayray_protocol::login::link::{FromGateway, Owner, Settings, Switch, TerminalId};
use wayray_protocol::ticket::{Fingerprint, Secret};

use cards::Presentation;
pub use claim::{Claim, Claims};
pub use crowd::Network;
pub use messages::{Action, Arrival, Event};

pub type SessionId = String;
/// Since a start that all gateways on this machine share.
pub type Time = Duration;

struct Seat {
    network: Network,
    key: Option<Fingerprint>,
    /// The number of its latest visit to the login screen.
    visit: u64,
    card: Option<Presentation>,
    place: Place,
    /// No helper may ask its user sooner.
    peace_until: Time,
}

enum Place {
    Login(Login),
    Desktop { session: SessionId, secret: Secret },
}

#[derive(Default)]
struct Login {
    /// The greeter or kiosk of this visit.
    shown: Option<SessionId>,
    is_kiosk: bool,
    /// A switch whose session is still loading, and when it lapses.
    switch: Option<(Switch, Time)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Loading,
    Ready,
    /// Its link has broken, though the server has not said that it ended.
    Lost,
}

struct Session {
    owner: Owner,
    stage: Stage,
}

/// The one desktop of single-user mode, to which every admitted terminal has a ticket.
struct Sole {
    session: SessionId,
    /// The terminal program that showed it last.
    last_instance: Option<u64>,
}

pub struct Roaming {
    settings: Settings,
    sole: Option<Sole>,
    seats: BTreeMap<TerminalId, Seat>,
    sessions: BTreeMap<SessionId, Session>,
    claims: Claims,
    shadows: Vec<shadows::Shadow>,
    /// When the claims must next be stored.
    store_at: Option<Time>,
    /// Until then a stored claim may wait for the server to name its session.
    listing_until: Option<Time>,
    arrivals: crowd::Arrivals,
    seed: hmac::Key,
    /// Numbers the secrets, and the presentations of cards.
    serial: u64,
    now: Time,
    actions: VecDeque<Action>,
}

impl Roaming {
    /// `claims` are those that an earlier gateway stored. Every secret comes from `seed`, which must be random.
    pub fn new(settings: Settings, claims: Claims, seed: &Secret, now: Time) -> Self {
        Self {
            settings,
            sole: None,
            seats: BTreeMap::new(),
            sessions: BTreeMap::new(),
            listing_until: (!claims.is_empty()).then_some(now + timers::LISTING_PATIENCE),
            claims,
            shadows: Vec::new(),
            store_at: None,
            arrivals: crowd::Arrivals::default(),
            seed: hmac::Key::new(hmac::HMAC_SHA256, &seed.0),
            serial: 0,
            now,
            actions: VecDeque::new(),
        }
    }

    /// With no login screen: a terminal that loses the desktop is sent away.
    pub fn single_user(session: SessionId, seed: &Secret, now: Time) -> Self {
        let settings = Settings { idle_seconds: 0, resume_seconds: 0, ..Settings::default() };
        Self { sole: Some(Sole { session, last_instance: None }), ..Self::new(settings, Claims::new(), seed, now) }
    }

    pub fn handle(&mut self, event: Event, now: Time) {
        self.now = now;
        self.expire();
        match event {
            Event::Arrived(terminal, arrival) => self.arrive(terminal, arrival),
            Event::Left { terminal, may_resume } => self.leave(terminal, may_resume),
            Event::Card(terminal, card) => self.card_event(terminal, card),
            Event::Lock(terminal) => self.lock(terminal),
            Event::Settings(settings) => self.adopt(settings),
            Event::SessionStarted(session, owner) => self.session_started(session, owner),
            Event::IdleInhibited(session, inhibited) => self.inhibit_idle(&session, inhibited),
            Event::SessionReady(session) => self.session_ready(session),
            Event::SessionLost(session) => self.session_lost(&session),
            Event::SessionEnded(session) => self.session_ended(&session),
            Event::Switch(switch) => self.switch(switch),
            Event::HandOver(departure) => self.hand_over(departure),
            Event::Detach(session) => self.detach(&session),
            Event::Shadow(request) => self.ask_to_shadow(request),
            Event::UserAnswered(session, id, stage) => self.hear_user(&session, id, stage),
            Event::StopWatching(terminal) => self.stop_watching(terminal),
            Event::EndShadow(id, ending) => self.end_shadow(id, ending),
            Event::Timeout => {}
        }
        self.store_if_due();
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    fn act(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    fn tell(&mut self, message: FromGateway) {
        self.act(Action::Tell(message));
    }

    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    fn login(&mut self, terminal: TerminalId) -> Option<&mut Login> {
        match &mut self.seats.get_mut(&terminal)?.place {
            Place::Login(login) => Some(login),
            Place::Desktop { .. } => None,
        }
    }

    fn logins(&self) -> impl Iterator<Item = (TerminalId, &Login)> {
        self.seats.iter().filter_map(|(&terminal, seat)| match &seat.place {
            Place::Login(login) => Some((terminal, login)),
            Place::Desktop { .. } => None,
        })
    }

    /// The terminal that shows a user's desktop.
    fn holder(&self, session: &str) -> Option<TerminalId> {
        self.claims.get(session)?.terminal
    }
}
