//! Races a handshake to each address that may be the server's.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use quinn_proto::Event;
use rustix::event::{PollFd, PollFlags, poll};
use rustls::sign::CertifiedKey;
use wayray_client_core::{DisconnectReason, ServerAddress};
use wayray_discovery::{NetworkState, browse, network_state, srv_targets};
use wayray_protocol::ticket::Fingerprint;

use super::quic::{QuicConnection, disconnect_reason};
use super::tls::FingerprintVerifier;
use super::{ServerTarget, well_known_address};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_millis(4500);
/// A search lasts long enough for a resolver to give up on its first name server, and for a handshake after that.
const SEARCH_TIMEOUT: Duration = Duration::from_secs(10);
/// Once one address of a named server has refused, the others get only this long.
const TIMEOUT_AFTER_REFUSAL: Duration = Duration::from_secs(1);
/// The head start that each address has on the next.
const STAGGER: Duration = Duration::from_millis(25);
/// The most head start that each name, and each way of searching, has on the next.
const HEAD_START: Duration = Duration::from_millis(500);
const MAX_ADDRESSES: usize = 32;

/// A result that one thread of the race reports to [`dial`].
enum DialEvent {
    AddressFound,
    Connected(Box<QuicConnection>),
    Failed(DisconnectReason),
}

/// Each thread's handle on the race.
#[derive(Clone)]
struct DialRace {
    trusted: Option<Fingerprint>,
    key: Option<Arc<CertifiedKey>>,
    events: Sender<DialEvent>,
    /// A reference that dangles once the race is over.
    running: Weak<()>,
    /// One sender for each branch of the search that this thread works for. A branch has failed once all its senders
    /// have been dropped.
    branches: Vec<Sender<()>>,
}

/// Returns the first connection whose handshake succeeds. `on_address_found` is called for each address that is tried.
pub fn dial(
    server: &ServerTarget,
    trusted: Option<Fingerprint>,
    on_address_found: impl Fn(),
) -> Result<QuicConnection, DisconnectReason> {
    let (events, receiver) = mpsc::channel();
    let running = Arc::new(());
    let race =
        DialRace { trusted, key: server.key.clone(), events, running: Arc::downgrade(&running), branches: Vec::new() };
    let address = server.address.clone();
    let search = server.search.clone();
    // The resolver has no timeout of ours, so it gets a thread too.
    thread::spawn(move || match search {
        Some(named) => race.search(named),
        None => race.try_name(&address, true),
    });

    let is_search = server.search.is_some();
    let mut reason = if is_search { DisconnectReason::NotFound } else { DisconnectReason::Unreachable };
    let mut deadline = Instant::now() + if is_search { SEARCH_TIMEOUT } else { HANDSHAKE_TIMEOUT };
    while let Ok(event) = receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
        match event {
            DialEvent::Connected(quic) => return Ok(*quic),
            DialEvent::AddressFound => {
                on_address_found();
                if matches!(reason, DisconnectReason::NotFound | DisconnectReason::Unresolved(_)) {
                    reason = DisconnectReason::Unreachable;
                }
            }
            DialEvent::Failed(DisconnectReason::Unreachable) => {}
            DialEvent::Failed(DisconnectReason::Unresolved(_)) if is_search && reason != DisconnectReason::NotFound => {
            }
            DialEvent::Failed(refusal) => {
                reason = refusal;
                // In a search, one wrong server must not hide the right one.
                if !is_search {
                    deadline = deadline.min(Instant::now() + TIMEOUT_AFTER_REFUSAL);
                }
            }
        }
    }
    Err(if server.unattended { blame_network(reason) } else { reason })
}

/// Replaces a failure to reach any server by the fault of this machine's network, if it has one.
fn blame_network(reason: DisconnectReason) -> DisconnectReason {
    let reached_none =
        matches!(reason, DisconnectReason::Unreachable | DisconnectReason::Unresolved(_) | DisconnectReason::NotFound);
    match network_state() {
        NetworkState::Down if reached_none => DisconnectReason::NoCarrier,
        NetworkState::LinkOnly if reached_none => DisconnectReason::NoAddress,
        _ => reason,
    }
}

