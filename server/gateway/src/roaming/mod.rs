//! Decides which session each terminal sees. It has no I/O and no clock: [`RoamingEvent`]s go in, and
//! [`RoamingAction`]s come out.
//!
//! A terminal is either at the login screen, where it sees what the server started for this login attempt, or it holds
//! the [`Claim`] on a user's desktop. Only the server's switch, or the resume secret of a claim, leads from the one to
//! the other. This file has those rules; `cards` and `shadowing` each add a feature on top of them.

mod cards;
mod claim;
mod messages;
mod network;
mod shadowing;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use ring::hmac;
use wayray_protocol::login::link::{
    AttemptId, AuthMethod, DetachReason, GatewayToServer, Owner, Settings, SwitchRequest, TerminalId,
};
use wayray_protocol::shadow::EndReason;
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{CloseCode, Hello, ViewKind};

use cards::PresentedCard;
use claim::ClaimMac;
pub use claim::{Claim, Claims};
pub use messages::{RoamingAction, RoamingEvent, TerminalArrival};
use network::ArrivalLimiter;
pub use network::SourceNetwork;
use shadowing::ShadowPair;

/// The longest that a switch waits for its session to be ready.
const LOADING_TIMEOUT: Duration = Duration::from_secs(60);
/// The longest that a new gateway waits for the server to name the sessions of stored claims.
const LISTING_TIMEOUT: Duration = Duration::from_secs(10);
/// The interval at which claims in use are stored, so that they expire soon after a gateway is killed.
const STORE_INTERVAL: Duration = Duration::from_secs(10);
const MAX_FADE: Duration = Duration::from_secs(5);

const MOVED: &str = "the desktop has moved to another terminal";
const FULL: &str = "too many terminals are at the login screen; try again later";
const NETWORK_FULL: &str = "too many terminals from this address are at the login screen; try again later";
const TOO_OFTEN: &str = "terminals from this address are connecting too often; try again later";

pub type SessionId = String;
/// A time, counted from a start that all gateways on this machine share.
pub type Uptime = Duration;

/// A connected terminal, as [`Roaming`] knows it.
struct TerminalRecord {
    network: SourceNetwork,
    key: Option<Fingerprint>,
    /// The number of the terminal's latest login attempt.
    attempt_number: u64,
    card: Option<PresentedCard>,
    phase: TerminalPhase,
    /// The time before which no helper may ask to shadow the terminal's user.
    shadow_cooldown_until: Uptime,
}

enum TerminalPhase {
    /// The terminal shows a greeter or a kiosk, or waits for one.
    Login(LoginView),
    /// The terminal holds the claim on `session`, whose resume secret is `secret`.
    Desktop { session: SessionId, secret: Secret },
}

/// The progress of one login attempt at a terminal.
#[derive(Default)]
struct LoginView {
    /// The greeter or kiosk of this attempt.
    shown: Option<SessionId>,
    is_kiosk: bool,
    pending: Option<PendingSwitch>,
}

/// A switch whose session is still loading.
struct PendingSwitch {
    switch: SwitchRequest,
    deadline: Uptime,
}

/// A session, as [`Roaming`] knows it.
struct SessionRecord {
    owner: Owner,
    phase: LinkPhase,
}

/// The state of the link to a session.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LinkPhase {
    Loading,
    Ready,
    /// The link has broken, though the server has not said that the session ended.
    Lost,
}

/// The one desktop of single-user mode, to which every admitted terminal has a ticket.
struct SingleUserDesktop {
    session: SessionId,
    /// The instance of the terminal program that showed the desktop last.
    last_instance: Option<u64>,
}

/// Something that ends by itself at a deadline.
enum Expiry {
    Claim(SessionId, DetachReason),
    Switch(TerminalId),
    Tap(TerminalId),
    ShadowQuestion(u64),
}

