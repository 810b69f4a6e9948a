//! Takes each connection from its first packet to an accepted hello, and limits how many are on that way.

use std::collections::HashMap;
use std::future::poll_fn;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{CloseCode, MAX_HELLO_BYTES};

use crate::close_reason::CloseReason;
use crate::roaming::{SourceNetwork, TerminalArrival};
use crate::terminal::control::{ControlReader, ControlWriter};
use crate::terminal::negotiation::negotiate;
use crate::terminal::state::TerminalState;
use crate::transport::{IncomingConnection, ServerEndpoint, TerminalConnection};

/// The most clients that may be between their first packet and their hello.
const MAX_CONNECTING: usize = 512;
/// The number of connecting clients from which each further one must first validate its address.
const MAX_UNVALIDATED: usize = 32;
/// The most clients that may be connecting from one network. Only validated addresses count, so that a forged one
/// uses up nobody's share.
const MAX_PER_NETWORK: usize = 32;
const HELLO_TIMEOUT: Duration = Duration::from_secs(10);

/// A terminal whose hello has been accepted.
pub struct AdmittedTerminal {
    pub connection: TerminalConnection,
    pub reader: ControlReader,
    pub writer: ControlWriter,
    pub state: TerminalState,
    pub arrival: TerminalArrival,
}

/// The answer to the first packet of a connection.
#[derive(Debug, PartialEq, Eq)]
enum IncomingAction {
    Accept,
    /// Sends QUIC's retry, which costs no memory.
    Retry,
    /// Sends nothing. The terminal sends its packet again, by when there may be room.
    Ignore,
}

/// Decides on a client from `network`, given the networks of those that are `connecting`. A network is `None` for an
/// address that has not been validated.
fn choose_action<'a>(
    connecting: impl ExactSizeIterator<Item = &'a Option<SourceNetwork>>,
    network: Option<SourceNetwork>,
) -> IncomingAction {
    let count = connecting.len();
    if network.is_none() {
        return if count >= MAX_UNVALIDATED { IncomingAction::Retry } else { IncomingAction::Accept };
    }
    if count >= MAX_CONNECTING || connecting.filter(|&&other| other == network).count() >= MAX_PER_NETWORK {
        return IncomingAction::Ignore;
    }
    IncomingAction::Accept
}

/// Sends each terminal that says hello to `admitted`, until the endpoint fails or closes. If there is a `ticket`, a
/// terminal must know it.
pub async fn accept_terminals(
    endpoint: ServerEndpoint,
    ticket: Option<Secret>,
    admitted: mpsc::Sender<AdmittedTerminal>,
) {
    let mut handshakes = JoinSet::new();
    let mut connecting = HashMap::new();
    while let Some(incoming) = endpoint.accept().await {
        while let Some(ended) = handshakes.try_join_next_with_id() {
            let task = match ended {
                Ok((task, ())) => task,
                Err(error) => error.id(),
            };
            connecting.remove(&task);
        }
        let network = incoming.is_address_validated().then(|| SourceNetwork::of(incoming.remote_address().ip()));
        match choose_action(connecting.values(), network) {
            IncomingAction::Retry => incoming.retry(),
            IncomingAction::Ignore => incoming.ignore(),
            IncomingAction::Accept => {
                let ticket = ticket.clone();
                let admitted = admitted.clone();
                let handshake = handshakes.spawn(async move {
                    if let Some(terminal) = admit(incoming, ticket.as_ref()).await {
                        // The channel closes only as the gateway stops.
                        let _ = admitted.send(terminal).await;
                    }
                });
                connecting.insert(handshake.id(), network);
            }
        }
    }
}

/// Completes the handshake and reads the hello, or else closes the connection.
async fn admit(incoming: IncomingConnection, ticket: Option<&Secret>) -> Option<AdmittedTerminal> {
    let address = incoming.remote_address();
    let deadline = Instant::now() + HELLO_TIMEOUT;
    let connection = match timeout_at(deadline, incoming.handshake()).await.ok()? {
        Ok(connection) => connection,
        Err(error) => {
            tracing::debug!(%address, "no handshake: {:?}", error.to_string());
            return None;
        }
    };
    let reason = match timeout_at(deadline, read_hello(&connection, ticket)).await {
        Ok(Ok(terminal)) => return Some(terminal),
        Ok(Err(reason)) => reason,
        Err(_) => CloseReason::new(CloseCode::Protocol, "no hello came in time"),
    };
    tracing::info!(%address, "refused a terminal: {:?}", reason.message);
    connection.close(&reason);
    None
}

async fn read_hello(connection: &TerminalConnection, ticket: Option<&Secret>) -> Result<AdmittedTerminal, CloseReason> {
    let (send, receive) = connection.accept_bi().await?;
    let mut reader = ControlReader::new(receive);
    let first_message = poll_fn(|context| reader.poll_message(MAX_HELLO_BYTES, context)).await?;
    let (hello, welcome) = negotiate(first_message, ticket)?;
    Ok(AdmittedTerminal {
        connection: connection.clone(),
        reader,
        writer: ControlWriter::new(send),
        state: TerminalState::new(&hello, welcome),
        arrival: TerminalArrival { address: connection.canonical_address(), key: connection.terminal_key(), hello },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn network(number: u8) -> Option<SourceNetwork> {
        Some(SourceNetwork::of([192, 0, 2, number].into()))
    }

    #[test]
    fn forged_addresses_and_one_busy_network_keep_no_one_else_out() {
        let mut connecting = vec![None; MAX_UNVALIDATED - 1];
        assert_eq!(choose_action(connecting.iter(), None), IncomingAction::Accept);
        connecting.push(None);
        assert_eq!(choose_action(connecting.iter(), None), IncomingAction::Retry);
        connecting.extend([network(0); MAX_PER_NETWORK]);
        assert_eq!(choose_action(connecting.iter(), network(0)), IncomingAction::Ignore);
        assert_eq!(choose_action(connecting.iter(), network(1)), IncomingAction::Accept);
        connecting.resize(MAX_CONNECTING, network(2));
        assert_eq!(choose_action(connecting.iter(), network(1)), IncomingAction::Ignore);
    }
}
