//! Handles the gateway's messages, and with them the arrival and departure of terminals and their login attempts.

use std::time::Duration;

use anyhow::Result;
use wayray_protocol::login::link::{AttemptId, DetachReason, GatewayToServer, ServerToGateway, TerminalId};

use super::Server;
use crate::multi_user::cluster::Cluster;
use crate::multi_user::login_context::LoginContext;
use crate::multi_user::metrics;
use crate::multi_user::terminals::ReportedTerminal;

/// The most terminals that a broken gateway can make us hold. It is far above what a server can carry.
const MAX_TERMINALS: usize = 8192;
/// The number of messages after which the other sources get a turn, however fast the gateway sends.
const MESSAGES_PER_TURN: usize = 64;
/// The time that a terminal which was handed over waits for its desktop before it gets a greeter.
const HAND_OVER_GREETER_DELAY: Duration = Duration::from_secs(5);

impl Server {
    /// Sends a new gateway the settings, the cluster's addresses and every running desktop.
    pub(super) fn send_state_to_gateway(&mut self) {
        self.gateway.send(ServerToGateway::Settings(self.config.limits.for_gateway()));
        if let Some(cluster) = &self.cluster {
            self.gateway.send(cluster.peers_message());
        }
        for session in self.sessions.iter().filter(|session| session.is_locked) {
            self.gateway.send(ServerToGateway::SessionDetach { session_id: session.id.clone() });
        }
        for session in self.sessions.iter().filter(|session| session.is_launched()) {
            self.gateway.send(session.state_message(&self.folders));
            self.gateway.send(session.clipboard_message(&self.config));
        }
    }

    /// Handles the messages that the gateway has sent, up to a turn's worth.
    pub(super) fn poll_gateway(&mut self) -> Result<()> {
        for _ in 0..MESSAGES_PER_TURN {
            let Some(message) = self.gateway.receive() else { break };
            self.handle_gateway_message(message)?;
        }
        Ok(())
    }

    fn handle_gateway_message(&mut self, message: GatewayToServer) -> Result<()> {
        match message {
            GatewayToServer::Hello { .. } => {}
            GatewayToServer::Ready { fingerprint } => self.gateway.handle_ready(&fingerprint, &self.folders)?,
            GatewayToServer::TerminalArrived { .. } if self.terminals.len() >= MAX_TERMINALS => {
                self.gateway.give_up(&format_args!("it has more than {MAX_TERMINALS} terminals"));
            }
            GatewayToServer::TerminalArrived { terminal: id, mut address, key, follows, has_pass } => {
                address.set_ip(address.ip().to_canonical());
                let key = key.and_then(|key| key.parse().ok());
                let terminal = ReportedTerminal { id, address, key, supports_hand_over: follows, has_pass };
                self.terminals.entry(id).or_insert(terminal);
            }
            GatewayToServer::TerminalLeft { terminal } => {
                self.end_attempt(terminal);
                self.terminals.remove(&terminal);
            }
            GatewayToServer::LoginNeeded { visit: attempt, reason } => self.begin_attempt(attempt, reason),
            GatewayToServer::CardPresented { visit: attempt, card, presentation, fresh } => {
                self.with_attempt(attempt, |server, context| server.handle_card(context, &card, presentation, fresh));
            }
            GatewayToServer::PassPresented { visit: attempt, pass } => {
                self.with_attempt(attempt, |server, context| server.handle_pass(context, &pass));
            }
            GatewayToServer::CardWithdrawn { terminal } => {
                self.with_login_context(terminal, Self::handle_card_withdrawn)
            }
            GatewayToServer::SessionReady { session_id } => self.sessions.set_ready(&session_id),
            GatewayToServer::SessionAttached { session_id, terminal, proof } => {
                self.handle_session_attached(&session_id, terminal, proof);
            }
            GatewayToServer::SessionDetached { session_id, terminal, reason } => {
                self.handle_session_detached(&session_id, terminal, reason);
            }
            GatewayToServer::Shadow { id, stage } => self.shadows.handle_stage(id, stage, &mut self.control),
            GatewayToServer::CensusWanted {} => {
                let is_cut_off = self.cluster.as_ref().is_some_and(Cluster::is_cut_off);
                let counts = metrics::snapshot(&self.sessions, self.standing(), is_cut_off);
                self.gateway.send(ServerToGateway::Census(counts));
            }
            GatewayToServer::Terminals { terminals } => self.handle_terminal_statuses(&terminals),
        }
        Ok(())
    }

    /// Calls `operation` with the context of `attempt`, unless that attempt has ended.
    fn with_attempt(&mut self, attempt: AttemptId, operation: impl FnOnce(&mut Self, &mut LoginContext)) {
        self.with_login_context(attempt.terminal, |server, context| {
            if context.attempt == attempt {
                operation(server, context);
            }
        });
    }

    /// Gives a terminal a new login context, in place of any that it had.
    fn begin_attempt(&mut self, attempt: AttemptId, reason: DetachReason) {
        let was_waiting = self.login_contexts.get(&attempt.terminal).is_some_and(|last| last.has_asked_to_switch);
        self.end_attempt(attempt.terminal);
        let Some(terminal) = self.terminals.get_mut(&attempt.terminal) else { return };
        let greeter_delay = if terminal.has_pass { HAND_OVER_GREETER_DELAY } else { Duration::ZERO };
        terminal.has_pass = false;
        let follows_failure =
            was_waiting && matches!(reason, DetachReason::Ended | DetachReason::Requested | DetachReason::Other);
        let context = LoginContext::new(*terminal, attempt, reason, follows_failure, greeter_delay);
        self.login_contexts.insert(terminal.id, context);
    }

    /// Ends a terminal's login and its greeter, and drops its login context.
    fn end_attempt(&mut self, terminal: TerminalId) {
        let Some(mut context) = self.login_contexts.remove(&terminal) else { return };
        self.abandon_login(&mut context);
        if let Some(greeter) = context.greeter {
            self.end_greeter(greeter);
        }
    }

    /// Drops every terminal, with its shadowing, login and greeter, for when the gateway has gone.
    pub(super) fn forget_terminals(&mut self) {
        self.shadows.end_all(&mut self.control);
        self.detach_all_sessions();
        while let Some((terminal, _)) = self.terminals.pop_first() {
            self.end_attempt(terminal);
        }
        self.fading_greeters.clear();
    }
}
