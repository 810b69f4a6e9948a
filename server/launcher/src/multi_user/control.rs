//! What `wayrayctl` may ask. Root may do anything; other users see and act on their own session and cards alone.

use anyhow::{Context, Result, bail, ensure};
use wayray_protocol::login::control::{CardRow, Request, Response, TerminalRow};
use wayray_protocol::login::directory::Question;
use wayray_protocol::login::link::{TerminalId, TerminalStatus, ToGateway};
use wayray_protocol::ticket::Fingerprint;

use super::Server;
use super::audit::audit;
use super::cards::card_id;
use super::clock::now;
use super::control_socket::State;
use super::sessions::Session;
use crate::store::{Approval, Card};

impl Server {
    pub(super) fn hear_control(&mut self) {
        self.control.accept();
        self.control.exchange();
    }

    pub(super) fn tend_control(&mut self) {
        let mut callers = std::mem::take(&mut self.control.callers);
        for caller in &mut callers {
            if let State::Asked(request) = &caller.state {
                caller.state = self.obey(request.clone(), caller.uid).unwrap_or_else(refusal);
            }
            let session = |id: &String| self.sessions.values().find(|session| session.id == *id);
            caller.state = match &caller.state {
                State::AwaitingDetach(id) if session(id).is_none_or(|session| session.terminal.is_none()) => done(),
                State::AwaitingEnd(id) if session(id).is_none() => done(),
                State::AwaitingTerminals if self.gateway.link.is_none() => {
                    self.terminal_rows(&[]).unwrap_or_else(refusal)
                }
                _ => continue,
            };
        }
        self.control.callers = callers;
        if self.control.deadline().is_some_and(|deadline| deadline <= now()) {
            self.control.exchange();
        }
    }

    pub(super) fn list_terminals(&mut self, statuses: &[TerminalStatus]) {
        let waiting = self.control.callers.iter().position(|caller| matches!(caller.state, State::AwaitingTerminals));
        if let Some(index) = waiting {
            self.control.callers[index].state = self.terminal_rows(statuses).unwrap_or_else(refusal);
        }
    }

    fn obey(&mut self, request: Request, by: u32) -> Result<State> {
        let may_see = |uid| by == 0 || by == uid;
        Ok(match request {
            Request::Sessions => {
                let reply = self.directory.ask(Question::Sessions { uid: (by != 0).then_some(by) });
                self.await_reply(reply, by)?
            }
            Request::Detach { session } => {
                let session = self.choose_session(session, by)?;
                let (order, session_id) = (session.lock(), session.id.clone());
                self.gateway.send(order);
                State::AwaitingDetach(session_id)
            }
            Request::Terminate { session } => {
                let session = self.choose_session(session, by)?;
                session.terminate(if by == 0 { "terminated by root" } else { "terminated by its user" });
                let session_id = session.id.clone();
                // The terminal need not watch the programs close.
                self.gateway.send(ToGateway::SessionEnded { session_id: session_id.clone() });
                State::AwaitingEnd(session_id)
            }
            Request::Cards => {
                let cards = self.store.list::<Card>()?.into_iter().filter(|(_, card)| may_see(card.uid));
                let row = |(hash, Card { user, uid, enrolled }): (String, Card)| CardRow {
                    id: card_id(&hash).into(),
                    user,
                    uid,
                    enrolled,
                };
                State::answer(&Response::Cards(cards.map(row).collect()))
            }
            Request::RemoveCard { card } => {
                let is_theirs = |hash: &String| {
                    by == 0 || self.store.get::<Card>(hash).is_ok_and(|card| card.is_some_and(|card| card.uid == by))
                };
                let mut hashes = self.store.keys::<Card>()?.into_iter();
                let hash = hashes.find(|hash| card_id(hash).eq_ignore_ascii_case(&card) && is_theirs(hash));
                let hash = hash.with_context(|| format!("there is no card {card:?}; see `wayrayctl cards`"))?;
                self.store.remove::<Card>(&hash)?;
                audit("unenrol", &[("card", &card_id(&hash)), ("by", &by)]);
                self.await_store()?
            }
            Request::Ping => done(),
            Request::Shadow { user, uid, control } => self.ask_to_shadow(user, uid, control, by)?,
            _ if by != 0 => bail!("only root may do that; use sudo"),
            Request::Servers => {
                let reply = self.directory.ask(Question::Servers {});
                self.await_reply(reply, by)?
            }
            Request::Drain { draining } => self.drain(draining).map(|()| done())?,
            Request::Terminals => {
                self.gateway.send(ToGateway::ListTerminals {});
                State::AwaitingTerminals
            }
            Request::Approve { terminal, note } => {
                let key = self.choose_key(&terminal)?;
                if self.store.create(&key, Approval { note: note.clone() })? {
                    audit("approve", &[("key", &key), ("note", &note)]);
                }
                self.await_store()?
            }
            Request::Revoke { terminal } => {
                let key = self.choose_key(&terminal)?;
                ensure!(
                    self.store.remove::<Approval>(&key)?,
                    "that terminal is not approved; see `wayrayctl terminals`"
                );
                audit("revoke", &[("key", &key)]);
                self.await_store()?
            }
            Request::EnrolCard { user, uid, terminal } => {
                let missing = || format!("no terminal {terminal} is at the login screen; see `wayrayctl terminals`");
                self.enrol(self.stays.get(&terminal).with_context(missing)?, &user, uid)?;
                // So that the greeter names the card's new owner.
                self.with_stay(terminal, |server, stay| {
                    if let Some(card) = &mut stay.card {
                        card.owner = card.hash.as_ref().and_then(|hash| server.store.get(hash).ok()?);
                    }
                });
                self.await_store()?
            }
        })
    }