/// The state machine that decides which session each terminal sees.
pub struct Roaming {
    settings: Settings,
    single_user: Option<SingleUserDesktop>,
    terminals: BTreeMap<TerminalId, TerminalRecord>,
    sessions: BTreeMap<SessionId, SessionRecord>,
    claims: Claims,
    shadows: Vec<ShadowPair>,
    /// The time at which the claims must next be stored.
    store_at: Option<Uptime>,
    /// The time until which a stored claim may wait for the server to name its session.
    listing_deadline: Option<Uptime>,
    arrivals: ArrivalLimiter,
    /// The key from which resume secrets are derived.
    seed: hmac::Key,
    /// The last number given to a resume secret or to the presentation of a card.
    serial: u64,
    now: Uptime,
    actions: VecDeque<RoamingAction>,
}

impl Roaming {
    /// Starts with the `claims` that an earlier gateway stored. Every secret comes from `seed`, which must be random.
    pub fn new(settings: Settings, claims: Claims, seed: &Secret, now: Uptime) -> Self {
        Self {
            settings,
            single_user: None,
            terminals: BTreeMap::new(),
            sessions: BTreeMap::new(),
            listing_deadline: (!claims.is_empty()).then_some(now + LISTING_TIMEOUT),
            claims,
            shadows: Vec::new(),
            store_at: None,
            arrivals: ArrivalLimiter::default(),
            seed: hmac::Key::new(hmac::HMAC_SHA256, &seed.0),
            serial: 0,
            now,
            actions: VecDeque::new(),
        }
    }

    /// Starts in single-user mode, which has no login screen: a terminal that loses the desktop is disconnected.
    pub fn single_user(session: SessionId, seed: &Secret, now: Uptime) -> Self {
        let settings = Settings { idle_seconds: 0, resume_seconds: 0, ..Settings::default() };
        let single_user = Some(SingleUserDesktop { session, last_instance: None });
        Self { single_user, ..Self::new(settings, Claims::new(), seed, now) }
    }

    /// Applies an event. Afterwards, call [`Self::poll_action`] until it returns `None`.
    pub fn handle(&mut self, event: RoamingEvent, now: Uptime) {
        self.now = now;
        self.expire();
        match event {
            RoamingEvent::Arrived(terminal, arrival) => self.handle_arrival(terminal, *arrival),
            RoamingEvent::Left { terminal, may_resume } => self.remove_terminal(terminal, may_resume),
            RoamingEvent::Card(terminal, card) => self.handle_card(terminal, card),
            RoamingEvent::Lock(terminal) => self.handle_lock(terminal),
            RoamingEvent::Settings(settings) => self.handle_settings(settings),
            RoamingEvent::SessionStarted(session, owner) => self.handle_session_started(session, owner),
            RoamingEvent::IdleInhibited(session, inhibited) => self.handle_idle_inhibited(&session, inhibited),
            RoamingEvent::SessionReady(session) => self.handle_session_ready(session),
            RoamingEvent::SessionLost(session) => self.handle_session_lost(&session),
            RoamingEvent::SessionEnded(session) => self.handle_session_ended(&session),
            RoamingEvent::Switch(switch) => self.handle_switch(switch),
            RoamingEvent::HandOver(departure) => self.handle_hand_over(departure),
            RoamingEvent::Detach(session) => self.lock_desktop(&session, DetachReason::Requested),
            RoamingEvent::Shadow(request) => self.handle_shadow_request(request),
            RoamingEvent::UserAnswered(session, id, stage) => self.handle_user_answer(&session, id, stage),
            RoamingEvent::HelperStopped(terminal) => self.handle_helper_stopped(terminal),
            RoamingEvent::EndShadow(id, ending) => self.end_shadow(id, ending),
            RoamingEvent::Timeout => {}
        }
        self.store_if_due();
    }

    /// Notes that someone has used a terminal's keyboard or pointer. This gives no action and can only put off the
    /// next timeout, so it is cheap enough for every key.
    pub fn handle_activity(&mut self, terminal: TerminalId, now: Uptime) {
        if let Some(record) = self.terminals.get(&terminal)
            && let TerminalPhase::Desktop { session, .. } = &record.phase
            && let Some(claim) = self.claims.get_mut(session)
        {
            claim.last_input = now;
        }
    }

