//! Both ends of a link, joined by two delaying queues, around buffers that know who is touching them.
//!
//! A picture is one row of a few pixels. Every write and read asserts that the other side is not at the buffer, and
//! the terminal's copy is updated from damage alone.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use fastrand::Rng;

use crate::Rect;
use crate::seat::{Monitor, Monitors};
use crate::tab::{FromSession, GatewayEnd, Message, Packet, SessionEnd, TakenFrame, ToSession};

const MONITORS: usize = 2;

#[derive(Debug, Default)]
struct Memory {
    pixels: RefCell<Vec<u32>>,
    writing: Cell<bool>,
    readers: Cell<u32>,
}

type Buffer = Rc<Memory>;

#[derive(Clone, Debug)]
enum Fd {
    Buffer(Buffer),
    Fence(Rc<Cell<bool>>),
}

impl Fd {
    fn is_signalled(&self) -> bool {
        matches!(self, Self::Fence(fence) if fence.get())
    }
}

/// A write or a read that goes on until its fence signals.
enum Work {
    Write(Buffer, Vec<u32>),
    Read(Buffer),
}

impl Work {
    fn complete(self) {
        match self {
            Self::Write(buffer, pixels) => {
                buffer.pixels.replace(pixels);
                buffer.writing.set(false);
            }
            Self::Read(buffer) => buffer.readers.update(|count| count - 1),
        }
    }
}

#[derive(Default)]
struct Screen {
    /// The pixels that the applications show.
    scene: Vec<u32>,
    /// The area in which the scene differs from the last request.
    damage: Vec<Rect>,
    dirty: bool,
    /// The pixels that the terminal holds.
    shown: Vec<u32>,
    /// The buffer that the gateway keeps reading as the terminal's picture, and its link.
    front: Option<(u64, Buffer)>,
}

pub struct World {
    pub rng: Rng,
    session: SessionEnd<Fd, [Buffer; 2]>,
    gateway: GatewayEnd<Fd, Buffer>,
    to_gateway: VecDeque<Packet<Fd>>,
    to_session: VecDeque<Packet<Fd>>,
    screens: [Screen; MONITORS],
    comparing: Vec<TakenFrame<Buffer>>,
    work: Vec<(Rc<Cell<bool>>, Work)>,
    made: Vec<Weak<Memory>>,
    ready: bool,
    pub frames: u32,
    pub errors: u32,
}

