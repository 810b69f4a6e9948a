//! The gateway's end of a Tab link.

use std::collections::VecDeque;

use super::{Damage, ErrorMessage, FramebufferLink, Slot, ToSession, cap_damage};
use crate::Rect;
use crate::seat::{Monitor, Monitors};

/// A session's breach of the rules. It is answered with an `error`, and changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    #[error("monitor {0} was never linked")]
    UnknownMonitor(u64),
    #[error("monitor id {0} is not higher than every earlier one")]
    ReusedId(u64),
    #[error("buffer {0} is not the session's to hand over")]
    Ownership(Slot),
    #[error("the buffers cannot be used: {0}")]
    BadBuffers(String),
    #[error("{0}")]
    Malformed(String),
}

impl Violation {
    fn code(&self) -> &'static str {
        match self {
            Self::UnknownMonitor(_) => "unknown_monitor",
            Self::ReusedId(_) => "reused_id",
            Self::Ownership(_) => "ownership",
            Self::BadBuffers(_) => "bad_buffers",
            Self::Malformed(_) => "malformed",
        }
    }
}

/// A frame for the gateway to read, until it calls [`GatewayEnd::finish`].
#[derive(Debug)]
pub struct TakenFrame<Buffer> {
    pub monitor_id: u64,
    /// The buffer that holds the frame.
    pub current: Buffer,
    /// The frame that was taken before, unless this is the first of its link.
    pub previous: Option<Buffer>,
    /// The area in which the two frames may differ.
    pub damage: Vec<Rect>,
}

/// A buffer that the session has handed over, and that has not been taken yet.
struct PendingBuffer<Fd> {
    index: usize,
    fence: Option<Fd>,
    damage: Vec<Rect>,
}

/// One monitor's two buffers, and the gateway's use of each.
struct MappedPair<Fd, Buffer> {
    id: u64,
    bounds: Rect,
    buffers: [Buffer; 2],
    announced_damage: Option<Vec<Rect>>,
    /// The buffers that are acknowledged and not yet taken, oldest first.
    pending: Vec<PendingBuffer<Fd>>,
    /// The buffer that was taken last, which is kept as the picture that the terminal holds.
    front: Option<usize>,
    /// The front buffer before that one, while the two are being compared.
    retiring: Option<usize>,
    /// Whether a frame has been taken and not yet finished.
    taken: bool,
}

struct GatewayMonitor<Fd, Buffer> {
    monitor: Monitor,
    link: Option<MappedPair<Fd, Buffer>>,
}

/// The gateway's half of the ownership rules and of the lifecycle, for one session.
pub struct GatewayEnd<Fd, Buffer> {
    session_id: String,
    ready: bool,
    awake: bool,
    outputs: Vec<GatewayMonitor<Fd, Buffer>>,
    last_id: u64,
    outbox: VecDeque<ToSession<Fd>>,
}

impl<Fd, Buffer: Clone> GatewayEnd<Fd, Buffer> {
    /// Returns the end for a session that is loading and asleep.
    pub fn new(session_id: String) -> Self {
        Self { session_id, ready: false, awake: false, outputs: Vec::new(), last_id: 0, outbox: VecDeque::new() }
    }

    /// Records that the session has finished loading.
    pub fn handle_ready(&mut self) {
        if !std::mem::replace(&mut self.ready, true) && self.awake {
            self.activate();
        }
    }

    pub fn is_ready(&self) -> bool {
        self.ready
    }

    pub fn is_awake(&self) -> bool {
        self.awake
    }

    /// Wakes the session. One that is loading may draw, but nothing of it is taken until it is ready.
    pub fn wake(&mut self) {
        if !std::mem::replace(&mut self.awake, true) {
            self.outbox.push_back(ToSession::SessionAwake { session_id: self.session_id.clone() });
            if self.ready {
                self.activate();
            }
        }
    }

    /// Puts the session to sleep, and drops all its buffers.
    pub fn sleep(&mut self) {
        if std::mem::replace(&mut self.awake, false) {
            for output in &mut self.outputs {
                output.link = None;
            }
            self.outbox.push_back(ToSession::SessionSleep { session_id: self.session_id.clone() });
        }
    }

    /// Sends the session its monitors. A monitor keeps its buffers only if its size is the same.
    pub fn set_monitors(&mut self, list: Monitors) {
        let mut old = std::mem::take(&mut self.outputs).into_iter().map(|output| output.link);
        let outputs = list.monitors.iter().map(|&monitor| {
            let link = old.next().flatten().filter(|link| link.bounds == Rect::sized(monitor.width, monitor.height));
            GatewayMonitor { monitor, link }
        });
        self.outputs = outputs.collect();
        self.outbox.push_back(ToSession::Monitors(list));
    }

    /// Accepts a monitor's new pair of buffers. `map` makes them readable, and is called only if the link fits a
    /// monitor, so its size is a sane one.
    pub fn handle_link(&mut self, link: FramebufferLink, map: impl FnOnce() -> Result<[Buffer; 2], String>) {
        let FramebufferLink { monitor_id: id, monitor, width, height } = link;
        if id <= self.last_id {
            return self.reject(Violation::ReusedId(id));
        }
        self.last_id = id;
        let fits =
            |output: &&mut GatewayMonitor<_, _>| (output.monitor.width, output.monitor.height) == (width, height);
        let Some(output) = self.outputs.get_mut(monitor).filter(fits).filter(|_| self.awake) else { return };
        match map() {
            Ok(buffers) => {
                output.link = Some(MappedPair {
                    id,
                    bounds: Rect::sized(width, height),
                    buffers,
                    announced_damage: None,
                    pending: Vec::new(),
                    front: None,
                    retiring: None,
                    taken: false,
                });
            }
            Err(cause) => self.reject(Violation::BadBuffers(cause)),
        }
    }

