//! In a group of servers: following a hand-over, and turning to another server when this one is lost.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{FromTerminal, Group, HandOver, Hello};

use super::dial::dial;
use super::quic::Quic;
use super::{Address, Loss, Server};

/// The head start that each server has on the next.
const STAGGER: Duration = Duration::from_millis(100);
/// Only the server that was lost can resume a desktop, so it gets this long after another has answered.
const LAST_CHANCE: Duration = Duration::from_secs(1);
/// The same for one that said that it was going, and may be restarting.
const TIME_TO_RESTART: Duration = Duration::from_secs(3);

#[derive(Clone, Default)]
pub struct Route {
    /// Where the last connection went.
    tried: Option<Address>,
    /// The last server of a group that let the terminal in.
    home: Option<Address>,
    others: Vec<Address>,
    /// Where the terminal has been sent, until it has tried.
    next: Option<Address>,
    hand_over: Option<HandOver>,
    /// It may be, since it did not just fall silent.
    is_restarting: bool,
}

impl Route {
    /// `random` spreads a room of terminals over the servers that are left.
    pub fn learn(&mut self, group: &Group, random: u64) {
        self.home.clone_from(&self.tried);
        self.others = group.servers.iter().filter_map(|server| server.parse().ok()).collect();
        let first = (random % self.others.len().max(1) as u64) as usize;
        self.others.rotate_left(first);
    }

    /// Gives the end of this connection.
    pub fn follow(&mut self, hand_over: HandOver) -> Loss {
        let Ok(next) = hand_over.address.parse() else { return Loss::protocol("a hand-over names no server") };
        (self.next, self.hand_over) = (Some(next), Some(hand_over));
        Loss::failed("the desktop is on another server")
    }

    pub fn is_following(&self) -> bool {
        self.next.is_some()
    }

    /// A user who locks or takes their card on the way must not find the desktop open.
    pub fn note(&mut self, message: &FromTerminal) {
        if matches!(message, FromTerminal::Lock(_) | FromTerminal::Card(_)) {
            self.hand_over = None;
        }
    }

    pub fn lost(&mut self, loss: &Loss) {
        self.is_restarting = matches!(loss, Loss::Closed(..) | Loss::Failed(_));
        // Or one that answers first and is full would be the only one tried.
        let first = self.others.len().min(1);
        self.others.rotate_left(first);
    }

    pub fn failed(&mut self) {
        (self.next, self.hand_over) = (None, None);
    }

    /// A server that is shown another's pass tells the user that the other did not answer.
    pub fn arrive(&mut self, quic: &Quic, hello: Hello) -> Hello {
        self.tried = address_of(quic);
        let reconnecting = self.next.take().is_some() || hello.reconnecting;
        Hello { reconnecting, follows: true, hand_over: self.hand_over.take(), ..hello }
    }

    /// With no group, this is only `server`.
    pub fn dial(&self, server: &Server, trusted: Option<Fingerprint>, on_trying: impl Fn()) -> Result<Quic, Loss> {
        let at = |address: &Address| Server { address: address.clone(), search: None, ..server.clone() };
        if let Some(Ok(quic)) = self.next.as_ref().map(|next| dial(&at(next), trusted, || ())) {
            return Ok(quic);
        }
        let Some(home) = &self.home else { return dial(server, trusted, on_trying) };
        let others = self.others.iter().filter(|other| *other != home);
        let servers = [home].into_iter().chain(others).map(at).chain([server.clone()]).collect();
        let first = race(servers, trusted, Duration::MAX)?;
        let Some(other) = address_of(&first).filter(|address| address != home) else { return Ok(first) };
        drop(first);
        // Afresh, since it may have been this terminal's own network that was down.
        let until = Instant::now() + if self.is_restarting { TIME_TO_RESTART } else { LAST_CHANCE };
        // A gateway that is still closing refuses at once.
        while let Some(left) = until.checked_duration_since(Instant::now()) {
            if let Ok(quic) = race(vec![at(home)], trusted, left) {
                return Ok(quic);
            }
        }
        dial(&at(&other), trusted, || ())
    }
}

fn address_of(quic: &Quic) -> Option<Address> {
    quic.connection.remote_address().to_string().parse().ok()
}

/// The first to answer. If none does, the last one's loss: an address that the group once had may be a stranger's now.
fn race(servers: Vec<Server>, trusted: Option<Fingerprint>, patience: Duration) -> Result<Quic, Loss> {
    let ((answered, answers), (failed, failure), count) = (mpsc::channel(), mpsc::channel(), servers.len());
    for (server, place) in servers.into_iter().zip(1..) {
        let (answered, failed) = (answered.clone(), (place == count).then(|| failed.clone()));
        thread::spawn(move || match dial(&server, trusted, || ()) {
            // A connection that finishes too late is dropped, which closes it.
            Ok(quic) => drop(answered.send(quic)),
            Err(loss) => drop(failed.map(|failed| failed.send(loss))),
        });
        if let Ok(quic) = answers.recv_timeout(STAGGER) {
            return Ok(quic);
        }
    }
    drop(answered);
    answers.recv_timeout(patience).map_err(|_| failure.try_recv().unwrap_or(Loss::Unreachable))
}

#[cfg(test)]
mod tests {
    use wayray_protocol::desk::Nothing;
    use wayray_protocol::wire::{Card, CardAction};

    use super::*;

    #[test]
    fn leaving_on_the_way_voids_the_pass() {
        let pulled = FromTerminal::Card(Card::new(CardAction::Removed, ""));
        for (message, is_kept) in
            [(FromTerminal::Lock(Nothing {}), false), (pulled, false), (FromTerminal::Visible(false), true)]
        {
            let mut route = Route::default();
            route.follow(HandOver { address: "two:4772".into(), pass: vec![1], ..HandOver::default() });
            route.note(&message);
            assert_eq!((route.is_following(), route.hand_over.is_some()), (true, is_kept));
        }
    }

    #[test]
    fn an_address_that_makes_no_sense_is_not_followed() {
        let mut route = Route::default();
        assert!(matches!(route.follow(HandOver { address: "a b".into(), ..HandOver::default() }), Loss::Protocol(_)));
        route.learn(&Group { servers: vec!["one".into(), String::new(), "two".into()] }, 3);
        assert!(!route.is_following());
        assert_eq!(route.others, ["two".parse().unwrap(), "one".parse().unwrap()]);
    }
}
