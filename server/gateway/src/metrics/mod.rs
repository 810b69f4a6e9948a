//! Serves `/metrics` and `/health`, over as much HTTP as a scraper needs. Each answer takes a round trip to
//! `wayray-server`, so it shows that both programs are at work.

mod counters;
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

use crate::hub::{Hub, SharedHub};
pub use counters::with_counters;
pub use page::MetricsSnapshot;

const MAX_CLIENTS: usize = 16;
const MAX_REQUEST_BYTES: u64 = 16 << 10;
const CLIENT_TIMEOUT: Duration = Duration::from_secs(5);
const SERVER_TIMEOUT: Duration = Duration::from_secs(2);
/// The pause after each accepted client, so that a flood of them takes no time from terminals.
const ACCEPT_PAUSE: Duration = Duration::from_millis(10);

/// Starts to listen. Desktops matter more than their metrics, so a port that is taken is only a warning.
pub async fn start(address: SocketAddr, hub: SharedHub) {
    match TcpListener::bind(address).await {
        Ok(listener) => {
            spawn_local(accept(listener, hub));
        }
        Err(error) => tracing::warn!("no metrics on TCP {address}: {error}; change `listen` under [metrics]"),
    }
}

async fn accept(listener: TcpListener, hub: SharedHub) {
    let permits = Arc::new(Semaphore::new(MAX_CLIENTS));
    while let Ok(permit) = permits.clone().acquire_owned().await {
        let accepted = listener.accept().await;
        let pause = if accepted.as_ref().is_err_and(descriptors::are_exhausted) {
            descriptors::ACCEPT_BACKOFF
        } else {
            ACCEPT_PAUSE
        };
        if let Ok((stream, _)) = accepted {
            let hub = hub.clone();
            spawn_local(async move {
                // A client that is slow or has gone loses only its own answer.
                let _ = timeout(CLIENT_TIMEOUT, handle_request(stream, &hub)).await;
                drop(permit);
            });
        }
        sleep(pause).await;
    }
}

/// Answers one request. It returns `None` if the request is malformed or the client has gone.
async fn handle_request(mut stream: TcpStream, hub: &SharedHub) -> Option<()> {
    let mut lines = BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).lines();
    let request = lines.next_line().await.ok()??;
    while !lines.next_line().await.ok()??.is_empty() {}
    let (method, target) = request.split_once(' ')?;
    let (status, body) = match (method, target.split([' ', '?']).next()?) {
        ("GET" | "HEAD", path @ ("/metrics" | "/health")) => {
            let snapshot = hub.update(Hub::request_metrics);
            match timeout(SERVER_TIMEOUT, snapshot).await {
                Ok(Ok(snapshot)) if path == "/metrics" => ("200 OK", snapshot.page()),
                Ok(Ok(snapshot)) => ("200 OK", health(&snapshot)),
                _ => ("503 Service Unavailable", "wayray-server does not answer\n".into()),
            }
        }
        ("GET" | "HEAD", _) => ("404 Not Found", "try /metrics or /health\n".into()),
        _ => ("405 Method Not Allowed", "use GET\n".into()),
    };
    let mut response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}\r\n\
         Allow: GET, HEAD\r\nConnection: close\r\n\r\n",
        body.len()
    );
    if method != "HEAD" {
        response += &body;
    }
    stream.write_all(response.as_bytes()).await.ok()
}

/// Returns the body of `/health`. A server that drains or has lost its group still serves its desktops, so it is "ok".
fn health(MetricsSnapshot { census, .. }: &MetricsSnapshot) -> String {
    let mut text = String::from("ok\n");
    if census.draining {
        text += "draining\n";
    }
    if census.cut_off {
        text += "cut off from its group\n";
    }
    text
}