    pub fn poll_action(&mut self) -> Option<RoamingAction> {
        self.actions.pop_front()
    }

    /// Returns the time at which [`RoamingEvent::Timeout`] is next needed.
    pub fn next_timeout(&self) -> Option<Uptime> {
        let claims = self.claims.values().filter_map(|claim| claim.deadline(&self.settings)).map(|(time, _)| time);
        let logins = self.login_deadlines().map(|(time, _)| time);
        let questions = self.shadows.iter().filter_map(|shadow| shadow.answer_deadline);
        claims.chain(logins).chain(questions).chain(self.store_at).chain(self.listing_deadline).min()
    }

    fn push_action(&mut self, action: RoamingAction) {
        self.actions.push_back(action);
    }

    fn send_to_server(&mut self, message: GatewayToServer) {
        self.push_action(RoamingAction::SendToServer(message));
    }

    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }
}

/// Terminals arrive, leave, and return to the login screen.
impl Roaming {
    fn handle_arrival(&mut self, terminal: TerminalId, TerminalArrival { address, key, hello }: TerminalArrival) {
        let network = SourceNetwork::of(address.ip());
        let record = TerminalRecord {
            network,
            key,
            attempt_number: 0,
            card: None,
            phase: TerminalPhase::Login(LoginView::default()),
            shadow_cooldown_until: self.now,
        };
        if let Some(desktop) = &mut self.single_user {
            if hello.reconnecting && desktop.last_instance.is_some_and(|last| last != hello.instance) {
                self.close_as_moved(terminal);
                return;
            }
            desktop.last_instance = Some(hello.instance);
            let session = desktop.session.clone();
            self.terminals.insert(terminal, record);
            self.grant_claim(terminal, session, AuthMethod::Password, None, None);
            return;
        }

        // A terminal that resumes takes no room at the login screen, so a full one cannot keep it out.
        if self.claim_to_resume(key, &hello).is_none()
            && let Err(reason) = self.make_room(network)
        {
            self.push_action(RoamingAction::Close { terminal, code: CloseCode::Full, reason });
            return;
        }
        self.terminals.insert(terminal, record);
        self.send_to_server(GatewayToServer::TerminalArrived {
            terminal,
            address,
            key: key.map(|key| key.to_string()),
            follows: hello.follows,
            has_pass: hello.hand_over.is_some(),
        });
        if !self.try_resume(terminal, key, &hello) {
            if !hello.resume.is_empty() {
                self.push_action(RoamingAction::SkipEpoch(terminal));
            }
            self.send_to_login(terminal, DetachReason::Connected);
        }
        if !hello.card.is_empty() {
            self.present_card(terminal, hello.card.into(), true, !hello.reconnecting);
        }
        if let Some(hand_over) = hello.hand_over {
            self.present_pass(terminal, hand_over);
        }
    }

