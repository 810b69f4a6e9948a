//! Handles the directory's messages, and publishes this server's state to it.

use wayray_protocol::login::directory::{Capacity, FromDirectory, QueryId, QueryResult};

use super::Server;
use crate::multi_user::audit::audit;

/// The number of messages after which the other sources get a turn, however fast the directory sends.
const MESSAGES_PER_TURN: usize = 64;

impl Server {
    /// Handles the messages that the directory has sent, up to a turn's worth.
    pub(super) fn poll_directory(&mut self) {
        for _ in 0..MESSAGES_PER_TURN {
            let Some(message) = self.directory.poll() else { return };
            self.handle_directory_message(message);
        }
    }

    /// Sends the directory what has changed in the store, in this server's standing and in its sessions.
    pub(super) fn publish_to_directory(&mut self) {
        if let Some(cluster) = &self.cluster {
            cluster.send_writes(self.directory.as_mut());
        }
        self.directory.publish(self.standing(), &self.sessions);
    }

    /// Returns the terms on which this server takes new desktops.
    pub(super) fn standing(&self) -> Capacity {
        Capacity {
            draining: self.is_draining,
            max_sessions: self.config.limits.max_sessions,
            weight: self.config.cluster.weight,
            start_without_etcd: self.config.cluster.start_without_etcd,
        }
    }

    fn handle_directory_message(&mut self, message: FromDirectory) {
        let Some(cluster) = &mut self.cluster else { return };
        match message {
            FromDirectory::Answer { id, answer } => {
                if let Some(answer) = cluster.handle_answer(id, answer, self.directory.as_mut(), &self.folders) {
                    self.route_answer(id, answer);
                }
            }
            // These parts come joined to their answer.
            FromDirectory::SomeSessions { .. } => {}
            FromDirectory::Stored { entries, last } => cluster.replica.load(entries, last),
            FromDirectory::Changed { key, value } => cluster.replica.apply_change(key, value),
            FromDirectory::Peers { addresses } => {
                cluster.set_peers(addresses);
                self.gateway.send(cluster.peers_message());
            }
            FromDirectory::Trouble { cause } => cluster.set_outage(cause, self.directory.as_mut(), &self.folders),
            FromDirectory::Duplicate { uid, server } => {
                if let Some(session) = self.sessions.get(uid) {
                    let user = &session.record.user;
                    audit("duplicate", &[("user", user), ("uid", &uid), ("session", &session.id), ("server", &server)]);
                }
            }
        }
    }

    /// Passes an answer to the login or the control client that waits for it.
    fn route_answer(&mut self, id: QueryId, answer: QueryResult) {
        let waiting = self.login_contexts.values().find(|context| context.awaits_verdict(id));
        match waiting.map(|context| context.terminal.id) {
            Some(terminal) => {
                self.with_login_context(terminal, |server, context| server.handle_verdict(context, answer))
            }
            None => self.handle_answer_for_client(id, answer),
        }
    }
}
