use std::collections::VecDeque;

use super::{Damage, FramebufferLink, FromSession, Slot, ToSession, cap_damage};
use crate::Rect;
use crate::desk::Monitor;

enum Owner<Fd> {
    Session,
    /// Requested, and not to be touched, though the ack has yet to come.
    Requested,
    Gateway,
    /// Released, but the gateway reads it until the fence signals.
    Fenced(Fd),
}

struct Link<Fd, Buffers> {
    id: u64,
    owners: [Owner<Fd>; 2],
    /// The buffer that was requested last.
    last: usize,
    buffers: Buffers,
}

struct Output<Fd, Buffers> {
    monitor: Monitor,
    link: Option<Link<Fd, Buffers>>,
}

/// The session's half of the ownership rules, for one connection of a gateway.
///
/// `Buffers` is whatever the compositor keeps for a pair of buffers. It is dropped when the pair is retired, which is
/// how a sleeping session gives their memory back.
pub struct SessionEnd<Fd, Buffers> {
    awake: bool,
    outputs: Vec<Output<Fd, Buffers>>,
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
                if let Some(owner @ Owner::Requested) = self.owner(slot) {
                    *owner = Owner::Gateway;
                }
                return None;
            }
            ToSession::BufferRelease { slot, fence } => {
                if let Some(owner @ Owner::Gateway) = self.owner(slot) {
                    *owner = fence.map_or(Owner::Session, Owner::Fenced);
                }
                return None;
            }
            ToSession::SessionAwake { .. } => self.awake = true,
            ToSession::SessionSleep { .. } => {
                self.awake = false;
                self.outputs.iter_mut().for_each(|output| output.link = None);
            }
            ToSession::Monitors(ref list) => {
                let mut old = std::mem::take(&mut self.outputs).into_iter();
                let outputs = list.monitors.iter().map(|&monitor| {
                    let same =
                        old.next().filter(|o| (o.monitor.width, o.monitor.height) == (monitor.width, monitor.height));
                    Output { monitor, link: same.and_then(|output| output.link) }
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

    /// A monitor that needs buffers, and its place.
    pub fn unlinked(&self) -> Option<(usize, Monitor)> {
        let place = self.outputs.iter().position(|output| self.awake && output.link.is_none())?;
        Some((place, self.outputs[place].monitor))
    }

    /// Supplies the buffers that [`Self::unlinked`] asked for.
    pub fn link(&mut self, monitor: usize, descriptors: [Fd; 2], buffers: Buffers) {
        let Some(output) = self.outputs.get_mut(monitor).filter(|_| self.awake) else { return };
        self.last_id += 1;
        let Monitor { width, height, .. } = output.monitor;
        output.link = Some(Link { id: self.last_id, owners: [Owner::Session, Owner::Session], last: 1, buffers });
        let link = FramebufferLink { monitor_id: self.last_id, monitor, width, height };
        self.outbox.push_back(FromSession::FramebufferLink(link, descriptors));
    }

    /// The buffer that the compositor may draw in now: the session's credit. The two take turns.
    pub fn writable(&mut self, monitor: usize) -> Option<(Slot, &mut Buffers)> {
        let link = self.outputs.get_mut(monitor)?.link.as_mut()?;
        let index = 1 - link.last;
        matches!(link.owners[index], Owner::Session).then_some((Slot { monitor_id: link.id, index }, &mut link.buffers))
    }

    /// Hands over the buffer that [`Self::writable`] gave. `damage` is counted from the frame before.
    pub fn request(&mut self, monitor: usize, mut damage: Vec<Rect>, fence: Option<Fd>) {
        let Some((slot, _)) = self.writable(monitor) else { return };
        if let Some(link) = &mut self.outputs[monitor].link {
            link.owners[slot.index] = Owner::Requested;
            link.last = slot.index;
        }
        cap_damage(&mut damage);
        self.outbox.push_back(FromSession::Damage(Damage { monitor_id: slot.monitor_id, rects: damage }));
        self.outbox.push_back(FromSession::BufferRequest { slot, fence });
    }

    /// The release fences to wait on.
    pub fn fences(&self) -> impl Iterator<Item = (Slot, &Fd)> {
        self.outputs.iter().flat_map(|output| &output.link).flat_map(|link| {
            link.owners.iter().enumerate().filter_map(|(index, owner)| match owner {
                Owner::Fenced(fence) => Some((Slot { monitor_id: link.id, index }, fence)),
                _ => None,
            })
        })
    }

    pub fn fence_signalled(&mut self, slot: Slot) {
        if let Some(owner @ Owner::Fenced(_)) = self.owner(slot) {
            *owner = Owner::Session;
        }
    }

    pub fn poll_transmit(&mut self) -> Option<FromSession<Fd>> {
        self.outbox.pop_front()
    }

    fn owner(&mut self, slot: Slot) -> Option<&mut Owner<Fd>> {
        let mut links = self.outputs.iter_mut().flat_map(|output| &mut output.link);
        links.find(|link| link.id == slot.monitor_id)?.owners.get_mut(slot.index)
    }
}