    /// Makes room for one more terminal at the login screen, or returns why there is none. When the limit is reached, a
    /// network that has more there gives one up. A terminal within the limits may stay for as long as it likes.
    fn make_room(&mut self, network: SourceNetwork) -> Result<(), &'static str> {
        let mut waiting = HashMap::<SourceNetwork, Vec<TerminalId>>::new();
        for (terminal, login) in self.logins() {
            if !login.is_kiosk && login.pending.is_none() {
                waiting.entry(self.terminals[&terminal].network).or_default().push(terminal);
            }
        }
        let own_count = waiting.get(&network).map_or(0, Vec::len);
        if own_count >= self.settings.max_waiting_per_address {
            return Err(NETWORK_FULL);
        }
        let mut evicted = None;
        if waiting.values().map(Vec::len).sum::<usize>() >= self.settings.max_waiting {
            let larger = waiting.values().filter(|terminals| terminals.len() > own_count + 1);
            let largest = larger.max_by_key(|terminals| (terminals.len(), *terminals));
            evicted = Some(*largest.and_then(|terminals| terminals.last()).ok_or(FULL)?);
        }
        if !self.arrivals.admit(network, self.settings.max_waiting_per_address, self.now) {
            return Err(TOO_OFTEN);
        }
        if let Some(terminal) = evicted {
            self.remove_terminal(terminal, false);
            self.push_action(RoamingAction::Close { terminal, code: CloseCode::Full, reason: FULL });
        }
        Ok(())
    }

    /// Forgets a terminal. If it `may_resume`, its claim is kept for a while.
    fn remove_terminal(&mut self, terminal: TerminalId, may_resume: bool) {
        let Some(record) = self.terminals.get(&terminal) else { return };
        let kept = match &record.phase {
            TerminalPhase::Desktop { session, .. } if may_resume => {
                self.claims.get(session).map(|claim| (session.clone(), claim.clone()))
            }
            _ => None,
        };
        self.end_phase(terminal, DetachReason::Disconnected);
        if let Some((session, mut claim)) = kept {
            claim.terminal = None;
            claim.expires = seconds_after(self.now, self.settings.resume_seconds);
            self.claims.insert(session, claim);
        }
        self.terminals.remove(&terminal);
        self.send_to_server(GatewayToServer::TerminalLeft { terminal });
    }

    fn handle_lock(&mut self, terminal: TerminalId) {
        let Some(record) = self.terminals.get(&terminal) else { return };
        let has_logged_in = match &record.phase {
            TerminalPhase::Login(login) => login.pending.is_some(),
            TerminalPhase::Desktop { .. } => true,
        };
        if has_logged_in && self.single_user.is_none() {
            self.send_to_login(terminal, DetachReason::Locked);
        }
    }

    /// Begins a new login attempt, whatever the terminal was doing. In single-user mode it disconnects the terminal.
    fn send_to_login(&mut self, terminal: TerminalId, reason: DetachReason) {
        self.end_phase(terminal, reason);
        if self.single_user.is_some() {
            self.terminals.remove(&terminal);
            self.close_as_moved(terminal);
            return;
        }
        let Some(record) = self.terminals.get_mut(&terminal) else { return };
        record.attempt_number += 1;
        let attempt = AttemptId { terminal, number: record.attempt_number };
        self.begin_login_view(terminal, false);
        self.send_to_server(GatewayToServer::LoginNeeded { visit: attempt, reason });
        self.carry_card_over(attempt);
    }

    /// Ends a terminal's login attempt, or its claim.
    fn end_phase(&mut self, terminal: TerminalId, reason: DetachReason) {
        let Some(record) = self.terminals.get_mut(&terminal) else { return };
        match std::mem::replace(&mut record.phase, TerminalPhase::Login(LoginView::default())) {
            TerminalPhase::Login(LoginView { shown, pending, .. }) => {
                if let Some(session) = shown {
                    self.forget_session(session);
                }
                if let Some(pending) = pending {
                    self.cancel_switch(pending);
                }
            }
            TerminalPhase::Desktop { session, .. } => {
                self.leave_shadow(terminal);
                self.claims.remove(&session);
                self.store_at = Some(self.now);
                self.push_action(RoamingAction::Sleep(session.clone()));
                self.send_to_server(GatewayToServer::SessionDetached { session_id: session, terminal, reason });
            }
        }
    }

    fn begin_login_view(&mut self, terminal: TerminalId, is_kiosk: bool) {
        let kind = if is_kiosk { ViewKind::Kiosk } else { ViewKind::Greeter };
        self.push_action(RoamingAction::View { terminal, kind, resume: None });
    }

    fn close_as_moved(&mut self, terminal: TerminalId) {
        self.push_action(RoamingAction::Close { terminal, code: CloseCode::Moved, reason: MOVED });
    }

    /// Returns the login view of a terminal, unless the terminal holds a claim.
    fn login_mut(&mut self, terminal: TerminalId) -> Option<&mut LoginView> {
        match &mut self.terminals.get_mut(&terminal)?.phase {
            TerminalPhase::Login(login) => Some(login),
            TerminalPhase::Desktop { .. } => None,
        }
    }

    /// Returns the login view of an attempt, unless the attempt has ended.
    fn attempt_mut(&mut self, attempt: AttemptId) -> Option<&mut LoginView> {
        if self.terminals.get(&attempt.terminal)?.attempt_number != attempt.number {
            return None;
        }
        self.login_mut(attempt.terminal)
    }

    /// Returns every terminal that holds no claim, with its login view.
    fn logins(&self) -> impl Iterator<Item = (TerminalId, &LoginView)> {
        self.terminals.iter().filter_map(|(&terminal, record)| match &record.phase {
            TerminalPhase::Login(login) => Some((terminal, login)),
            TerminalPhase::Desktop { .. } => None,
        })
    }
}

