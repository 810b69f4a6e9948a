//! From a first packet to a terminal that has shown its proof.

use std::sync::Arc;
use std::time::Duration;

use quinn::{Connection, Endpoint, Incoming};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::{Instant, timeout_at};
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{CloseCode, FromTerminal, MAX_HELLO_BYTES, OLDEST_VERSION, VERSION};

use crate::terminal::{ControlReader, Parting, Terminal};

/// How many terminals may be connecting at once. Past a quarter, each must first prove its address.
const MAX_STRANGERS: usize = 256;
const HELLO_TIMEOUT: Duration = Duration::from_secs(10);

/// Sends each terminal that knows `secret` through `door`.
pub async fn admit(endpoint: Endpoint, secret: Secret, door: mpsc::Sender<Terminal>) {
    let strangers = Arc::new(Semaphore::new(MAX_STRANGERS));
    while let Some(incoming) = endpoint.accept().await {
        if strangers.available_permits() < MAX_STRANGERS * 3 / 4 && !incoming.remote_address_validated() {
            let _ = incoming.retry();
            continue;
        }
        let Ok(permit) = strangers.clone().try_acquire_owned() else {
            incoming.refuse();
            continue;
        };
        let (secret, door) = (secret.clone(), door.clone());
        tokio::spawn(async move {
            if let Some(terminal) = meet(incoming, &secret).await {
                // The door shuts only as the gateway stops.
                let _ = door.send(terminal).await;
            }
            drop(permit);
        });
    }
}

async fn meet(incoming: Incoming, secret: &Secret) -> Option<Terminal> {
    let (address, deadline) = (incoming.remote_address(), Instant::now() + HELLO_TIMEOUT);
    let connection = timeout_at(deadline, incoming).await.ok()?;
    let connection =
        connection.inspect_err(|error| tracing::debug!(%address, "no handshake: {:?}", error.to_string())).ok()?;
    let late = || Err(Parting::new(CloseCode::Protocol, "no hello came in time"));
    match timeout_at(deadline, check_hello(&connection, secret)).await.unwrap_or_else(|_| late()) {
        Ok(terminal) => Some(terminal),
        Err(parting) => {
            tracing::info!(%address, "refused a terminal: {:?}", parting.reason);
            parting.close(&connection);
            None
        }
    }
}

async fn check_hello(connection: &Connection, secret: &Secret) -> Result<Terminal, Parting> {
    let (sender, receiver) = connection.accept_bi().await.map_err(Parting::lost)?;
    let mut reader = ControlReader::new(receiver);
    let FromTerminal::Hello(hello) = reader.read(MAX_HELLO_BYTES).await? else {
        return Err(Parting::new(CloseCode::Protocol, "the first message is not a hello"));
    };
    if hello.version < OLDEST_VERSION {
        let reason = format!("this server speaks versions {OLDEST_VERSION} to {VERSION}; upgrade the terminal");
        return Err(Parting::new(CloseCode::Version, reason));
    }
    if !secret.matches(&hello.secret) {
        let problem = if hello.secret.is_empty() { "this server needs a ticket" } else { "the ticket is wrong" };
        let reason = format!("{problem}; pass --ticket with the file `ticket` from the server's state directory");
        return Err(Parting::new(CloseCode::Denied, reason));
    }
    Terminal::new(connection.clone(), sender, reader, hello)
}
