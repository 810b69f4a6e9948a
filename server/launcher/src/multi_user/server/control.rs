//! Handles the requests of `wayrayctl`. Root may do anything; other users see and act on their own session and cards
//! alone.

use std::fs;
use std::io::ErrorKind;

use anyhow::{Context, Result, bail, ensure};
use wayray_protocol::login::control::{Request, Response};
use wayray_protocol::login::directory::{Query, QueryId, QueryResult};
use wayray_protocol::login::link::{ServerToGateway, TerminalId, TerminalStatus};
use wayray_protocol::ticket::Fingerprint;

use super::Server;
use crate::multi_user::audit::audit;
use crate::multi_user::cards;
use crate::multi_user::control_socket::ControlClientState;
use crate::multi_user::directory::DirectoryReply;
use crate::multi_user::listings::Listings;
use crate::multi_user::remote_desktop::RemoteDesktopSearch;
use crate::multi_user::sessions::UserSession;
use crate::store::{TerminalApproval, replace_file};

impl Server {
    /// Handles the requests that have been read, and responds to the clients whose wait is over.
    pub(super) fn poll_control_clients(&mut self) {
        for index in 0..self.control.clients.len() {
            let client = &self.control.clients[index];
            if let ControlClientState::Received(request) = &client.state {
                let state = self.handle_request(request.clone(), client.uid);
                self.control.clients[index].state = state.unwrap_or_else(ControlClientState::refuse);
            }
            let client = &mut self.control.clients[index];
            client.poll_session(&self.sessions);
            // With no gateway, the terminals' figures will never come.
            if matches!(client.state, ControlClientState::AwaitingTerminals) && self.gateway.link.is_none() {
                self.control.clients[index].state = self.respond_with_terminals(&[]);
            }
        }
        self.control.handle_timeouts();
    }

    /// Carries out a request as far as it can be now, and returns the client's next state. An error is a refusal.
    fn handle_request(&mut self, request: Request, client_uid: u32) -> Result<ControlClientState> {
        let is_root = client_uid == 0;
        match request {
            Request::Sessions => {
                let reply = self.directory.ask(Query::Sessions { uid: (!is_root).then_some(client_uid) });
                self.await_reply(reply, client_uid)
            }
            Request::Detach { session } => {
                let session = self.resolve_session(session, client_uid)?;
                let session_id = session.id.clone();
                let detach = session.lock();
                self.gateway.send(detach);
                Ok(ControlClientState::AwaitingDetach(session_id))
            }
            Request::Terminate { session } => {
                let session = self.resolve_session(session, client_uid)?;
                session.terminate(if is_root { "terminated by root" } else { "terminated by its user" });
                let session_id = session.id.clone();
                // The terminal need not watch the programs close.
                self.gateway.send(ServerToGateway::SessionEnded { session_id: session_id.clone() });
                Ok(ControlClientState::AwaitingEnd(session_id))
            }
            Request::Cards => Ok(ControlClientState::respond(&Response::Cards(cards::rows(&self.store, client_uid)?))),
            Request::RemoveCard { card } => {
                cards::remove(&self.store, &card, client_uid)?;
                self.await_store()
            }
            Request::Ping => Ok(ControlClientState::done()),
            Request::Shadow { user, uid, control } => {
                let helper = self.shadows.authorize(client_uid, uid, control, &self.config.shadow, &self.sessions)?;
                if let Some(target) = self.sessions.get(uid) {
                    return Ok(ControlClientState::Shadowing(self.shadows.start(helper, target, &mut self.gateway)));
                }
                let (question, search) = RemoteDesktopSearch::start(user, uid, self.directory.as_mut())?;
                Ok(ControlClientState::Searching(question, search))
            }
            // Every request below this arm is for root alone.
            _ if !is_root => bail!("only root may do that; use sudo"),
            Request::Servers => {
                let reply = self.directory.ask(Query::Servers {});
                self.await_reply(reply, client_uid)
            }
            Request::Drain { draining } => {
                self.set_draining(draining)?;
                Ok(ControlClientState::done())
            }
            Request::Terminals => {
                self.gateway.send(ServerToGateway::ListTerminals {});
                Ok(ControlClientState::AwaitingTerminals)
            }
            Request::Approve { terminal, note } => {
                let key = self.resolve_terminal_key(&terminal)?;
                if self.store.create(&key, TerminalApproval { note: note.clone() })? {
                    audit("approve", &[("key", &key), ("note", &note)]);
                }
                self.await_store()
            }
            Request::Revoke { terminal } => {
                let key = self.resolve_terminal_key(&terminal)?;
                let was_approved = self.store.remove::<TerminalApproval>(&key)?;
                ensure!(was_approved, "that terminal is not approved; see `wayrayctl terminals`");
                audit("revoke", &[("key", &key)]);
                self.await_store()
            }
            Request::EnrolCard { user, uid, terminal } => {
                let missing = || format!("no terminal {terminal} is at the login screen; see `wayrayctl terminals`");
                let context = self.login_contexts.get_mut(&terminal).with_context(missing)?;
                cards::enrol(&self.store, context.card.as_ref(), &context.terminal, &user, uid)?;
                // The greeter then names the card's new owner.
                if let Some(card) = &mut context.card {
                    card.refresh_owner(&self.store);
                }
                self.await_store()
            }
        }
    }

