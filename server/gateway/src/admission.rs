//! From a first packet to a terminal that has said hello.

use std::collections::HashMap;
use std::time::Duration;

use quinn::{Connection, Endpoint, Incoming};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{CloseCode, FromTerminal, MAX_HELLO_BYTES, OLDEST_VERSION, VERSION};

use crate::quic::terminal_key;
use crate::roaming::{SourceNetwork, TerminalArrival};
use crate::terminal::{ControlReader, Parting, Terminal};

/// How many terminals may be between their first packet and their hello.
const MAX_CONNECTING: usize = 512;
/// Past this many, each must first prove its address.
const MAX_UNPROVED: usize = 32;
/// Counts only proved addresses, so that a forged one uses up nobody's share.
const MAX_PER_NETWORK: usize = 32;
const HELLO_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Newcomer {
    pub terminal: Terminal,
    pub reader: ControlReader,
    pub arrival: TerminalArrival,
}

#[derive(Debug, PartialEq, Eq)]
enum Verdict {
    Meet,
    /// QUIC's retry, which costs no memory.
    Challenge,
    /// The terminal sends its packet again, by when there may be room.
    Ignore,
}

fn judge<'a>(
    connecting: impl ExactSizeIterator<Item = &'a Option<SourceNetwork>>,
    proved: Option<SourceNetwork>,
) -> Verdict {
    match (connecting.len(), proved) {
        (MAX_UNPROVED.., None) => Verdict::Challenge,
        (MAX_CONNECTING.., _) => Verdict::Ignore,
        (_, Some(_)) if connecting.filter(|&&other| other == proved).count() >= MAX_PER_NETWORK => Verdict::Ignore,
        _ => Verdict::Meet,
    }
}

/// Sends each terminal through `door`; where there is a `ticket`, only those that know it.
pub async fn admit(endpoint: Endpoint, ticket: Option<Secret>, door: mpsc::Sender<Newcomer>) {
    let (mut meetings, mut connecting) = (JoinSet::new(), HashMap::new());
    while let Some(incoming) = endpoint.accept().await {
        while let Some(ended) = meetings.try_join_next_with_id() {
            connecting.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        }
        let proved = incoming.remote_address_validated().then(|| SourceNetwork::of(incoming.remote_address().ip()));
        match judge(connecting.values(), proved) {
            Verdict::Challenge => drop(incoming.retry()),
            Verdict::Ignore => incoming.ignore(),
            Verdict::Meet => {
                let (ticket, door) = (ticket.clone(), door.clone());
                let meeting = meetings.spawn(async move {
                    if let Some(newcomer) = meet(incoming, ticket.as_ref()).await {
                        // The door shuts only as the gateway stops.
                        let _ = door.send(newcomer).await;
                    }
                });
                connecting.insert(meeting.id(), proved);
            }
        }
    }
}

async fn meet(incoming: Incoming, ticket: Option<&Secret>) -> Option<Newcomer> {
    let (address, deadline) = (incoming.remote_address(), Instant::now() + HELLO_TIMEOUT);
    let connection = timeout_at(deadline, incoming).await.ok()?;
    let connection =
        connection.inspect_err(|error| tracing::debug!(%address, "no handshake: {:?}", error.to_string())).ok()?;
    let late = || Err(Parting::new(CloseCode::Protocol, "no hello came in time"));
    match timeout_at(deadline, check_hello(&connection, ticket)).await.unwrap_or_else(|_| late()) {
        Ok(newcomer) => Some(newcomer),
        Err(parting) => {
            tracing::info!(%address, "refused a terminal: {:?}", parting.reason);
            parting.close(&connection);
            None
        }
    }
}

async fn check_hello(connection: &Connection, ticket: Option<&Secret>) -> Result<Newcomer, Parting> {
    let (sender, receiver) = connection.accept_bi().await.map_err(Parting::lost)?;
    let mut reader = ControlReader::new(receiver);
    let Some(FromTerminal::Hello(hello)) = reader.read(MAX_HELLO_BYTES).await? else {
        return Err(Parting::new(CloseCode::Protocol, "the first message is not a hello"));
    };
    if hello.version < OLDEST_VERSION {
        let reason = format!("this server speaks versions {OLDEST_VERSION} to {VERSION}; upgrade the terminal");
        return Err(Parting::new(CloseCode::Version, reason));
    }
    if ticket.is_some_and(|ticket| !ticket.matches(&hello.secret)) {
        let problem = if hello.secret.is_empty() { "this server needs a ticket" } else { "the ticket is wrong" };
        let reason = format!("{problem}; pass --ticket with the file `ticket` from the server's state directory");
        return Err(Parting::new(CloseCode::Denied, reason));
    }
    if hello.hand_over.as_ref().is_some_and(|hand_over| !hand_over.is_within_limits()) {
        return Err(Parting::protocol("a hand-over is too large"));
    }
    let terminal = Terminal::new(connection.clone(), sender, &hello)?;
    let arrival = TerminalArrival { address: terminal.address(), key: terminal_key(connection), hello };
    Ok(Newcomer { terminal, reader, arrival })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn network(number: usize) -> Option<SourceNetwork> {
        Some(SourceNetwork::of([192, 0, 2, number as u8].into()))
    }

    #[test]
    fn forged_addresses_and_one_busy_network_keep_no_one_else_out() {
        let mut connecting = vec![None; MAX_UNPROVED - 1];
        assert_eq!(judge(connecting.iter(), None), Verdict::Meet);
        connecting.push(None);
        assert_eq!(judge(connecting.iter(), None), Verdict::Challenge);
        connecting.extend([network(0); MAX_PER_NETWORK]);
        assert_eq!(judge(connecting.iter(), network(0)), Verdict::Ignore);
        assert_eq!(judge(connecting.iter(), network(1)), Verdict::Meet);
        connecting.resize(MAX_CONNECTING, network(2));
        assert_eq!(judge(connecting.iter(), network(1)), Verdict::Ignore);
    }
}
