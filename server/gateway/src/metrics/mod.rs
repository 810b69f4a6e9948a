//! `/metrics` and `/health`, over as much HTTP as a scraper needs. Each answer takes a round trip to `wayray-server`,
//! so it shows that both programs are at work.

mod meters;
mod page;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};
use wayray_host::descriptors;

use crate::hub::SharedHub;
pub use meters::with_meters;
pub use page::Reading;

const MAX_CALLERS: usize = 16;
const MAX_REQUEST_BYTES: u64 = 16 << 10;
const CALLER_PATIENCE: Duration = Duration::from_secs(5);
const SERVER_PATIENCE: Duration = Duration::from_secs(2);
/// After each caller, so that a flood of them takes no time from terminals.
const PAUSE: Duration = Duration::from_millis(10);

/// Desktops matter more than their metrics, so a taken port is only a warning.
pub async fn start(address: SocketAddr, hub: SharedHub) {
    match TcpListener::bind(address).await {
        Ok(listener) => drop(spawn_local(accept(listener, hub))),
        Err(error) => tracing::warn!("no metrics on TCP {address}: {error}; change `listen` under [metrics]"),
    }
}

async fn accept(listener: TcpListener, hub: SharedHub) {
    let places = Arc::new(Semaphore::new(MAX_CALLERS));
    while let Ok(place) = places.clone().acquire_owned().await {
        let accepted = listener.accept().await;
        let pause = if accepted.as_ref().is_err_and(descriptors::are_exhausted) { descriptors::REST } else { PAUSE };
        if let Ok((stream, _)) = accepted {
            let hub = hub.clone();
            spawn_local(async move {
                // A caller that is slow or has gone loses only its own answer.
                let _ = timeout(CALLER_PATIENCE, converse(stream, &hub)).await;
                drop(place);
            });
        }
        sleep(pause).await;
    }
}

async fn converse(mut stream: TcpStream, hub: &SharedHub) -> Option<()> {
    let mut lines = BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).lines();
    let request = lines.next_line().await.ok()??;
    while !lines.next_line().await.ok()??.is_empty() {}
    let (method, target) = request.split_once(' ')?;
    let (status, body) = match (method, target.split([' ', '?']).next()?) {
        ("GET" | "HEAD", path @ ("/metrics" | "/health")) => {
            let reading = hub.borrow_mut().take_reading();
            match timeout(SERVER_PATIENCE, reading).await {
                Ok(Ok(reading)) if path == "/metrics" => ("200 OK", reading.page()),
                Ok(Ok(reading)) => ("200 OK", health(&reading)),
                _ => ("503 Service Unavailable", "wayray-server does not answer\n".into()),
            }
        }
        ("GET" | "HEAD", _) => ("404 Not Found", "try /metrics or /health\n".into()),
        _ => ("405 Method Not Allowed", "use GET\n".into()),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}\r\n\
         Allow: GET, HEAD\r\nConnection: close\r\n\r\n",
        body.len()
    );
    stream.write_all((head + if method == "HEAD" { "" } else { &body }).as_bytes()).await.ok()
}

/// A server that drains or has lost its group still serves its desktops.
fn health(Reading { census, .. }: &Reading) -> String {
    let notes = [(census.draining, "draining\n"), (census.cut_off, "cut off from its group\n")];
    notes.iter().filter(|(holds, _)| *holds).fold("ok\n".into(), |text, (_, note)| text + note)
}