    /// Returns the session that has `name` as its id or its user's name, or with no name the client's own. Another
    /// user's session is refused in the same words as one that does not exist.
    fn resolve_session(&mut self, name: Option<String>, client_uid: u32) -> Result<&mut UserSession> {
        let Some(name) = name else {
            let own = self.sessions.get_mut(client_uid);
            return own.context("you have no desktop here; name one from `wayrayctl sessions`");
        };
        let hint = if self.cluster.is_some() { " on this server; run this on its server" } else { "" };
        let whose = if client_uid == 0 { "there is" } else { "you have" };
        let mut allowed =
            self.sessions.iter_mut().filter(|session| client_uid == 0 || session.record.uid == client_uid);
        let found = allowed.find(|session| session.id == name || session.record.user == name);
        found.with_context(|| format!("{whose} no session {name:?}{hint}; see `wayrayctl sessions`"))
    }

    /// Returns the fingerprint that `name` is, or else that of the connected terminal which has `name` as its id.
    fn resolve_terminal_key(&self, name: &str) -> Result<String> {
        if let Ok(key) = name.parse::<Fingerprint>() {
            return Ok(key.to_string());
        }
        let terminal = name.parse::<TerminalId>().ok().and_then(|id| self.terminals.get(&id));
        let terminal = terminal.with_context(|| format!("there is no terminal {name:?}; see `wayrayctl terminals`"))?;
        let key =
            terminal.key.with_context(|| format!("terminal {name} has no key; give it one, and connect it again"))?;
        Ok(key.to_string())
    }

    /// Starts or stops draining. The state lasts through a restart, since maintenance usually has one.
    fn set_draining(&mut self, draining: bool) -> Result<()> {
        let path = self.folders.draining();
        if draining {
            replace_file(&path, b"", 0o600)?;
        } else if let Err(error) = fs::remove_file(&path)
            && error.kind() != ErrorKind::NotFound
        {
            return Err(error).with_context(|| format!("cannot remove {path:?}"));
        }
        if self.is_draining != draining {
            self.is_draining = draining;
            audit(if draining { "drain" } else { "undrain" }, &[("sessions", &self.sessions.len())]);
        }
        Ok(())
    }

    /// Responds to the first client that waits for the terminals' figures, which the gateway has sent.
    pub(super) fn handle_terminal_statuses(&mut self, statuses: &[TerminalStatus]) {
        if let Some(index) = self.control.awaiting_terminals() {
            self.control.clients[index].state = self.respond_with_terminals(statuses);
        }
    }

    fn respond_with_terminals(&self, statuses: &[TerminalStatus]) -> ControlClientState {
        match self.listings().terminals(statuses) {
            Ok(rows) => ControlClientState::respond(&Response::Terminals(rows)),
            Err(error) => ControlClientState::refuse(error),
        }
    }

    /// Returns the state of a client whose request has changed the store. In a cluster, that is done only once etcd has
    /// the change.
    fn await_store(&mut self) -> Result<ControlClientState> {
        match self.cluster.as_ref().and_then(|cluster| cluster.send_writes(self.directory.as_mut())) {
            Some(reply) => self.await_reply(reply, 0),
            None => Ok(ControlClientState::done()),
        }
    }

    /// Returns the state of a client whose response depends on the directory's `reply`.
    fn await_reply(&self, reply: DirectoryReply, client_uid: u32) -> Result<ControlClientState> {
        match reply {
            DirectoryReply::Now(answer) => self.respond_with_answer(answer, client_uid),
            DirectoryReply::Later(id) => Ok(ControlClientState::AwaitingDirectory(id)),
        }
    }

    /// Passes an answer of the directory to the client that waits for it, if that is still connected.
    pub(super) fn handle_answer_for_client(&mut self, question: QueryId, answer: QueryResult) {
        let Some(index) = self.control.awaiting_answer(question) else { return };
        let client = &self.control.clients[index];
        let state = match &client.state {
            ControlClientState::Searching(_, search) => {
                let advanced = search.clone().advance(DirectoryReply::Now(answer), self.directory.as_mut());
                advanced.map(|(question, search)| ControlClientState::Searching(question, search))
            }
            _ => self.respond_with_answer(answer, client.uid),
        };
        self.control.clients[index].state = state.unwrap_or_else(ControlClientState::refuse);
    }

    fn respond_with_answer(&self, answer: QueryResult, client_uid: u32) -> Result<ControlClientState> {
        let response = match answer {
            QueryResult::Sessions(others) => Response::Sessions(self.listings().sessions(others, client_uid)),
            QueryResult::Servers(others) => Response::Servers(self.listings().servers(self.standing(), others)),
            QueryResult::Written(true) => Response::Done,
            QueryResult::Written(false) | QueryResult::Verdict(_) => {
                bail!("another server has just changed that; look again")
            }
            QueryResult::Failed(cause) => bail!(cause.replace(char::is_control, " ")),
        };
        Ok(ControlClientState::respond(&response))
    }

    fn listings(&self) -> Listings<'_> {
        Listings {
            config: &self.config,
            cluster: self.cluster.as_ref(),
            store: &self.store,
            sessions: &self.sessions,
            terminals: &self.terminals,
            login_contexts: &self.login_contexts,
        }
    }
}
