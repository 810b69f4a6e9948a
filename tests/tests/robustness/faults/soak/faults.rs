//! The kinds of fault, and how each is struck.

use std::time::Duration;

use rustix::process::Signal;
use wayray_tests::site::GREETER_UID;
use wayray_tests::{Running, until};

use self::Fault::*;
use super::Soak;
use super::census::{Entry, processes};

const MOST_OUTAGES: usize = 2;

/// To kill is SIGKILL, to end SIGTERM, and to stop SIGSTOP. An outage and a freeze last for many rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    KillTerminal,
    EndTerminal,
    StopTerminal,
    FreezeTerminal,
    KillGateway,
    EndGateway,
    StopGateway,
    KillServer,
    EndServer,
    StopServer,
    KillGreeter,
    StopGreeter,
    KillWm,
    StopWm,
    CutLink,
    LinkOutage,
    DelayLink,
    ReorderLink,
    LossyLink,
    NewAddress,
}

/// With their weights. The first run through them has the gateway restart after the terminals' deaths, so that it need
/// not wait for their connections to time out.
const WEIGHTS: [(Fault, usize); 20] = [
    (KillTerminal, 8),
    (CutLink, 10),
    (KillWm, 4),
    (StopTerminal, 8),
    (EndTerminal, 3),
    (DelayLink, 8),
    (StopGateway, 6),
    (KillGreeter, 6),
    (KillGateway, 4),
    (ReorderLink, 8),
    (StopServer, 6),
    (StopWm, 6),
    (EndGateway, 1),
    (LossyLink, 5),
    (KillServer, 3),
    (StopGreeter, 5),
    (NewAddress, 5),
    (EndServer, 2),
    (LinkOutage, 1),
    (FreezeTerminal, 1),
];

impl Fault {
    pub fn all() -> impl Iterator<Item = Self> {
        WEIGHTS.into_iter().map(|(fault, _)| fault)
    }

    pub fn draw(rng: &mut fastrand::Rng, may_restart: bool) -> Self {
        let restarts = |fault| matches!(fault, KillGateway | EndGateway | KillServer | EndServer | KillWm);
        let kinds = WEIGHTS.into_iter().filter(|&(fault, _)| may_restart || !restarts(fault));
        rng.choice(kinds.flat_map(|(fault, weight)| [fault].repeat(weight)).collect::<Vec<_>>()).unwrap()
    }

    fn signal(self) -> Signal {
        match self {
            KillTerminal | KillGateway | KillServer | KillGreeter | KillWm => Signal::KILL,
            EndTerminal | EndGateway | EndServer => Signal::TERM,
            _ => Signal::STOP,
        }
    }
}

impl Soak {
    /// Names the victim. With none to be had, such as a WM that has yet to restart, the fault does not count.
    pub(super) fn strike(&mut self, fault: Fault) -> Option<String> {
        // One draw, however many could be struck, so that timing does not shift the later choices.
        let lot = self.rng.usize(..1 << 16);
        let is_login_screen = |entry: &Entry| entry.uid == GREETER_UID;
        match fault {
            KillServer | EndServer => self.restart_server(fault.signal()),
            StopServer => {
                self.signal(fault, lot, |entry, _| entry.name == "wayray-server" && entry.parent == std::process::id())
            }
            KillGateway | EndGateway | StopGateway => {
                self.gateway_is_hit = true;
                self.signal(fault, lot, |entry, _| entry.name == "wayray-gateway")
            }
            KillWm | StopWm => self.signal(fault, lot, |entry, _| entry.name == "wayray-wm"),
            StopGreeter => self.signal(fault, lot, |entry, _| is_login_screen(entry)),
            // The program, its compositor, or the root worker that started them.
            KillGreeter => self.signal(fault, lot, |entry, all| {
                let is_worker = all.iter().any(|child| child.parent == entry.pid && is_login_screen(child));
                is_login_screen(entry) || is_worker && entry.name == "wayray-worker"
            }),
            _ => self.strike_desk(fault, lot),
        }
    }

    fn signal(&mut self, fault: Fault, lot: usize, is_fit: impl Fn(&Entry, &[Entry]) -> bool) -> Option<String> {
        let all = processes();
        let fit: Vec<_> = all.iter().filter(|entry| !entry.is_zombie && is_fit(entry, &all)).collect();
        let entry = fit.get(lot.checked_rem(fit.len())?)?;
        let victim = Running::find(entry.pid)?;
        victim.signal(fault.signal());
        if fault.signal() == Signal::STOP {
            self.stopped.push(victim);
        } else {
            victim.signal(Signal::CONT);
            // The first process of a namespace ends only after the others, and their parent may be stopped.
            Some(&victim).filter(|_| fault != KillGreeter).into_iter().for_each(Running::await_end);
        }
        Some(format!("{} {} of uid {}", entry.name, entry.pid, entry.uid))
    }

    /// As a service manager would, once the old server and its gateway have gone.
    fn restart_server(&mut self, signal: Signal) -> Option<String> {
        self.gateway_is_hit = true;
        self.site.server().running.signal(signal);
        self.stopped.drain(..).for_each(|process| process.signal(Signal::CONT));
        self.site.server().running.await_end();
        // A child that has not yet become another program holds the server's lock and port.
        let is_left = |entry: &Entry| !entry.is_zombie && ["wayray-server", "wayray-gateway"].contains(&&*entry.name);
        until("the gateway to follow its server", || !processes().iter().any(is_left));
        self.site.start_server();
        Some("wayray-server".into())
    }

    fn strike_desk(&mut self, fault: Fault, lot: usize) -> Option<String> {
        let is_long = matches!(fault, LinkOutage | FreezeTerminal);
        // A card's login that outlived its terminal could take the desktop from wherever its user goes next.
        let spares_arrivals = is_long || matches!(fault, KillTerminal | EndTerminal);
        let is_fit = |&desk: &usize| self.desks[desk].is_in_use() && !(spares_arrivals && self.awaits_someone(desk));
        let fit: Vec<_> = (0..self.desks.len()).filter(is_fit).collect();
        if is_long && self.desks.iter().filter(|desk| desk.is_out()).count() == MOST_OUTAGES {
            return None;
        }
        let desk = &mut self.desks[fit[lot.checked_rem(fit.len())?]];
        let time = Duration::from_millis(2 + lot as u64 / 16 % 30);
        match fault {
            KillTerminal | EndTerminal => desk.switch_off(fault.signal()),
            StopTerminal | FreezeTerminal => desk.terminal.process.running.signal(Signal::STOP),
            CutLink | LinkOutage => match lot / 16 % 4 {
                0 => desk.link.set_up(|link| link.cut = true),
                1 => desk.link.set_down(|link| link.cut = true),
                2 => desk.link.set(|link| link.held = true),
                _ => desk.link.set(|link| link.cut = true),
            },
            DelayLink => desk.link.set(|link| link.delay = time),
            ReorderLink => desk.link.set(|link| link.jitter = time),
            LossyLink => desk.link.set(|link| link.loss = 0.1),
            _ => desk.link.renumber(),
        }
        desk.is_hit |= matches!(fault, StopTerminal | CutLink);
        if is_long {
            desk.begin_outage();
        }
        Some(desk.name.clone())
    }
}
