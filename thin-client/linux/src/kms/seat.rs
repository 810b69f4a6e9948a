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

/// The request that takes an input device's events from every other reader.
const EVIOCGRAB: libc::Ioctl = 0x4004_4590;

pub struct DeviceSeat {
    manager: Option<SeatManager>,
    /// Whether this console has the devices, and not another.
    active: Rc<Cell<bool>>,
}

/// The connection to logind or seatd.
struct SeatManager {
    seat: RefCell<libseat::Seat>,
    descriptor: OwnedFd,
    devices: RefCell<HashMap<RawFd, libseat::Device>>,
    /// Whether the manager has taken the devices, and waits for us to acknowledge that.
    is_disabling: Rc<Cell<bool>>,
}

impl DeviceSeat {
    /// Opens the seat, and waits until this is the console in front.
    pub fn open() -> Result<Rc<Self>> {
        let active = Rc::new(Cell::new(false));
        let is_disabling = Rc::new(Cell::new(false));
        let opened = libseat::Seat::open({
            let active = active.clone();
            let is_disabling = is_disabling.clone();
            move |_, event| {
                active.set(matches!(event, SeatEvent::Enable));
                is_disabling.set(matches!(event, SeatEvent::Disable));
            }
        });
        let Ok(mut seat) = opened.inspect_err(|error| tracing::info!("going without logind or seatd: {error}")) else {
            active.set(true);
            return Ok(Rc::new(Self { manager: None, active }));
        };
        while !active.get() {
            seat.dispatch(-1).map_err(io::Error::from).context("the seat's manager has gone")?;
        }
        let descriptor = seat.get_fd().map_err(io::Error::from)?.try_clone_to_owned()?;
        let manager = SeatManager { seat: seat.into(), descriptor, devices: RefCell::default(), is_disabling };
        Ok(Rc::new(Self { manager: Some(manager), active }))
    }

    pub fn name(&self) -> String {
        self.manager.as_ref().map_or_else(|| "seat0".into(), |manager| manager.seat.borrow_mut().name().into())
    }

    pub fn is_active(&self) -> bool {
        self.active.get()
    }

    /// Returns a descriptor that is readable when [`Self::dispatch`] is needed, if the seat has a manager.
    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.manager.as_ref().map(|manager| manager.descriptor.as_fd())
    }

    pub fn dispatch(&self) -> Result<()> {
        let Some(manager) = &self.manager else { return Ok(()) };
        manager.seat.borrow_mut().dispatch(0).map_err(io::Error::from).context("the seat's manager has gone")?;
        Ok(())
    }

    /// Lets the other console go ahead, if one is waiting.
    pub fn acknowledge_disable(&self) {
        if let Some(manager) = &self.manager
            && manager.is_disabling.take()
        {
            // A manager that has gone shows at the next `dispatch`.
            let _ = manager.seat.borrow_mut().disable();
        }
    }

    pub fn switch_console(&self, number: i32) {
        if let Some(manager) = &self.manager
            && let Err(error) = manager.seat.borrow_mut().switch_session(number)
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

    /// Gives a device back to the manager. This must be done before its descriptor is closed.
    pub fn release_device(&self, descriptor: impl AsFd) {
        if let Some(manager) = &self.manager
            && let Some(device) = manager.devices.borrow_mut().remove(&descriptor.as_fd().as_raw_fd())
        {
            // This fails only for a device that is gone already.
            let _ = manager.seat.borrow_mut().close_device(device);
        }
    }
}

fn open_directly(path: &Path) -> io::Result<OwnedFd> {
    let device = rustix::fs::open(path, OFlags::RDWR | OFlags::CLOEXEC | OFlags::NONBLOCK, Mode::empty())?;
    // With no manager to mute the console, a password would also be typed into the shell beneath.
    // SAFETY: the descriptor is open, and this request takes a number, not a pointer.
    if path.starts_with("/dev/input") && unsafe { libc::ioctl(device.as_raw_fd(), EVIOCGRAB, 1usize) } != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(device)
}