impl DialRace {
    fn is_running(&self) -> bool {
        self.running.strong_count() > 0
    }

    fn send(&self, event: DialEvent) {
        // A connection that finishes too late is dropped, which closes it.
        let _ = self.events.send(event);
    }

    /// Tries the `named` servers, then those in DNS, and then those that answer mDNS.
    fn search(&self, named: Vec<ServerAddress>) {
        for address in named {
            self.run_branch(move |race| race.try_name(&address, true));
        }
        self.run_branch(|race| {
            for target in srv_targets() {
                let address = ServerAddress { host: target.host, port: target.port };
                race.run_branch(move |race| race.try_name(&address, false));
            }
        });
        self.run_branch(|race| race.try_name(&well_known_address(), false));
        if self.is_running() {
            browse(|| self.is_running(), |remote| self.try_address(remote));
        }
    }

    /// Runs `branch` on a thread, and returns when all that it began has failed, or has had its head start.
    fn run_branch(&self, branch: impl FnOnce(Self) + Send + 'static) {
        if self.is_running() {
            let (sender, ended) = mpsc::channel();
            let mut race = self.clone();
            race.branches.push(sender);
            thread::spawn(move || branch(race));
            let _ = ended.recv_timeout(HEAD_START);
            // A winner's thread ends a moment before the race does.
            thread::sleep(STAGGER);
        }
    }

    /// Tries each address of a name. A name with none is reported only if it `must_exist`.
    fn try_name(&self, address: &ServerAddress, must_exist: bool) {
        match (address.host.as_str(), address.port).to_socket_addrs() {
            Ok(remotes) => {
                for remote in remotes.take(MAX_ADDRESSES) {
                    self.try_address(remote);
                }
            }
            Err(error) if must_exist => {
                let cause = error.to_string().rsplit(": ").next().unwrap_or_default().to_lowercase();
                self.send(DialEvent::Failed(DisconnectReason::Unresolved(cause)));
            }
            Err(error) => tracing::debug!("{address} has no address: {error}"),
        }
    }

    fn try_address(&self, remote: SocketAddr) {
        if self.is_running() {
            tracing::debug!("trying {remote}");
            self.send(DialEvent::AddressFound);
            let race = self.clone();
            thread::spawn(move || match race.handshake(remote) {
                Ok(quic) => race.send(DialEvent::Connected(Box::new(quic))),
                Err(reason) => race.send(DialEvent::Failed(reason)),
            });
            thread::sleep(STAGGER);
        }
    }

    fn handshake(&self, remote: SocketAddr) -> Result<QuicConnection, DisconnectReason> {
        let verifier = FingerprintVerifier::new(self.trusted, self.key.clone());
        let mut quic = QuicConnection::connect(remote, &verifier)?;
        let deadline = Instant::now() + HANDSHAKE_TIMEOUT;
        while self.is_running() && Instant::now() < deadline {
            quic.transmit(Instant::now());
            while let Some(event) = quic.connection.poll() {
                match event {
                    Event::Connected => return Ok(quic),
                    Event::ConnectionLost { reason } => {
                        return Err(verifier.refusal().unwrap_or_else(|| disconnect_reason(reason)));
                    }
                    _ => {}
                }
            }
            let until = quic.connection.poll_timeout().map_or(deadline, |at| at.min(deadline));
            let timeout = until.saturating_duration_since(Instant::now()).try_into().ok();
            // An interrupted wait only goes round again.
            let _ = poll(&mut [PollFd::new(&quic, PollFlags::IN)], timeout.as_ref());
            quic.receive(Instant::now());
        }
        Err(DisconnectReason::Unreachable)
    }
}