    /// Another user's session is refused in the same words as one that does not exist.
    fn choose_session(&mut self, name: Option<String>, by: u32) -> Result<&mut Session> {
        let Some(name) = name else {
            return self.sessions.get_mut(&by).context("you have no desktop here; name one from `wayrayctl sessions`");
        };
        let place = if self.group.is_some() { " on this server; run this on its server" } else { "" };
        let mut allowed = self.sessions.values_mut().filter(|session| by == 0 || session.record.uid == by);
        let whose = if by == 0 { "there is" } else { "you have" };
        let found = allowed.find(|session| session.id == name || session.record.user == name);
        found.with_context(|| format!("{whose} no session {name:?}{place}; see `wayrayctl sessions`"))
    }

    fn choose_key(&self, name: &str) -> Result<String> {
        if let Ok(key) = name.parse::<Fingerprint>() {
            return Ok(key.to_string());
        }
        let terminal = name.parse::<TerminalId>().ok().and_then(|id| self.terminals.get(&id));
        let terminal = terminal.with_context(|| format!("there is no terminal {name:?}; see `wayrayctl terminals`"))?;
        Ok(terminal
            .key
            .with_context(|| format!("terminal {name} has no key; give it one, and connect it again"))?
            .to_string())
    }

    fn terminal_rows(&self, statuses: &[TerminalStatus]) -> Result<State> {
        // A server that has not reached its group knows of no approvals, and honours none.
        let is_cut_off = self.group.as_ref().is_some_and(|group| group.trouble.is_some());
        let approvals = self.store.list::<Approval>().or_else(|error| is_cut_off.then(Vec::new).ok_or(error))?;
        let mut rows = Vec::new();
        for terminal in self.terminals.values() {
            let status = statuses.iter().find(|status| status.terminal == terminal.id);
            let shown = self.sessions.values().find(|session| session.terminal.is_some_and(|on| on.id == terminal.id));
            let kiosk = self.stays.get(&terminal.id).and_then(|stay| stay.front.as_ref()?.kiosk());
            let (state, user) = match (shown, kiosk) {
                (Some(session), _) => ("desktop", Some(session.record.user.clone())),
                (None, Some(kiosk)) => ("kiosk", Some(kiosk.user.clone())),
                (None, None) => ("login", None),
            };
            let mut address = status.map_or(terminal.address, |status| status.address);
            address.set_ip(address.ip().to_canonical());
            rows.push(TerminalRow {
                id: Some(terminal.id),
                address: Some(address),
                state: state.into(),
                user,
                round_trip_ms: status.map(|status| status.round_trip_ms),
                loss: status.map(|status| status.loss),
                bytes_sent: status.map(|status| status.bytes_sent),
                frames: status.map(|status| status.frames),
                delay_ms: status.map(|status| status.delay_ms),
                encoder: status.and_then(|status| status.encoder.clone()),
                key: terminal.key.map(|key| key.to_string()),
                ..TerminalRow::default()
            });
        }
        for (key, Approval { note }) in approvals {
            let key = Some(key);
            if rows.iter().all(|row| row.key != key) {
                rows.push(TerminalRow { state: "offline".into(), key: key.clone(), ..TerminalRow::default() });
            }
            for row in rows.iter_mut().filter(|row| row.key == key) {
                (row.approved, row.note) = (true, Some(note.clone()));
            }
        }
        Ok(State::answer(&Response::Terminals(rows)))
    }
}

pub(super) fn done() -> State {
    State::answer(&Response::Done)
}

pub(super) fn refusal(error: anyhow::Error) -> State {
    State::answer(&Response::Refused(format!("{error:#}")))
}