impl World {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            session: SessionEnd::default(),
            gateway: GatewayEnd::new("s".into()),
            to_gateway: VecDeque::new(),
            to_session: VecDeque::new(),
            screens: Default::default(),
            comparing: Vec::new(),
            work: Vec::new(),
            made: Vec::new(),
            ready: false,
            frames: 0,
            errors: 0,
        }
    }

    pub fn random_step(&mut self) {
        let monitor = self.rng.usize(..MONITORS);
        match self.rng.u32(..100) {
            0 => self.resize(),
            1 => self.gateway.sleep(),
            2..6 => self.gateway.wake(),
            6..8 => self.get_ready(),
            8..20 => self.change_scene(monitor),
            _ => self.progress(),
        }
        self.collect();
    }

    /// Does one of the things that happen by themselves sooner or later.
    fn progress(&mut self) {
        let monitor = self.rng.usize(..MONITORS);
        match self.rng.u32(..12) {
            0..3 => self.deliver_to_gateway(),
            3..5 => self.deliver_to_session(),
            5 => self.link(),
            6 | 7 => self.draw(monitor),
            8 => self.take(monitor),
            9 => self.finish(),
            10 => self.complete_work(),
            _ => self.notice_fences(),
        }
    }

    fn resize(&mut self) {
        let monitors = (0..self.rng.usize(1..=MONITORS)).map(|_| Monitor::new(self.rng.u32(5..7), 1));
        self.gateway.set_monitors(Monitors { monitors: monitors.collect() });
    }

    fn get_ready(&mut self) {
        self.to_gateway.push_back(FromSession::SessionReady { session_id: "s".into() }.encode());
    }

    fn change_scene(&mut self, monitor: usize) {
        let screen = &mut self.screens[monitor];
        if let Some(x) = self.rng.choice(0..screen.scene.len()) {
            screen.scene[x] = self.rng.u32(1..);
            screen.damage.push(Rect::new(x as u32, 0, 1, 1));
            screen.dirty = true;
        }
    }

    fn new_buffer(&mut self, width: u32) -> Buffer {
        let buffer = Rc::new(Memory { pixels: vec![0; width as usize].into(), ..Memory::default() });
        self.made.push(Rc::downgrade(&buffer));
        buffer
    }

    fn link(&mut self) {
        let Some((index, Monitor { width, .. })) = self.session.unlinked() else { return };
        let buffers = [(); 2].map(|()| self.new_buffer(width));
        self.session.link(index, buffers.clone().map(Fd::Buffer), buffers);
        let screen = &mut self.screens[index];
        screen.scene.resize(width as usize, 1);
        screen.damage = vec![Rect::sized(width, 1)];
        screen.dirty = true;
    }

    /// Does the work at once, or leaves it running behind a fence.
    fn start(&mut self, work: Work) -> Option<Fd> {
        if self.rng.bool() {
            work.complete();
            return None;
        }
        let fence = Rc::new(Cell::new(false));
        self.work.push((fence.clone(), work));
        Some(Fd::Fence(fence))
    }

    fn complete_work(&mut self) {
        if let Some(index) = self.rng.choice(0..self.work.len()) {
            let (fence, work) = self.work.swap_remove(index);
            work.complete();
            fence.set(true);
        }
    }

    fn notice_fences(&mut self) {
        let signalled = |(slot, fence): (_, &Fd)| fence.is_signalled().then_some(slot);
        let acquire = self.gateway.fences().find_map(signalled);
        if let Some(slot) = acquire {
            self.gateway.fence_signalled(slot);
        }
        let release = self.session.fences().find_map(signalled);
        if let Some(slot) = release {
            self.session.fence_signalled(slot);
        }
    }

    fn draw(&mut self, monitor: usize) {
        let screen = &mut self.screens[monitor];
        let Some((slot, buffers)) = self.session.writable(monitor).filter(|_| screen.dirty) else { return };
        let buffer = buffers[slot.index].clone();
        assert_eq!(buffer.readers.get(), 0, "the session writes buffer {slot} while the gateway reads it");
        assert!(!buffer.writing.replace(true), "the session writes buffer {slot} twice at once");
        let scene = screen.scene.clone();
        let damage = std::mem::take(&mut screen.damage);
        screen.dirty = false;
        let fence = self.start(Work::Write(buffer, scene));
        self.session.request(monitor, damage, fence);
    }

    fn take(&mut self, monitor: usize) {
        let Some(taken) = self.gateway.take(monitor) else { return };
        assert!(self.ready && self.gateway.is_awake(), "a frame was taken from a loading or sleeping session");
        assert!(!taken.current.writing.get(), "the gateway reads a buffer while the session writes it");
        taken.current.readers.update(|count| count + 1);
        let screen = &mut self.screens[monitor];
        let pixels = taken.current.pixels.borrow().clone();
        let before = screen.front.replace((taken.monitor_id, taken.current.clone()));
        let before = before.filter(|(id, _)| *id == taken.monitor_id).map(|(_, buffer)| Rc::as_ptr(&buffer));
        assert_eq!(taken.previous.as_ref().map(Rc::as_ptr), before, "`previous` is not the frame taken before");
        if taken.previous.is_none() {
            screen.shown = vec![0; pixels.len()];
        }
        for x in taken.damage.iter().flat_map(|rect| rect.x..rect.right()) {
            screen.shown[x as usize] = pixels[x as usize];
        }
        assert_eq!(screen.shown, pixels, "damage was lost");
        self.comparing.push(taken);
        self.frames += 1;
    }

    fn finish(&mut self) {
        if let Some(index) = self.rng.choice(0..self.comparing.len()) {
            // A link's frames are finished in the order in which they were taken.
            let id = self.comparing[index].monitor_id;
            let taken = self.comparing.remove(self.comparing.iter().position(|t| t.monitor_id == id).unwrap());
            let fence = taken.previous.and_then(|previous| self.start(Work::Read(previous)));
            self.gateway.finish(id, fence);
        }
    }

    fn deliver_to_gateway(&mut self) {
        let Some(packet) = self.to_gateway.pop_front() else { return };
        match FromSession::decode(packet).unwrap().unwrap() {
            FromSession::SessionReady { .. } => {
                self.ready = true;
                self.gateway.handle_ready();
            }
            FromSession::FramebufferLink(link, descriptors) => self.gateway.handle_link(link, || match descriptors {
                [Fd::Buffer(first), Fd::Buffer(second)] => Ok([first, second]),
                _ => Err("not buffers".into()),
            }),
            FromSession::Damage(damage) => self.gateway.handle_damage(damage),
            FromSession::BufferRequest { slot, fence } => self.gateway.handle_request(slot, fence),
            other => panic!("unexpected {other:?}"),
        }
    }

    fn deliver_to_session(&mut self) {
        let Some(packet) = self.to_session.pop_front() else { return };
        let message = self.session.handle(ToSession::decode(packet).unwrap().unwrap());
        self.errors += u32::from(matches!(message, Some(ToSession::Error(_))));
    }

    /// Puts what the ends have to say on the queues.
    fn collect(&mut self) {
        self.to_gateway.extend(std::iter::from_fn(|| self.session.poll_transmit()).map(Message::encode));
        self.to_session.extend(std::iter::from_fn(|| self.gateway.poll_transmit()).map(Message::encode));
    }

    /// Lets everything that is under way run to its end.
    fn settle(&mut self) {
        for _ in 0..1000 {
            let before = self.frames;
            for monitor in 0..MONITORS {
                self.link();
                self.notice_fences();
                self.draw(monitor);
                self.take(monitor);
            }
            self.collect();
            let fenced = self.gateway.fences().count() + self.session.fences().count();
            let queued = self.to_gateway.len() + self.to_session.len();
            if before == self.frames && fenced + queued + self.work.len() + self.comparing.len() == 0 {
                return;
            }
            self.deliver_to_gateway();
            self.deliver_to_session();
            self.finish();
            self.complete_work();
        }
        panic!("the link never comes to rest");
    }

    /// Asserts that every monitor comes to show its scene, and goes on doing so through both its buffers.
    pub fn assert_gets_going(&mut self) {
        if self.gateway.monitor_count() == 0 {
            self.resize();
        }
        self.get_ready();
        self.gateway.wake();
        for _ in 0..3 {
            for monitor in 0..MONITORS {
                self.change_scene(monitor);
            }
            self.settle();
            for screen in &self.screens[..self.gateway.monitor_count()] {
                assert!(!screen.scene.is_empty() && screen.shown == screen.scene, "the link is stuck");
            }
        }
        assert_eq!(self.live_buffers(), 2 * self.gateway.monitor_count(), "a retired buffer was leaked");
    }

    pub fn assert_sleep_frees_every_buffer(&mut self) {
        self.gateway.sleep();
        self.settle();
        assert_eq!(self.live_buffers(), 0, "a sleeping session still has buffers");
    }

    /// Counts the buffers that an end holds, leaving out the test's own record of the front buffers.
    fn live_buffers(&self) -> usize {
        let fronts = || self.screens.iter().flat_map(|screen| &screen.front);
        let ours = |made: &Weak<Memory>| fronts().filter(|(_, front)| Rc::as_ptr(front) == made.as_ptr()).count();
        self.made.iter().filter(|made| made.strong_count() > ours(made)).count()
    }
}