/// Sessions start and end, and the server switches terminals to them.
impl Roaming {
    fn handle_session_started(&mut self, session: SessionId, owner: Owner) {
        if self.sessions.contains_key(&session) {
            return;
        }
        match owner {
            Owner::Greeter(attempt) | Owner::Kiosk(attempt) => self.show_login_session(attempt, session, owner),
            Owner::User { .. } => {
                let earlier = self.sessions.iter().find(|(_, other)| other.owner == owner).map(|(id, _)| id.clone());
                if let Some(earlier) = earlier {
                    self.handle_session_ended(&earlier);
                }
                self.connect_session(session.clone(), owner);
                if let Some(terminal) = self.claim_holder(&session) {
                    self.attach_desktop(terminal, session, AuthMethod::Resume, None);
                }
            }
        }
    }

    /// Shows the greeter or kiosk that the server has started for a login attempt.
    fn show_login_session(&mut self, attempt: AttemptId, session: SessionId, owner: Owner) {
        let terminal = attempt.terminal;
        let is_kiosk = matches!(owner, Owner::Kiosk(_));
        let Some(login) = self.attempt_mut(attempt) else { return };
        let was_kiosk = std::mem::replace(&mut login.is_kiosk, is_kiosk);
        let replaced = login.shown.replace(session.clone());
        // A view of the right kind that has shown nothing yet is kept: the keys typed in it are for this session.
        if replaced.is_some() || was_kiosk != is_kiosk {
            self.begin_login_view(terminal, is_kiosk);
        }
        if let Some(replaced) = replaced {
            self.forget_session(replaced);
        }
        self.connect_session(session.clone(), owner);
        self.push_action(RoamingAction::Attach { terminal, session, fade: None });
    }

    fn handle_session_ready(&mut self, id: SessionId) {
        let Some(session) = self.sessions.get_mut(&id).filter(|session| session.phase == LinkPhase::Loading) else {
            return;
        };
        session.phase = LinkPhase::Ready;
        self.send_to_server(GatewayToServer::SessionReady { session_id: id.clone() });
        if let Some(terminal) = self.terminal_waiting_for(&id)
            && let Some(pending) = self.take_pending_switch(terminal)
        {
            self.complete_switch(pending.switch);
        }
    }

    /// Takes a session from its terminal. A user's session stays known, so that the next login tries its socket again.
    fn handle_session_lost(&mut self, id: &str) {
        let Some(session) = self.sessions.get_mut(id) else { return };
        session.phase = LinkPhase::Lost;
        match session.owner {
            Owner::User { .. } => {
                self.lock_desktop(id, DetachReason::Ended);
                self.push_action(RoamingAction::Disconnect(id.into()));
            }
            Owner::Greeter(attempt) | Owner::Kiosk(attempt) => {
                if let Some(login) = self.attempt_mut(attempt) {
                    login.shown = None;
                    let is_kiosk = login.is_kiosk;
                    self.begin_login_view(attempt.terminal, is_kiosk);
                }
                self.forget_session(id.into());
            }
        }
    }

    fn handle_session_ended(&mut self, id: &str) {
        self.handle_session_lost(id);
        self.revoke_claim(id, DetachReason::Ended);
        self.sessions.remove(id);
    }

