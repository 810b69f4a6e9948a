//! Takes the window manager's shortcuts, and confines the pointer.

use anyhow::{Result, bail};
use wayray_protocol::seat::PointerConstraint;
use winit::event_loop::OwnedDisplayHandle;
use winit::raw_window_handle::{HasDisplayHandle, RawDisplayHandle};
use x11_dl::xlib_xcb::Xlib_xcb;
use x11rb::connection::Connection;
use x11rb::protocol::xfixes::{Barrier, BarrierDirections, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, GrabMode, GrabStatus};
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, NONE};

/// The largest coordinate on any X screen.
const MAX_COORDINATE: u16 = i16::MAX as u16;

pub struct X11Grabs {
    /// The connection that winit uses, since grabbed keys go to the connection that grabbed them.
    connection: XCBConnection,
    /// The window that has grabbed the keyboard.
    keyboard: Option<u32>,
    /// The barriers around the pointer. A grab of the pointer would deliver each raw motion twice.
    barriers: Vec<Barrier>,
    /// The handle that keeps the connection alive, and so comes last.
    _display: OwnedDisplayHandle,
}

impl X11Grabs {
    pub fn new(display: OwnedDisplayHandle) -> Result<Self> {
        let RawDisplayHandle::Xlib(raw) = display.display_handle()?.as_raw() else { bail!("the display is not X11") };
        let library = Xlib_xcb::open()?;
        let Some(xlib) = raw.display else { bail!("the display is not open") };
        // SAFETY: the display is valid while `display` lives, which the result keeps; the connection is only borrowed.
        let connection = unsafe {
            XCBConnection::from_raw_xcb_connection((library.XGetXCBConnection)(xlib.as_ptr().cast()), false)
        }?;
        Ok(Self { connection, keyboard: None, barriers: Vec::new(), _display: display })
    }

    /// Grabs the keyboard for a window, or with `None` lets go of it. Returns false while another program has it.
    pub fn grab_keyboard(&mut self, window: Option<u32>) -> Result<bool> {
        match window {
            _ if window == self.keyboard => {}
            Some(window) => {
                let grab =
                    self.connection.grab_keyboard(false, window, CURRENT_TIME, GrabMode::ASYNC, GrabMode::ASYNC)?;
                if grab.reply()?.status != GrabStatus::SUCCESS {
                    return Ok(false);
                }
            }
            None => self.connection.ungrab_keyboard(CURRENT_TIME)?.check()?,
        }
        self.keyboard = window;
        Ok(true)
    }

    /// Confines the pointer within a window, or with `None` frees it. `own` is a connection that speaks XFixes.
    pub fn confine_pointer(&mut self, own: &XCBConnection, area: Option<(u32, PointerConstraint)>) -> Result<()> {
        let old = std::mem::take(&mut self.barriers);
        let raised = match area {
            Some((window, area)) => self.raise_barriers(own, window, area),
            None => Ok(()),
        };
        for barrier in old {
            own.xfixes_delete_pointer_barrier(barrier)?;
        }
        own.flush()?;
        raised
    }

    fn raise_barriers(&mut self, own: &XCBConnection, window: u32, area: PointerConstraint) -> Result<()> {
        let pointer = own.query_pointer(window)?.reply()?;
        // The protocol's limits keep these within 16 bits.
        let (x, y) = (area.x as i16, area.y as i16);
        let (width, height) = if area.locked { (1, 1) } else { (area.width as i16, area.height as i16) };
        let root_x = i32::from(pointer.root_x) - i32::from(pointer.win_x) + i32::from(x);
        let root_y = i32::from(pointer.root_y) - i32::from(pointer.win_y) + i32::from(y);
        let on_screen = |edge: i32| edge.clamp(0, MAX_COORDINATE.into()) as u16;
        let left = on_screen(root_x);
        let right = on_screen(root_x + i32::from(width));
        let top = on_screen(root_y);
        let bottom = on_screen(root_y + i32::from(height));
        // Each barrier runs right across the screen, so that nothing slips through a corner, and lets the pointer in.
        for (x1, y1, x2, y2, inwards) in [
            (left, 0, left, MAX_COORDINATE, BarrierDirections::POSITIVE_X),
            (right, 0, right, MAX_COORDINATE, BarrierDirections::NEGATIVE_X),
            (0, top, MAX_COORDINATE, top, BarrierDirections::POSITIVE_Y),
            (0, bottom, MAX_COORDINATE, bottom, BarrierDirections::NEGATIVE_Y),
        ] {
            let barrier = own.generate_id()?;
            own.xfixes_create_pointer_barrier(barrier, pointer.root, x1, y1, x2, y2, inwards, &[])?;
            self.barriers.push(barrier);
        }
        let inside_x = pointer.win_x.clamp(x, x + width - 1);
        let inside_y = pointer.win_y.clamp(y, y + height - 1);
        if (inside_x, inside_y) != (pointer.win_x, pointer.win_y) {
            own.warp_pointer(NONE, window, 0, 0, 0, 0, inside_x, inside_y)?;
        }
        Ok(())
    }
}
