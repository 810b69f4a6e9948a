//! The kinds of fault, and how each is injected.

use std::time::Duration;

use rustix::process::Signal;
use wayray_tests::site::GREETER_UID;
use wayray_tests::{ProcessHandle, until};

use self::Fault::*;
use super::Soak;
use super::resources::{ProcessInfo, processes};

const MAX_OUTAGES: usize = 2;

/// A kind of fault. To kill is SIGKILL, to end is SIGTERM, and to stop is SIGSTOP. An outage and a freeze last for many
/// rounds.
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

/// Each kind of fault with its weight. The first run through them restarts the gateway after the terminals' deaths, so
/// that it need not wait for their connections to time out.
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

    /// Returns a fault at random, by its weight.
    pub fn random(rng: &mut fastrand::Rng, may_restart: bool) -> Self {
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
    /// Injects `fault`, and returns the name of its victim. If there is none, such as when a WM has yet to restart, the
    /// fault does not count.
    pub(super) fn inject(&mut self, fault: Fault) -> Option<String> {
        // There is one draw, however many candidates there are, so that timing does not shift the later choices.
        let choice = self.rng.usize(..1 << 16);
        let is_login_screen = |process: &ProcessInfo| process.uid == GREETER_UID;
        match fault {
            KillServer | EndServer => Some(self.restart_server(fault.signal())),
            StopServer => self.signal_process(fault, choice, |process, _| {
                process.name == "wayray-server" && process.parent == std::process::id()
            }),
            KillGateway | EndGateway | StopGateway => {
                self.gateway_is_disrupted = true;
                self.signal_process(fault, choice, |process, _| process.name == "wayray-gateway")
            }
            KillWm | StopWm => self.signal_process(fault, choice, |process, _| process.name == "wayray-wm"),
            StopGreeter => self.signal_process(fault, choice, |process, _| is_login_screen(process)),
            // The victim is the greeter, its compositor, or the root worker that started them.
            KillGreeter => self.signal_process(fault, choice, |process, all| {
                let is_worker = all.iter().any(|child| child.parent == process.pid && is_login_screen(child));
                is_login_screen(process) || is_worker && process.name == "wayray-worker"
            }),
            _ => self.inject_at_workstation(fault, choice),
        }
    }

    /// Sends the fault's signal to the candidate that `choice` selects.
    fn signal_process(
        &mut self,
        fault: Fault,
        choice: usize,
        is_candidate: impl Fn(&ProcessInfo, &[ProcessInfo]) -> bool,
    ) -> Option<String> {
        let all = processes();
        let candidates: Vec<_> =
            all.iter().filter(|process| !process.is_zombie && is_candidate(process, &all)).collect();
        let process = candidates.get(choice.checked_rem(candidates.len())?)?;
        let victim = ProcessHandle::find(process.pid)?;
        victim.signal(fault.signal());
        if fault.signal() == Signal::STOP {
            self.stopped.push(victim);
        } else {
            victim.signal(Signal::CONT);
            // The first process of a namespace ends only after the others, and their parent may be stopped.
            if fault != KillGreeter {
                victim.await_end();
            }
        }
        Some(format!("{} {} of uid {}", process.name, process.pid, process.uid))
    }

    /// Ends the server, and starts another once it and its gateway have gone, as a service manager would.
    fn restart_server(&mut self, signal: Signal) -> String {
        self.gateway_is_disrupted = true;
        self.site.server().running.signal(signal);
        for process in self.stopped.drain(..) {
            process.signal(Signal::CONT);
        }
        self.site.server().running.await_end();
        // A child that has not yet become another program holds the server's lock and port.
        let is_leftover =
            |process: &ProcessInfo| !process.is_zombie && ["wayray-server", "wayray-gateway"].contains(&&*process.name);
        until("the gateway to follow its server", || !processes().iter().any(is_leftover));
        self.site.start_server();
        "wayray-server".into()
    }

    fn inject_at_workstation(&mut self, fault: Fault, choice: usize) -> Option<String> {
        let is_long = matches!(fault, LinkOutage | FreezeTerminal);
        // A card's login that outlived its terminal could take the desktop from wherever its user goes next.
        let spares_arrivals = is_long || matches!(fault, KillTerminal | EndTerminal);
        let is_candidate = |&workstation: &usize| {
            self.workstations[workstation].is_in_use() && !(spares_arrivals && self.awaits_someone(workstation))
        };
        let candidates: Vec<_> = (0..self.workstations.len()).filter(is_candidate).collect();
        if is_long && self.workstations.iter().filter(|workstation| workstation.is_out()).count() == MAX_OUTAGES {
            return None;
        }
        let workstation = &mut self.workstations[candidates[choice.checked_rem(candidates.len())?]];
        let delay = Duration::from_millis(2 + choice as u64 / 16 % 30);
        match fault {
            KillTerminal | EndTerminal => workstation.switch_off(fault.signal()),
            StopTerminal | FreezeTerminal => workstation.terminal.process.running.signal(Signal::STOP),
            CutLink | LinkOutage => match choice / 16 % 4 {
                0 => workstation.link.set_uplink(|link| link.cut = true),
                1 => workstation.link.set_downlink(|link| link.cut = true),
                2 => workstation.link.set(|link| link.held = true),
                _ => workstation.link.set(|link| link.cut = true),
            },
            DelayLink => workstation.link.set(|link| link.delay = delay),
            ReorderLink => workstation.link.set(|link| link.jitter = delay),
            LossyLink => workstation.link.set(|link| link.loss = 0.1),
            _ => workstation.link.rebind(),
        }
        workstation.is_disrupted |= matches!(fault, StopTerminal | CutLink);
        if is_long {
            workstation.begin_outage();
        }
        Some(workstation.name.clone())
    }
}
