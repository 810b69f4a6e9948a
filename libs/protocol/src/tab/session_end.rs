//! The session's end of a Tab link.

use std::collections::VecDeque;

use super::{Damage, FramebufferLink, FromSession, Slot, ToSession, cap_damage};
use crate::Rect;
use crate::seat::Monitor;

enum BufferOwner<Fd> {
    Session,
    /// The buffer has been requested and must not be touched, though the ack has yet to come.
    Requested,
    Gateway,
    /// The buffer has been released, but the gateway reads it until the fence signals.
    Fenced(Fd),
}

/// One monitor's two buffers, and the owner of each.
struct LinkedPair<Fd, Buffers> {
    id: u64,
    owners: [BufferOwner<Fd>; 2],
    /// The buffer that was requested last.
    last: usize,
    buffers: Buffers,
}

struct SessionMonitor<Fd, Buffers> {
    monitor: Monitor,
    link: Option<LinkedPair<Fd, Buffers>>,
}

/// The session's half of the ownership rules, for one connection of a gateway.
///
/// `Buffers` is whatever the compositor keeps for a pair of buffers. It is dropped when the pair is retired, which is
/// how a sleeping session gives their memory back.
pub struct SessionEnd<Fd, Buffers> {
    awake: bool,
    outputs: Vec<SessionMonitor<Fd, Buffers>>,
    last_id: u64,
    outbox: VecDeque<FromSession<Fd>>,
}

impl<Fd, Buffers> Default for SessionEnd<Fd, Buffers> {
    fn default() -> Self {
        Self { awake: false, outputs: Vec::new(), last_id: 0, outbox: VecDeque::new() }
    }
}

impl<Fd, Buffers> SessionEnd<Fd, Buffers> {
    /// Takes every message from the gateway. Gives back those that the compositor must act on too: all but acks and
    /// releases.
    pub fn handle(&mut self, message: ToSession<Fd>) -> Option<ToSession<Fd>> {
        match message {
            ToSession::BufferRequestAck(slot) => {
                if let Some(owner @ BufferOwner::Requested) = self.owner(slot) {
                    *owner = BufferOwner::Gateway;
                }
                return None;
            }
            ToSession::BufferRelease { slot, fence } => {
                if let Some(owner @ BufferOwner::Gateway) = self.owner(slot) {
                    *owner = fence.map_or(BufferOwner::Session, BufferOwner::Fenced);
                }
                return None;
            }
            ToSession::SessionAwake { .. } => self.awake = true,
            ToSession::SessionSleep { .. } => {
                self.awake = false;
                for output in &mut self.outputs {
                    output.link = None;
                }
            }
            ToSession::Monitors(ref list) => {
                let mut old = std::mem::take(&mut self.outputs).into_iter();
                let outputs = list.monitors.iter().map(|&monitor| {
                    let same =
                        old.next().filter(|o| (o.monitor.width, o.monitor.height) == (monitor.width, monitor.height));
                    SessionMonitor { monitor, link: same.and_then(|output| output.link) }
                });
                self.outputs = outputs.collect();
            }
            _ => {}
        }
        Some(message)
    }

    pub fn is_awake(&self) -> bool {
        self.awake
    }

    /// Returns a monitor that needs buffers, and its index.
    pub fn unlinked(&self) -> Option<(usize, Monitor)> {
        let index = self.outputs.iter().position(|output| self.awake && output.link.is_none())?;
        Some((index, self.outputs[index].monitor))
    }

    /// Supplies the buffers that [`Self::unlinked`] asked for.
    pub fn link(&mut self, monitor: usize, descriptors: [Fd; 2], buffers: Buffers) {
        let Some(output) = self.outputs.get_mut(monitor).filter(|_| self.awake) else { return };
        self.last_id += 1;
        let Monitor { width, height, .. } = output.monitor;
        output.link = Some(LinkedPair {
            id: self.last_id,
            owners: [BufferOwner::Session, BufferOwner::Session],
            last: 1,
            buffers,
        });
        let link = FramebufferLink { monitor_id: self.last_id, monitor, width, height };
        self.outbox.push_back(FromSession::FramebufferLink(link, descriptors));
    }

    /// Returns the buffer that the compositor may draw in now, if there is one. The two take turns.
    pub fn writable(&mut self, monitor: usize) -> Option<(Slot, &mut Buffers)> {
        let link = self.outputs.get_mut(monitor)?.link.as_mut()?;
        let index = 1 - link.last;
        matches!(link.owners[index], BufferOwner::Session)
            .then_some((Slot { monitor_id: link.id, index }, &mut link.buffers))
    }

    /// Hands over the buffer that [`Self::writable`] gave. `damage` is counted from the frame before.
    pub fn request(&mut self, monitor: usize, mut damage: Vec<Rect>, fence: Option<Fd>) {
        let Some((slot, _)) = self.writable(monitor) else { return };
        if let Some(link) = &mut self.outputs[monitor].link {
            link.owners[slot.index] = BufferOwner::Requested;
            link.last = slot.index;
        }
        cap_damage(&mut damage);
        self.outbox.push_back(FromSession::Damage(Damage { monitor_id: slot.monitor_id, rects: damage }));
        self.outbox.push_back(FromSession::BufferRequest { slot, fence });
    }

    /// Returns the release fences to wait on.
    pub fn fences(&self) -> impl Iterator<Item = (Slot, &Fd)> {
        self.outputs.iter().flat_map(|output| &output.link).flat_map(|link| {
            link.owners.iter().enumerate().filter_map(|(index, owner)| match owner {
                BufferOwner::Fenced(fence) => Some((Slot { monitor_id: link.id, index }, fence)),
                _ => None,
            })
        })
    }

    pub fn fence_signalled(&mut self, slot: Slot) {
        if let Some(owner @ BufferOwner::Fenced(_)) = self.owner(slot) {
            *owner = BufferOwner::Session;
        }
    }

    pub fn poll_transmit(&mut self) -> Option<FromSession<Fd>> {
        self.outbox.pop_front()
    }

    fn owner(&mut self, slot: Slot) -> Option<&mut BufferOwner<Fd>> {
        let mut links = self.outputs.iter_mut().flat_map(|output| &mut output.link);
        links.find(|link| link.id == slot.monitor_id)?.owners.get_mut(slot.index)
    }
}
