//! Takes the window manager's shortcuts, and fences the pointer in.

use anyhow::{Result, bail};
use wayray_protocol::desk::Hold;
use winit::event_loop::OwnedDisplayHandle;
use winit::raw_window_handle::{HasDisplayHandle, RawDisplayHandle};
use x11_dl::xlib_xcb::Xlib_xcb;
use x11rb::connection::Connection;
use x11rb::protocol::xfixes::{Barrier, BarrierDirections, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, GrabMode, GrabStatus};
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, NONE};

/// The farthest place on any X screen.
const FAR: u16 = i16::MAX as u16;

pub struct Grabs {
    /// winit's, since grabbed keys go to the connection that grabbed them.
    connection: XCBConnection,
    keyboard: Option<u32>,
    /// A grab of the pointer would deliver each raw motion twice.
    barriers: Vec<Barrier>,
    /// Last, as it keeps the connection alive.
    _display: OwnedDisplayHandle,
}

impl Grabs {
    pub fn new(display: OwnedDisplayHandle) -> Result<Self> {
        let RawDisplayHandle::Xlib(raw) = display.display_handle()?.as_raw() else { bail!("the display is not X11") };
        let (Some(xlib), library) = (raw.display, Xlib_xcb::open()?) else { bail!("the display is not open") };
        // SAFETY: the display is valid while `display` lives, which the result keeps; the connection is only borrowed.
        let connection = unsafe {
            XCBConnection::from_raw_xcb_connection((library.XGetXCBConnection)(xlib.as_ptr().cast()), false)
        }?;
        Ok(Self { connection, keyboard: None, barriers: Vec::new(), _display: display })
    }

    /// False while another program has the keyboard.
    pub fn take_keyboard(&mut self, window: Option<u32>) -> Result<bool> {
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

    /// `own` is a connection that speaks XFixes.
    pub fn fence_pointer(&mut self, own: &XCBConnection, hold: Option<(u32, Hold)>) -> Result<()> {
        let old = std::mem::take(&mut self.barriers);
        let raised = hold.map_or(Ok(()), |(window, hold)| self.raise_barriers(own, window, hold));
        for barrier in old {
            own.xfixes_delete_pointer_barrier(barrier)?;
        }
        own.flush()?;
        raised
    }

    fn raise_barriers(&mut self, own: &XCBConnection, window: u32, hold: Hold) -> Result<()> {
        let pointer = own.query_pointer(window)?.reply()?;
        // The protocol's limits keep these within 16 bits.
        let [x, y] = [hold.x, hold.y].map(|place| place as i16);
        let [width, height] = [hold.width, hold.height].map(|side| if hold.locked { 1 } else { side as i16 });
        let corner = [(pointer.root_x, pointer.win_x, x), (pointer.root_y, pointer.win_y, y)];
        let [left, top] = corner.map(|(root, within, place)| i32::from(root) - i32::from(within) + i32::from(place));
        let edges = [left, top, left + i32::from(width), top + i32::from(height)];
        let [left, top, right, bottom] = edges.map(|edge| edge.clamp(0, FAR.into()) as u16);
        // Each runs right across the screen, so that nothing slips through a corner, and lets the pointer in.
        for (x1, y1, x2, y2, inwards) in [
            (left, 0, left, FAR, BarrierDirections::POSITIVE_X),
            (right, 0, right, FAR, BarrierDirections::NEGATIVE_X),
            (0, top, FAR, top, BarrierDirections::POSITIVE_Y),
            (0, bottom, FAR, bottom, BarrierDirections::NEGATIVE_Y),
        ] {
            let barrier = own.generate_id()?;
            own.xfixes_create_pointer_barrier(barrier, pointer.root, x1, y1, x2, y2, inwards, &[])?;
            self.barriers.push(barrier);
        }
        let inside = (pointer.win_x.clamp(x, x + width - 1), pointer.win_y.clamp(y, y + height - 1));
        if inside != (pointer.win_x, pointer.win_y) {
            own.warp_pointer(NONE, window, 0, 0, 0, 0, inside.0, inside.1)?;
        }
        Ok(())
    }
}