    fn handle_switch(&mut self, switch: SwitchRequest) {
        let terminal = switch.visit.terminal;
        let id = switch.session_id.clone();
        if self.attempt_mut(switch.visit).is_none() {
            return;
        }
        let has_card = switch.held_by_card.is_some() && switch.held_by_card == self.card_presentation(terminal);
        let is_proved = match switch.proof {
            AuthMethod::Password => has_card || switch.held_by_card.is_none(),
            // The card has gone, and whichever came after it gets an answer of its own.
            AuthMethod::Card if !has_card => return,
            AuthMethod::Card => true,
            AuthMethod::Resume => return,
        };
        // The greeter has done its part and would wait for ever, so a switch that fails begins a new attempt.
        if !is_proved {
            self.send_to_login(terminal, DetachReason::Card);
            return;
        }
        let Some(session) = self.sessions.get(&id).filter(|session| matches!(session.owner, Owner::User { .. })) else {
            self.send_to_login(terminal, DetachReason::Ended);
            return;
        };
        let owner = session.owner.clone();
        let phase = session.phase;

        if let Some(earlier) = self.take_pending_switch(terminal) {
            self.cancel_switch(earlier);
        }
        if phase == LinkPhase::Ready {
            self.complete_switch(switch);
            return;
        }
        if let Some(rival) = self.terminal_waiting_for(&id) {
            self.send_to_login(rival, DetachReason::Moved);
        }
        if phase == LinkPhase::Lost {
            self.connect_session(id.clone(), owner);
        }
        if self.claim_holder(&id).is_none() {
            self.push_action(RoamingAction::Prepare { terminal, session: id });
        }
        let deadline = self.now + LOADING_TIMEOUT;
        if let Some(login) = self.login_mut(terminal) {
            login.pending = Some(PendingSwitch { switch, deadline });
        }
    }

    /// Carries out a switch whose session is ready.
    fn complete_switch(&mut self, switch: SwitchRequest) {
        let terminal = switch.visit.terminal;
        let greeter = self.login_mut(terminal).and_then(|login| login.shown.take());
        let duration = Duration::from_millis(switch.duration).min(MAX_FADE);
        let fades = switch.animation.as_deref() == Some("fade") && !duration.is_zero();
        let fade = greeter.clone().filter(|_| fades).map(|greeter| (greeter, duration));
        let card = if switch.held_by_card.is_some() { self.card(terminal).cloned() } else { None };
        self.grant_claim(terminal, switch.session_id, switch.proof, card, fade);
        if let Some(greeter) = greeter {
            self.forget_session(greeter);
        }
    }

    /// Puts the session of an abandoned switch back to sleep, unless a terminal shows it.
    fn cancel_switch(&mut self, PendingSwitch { switch, .. }: PendingSwitch) {
        if self.claim_holder(&switch.session_id).is_none() {
            self.push_action(RoamingAction::Sleep(switch.session_id));
        }
    }

    fn take_pending_switch(&mut self, terminal: TerminalId) -> Option<PendingSwitch> {
        self.login_mut(terminal)?.pending.take()
    }

    /// Returns the terminal whose switch waits for `session`. There is at most one.
    fn terminal_waiting_for(&self, session: &str) -> Option<TerminalId> {
        let waits =
            |login: &LoginView| login.pending.as_ref().is_some_and(|pending| pending.switch.session_id == session);
        self.logins().find(|(_, login)| waits(login)).map(|(terminal, _)| terminal)
    }

    /// Revokes the claim on a desktop, and voids any switch that waits for it.
    fn lock_desktop(&mut self, session: &str, reason: DetachReason) {
        self.revoke_claim(session, reason);
        if let Some(terminal) = self.terminal_waiting_for(session) {
            self.send_to_login(terminal, reason);
        }
    }

    fn connect_session(&mut self, session: SessionId, owner: Owner) {
        self.sessions.insert(session.clone(), SessionRecord { owner, phase: LinkPhase::Loading });
        self.push_action(RoamingAction::Connect(session));
    }

    /// Disconnects and forgets a greeter or kiosk, which is never shown again.
    fn forget_session(&mut self, session: SessionId) {
        self.sessions.remove(&session);
        self.push_action(RoamingAction::Disconnect(session));
    }
}

