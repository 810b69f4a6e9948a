//! A session that says anything at all. It can spoil its own picture; the gateway must still keep its side of the
//! rules, hold a bounded number of buffers, and work again once the session behaves.

use std::collections::HashSet;
use std::rc::Rc;

use fastrand::Rng;

use super::any_order::Seed;
use crate::Rect;
use crate::seat::{Monitor, Monitors};
use crate::tab::{Damage, FramebufferLink, GatewayEnd, MAX_DAMAGE_RECTS, Slot, TakenFrame, ToSession};

const MONITORS: usize = 2;
const HEIGHT: u32 = 4;

/// A buffer: the slot that it was linked as, its width, and a share in the count of buffers alive.
type Buffer = (Slot, u32, Rc<()>);

struct Trial {
    rng: Rng,
    gateway: GatewayEnd<(), Buffer>,
    alive: Rc<()>,
    last_id: u64,
    /// The buffers that are acknowledged and not released, going by what the gateway has sent.
    owned: HashSet<Slot>,
    comparing: Vec<TakenFrame<Buffer>>,
    frames: u32,
    errors: u32,
}

impl Trial {
    fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            gateway: GatewayEnd::new("s".into()),
            alive: Rc::default(),
            last_id: 0,
            owned: HashSet::new(),
            comparing: Vec::new(),
            frames: 0,
            errors: 0,
        }
    }

    fn step(&mut self) {
        let rng = &mut self.rng;
        // The id is mostly a plausible one, or the test would never get far.
        let monitor_id = self.last_id.saturating_add_signed([0, 0, 0, 0, 1, -1, -2][rng.usize(..7)]);
        let slot = Slot { monitor_id, index: rng.usize(..3) };
        let monitor = rng.usize(..=MONITORS).min(rng.usize(..=MONITORS));
        let width = rng.u32(5..7);
        let fence = rng.bool().then_some(());
        match rng.u32(..200) {
            0 => self.gateway.sleep(),
            1 | 2 => {
                self.gateway.set_monitors(Monitors { monitors: vec![Monitor::new(width, HEIGHT); MONITORS - monitor] })
            }
            3..8 => self.gateway.wake(),
            8..10 => self.gateway.handle_ready(),
            10..25 => self.link(FramebufferLink { monitor_id, monitor, width, height: HEIGHT }, slot.index < 2),
            25..35 => {
                let count = rng.usize(..2 * MAX_DAMAGE_RECTS);
                let mut side = || rng.u32(..) >> rng.u32(..32);
                let rects = (0..count).map(|_| Rect::new(side(), side(), side(), side())).collect();
                self.gateway.handle_damage(Damage { monitor_id, rects });
            }
            35..110 => self.gateway.handle_request(slot, fence),
            110..140 => self.gateway.fence_signalled(slot),
            140..180 => self.take(monitor),
            _ => self.finish(fence),
        }
        self.check();
    }

    fn link(&mut self, link: FramebufferLink, mappable: bool) {
        let FramebufferLink { monitor_id, width, .. } = link;
        self.last_id = self.last_id.max(monitor_id);
        let buffers = [0, 1].map(|index| (Slot { monitor_id, index }, width, self.alive.clone()));
        self.gateway.handle_link(link, || if mappable { Ok(buffers) } else { Err("unsealed".into()) });
    }

    fn take(&mut self, monitor: usize) {
        let Some(taken) = self.gateway.take(monitor) else { return };
        let bounds = Rect::sized(taken.current.1, HEIGHT);
        assert!(taken.damage.iter().all(|rect| rect.is_empty() || bounds.contains(*rect)), "damage out of bounds");
        assert!(taken.damage.len() <= 2 * MAX_DAMAGE_RECTS, "unbounded damage");
        assert_ne!(taken.previous.as_ref().map(|buffer| buffer.0), Some(taken.current.0));
        self.comparing.push(taken);
        self.frames += 1;
    }

    fn finish(&mut self, fence: Option<()>) {
        if !self.comparing.is_empty() {
            self.gateway.finish(self.comparing.remove(0).monitor_id, fence);
        }
    }

    fn check(&mut self) {
        while let Some(message) = self.gateway.poll_transmit() {
            match message {
                ToSession::BufferRequestAck(slot) => assert!(self.owned.insert(slot), "{slot} was acknowledged twice"),
                ToSession::BufferRelease { slot, .. } => assert!(self.owned.remove(&slot), "{slot} was not ours"),
                ToSession::Error(_) => self.errors += 1,
                _ => {}
            }
        }
        let fronts = (0..MONITORS).filter_map(|monitor| Some(self.gateway.front(monitor)?.1.0));
        let compared = || self.comparing.iter().flat_map(|taken| taken.previous.iter().chain([&taken.current]));
        for slot in fronts.chain(self.comparing.iter().filter_map(|taken| Some(taken.previous.as_ref()?.0))) {
            assert!(self.owned.contains(&slot), "the gateway reads {slot}, which is not its own");
        }
        assert!(Rc::strong_count(&self.alive) - 1 - compared().count() <= 2 * MONITORS, "buffers pile up");
    }

    fn assert_recovers(&mut self) {
        self.gateway.set_monitors(Monitors { monitors: vec![Monitor::new(5, HEIGHT)] });
        self.gateway.handle_ready();
        self.gateway.wake();
        self.comparing.clear();
        let monitor_id = self.last_id + 1;
        let before = (self.frames, self.errors);
        self.link(FramebufferLink { monitor_id, monitor: 0, width: 5, height: HEIGHT }, true);
        for index in [0, 1, 0, 1] {
            self.gateway.handle_request(Slot { monitor_id, index }, None);
            self.take(0);
            self.finish(None);
            self.check();
        }
        assert_eq!((self.frames, self.errors), (before.0 + 4, before.1), "the link does not recover");
        self.gateway.sleep();
        assert_eq!(Rc::strong_count(&self.alive), 1, "a buffer was leaked");
    }
}

#[test]
fn a_hostile_session_cannot_make_the_gateway_break_a_rule() {
    let mut frames = 0;
    let mut errors = 0;
    for seed in (0..200).map(Seed) {
        let mut trial = Trial::new(seed.0);
        for _ in 0..2000 {
            trial.step();
        }
        frames += trial.frames;
        errors += trial.errors;
        trial.assert_recovers();
    }
    assert!(frames > 500 && errors > 1000, "only {frames} frames and {errors} violations were tried");
}
