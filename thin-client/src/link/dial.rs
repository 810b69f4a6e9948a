//! Races a handshake to each of the server's addresses.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use quinn_proto::Event;
use rustix::event::{PollFd, PollFlags, poll};
use rustls::sign::CertifiedKey;
use wayray_protocol::ticket::Fingerprint;

use super::quic::Quic;
use super::tls::Pin;
use super::{Loss, Server};

const PATIENCE: Duration = Duration::from_millis(4500);
/// Once one address has refused, the others get only this long.
const PATIENCE_AFTER_REFUSAL: Duration = Duration::from_secs(1);
/// The head start that each address has on the next.
const STAGGER: Duration = Duration::from_millis(25);
const MAX_ADDRESSES: usize = 32;

#[derive(Clone)]
struct Race {
    trusted: Option<Fingerprint>,
    key: Option<Arc<CertifiedKey>>,
    results: Sender<Result<Quic, Loss>>,
    /// Dangles once the race is over.
    running: Weak<()>,
}

pub fn dial(server: &Server, trusted: Option<Fingerprint>) -> Result<Quic, Loss> {
    let (results, finished) = mpsc::channel();
    let running = Arc::new(());
    let race = Race { trusted, key: server.key.clone(), results, running: Arc::downgrade(&running) };
    let address = server.address.clone();
    // The resolver has no timeout of ours, so it gets a thread too.
    thread::spawn(move || match (address.host.as_str(), address.port).to_socket_addrs() {
        Ok(remotes) => race.start(remotes),
        Err(error) => {
            let cause = error.to_string().rsplit(": ").next().unwrap_or_default().to_lowercase();
            let _ = race.results.send(Err(Loss::Unresolved(cause)));
        }
    });

    let (mut deadline, mut loss) = (Instant::now() + PATIENCE, Loss::Unreachable);
    loop {
        match finished.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            Ok(Ok(quic)) => return Ok(quic),
            Ok(Err(Loss::Unreachable)) => {}
            Ok(Err(refusal)) => (deadline, loss) = (deadline.min(Instant::now() + PATIENCE_AFTER_REFUSAL), refusal),
            Err(_) => return Err(loss),
        }
    }
}

impl Race {
    fn is_running(&self) -> bool {
        self.running.strong_count() > 0
    }

    fn start(&self, remotes: impl Iterator<Item = SocketAddr>) {
        for remote in remotes.take(MAX_ADDRESSES).take_while(|_| self.is_running()) {
            let race = self.clone();
            // A connection that finishes too late is dropped, which closes it.
            thread::spawn(move || drop(race.results.send(race.shake_hands(remote))));
            thread::sleep(STAGGER);
        }
    }

    fn shake_hands(&self, remote: SocketAddr) -> Result<Quic, Loss> {
        let pin = Pin::new(self.trusted, self.key.clone());
        let mut quic = Quic::connect(remote, &pin)?;
        while self.is_running() {
            quic.transmit(Instant::now());
            while let Some(event) = quic.connection.poll() {
                match event {
                    Event::Connected => return Ok(quic),
                    Event::ConnectionLost { reason } => {
                        return Err(pin.refusal().unwrap_or_else(|| reason.into()));
                    }
                    _ => {}
                }
            }
            let wait = quic.connection.poll_timeout().map(|at| at.saturating_duration_since(Instant::now()));
            let wait = wait.unwrap_or(PATIENCE).try_into().ok();
            // An interrupted wait only goes round again.
            let _ = poll(&mut [PollFd::new(&quic, PollFlags::IN)], wait.as_ref());
            quic.receive(Instant::now());
        }
        Err(Loss::Unreachable)
    }
}
