//! From an admitted person to their desktop on the terminal: finds or starts the session, and asks for the switch.

use std::time::Duration;

use anyhow::Result;
use wayray_protocol::login::greetd::Response;
use wayray_protocol::login::link::{Switch, TerminalId, ToGateway};

use super::Server;
use super::audit::audit;
use super::clock::now;
use super::login::{Login, SERVER_FAULT, Step};
use super::search::Search;
use super::sessions::{Phase, Session};
use super::terminals::Stay;
use super::workers::{Worker, new_session_id};
use crate::worker::orders::{Kind, Person};

/// Room for a slow home directory, or for a desktop that is still closing.
const PLACING_TIME: Duration = Duration::from_secs(60);
/// Beyond the fade itself, for the gateway to finish with the greeter.
const FADE_MARGIN: Duration = Duration::from_millis(500);
pub const DID_NOT_START: &str = "Your desktop could not start. The server's log has the cause.";

pub struct Placement {
    pub person: Person,
    pub search: Search,
    /// Whether this login has started a session.
    is_new: bool,
    /// The session that the gateway has been asked to show.
    switched_to: Option<String>,
}

impl Server {
    pub(super) fn start_placing(&mut self, stay: &mut Stay) {
        let Some(Login { step: Step::Admitted(person), pass, .. }) = &stay.login else {
            return self.fail_login(stay, "Nobody has logged in yet.");
        };
        let person = person.clone();
        // The server that gave a pass has done this, for the same card.
        if pass.is_none()
            && let Err(description) = self.match_card(stay, &person)
        {
            return self.fail_login(stay, description);
        }
        if let Some(login) = &mut stay.login {
            login.step = Step::Placing(Placement { person, search: Search::Idle, is_new: false, switched_to: None });
            login.deadline = now() + PLACING_TIME;
        }
        self.place(stay);
    }

    /// Takes a login that is being placed as far as it can go now. It keeps its worker until the desktop is shown, in
    /// case the session that it found was about to end.
    pub(super) fn place(&mut self, stay: &mut Stay) {
        let Some(Login { step: Step::Placing(placement), worker, proof, .. }) = &mut stay.login else { return };
        if placement.search != Search::Idle {
            return;
        }
        let Some(session) = self.sessions.get_mut(&placement.person.uid) else {
            return if worker.is_some() { self.search(stay) } else { self.fail_login(stay, DID_NOT_START) };
        };
        if matches!(session.phase, Phase::Loading | Phase::Ready) && placement.switched_to.as_ref() != Some(&session.id)
        {
            placement.switched_to = Some(session.id.clone());
            stay.has_asked_to_switch = true;
            session.record.groups.clone_from(&placement.person.groups);
            self.gateway.send(session.clipboard_rule(&self.config));
            let fade = self.config.login.fade_ms;
            self.gateway.send(ToGateway::SessionSwitch(Switch {
                visit: stay.visit,
                session_id: session.id.clone(),
                proof: *proof,
                held_by_card: stay.card.as_ref().map(|card| card.presentation),
                animation: (fade > 0).then(|| "fade".into()),
                duration: fade.into(),
            }));
        }
    }

    pub(super) fn start_here(&mut self, stay: &mut Stay) {
        let Some(Login { step: Step::Placing(placement), worker, .. }) = &mut stay.login else { return };
        let Some(worker) = worker.take() else { return self.fail_login(stay, DID_NOT_START) };
        let (Person { name, uid, .. }, address) = (&placement.person, stay.terminal.address.ip());
        match self.start_session(&placement.person, worker) {
            Ok(id) => audit("login", &[("user", name), ("uid", uid), ("session", &id), ("address", &address)]),
            Err(error) => {
                tracing::warn!("cannot start a desktop for {name:?}: {error:#}");
                return self.fail_login(stay, SERVER_FAULT);
            }
        }
        placement.is_new = true;
    }

    fn start_session(&mut self, person: &Person, mut worker: Worker) -> Result<String> {
        let desktop = self.config.desktop(&person.name, &person.groups);
        let quota = desktop.quota();
        let wm = match desktop.lock_wm {
            Some(true) => Some(format!("--wm={}", desktop.wm.as_deref().unwrap_or("wayray-wm"))),
            _ => desktop.wm.map(|wm| format!("--default-wm={wm}")),
        };
        let lock = (desktop.lock_wm == Some(true)).then(|| "--lock-wm".into());
        let arguments = wm.into_iter().chain(lock).chain(desktop.exec.map(|exec| format!("--exec={exec}"))).collect();
        let id = new_session_id("")?;
        // On record first, so that no session ever runs unknown to the next server.
        let mut session = Session::begin(&id, person, worker.pid, &self.folders)?;
        worker
            .channel
            .send(&self.launch_order(&id, Kind::Desktop, arguments, quota))
            .inspect_err(|_| self.folders.clear(&id))?;
        session.phase = Phase::Launching(worker);
        self.sessions.insert(person.uid, session);
        Ok(id)
    }

    /// The gateway shows a desktop on `terminal`. True if the login there has just started that desktop.
    pub(super) fn finish_stay(&mut self, terminal: TerminalId) -> bool {
        let Some(mut stay) = self.stays.remove(&terminal) else { return false };
        let placed = stay.login.take_if(|login| matches!(login.step, Step::Placing(_)));
        if placed.is_some() {
            stay.answer(&Response::Success);
        }
        self.abandon_login(&mut stay);
        let fade = Duration::from_millis(self.config.login.fade_ms.into());
        let until = if fade.is_zero() { now() } else { now() + fade + FADE_MARGIN };
        self.fading.extend(stay.front.map(|front| (until, front)));
        matches!(placed, Some(Login { step: Step::Placing(Placement { is_new: true, .. }), .. }))
    }

    /// A switch that waits for a loading session must not show it to whoever is at the terminal later.
    pub(super) fn withdraw(&mut self, placement: &Placement) {
        let is_waiting = |session: &&Session| {
            matches!(session.phase, Phase::Loading) && placement.switched_to.as_ref() == Some(&session.id)
        };
        if let Some(session) = self.sessions.get(&placement.person.uid).filter(is_waiting) {
            self.gateway.send(ToGateway::SessionDetach { session_id: session.id.clone() });
        }
    }

    pub(super) fn placing_took_too_long(&mut self, stay: &mut Stay) {
        let Some(Login { step: Step::Placing(Placement { person, is_new, .. }), .. }) = &stay.login else { return };
        let (uid, is_new) = (person.uid, *is_new);
        tracing::warn!("the desktop of {:?} is not ready after {PLACING_TIME:?}", person.name);
        self.fail_login(stay, DID_NOT_START);
        // It holds no work yet, and would stand in the way of every later login.
        if let Some(session) = self.sessions.get_mut(&uid).filter(|session| is_new && !session.was_shown) {
            session.terminate("never ready");
        }
    }
}
