//! When to connect, when to try again and when to give up. No I/O and no clock.

use std::time::{Duration, Instant};

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

use super::Loss;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// A connection that lasted this long was a success, so the back-off starts afresh.
const STABLE: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// An unattended terminal has no address to try yet.
    Searching,
    /// At the user's wish: at the start, or to bring the desktop back.
    #[default]
    Connecting,
    /// Whether to trust a server that is not known here.
    Asking(Fingerprint),
    Online,
    /// By itself, after this loss.
    Reconnecting(Loss),
    /// The desktop is at another terminal, and stays there until the user asks for it.
    Moved,
    Ended,
    /// Trying again cannot help.
    Failed(Loss),
}

impl Status {
    pub fn is_final(&self) -> bool {
        matches!(self, Self::Ended | Self::Failed(_))
    }
}

pub struct Lifecycle {
    status: Status,
    connections: u64,
    online_since: Option<Instant>,
    pause: Duration,
    /// From 1 to 1.25, so that a room of terminals does not come back in step.
    spread: f64,
    next_attempt: Option<Instant>,
    unattended: bool,
}

impl Lifecycle {
    pub fn new(now: Instant, random: u64) -> Self {
        let spread = 1.0 + (random % 256) as f64 / 1024.0;
        let (status, pause) = (Status::Connecting, FIRST_PAUSE);
        Self { status, connections: 0, online_since: None, pause, spread, next_attempt: Some(now), unattended: false }
    }

    /// No loss is final, and no question is asked.
    pub fn unattended(self, searching: bool) -> Self {
        Self { status: if searching { Status::Searching } else { Status::Connecting }, unattended: true, ..self }
    }

    /// There is an address to try. Says whether that changes the status.
    pub fn found(&mut self) -> bool {
        let was_searching = matches!(self.status, Status::Searching | Status::Reconnecting(Loss::NotFound));
        // After a first connection it stays a reconnection, which never takes a desktop from another terminal.
        let changes = was_searching && self.connections == 0;
        if changes {
            self.status = Status::Connecting;
        }
        changes
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    /// How often the server has let this terminal in.
    pub fn connections(&self) -> u64 {
        self.connections
    }

    pub fn next_attempt(&self) -> Option<Instant> {
        self.next_attempt
    }

    pub fn welcomed(&mut self, now: Instant) {
        (self.status, self.online_since, self.next_attempt) = (Status::Online, Some(now), None);
        self.connections += 1;
    }

    pub fn lost(&mut self, now: Instant, loss: Loss) {
        if self.online_since.take().is_some_and(|since| now - since >= STABLE) {
            self.pause = FIRST_PAUSE;
        }
        self.next_attempt = None;
        self.status = match loss {
            Loss::Closed(CloseCode::Moved, _) => Status::Moved,
            _ if self.unattended => self.retry(now, loss),
            Loss::Unknown(fingerprint) => Status::Asking(fingerprint),
            Loss::Closed(CloseCode::Ended, _) => Status::Ended,
            Loss::Closed(CloseCode::Denied | CloseCode::Version, _) | Loss::Untrusted(_) => Status::Failed(loss),
            _ if self.connections == 0 => Status::Failed(loss),
            _ => self.retry(now, loss),
        };
    }

    fn retry(&mut self, now: Instant, loss: Loss) -> Status {
        self.next_attempt = Some(now + self.pause.mul_f64(self.spread));
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
        Status::Reconnecting(loss)
    }

    /// The server has sent the terminal on to another, which is no loss.
    pub fn handed_over(&mut self, now: Instant) {
        (self.status, self.online_since, self.next_attempt) = (Status::Connecting, None, Some(now));
    }

    /// The user asks for a desktop that has moved away, or has chosen to trust the server.
    pub fn reclaim(&mut self, now: Instant) {
        if matches!(self.status, Status::Moved | Status::Asking(_)) {
            (self.status, self.pause, self.next_attempt) = (Status::Connecting, FIRST_PAUSE, Some(now));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn online(now: Instant) -> Lifecycle {
        let mut life = Lifecycle::new(now, 0);
        life.welcomed(now);
        life
    }

    fn closed(code: CloseCode) -> Loss {
        Loss::Closed(code, String::new())
    }

    fn pause_after_loss(life: &mut Lifecycle, now: Instant) -> u128 {
        life.lost(now, Loss::Silent);
        (life.next_attempt().unwrap() - now).as_millis()
    }

    #[test]
    fn a_first_connection_is_tried_once() {
        let now = Instant::now();
        let mut life = Lifecycle::new(now, 0);
        life.lost(now, Loss::Unreachable);
        assert_eq!((life.status(), life.next_attempt()), (&Status::Failed(Loss::Unreachable), None));
    }

    #[test]
    fn an_unattended_terminal_outlasts_every_loss() {
        let (now, stranger) = (Instant::now(), Fingerprint([0; 32]));
        let mut life = Lifecycle::new(now, 0).unattended(true);
        assert_eq!(life.status(), &Status::Searching);
        assert!(life.found() && life.status() == &Status::Connecting);
        let closes = [CloseCode::Ended, CloseCode::Denied, CloseCode::Version, CloseCode::Full].map(closed);
        for loss in closes.into_iter().chain([Loss::NoLink, Loss::Unknown(stranger), Loss::Untrusted(stranger)]) {
            life.lost(now, loss.clone());
            assert!(!life.found() && life.next_attempt().is_some());
            assert_eq!(life.status(), &Status::Reconnecting(loss));
        }
    }

    #[test]
    fn pauses_grow_until_a_connection_lasts() {
        let now = Instant::now();
        let mut life = online(now);
        assert_eq!([(); 7].map(|()| pause_after_loss(&mut life, now)), [100, 200, 400, 800, 1600, 3000, 3000]);
        life.welcomed(now);
        assert_eq!(pause_after_loss(&mut life, now), 3000);
        life.welcomed(now);
        assert_eq!(pause_after_loss(&mut life, now + STABLE), 100);
        assert_eq!(life.connections(), 3);
    }

    #[test]
    fn only_the_user_takes_a_moved_desktop_back_and_only_for_one_attempt() {
        let now = Instant::now();
        let mut life = online(now);
        life.reclaim(now);
        assert_eq!(life.status(), &Status::Online);
        life.lost(now, closed(CloseCode::Moved));
        assert_eq!((life.status(), life.next_attempt()), (&Status::Moved, None));
        life.reclaim(now);
        assert_eq!((life.status(), life.next_attempt()), (&Status::Connecting, Some(now)));
        life.lost(now, Loss::Unreachable);
        assert_eq!(life.status(), &Status::Reconnecting(Loss::Unreachable));
    }

    #[test]
    fn an_end_or_a_refusal_is_final() {
        let now = Instant::now();
        for (code, is_final) in [(CloseCode::Ended, true), (CloseCode::Denied, true), (CloseCode::Unavailable, false)] {
            let mut life = online(now);
            life.lost(now, closed(code));
            assert_eq!((life.status().is_final(), life.next_attempt().is_none()), (is_final, is_final));
        }
    }
}
