//! Builds the lists of sessions, servers and terminals that `wayrayctl` prints.

use anyhow::Result;
use wayray_protocol::login::control::{ServerRow, Servers, SessionRow, TerminalRow};
use wayray_protocol::login::directory::{Capacity, Listing, ServerIdentity};
use wayray_protocol::login::link::TerminalStatus;

use super::clock::seconds_since_1970;
use super::cluster::Cluster;
use super::login_context::LoginContextTable;
use super::sessions::SessionTable;
use super::terminals::{ReportedTerminal, TerminalTable};
use crate::config::Config;
use crate::store::{Store, TerminalApproval};

/// A read-only view of the parts of the server that the lists describe.
pub struct Listings<'a> {
    pub config: &'a Config,
    pub cluster: Option<&'a Cluster>,
    pub store: &'a Store,
    pub sessions: &'a SessionTable,
    pub terminals: &'a TerminalTable,
    pub login_contexts: &'a LoginContextTable,
}

impl Listings<'_> {
    /// Returns this server's sessions together with the `others` of the cluster. Unless `client_uid` is root's, only
    /// that user's own are listed.
    pub fn sessions(&self, others: Vec<Listing>, client_uid: u32) -> Vec<SessionRow> {
        let server = self.identity().name;
        let time = seconds_since_1970();
        let stale = self.is_cut_off();
        let own = self.sessions.iter().map(|session| SessionRow { server: server.clone(), ..session.row() });
        let others = others.into_iter().map(|Listing { row, detached_at }| SessionRow {
            detached_seconds: detached_at.map(|at| time.saturating_sub(at)),
            stale,
            ..row
        });
        let mut rows: Vec<_> = own.chain(others).filter(|row| client_uid == 0 || row.uid == client_uid).collect();
        rows.sort_by_key(|row| (row.uid, row.started));
        for of_one_user in rows.chunk_by_mut(|a, b| a.uid == b.uid) {
            let duplicate = of_one_user.len() > 1;
            for row in of_one_user {
                row.duplicate = duplicate;
            }
        }
        rows
    }

    /// Returns this server, which has `standing`, followed by the `others` of the cluster.
    pub fn servers(&self, standing: Capacity, others: Vec<ServerRow>) -> Servers {
        let mut rows = vec![standing.row(&self.identity(), self.sessions.len())];
        rows.extend(others);
        let trouble = self.cluster.and_then(|cluster| cluster.outage.clone());
        Servers { rows, is_group: self.cluster.is_some(), trouble }
    }

    /// Returns the connected terminals, with the gateway's figures for them, and then the approved ones that are
    /// offline.
    pub fn terminals(&self, statuses: &[TerminalStatus]) -> Result<Vec<TerminalRow>> {
        let approvals = match self.store.list::<TerminalApproval>() {
            Ok(approvals) => approvals,
            // A server that has not reached its cluster knows of no approvals, and honours none.
            Err(_) if self.is_cut_off() => Vec::new(),
            Err(error) => return Err(error),
        };
        let mut rows = Vec::new();
        for terminal in self.terminals.values() {
            rows.push(self.terminal_row(terminal, statuses.iter().find(|status| status.terminal == terminal.id)));
        }
        for (key, TerminalApproval { note }) in approvals {
            let key = Some(key);
            if rows.iter().all(|row| row.key != key) {
                rows.push(TerminalRow { state: "offline".into(), key: key.clone(), ..TerminalRow::default() });
            }
            for row in rows.iter_mut().filter(|row| row.key == key) {
                row.approved = true;
                row.note = Some(note.clone());
            }
        }
        Ok(rows)
    }

    fn terminal_row(&self, terminal: &ReportedTerminal, status: Option<&TerminalStatus>) -> TerminalRow {
        let shown = self.sessions.iter().find(|session| session.terminal.is_some_and(|on| on.id == terminal.id));
        let kiosk = self.login_contexts.get(&terminal.id).and_then(|context| context.greeter.as_ref()?.kiosk());
        let (state, user) = match (shown, kiosk) {
            (Some(session), _) => ("desktop", Some(session.record.user.clone())),
            (None, Some(kiosk)) => ("kiosk", Some(kiosk.user.clone())),
            (None, None) => ("login", None),
        };
        let mut address = status.map_or(terminal.address, |status| status.address);
        address.set_ip(address.ip().to_canonical());
        TerminalRow {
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
        }
    }

    /// Returns this server's name and address. A lone server goes by its host name.
    fn identity(&self) -> ServerIdentity {
        if let Some(cluster) = self.cluster {
            return cluster.identity.clone();
        }
        let name = nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
        ServerIdentity { name, address: self.config.listen.to_string(), site: String::new() }
    }

    fn is_cut_off(&self) -> bool {
        self.cluster.is_some_and(Cluster::is_cut_off)
    }
}