/// Claims are granted, resumed and revoked.
impl Roaming {
    /// Gives a user's desktop to a terminal that has shown `proof`, and takes it from any other.
    fn grant_claim(
        &mut self,
        terminal: TerminalId,
        session: SessionId,
        proof: AuthMethod,
        card: Option<PresentedCard>,
        fade: Option<(SessionId, Duration)>,
    ) {
        let idle_inhibited = self.claims.get(&session).is_some_and(|claim| claim.idle_inhibited);
        self.revoke_claim(&session, DetachReason::Moved);
        let serial = self.next_serial();
        let secret = Secret(claim::sign(&self.seed, &serial.to_le_bytes()));
        let Some(record) = self.terminals.get(&terminal) else { return };
        let claim = Claim {
            terminal_mac: ClaimMac::of_terminal(&secret, record.key),
            card: card.map(|card| card.bind(&secret)),
            last_input: self.now,
            expires: self.now,
            terminal: None,
            idle_inhibited,
        };
        self.claims.insert(session.clone(), claim);
        self.assign_claim(terminal, &session, secret);
        self.attach_desktop(terminal, session, proof, fade);
    }

    /// Returns the claim whose resume secret is in `hello`, with its session and that secret.
    fn claim_to_resume(&self, key: Option<Fingerprint>, hello: &Hello) -> Option<(&SessionId, &Claim, Secret)> {
        if self.settings.resume_seconds == 0 {
            return None;
        }
        let secret = Secret(hello.resume.as_slice().try_into().ok()?);
        let mac = ClaimMac::of_terminal(&secret, key);
        let (session, claim) = self.claims.iter().find(|(_, claim)| claim.terminal_mac == mac)?;
        Some((session, claim, secret))
    }

    /// Brings a terminal back to its desktop if `hello` has the right to it, and returns whether it did.
    fn try_resume(&mut self, terminal: TerminalId, key: Option<Fingerprint>, hello: &Hello) -> bool {
        let Some((session, claim, secret)) = self.claim_to_resume(key, hello) else { return false };
        let session = session.clone();
        let card = claim.card;
        // A terminal often notices a drop before the gateway does.
        if let Some(stale) = claim.terminal {
            self.remove_terminal(stale, true);
            self.close_as_moved(stale);
        }
        if card.is_some_and(|card| card.contact && !card.matches(&secret, &hello.card)) {
            self.revoke_claim(&session, DetachReason::Card);
            return false;
        }
        self.assign_claim(terminal, &session, secret);
        if self.sessions.contains_key(&session) {
            self.attach_desktop(terminal, session, AuthMethod::Resume, None);
        }
        true
    }

    /// Ends the claim on a desktop, and sends the terminal that holds it to the login screen.
    fn revoke_claim(&mut self, session: &str, reason: DetachReason) {
        if let Some(terminal) = self.claim_holder(session) {
            self.send_to_login(terminal, reason);
        }
        if self.claims.remove(session).is_some() {
            self.store_at = Some(self.now);
        }
    }

    /// Makes a terminal the holder of the claim on `session`, and begins its view.
    fn assign_claim(&mut self, terminal: TerminalId, session: &str, secret: Secret) {
        let Some(record) = self.terminals.get_mut(&terminal) else { return };
        let Some(claim) = self.claims.get_mut(session) else { return };
        record.phase = TerminalPhase::Desktop { session: session.into(), secret: secret.clone() };
        claim.terminal = Some(terminal);
        self.store_at = Some(self.now);
        self.begin_desktop_view(terminal, secret);
    }

    fn begin_desktop_view(&mut self, terminal: TerminalId, secret: Secret) {
        let resume = (self.settings.resume_seconds > 0).then_some((secret, self.settings.resume_seconds));
        self.push_action(RoamingAction::View { terminal, kind: ViewKind::Session, resume });
    }

