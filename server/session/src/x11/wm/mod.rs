//! The X window manager: a thread that turns X11's events into [`Report`]s, and [`Order`]s into requests.
//!
//! It decides nothing about layout. It may wait for Xwayland, which the compositor never does.

mod atoms;
mod barrier;
mod copies;
mod describe;
mod events;
mod formats;
mod pastes;
mod windows;

use std::collections::HashMap;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};
use smithay::reexports::calloop::channel::SyncSender;
use x11rb::connection::Connection;
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::composite::{ConnectionExt as _, Redirect};
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ChangeWindowAttributesAux, ConnectionExt as _, CreateWindowAux, EventMask, PropMode, WindowClass,
};
use x11rb::rust_connection::{DefaultStream, RustConnection};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use self::atoms::Atoms;
use super::display::COOKIE_KIND;
use super::messages::{Order, Report, Xid};

const MAX_ORDERS: usize = 1024;
/// The arrow in X11's cursor font. Its mask is the next glyph.
const ARROW: u16 = 68;

type Outcome<T = ()> = Result<T, ReplyOrIdError>;

#[derive(Clone)]
pub struct Orders {
    queue: mpsc::SyncSender<Order>,
    bell: Arc<OwnedFd>,
}

impl Orders {
    /// False if Xwayland has ended, or has long stopped listening.
    pub fn send(&self, order: Order) -> bool {
        self.queue.try_send(order).is_ok() && rustix::io::write(&self.bell, &1u64.to_ne_bytes()).is_ok()
    }
}

/// `first` is carried out before any program is let in. `reports` closes when Xwayland ends.
pub fn start(
    socket: UnixStream,
    cookie: [u8; 16],
    first: Vec<Order>,
    reports: SyncSender<Report>,
) -> io::Result<Orders> {
    let (queue, inbox) = mpsc::sync_channel(MAX_ORDERS);
    let orders = Orders { queue, bell: Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?) };
    let own = orders.clone();
    let work = move || -> anyhow::Result<()> {
        let (stream, _) = DefaultStream::from_unix_stream(socket)?;
        let x = RustConnection::connect_to_stream_with_auth_info(stream, 0, COOKIE_KIND.into(), cookie.into())?;
        let mut manager = Manager::new(x, reports, own)?;
        manager.take_office(first)?;
        manager.run(&inbox)
    };
    let thread = std::thread::Builder::new().name("x11".into());
    thread.spawn(|| work().inspect_err(|error| tracing::debug!("the connection to Xwayland has ended: {error}")))?;
    Ok(orders)
}

struct Manager {
    x: RustConnection,
    atoms: Atoms,
    root: Xid,
    /// It owns our selections.
    own: Xid,
    reports: SyncSender<Report>,
    orders: Orders,
    /// Those that are mapped.
    windows: HashMap<Xid, windows::Mapped>,
    barrier: barrier::Barrier,
    copies: copies::Copies,
    pastes: pastes::Pastes,
}

impl Manager {
    fn new(x: RustConnection, reports: SyncSender<Report>, orders: Orders) -> Outcome<Self> {
        let (atoms, root) = (Atoms::new(&x)?.reply()?, x.setup().roots.first().map_or(NONE, |screen| screen.root));
        let (windows, barrier, copies, pastes) = Default::default();
        let mut manager = Self { x, atoms, root, own: NONE, reports, orders, windows, barrier, copies, pastes };
        manager.own = manager.make_window()?;
        Ok(manager)
    }

