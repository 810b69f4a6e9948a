//! Races a handshake to each address that may be the server's.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use quinn_proto::Event;
use rustix::event::{PollFd, PollFlags, poll};
use rustls::sign::CertifiedKey;
use wayray_discovery::{Network, browse, network, srv_targets};
use wayray_protocol::ticket::Fingerprint;

use super::quic::Quic;
use super::tls::Pin;
use super::{Address, Loss, Server};

const PATIENCE: Duration = Duration::from_millis(4500);
/// Enough for a resolver to give up on its first name server, and for a handshake after that.
const SEARCH_PATIENCE: Duration = Duration::from_secs(10);
/// Once one address of a named server has refused, the others get only this long.
const PATIENCE_AFTER_REFUSAL: Duration = Duration::from_secs(1);
/// The head start that each address has on the next.
const STAGGER: Duration = Duration::from_millis(25);
/// The most head start that each name, and each way of searching, has on the next.
const HEAD_START: Duration = Duration::from_millis(500);
const MAX_ADDRESSES: usize = 32;

enum News {
    Trying,
    Connected(Box<Quic>),
    Lost(Loss),
}

#[derive(Clone)]
struct Race {
    trusted: Option<Fingerprint>,
    key: Option<Arc<CertifiedKey>>,
    news: Sender<News>,
    /// Dangles once the race is over.
    running: Weak<()>,
    /// Held by every thread of a heat, and of the heats within it, which is over once all have let go.
    heats: Vec<Sender<()>>,
}

/// `on_trying` is called whenever there is an address to try.
pub fn dial(server: &Server, trusted: Option<Fingerprint>, on_trying: impl Fn()) -> Result<Quic, Loss> {
    let (news, heard) = mpsc::channel();
    let running = Arc::new(());
    let race = Race { trusted, key: server.key.clone(), news, running: Arc::downgrade(&running), heats: Vec::new() };
    let (address, search) = (server.address.clone(), server.search.clone());
    // The resolver has no timeout of ours, so it gets a thread too.
    thread::spawn(move || match search {
        Some(named) => race.search(named),
        None => race.try_name(&address, true),
    });

    let searching = server.search.is_some();
    let (patience, mut loss) =
        if searching { (SEARCH_PATIENCE, Loss::NotFound) } else { (PATIENCE, Loss::Unreachable) };
    let mut deadline = Instant::now() + patience;
    while let Ok(news) = heard.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
        match news {
            News::Connected(quic) => return Ok(*quic),
            News::Trying => {
                on_trying();
                if matches!(loss, Loss::NotFound | Loss::Unresolved(_)) {
                    loss = Loss::Unreachable;
                }
            }
            News::Lost(Loss::Unreachable) => {}
            News::Lost(Loss::Unresolved(_)) if searching && loss != Loss::NotFound => {}
            // In a search, one stranger must not hide the right server.
            News::Lost(refusal) if searching => loss = refusal,
            News::Lost(refusal) => (deadline, loss) = (deadline.min(Instant::now() + PATIENCE_AFTER_REFUSAL), refusal),
        }
    }
    Err(if server.unattended { blame_network(loss) } else { loss })
}

fn blame_network(loss: Loss) -> Loss {
    match (&loss, network()) {
        (Loss::Unreachable | Loss::Unresolved(_) | Loss::NotFound, Network::Down) => Loss::NoLink,
        (Loss::Unreachable | Loss::Unresolved(_) | Loss::NotFound, Network::LinkOnly) => Loss::NoAddress,
        _ => loss,
    }
}

impl Race {
    fn is_running(&self) -> bool {
        self.running.strong_count() > 0
    }

    fn tell(&self, news: News) {
        // A connection that finishes too late is dropped, which closes it.
        let _ = self.news.send(news);
    }

    fn search(&self, named: Vec<Address>) {
        for address in named {
            self.heat(move |race| race.try_name(&address, true));
        }
        self.heat(|race| {
            for target in srv_targets() {
                race.heat(move |race| race.try_name(&Address { host: target.host, port: target.port }, false));
            }
        });
        self.heat(|race| race.try_name(&Address::well_known(), false));
        if self.is_running() {
            browse(|| self.is_running(), |remote| self.try_address(remote));
        }
    }

    /// Returns when all that `start` began has failed, or has had its head start.
    fn heat(&self, start: impl FnOnce(Self) + Send + 'static) {
        if self.is_running() {
            let (mut race, (heat, over)) = (self.clone(), mpsc::channel());
            race.heats.push(heat);
            thread::spawn(move || start(race));
            let _ = over.recv_timeout(HEAD_START);
            // A winner's thread ends a moment before the race does.
            thread::sleep(STAGGER);
        }
    }

    fn try_name(&self, address: &Address, must_exist: bool) {
        match (address.host.as_str(), address.port).to_socket_addrs() {
            Ok(remotes) => remotes.take(MAX_ADDRESSES).for_each(|remote| self.try_address(remote)),
            Err(error) if must_exist => {
                let cause = error.to_string().rsplit(": ").next().unwrap_or_default().to_lowercase();
                self.tell(News::Lost(Loss::Unresolved(cause)));
            }
            Err(error) => tracing::debug!("{address} has no address: {error}"),
        }
    }

    fn try_address(&self, remote: SocketAddr) {
        if self.is_running() {
            tracing::debug!("trying {remote}");
            self.tell(News::Trying);
            let race = self.clone();
            thread::spawn(move || race.tell(race.shake_hands(remote).map_or_else(News::Lost, News::Connected)));
            thread::sleep(STAGGER);
        }
    }

    fn shake_hands(&self, remote: SocketAddr) -> Result<Box<Quic>, Loss> {
        let pin = Pin::new(self.trusted, self.key.clone());
        let (mut quic, deadline) = (Quic::connect(remote, &pin)?, Instant::now() + PATIENCE);
        while self.is_running() && Instant::now() < deadline {
            quic.transmit(Instant::now());
            while let Some(event) = quic.connection.poll() {
                match event {
                    Event::Connected => return Ok(Box::new(quic)),
                    Event::ConnectionLost { reason } => {
                        return Err(pin.refusal().unwrap_or_else(|| reason.into()));
                    }
                    _ => {}
                }
            }
            let until = quic.connection.poll_timeout().map_or(deadline, |at| at.min(deadline));
            let wait = until.saturating_duration_since(Instant::now()).try_into().ok();
            // An interrupted wait only goes round again.
            let _ = poll(&mut [PollFd::new(&quic, PollFlags::IN)], wait.as_ref());
            quic.receive(Instant::now());
        }
        Err(Loss::Unreachable)
    }
}