    fn attach_desktop(
        &mut self,
        terminal: TerminalId,
        session: SessionId,
        proof: AuthMethod,
        fade: Option<(SessionId, Duration)>,
    ) {
        self.push_action(RoamingAction::Attach { terminal, session: session.clone(), fade });
        self.send_to_server(GatewayToServer::SessionAttached { session_id: session, terminal, proof });
    }

    /// Returns the connected terminal that holds the claim on a user's desktop.
    fn claim_holder(&self, session: &str) -> Option<TerminalId> {
        self.claims.get(session)?.terminal
    }
}

/// Idle desktops lock, and resume secrets, switches, taps and helpers' questions expire.
impl Roaming {
    fn handle_settings(&mut self, settings: Settings) {
        let latest = seconds_after(self.now, settings.resume_seconds);
        for claim in self.claims.values_mut() {
            claim.expires = claim.expires.min(latest);
        }
        self.settings = settings;
        self.store_at = Some(self.now);
    }

    /// Starts or ends an inhibition of the idle lock. The idle time counts from the end of one.
    fn handle_idle_inhibited(&mut self, session: &str, inhibited: bool) {
        let Some(claim) = self.claims.get_mut(session) else { return };
        if claim.is_held_awake(&self.settings) {
            claim.last_input = self.now;
        }
        claim.idle_inhibited = inhibited;
    }

    /// Ends everything whose deadline has passed.
    fn expire(&mut self) {
        let now = self.now;
        let mut expired = Vec::new();
        for (session, claim) in &self.claims {
            if let Some((deadline, reason)) = claim.deadline(&self.settings)
                && deadline <= now
            {
                expired.push(Expiry::Claim(session.clone(), reason));
            }
        }
        for (deadline, expiry) in self.login_deadlines() {
            if deadline <= now {
                expired.push(expiry);
            }
        }
        for shadow in &self.shadows {
            if shadow.answer_deadline.is_some_and(|deadline| deadline <= now) {
                expired.push(Expiry::ShadowQuestion(shadow.id));
            }
        }
        if self.listing_deadline.take_if(|deadline| *deadline <= now).is_some() {
            let unnamed = self.claims.keys().filter(|&session| !self.sessions.contains_key(session));
            expired.extend(unnamed.map(|session| Expiry::Claim(session.clone(), DetachReason::Ended)));
        }

        for expiry in expired {
            match expiry {
                Expiry::Claim(session, reason) => self.revoke_claim(&session, reason),
                Expiry::Switch(terminal) => self.send_to_login(terminal, DetachReason::Other),
                Expiry::Tap(terminal) => self.withdraw_card(terminal),
                Expiry::ShadowQuestion(id) => self.end_shadow(id, EndReason::NoAnswer),
            }
        }
    }

    /// Returns the deadline of each login attempt that has one: that of its pending switch, or else of its tap.
    fn login_deadlines(&self) -> impl Iterator<Item = (Uptime, Expiry)> {
        self.logins().filter_map(|(terminal, login)| match &login.pending {
            Some(pending) => Some((pending.deadline, Expiry::Switch(terminal))),
            None => Some((self.card(terminal)?.expires?, Expiry::Tap(terminal))),
        })
    }

    /// Has the claims stored if that is due. One in use is stored as if its terminal dropped at the next store.
    fn store_if_due(&mut self) {
        if self.store_at.take_if(|time| *time <= self.now).is_none() {
            return;
        }
        let mut claims = if self.settings.resume_seconds > 0 { self.claims.clone() } else { Claims::new() };
        let next_store = self.now + STORE_INTERVAL;
        for claim in claims.values_mut().filter(|claim| claim.terminal.is_some()) {
            claim.terminal = None;
            claim.expires = seconds_after(next_store, self.settings.resume_seconds);
            self.store_at = Some(next_store);
        }
        self.push_action(RoamingAction::Store(claims));
    }
}

/// Returns the time `seconds` after `start`, capped so that no setting can make it overflow.
fn seconds_after(start: Uptime, seconds: u64) -> Uptime {
    start + Duration::from_secs(seconds.min(u32::MAX.into()))
}