    fn take_office(&mut self, first: Vec<Order>) -> Outcome {
        let (x, atoms) = (&self.x, &self.atoms);
        let (font, arrow) = (x.generate_id()?, x.generate_id()?);
        x.open_font(font, b"cursor")?;
        x.create_glyph_cursor(arrow, font, font, ARROW, ARROW + 1, 0, 0, 0, u16::MAX, u16::MAX, u16::MAX)?;
        x.change_window_attributes(self.root, &ChangeWindowAttributesAux::new().cursor(arrow))?;
        let events = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
        x.change_window_attributes(self.root, &ChangeWindowAttributesAux::new().event_mask(events))?.check()?;
        x.composite_redirect_subwindows(self.root, Redirect::MANUAL)?;
        self.set(self.root, atoms._NET_SUPPORTED, AtomEnum::ATOM, &atoms.supported())?;
        for window in [self.root, self.own] {
            self.set(window, atoms._NET_SUPPORTING_WM_CHECK, AtomEnum::WINDOW, &[self.own])?;
        }
        x.change_property8(PropMode::REPLACE, self.own, atoms._NET_WM_NAME, atoms.UTF8_STRING, b"WayRay")?;
        x.set_selection_owner(self.own, atoms._NET_WM_CM_S0, CURRENT_TIME)?;
        self.watch_selections()?;
        first.into_iter().chain([Order::Focus(None)]).try_for_each(|order| self.obey(order))?;
        // Xwayland accepts programs from here on.
        self.x.set_selection_owner(self.own, self.atoms.WM_S0, CURRENT_TIME)?;
        self.report(Report::Ready);
        Ok(())
    }

    fn run(&mut self, inbox: &mpsc::Receiver<Order>) -> anyhow::Result<()> {
        loop {
            // It fails only if it has not rung.
            let _ = rustix::io::read(&self.orders.bell, &mut [0; 8]);
            for order in inbox.try_iter() {
                forgive(self.obey(order))?;
            }
            while let Some(event) = self.x.poll_for_event()? {
                forgive(self.handle(event))?;
            }
            let now = Instant::now();
            forgive(self.expire_copies(now))?;
            self.expire_pastes(now);
            self.answer_barrier(now);
            self.x.flush()?;
            // Writing may have read an event, which would not wake us.
            if let Some(event) = self.x.poll_for_event()? {
                forgive(self.handle(event))?;
                continue;
            }
            let deadlines = [self.barrier.deadline(), self.copies.deadline(), self.pastes.deadline()];
            let timeout = deadlines.into_iter().flatten().min().and_then(|at| at.duration_since(now).try_into().ok());
            let mut sources =
                [PollFd::new(self.x.stream(), PollFlags::IN), PollFd::new(&self.orders.bell, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut sources, timeout.as_ref()))?;
        }
    }

    fn obey(&mut self, order: Order) -> Outcome {
        match order {
            Order::Place(window, placement) => self.place(window, placement),
            Order::Stack(windows) => self.stack(windows),
            Order::Focus(window) => self.focus(window),
            Order::Close(window) => self.close(window),
            Order::Offer(target, names) => self.offer(target, names),
            Order::Fetch(target, name, pipe) => self.fetch(target, &name, pipe),
            Order::Collected(id, bytes) => self.collected(id, bytes),
            Order::Mark(mark) => self.mark(mark),
            Order::Ping(serial) => self.ping(serial),
        }
    }

    fn report(&self, report: Report) {
        // It fails only as the session ends.
        let _ = self.reports.send(report);
    }

    /// One that is never shown, and whose properties we hear of.
    fn make_window(&self) -> Outcome<Xid> {
        let (window, events) = (self.x.generate_id()?, CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE));
        self.x.create_window(0, window, self.root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &events)?;
        Ok(window)
    }

    fn watch_properties(&self, window: Xid) -> Outcome {
        if window != self.root {
            let events = ChangeWindowAttributesAux::new().event_mask(EventMask::PROPERTY_CHANGE);
            self.x.change_window_attributes(window, &events)?;
        }
        Ok(())
    }

    fn set(&self, window: Xid, property: Atom, kind: impl Into<Atom>, words: &[u32]) -> Outcome {
        self.x.change_property32(PropMode::REPLACE, window, property, kind, words)?;
        Ok(())
    }
}

/// Any window may have gone by the time that a request names it.
fn forgive(outcome: Outcome) -> Outcome {
    if let Err(ReplyOrIdError::X11Error(error)) = &outcome {
        tracing::debug!("Xwayland refuses a request: {error:?}");
        return Ok(());
    }
    outcome
}
