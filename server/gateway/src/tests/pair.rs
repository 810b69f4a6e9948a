//! Terminals and a gateway under one virtual clock, which jumps from each deadline to the next.

use std::time::Duration;

use fastrand::Rng;
use wayray_protocol::login::link::Settings;
use wayray_protocol::ticket::Secret;

use super::gateway::{VirtualGateway, desktop_id};
use super::session::{Account, TestSession};
use super::terminal::VirtualTerminal;

/// The time within which everything that is under way on a working network has arrived and been answered.
const SETTLE_TIME: Duration = Duration::from_secs(1);

pub struct Pair {
    pub gateway: VirtualGateway,
    pub terminals: Vec<VirtualTerminal>,
    rng: Rng,
}

impl Pair {
    /// Returns a gateway with no terminal yet. The seed chooses the network's delays.
    pub fn new(gateway: VirtualGateway, seed: u64) -> Self {
        Self { gateway, terminals: Vec::new(), rng: Rng::with_seed(seed) }
    }

    /// Returns a multi-user gateway with two terminals at the login screen.
    pub fn at_login(settings: Settings, seed: u64) -> Self {
        let mut pair = Self::new(VirtualGateway::multi_user(settings), seed);
        pair.add_terminal(None);
        pair.add_terminal(None);
        pair
    }

    /// Switches another terminal on, and gives it time to connect.
    pub fn add_terminal(&mut self, ticket: Option<Secret>) {
        let number = self.terminals.len() as u8 + 1;
        self.terminals.push(VirtualTerminal::new(self.gateway.now, number, ticket, self.rng.fork()));
        self.settle();
    }

    /// Has the root server accept a password at a terminal. The terminal learns of it only as time passes.
    pub fn log_in(&mut self, terminal: usize, account: Account) {
        if let Some(id) = self.terminals[terminal].id() {
            self.gateway.log_in(id, account);
        }
    }

    pub fn desktop(&mut self, account: Account) -> &mut TestSession {
        self.gateway.sessions.get_mut(&desktop_id(account)).unwrap()
    }

    pub fn settle(&mut self) {
        self.run_for(SETTLE_TIME);
    }

    pub fn run_for(&mut self, time: Duration) {
        self.run_checked(time, |_| {});
    }

    /// Lets virtual time pass, and calls `check` after each step.
    pub fn run_checked(&mut self, time: Duration, mut check: impl FnMut(&Self)) {
        let end = self.gateway.now + time;
        loop {
            self.step();
            check(self);
            if self.gateway.now == end {
                return;
            }
            let terminals = self.terminals.iter().filter_map(VirtualTerminal::next_timeout);
            let next = terminals.chain(self.gateway.next_timeout()).min().unwrap_or(end);
            assert!(next > self.gateway.now, "a deadline has passed, and nothing acted on it");
            self.gateway.now = next.min(end);
        }
    }

    fn step(&mut self) {
        for terminal in &mut self.terminals {
            terminal.drive(&mut self.gateway);
        }
        self.gateway.handle_timeout();
        self.gateway.transmit();
        while let Some((id, packet)) = self.gateway.outbox.pop_front() {
            if let Some(terminal) = self.terminals.iter_mut().find(|terminal| terminal.id() == Some(id)) {
                terminal.send_here(self.gateway.now, packet);
            }
        }
    }

    /// Asserts that a terminal shows exactly what the session that is attached to it has drawn.
    #[track_caller]
    pub fn assert_exact(&self, terminal: usize) {
        let terminal = &self.terminals[terminal];
        let session = terminal.id().and_then(|id| self.gateway.session_at(id)).expect("no session is attached");
        assert_eq!(terminal.shows(), Some(session.account));
        assert!(terminal.pixels() == session.pixels(), "the terminal's picture is not the session's");
    }
}
