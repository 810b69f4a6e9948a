//! Access to the devices: through logind or seatd where one runs, and else by this user's own rights.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};
use libseat::SeatEvent;
use rustix::fs::{Mode, OFlags};

/// `EVIOCGRAB`.
const GRAB: libc::Ioctl = 0x4004_4590;

pub struct Seat {
    manager: Option<Manager>,
    /// False while another console has the devices.
    active: Rc<Cell<bool>>,
}

struct Manager {
    seat: RefCell<libseat::Seat>,
    news: OwnedFd,
    devices: RefCell<HashMap<RawFd, libseat::Device>>,
    /// It has taken the devices, and waits to hear that we have let go.
    is_waiting: Rc<Cell<bool>>,
}

impl Seat {
    /// Waits until this is the console in front.
    pub fn open() -> Result<Rc<Self>> {
        let (active, is_waiting) = (Rc::new(Cell::new(false)), Rc::new(Cell::new(false)));
        let told = (active.clone(), is_waiting.clone());
        let opened = libseat::Seat::open(move |_, event| {
            told.0.set(matches!(event, SeatEvent::Enable));
            told.1.set(matches!(event, SeatEvent::Disable));
        });
        let Ok(mut seat) = opened.inspect_err(|error| tracing::info!("going without logind or seatd: {error}")) else {
            active.set(true);
            return Ok(Rc::new(Self { manager: None, active }));
        };
        while !active.get() {
            seat.dispatch(-1).map_err(io::Error::from).context("the seat's manager has gone")?;
        }
        let news = seat.get_fd().map_err(io::Error::from)?.try_clone_to_owned()?;
        let manager = Manager { seat: seat.into(), news, devices: RefCell::default(), is_waiting };
        Ok(Rc::new(Self { manager: Some(manager), active }))
    }

    pub fn name(&self) -> String {
        self.manager.as_ref().map_or_else(|| "seat0".into(), |manager| manager.seat.borrow_mut().name().into())
    }

    pub fn is_active(&self) -> bool {
        self.active.get()
    }

    /// Readable when [`Self::listen`] is needed.
    pub fn news(&self) -> Option<BorrowedFd<'_>> {
        self.manager.as_ref().map(|manager| manager.news.as_fd())
    }

    pub fn listen(&self) -> Result<()> {
        let Some(manager) = &self.manager else { return Ok(()) };
        manager.seat.borrow_mut().dispatch(0).map(drop).map_err(io::Error::from).context("the seat's manager has gone")
    }

    /// Lets the other console go ahead, if one is waiting.
    pub fn hand_over(&self) {
        if let Some(manager) = self.manager.as_ref().filter(|manager| manager.is_waiting.take()) {
            // A manager that has gone shows at the next `listen`.
            let _ = manager.seat.borrow_mut().disable();
        }
    }

    pub fn switch_console(&self, number: i32) {
        if let Some(Err(error)) = self.manager.as_ref().map(|manager| manager.seat.borrow_mut().switch_session(number))
        {
            tracing::warn!("cannot switch to console {number}: {error}");
        }
    }

    pub fn open_device(&self, path: &Path) -> io::Result<OwnedFd> {
        let Some(manager) = &self.manager else { return open_directly(path) };
        let device = manager.seat.borrow_mut().open_device(&path)?;
        let number = device.as_fd().as_raw_fd();
        manager.devices.borrow_mut().insert(number, device);
        // SAFETY: libseat gives the descriptor to its caller, and never closes it.
        let descriptor = unsafe { OwnedFd::from_raw_fd(number) };
        rustix::io::ioctl_fionbio(&descriptor, true)?;
        Ok(descriptor)
    }

    /// Before the descriptor is closed.
    pub fn release_device(&self, descriptor: impl AsFd) {
        if let Some(manager) = &self.manager
            && let Some(device) = manager.devices.borrow_mut().remove(&descriptor.as_fd().as_raw_fd())
        {
            // It fails only for a device that is gone already.
            let _ = manager.seat.borrow_mut().close_device(device);
        }
    }
}

fn open_directly(path: &Path) -> io::Result<OwnedFd> {
    let device = rustix::fs::open(path, OFlags::RDWR | OFlags::CLOEXEC | OFlags::NONBLOCK, Mode::empty())?;
    // With no manager to mute the console, a password would also be typed into the shell beneath.
    // SAFETY: the descriptor is open, and this request takes a number, not a pointer.
    if path.starts_with("/dev/input") && unsafe { libc::ioctl(device.as_raw_fd(), GRAB, 1usize) } != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(device)
}