    /// Records the damage of the next buffer that the session requests.
    pub fn handle_damage(&mut self, Damage { monitor_id, mut rects }: Damage) {
        if let Some(link) = self.link(monitor_id) {
            cap_damage(&mut rects);
            link.announced_damage = Some(rects.iter().map(|rect| rect.intersection(link.bounds)).collect());
        }
    }

    /// Takes ownership of a buffer and acknowledges it, unless the request breaks a rule.
    pub fn handle_request(&mut self, slot: Slot, fence: Option<Fd>) {
        if slot.monitor_id > self.last_id {
            return self.reject(Violation::UnknownMonitor(slot.monitor_id));
        }
        let Some(link) = self.link(slot.monitor_id) else { return };
        let mut held = link.pending.iter().map(|pending| pending.index).chain(link.front).chain(link.retiring);
        if slot.index > 1 || held.any(|index| index == slot.index) {
            return self.reject(Violation::Ownership(slot));
        }
        let damage = link.announced_damage.take().unwrap_or_else(|| vec![link.bounds]);
        link.pending.push(PendingBuffer { index: slot.index, fence, damage });
        self.outbox.push_back(ToSession::BufferRequestAck(slot));
    }

    /// Sends the session an `error` for a violation.
    pub fn reject(&mut self, violation: Violation) {
        let error = ErrorMessage { code: violation.code().into(), message: Some(violation.to_string()) };
        self.outbox.push_back(ToSession::Error(error));
    }

    /// Returns the acquire fences to wait on.
    pub fn fences(&self) -> impl Iterator<Item = (Slot, &Fd)> {
        self.outputs.iter().flat_map(|output| &output.link).flat_map(|link| {
            let slot = |index| Slot { monitor_id: link.id, index };
            link.pending.iter().filter_map(move |pending| Some((slot(pending.index), pending.fence.as_ref()?)))
        })
    }

    pub fn fence_signalled(&mut self, slot: Slot) {
        let Some(link) = self.link(slot.monitor_id) else { return };
        for pending in &mut link.pending {
            if pending.index == slot.index {
                pending.fence = None;
            }
        }
    }

    pub fn monitors(&self) -> impl Iterator<Item = &Monitor> {
        self.outputs.iter().map(|output| &output.monitor)
    }

    pub fn monitor_count(&self) -> usize {
        self.outputs.len()
    }

    /// Returns whether a buffer waits to be taken, behind a fence or not.
    pub fn has_pending(&self, monitor: usize) -> bool {
        self.outputs.get(monitor).and_then(|output| output.link.as_ref()).is_some_and(|link| !link.pending.is_empty())
    }

    /// Takes the newest finished frame, and releases any that it overtook.
    pub fn take(&mut self, monitor: usize) -> Option<TakenFrame<Buffer>> {
        let link = self.outputs.get_mut(monitor)?.link.as_mut().filter(|link| self.ready && !link.taken)?;
        let newest = link.pending.iter().rposition(|pending| pending.fence.is_none())?;
        let index = link.pending[newest].index;
        let mut damage = Vec::new();
        for pending in link.pending.drain(..=newest) {
            damage.extend(pending.damage);
            if pending.index != index {
                // The acquire fence goes back with it: the session's own drawing may not have finished.
                let slot = Slot { monitor_id: link.id, index: pending.index };
                self.outbox.push_back(ToSession::BufferRelease { slot, fence: pending.fence });
            }
        }
        link.taken = true;
        link.retiring = link.front.replace(index);
        let previous = link.retiring.map(|index| link.buffers[index].clone());
        Some(TakenFrame { monitor_id: link.id, current: link.buffers[index].clone(), previous, damage })
    }

    /// Releases [`TakenFrame::previous`]: at once, or when `fence` signals.
    pub fn finish(&mut self, monitor_id: u64, fence: Option<Fd>) {
        let Some(link) = self.link(monitor_id) else { return };
        link.taken = false;
        if let Some(index) = link.retiring.take() {
            self.outbox.push_back(ToSession::BufferRelease { slot: Slot { monitor_id, index }, fence });
        }
    }

    /// Offers each last frame again as the first of its link, for a reader that has seen none.
    pub fn rewind(&mut self) {
        for link in self.outputs.iter_mut().flat_map(|output| &mut output.link).filter(|link| !link.taken) {
            if let Some(index) = link.front.take() {
                link.pending.insert(0, PendingBuffer { index, fence: None, damage: vec![link.bounds] });
            }
        }
    }

    /// Returns the id of a monitor's link and its last frame taken, which stays readable until the next is finished.
    pub fn front(&self, monitor: usize) -> Option<(u64, Buffer)> {
        let link = self.outputs.get(monitor)?.link.as_ref()?;
        Some((link.id, link.buffers[link.front?].clone()))
    }

    pub fn poll_transmit(&mut self) -> Option<ToSession<Fd>> {
        self.outbox.pop_front()
    }

    fn activate(&mut self) {
        self.outbox.push_back(ToSession::SessionActive { session_id: self.session_id.clone() });
    }

    fn link(&mut self, id: u64) -> Option<&mut MappedPair<Fd, Buffer>> {
        self.outputs.iter_mut().flat_map(|output| &mut output.link).find(|link| link.id == id)
    }
}
