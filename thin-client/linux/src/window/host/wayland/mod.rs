//! A queue of our own on winit's connection. winit reads the socket, and its thread dispatches this queue too.

mod clipboard;
mod grabs;
mod seat;

use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::{Result, bail};
use wayland_client::backend::{Backend, ObjectId};
use wayland_client::globals::{GlobalList, GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, EventQueue, Proxy, QueueHandle};
use wayray_protocol::clipboard::Offer;
use wayray_protocol::desk::{Hold, Locks, Scroll};
use wayray_protocol::visibility::Callback;
use winit::event::MouseButton;
use winit::event_loop::OwnedDisplayHandle;
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use winit::window::{Window, WindowId};

use self::clipboard::Clipboard;
use self::grabs::Grabs;
use self::seat::Seat;
use super::{Cue, Host};
use crate::link::Link;
use crate::window::presenter::PaneCue;

/// The first with fine steps of a wheel, which winit does not ask for.
const SEAT_VERSION: u32 = 8;

/// Implements `Dispatch` for an interface and its user data, by a function body.
macro_rules! on_event {
    ($interface:ty, $data:ty, |$heard:pat_param, $proxy:pat_param, $event:pat_param, $own:pat_param| $body:block) => {
        impl wayland_client::Dispatch<$interface, $data> for Heard {
            fn event(
                $heard: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                $own: &$data,
                _: &wayland_client::Connection,
                _: &wayland_client::QueueHandle<Self>,
            ) $body
        }
    };
}
use on_event;

pub struct Wayland {
    queue: EventQueue<Heard>,
    heard: Heard,
    grabs: Grabs,
    globals: GlobalList,
    wl_seat: Option<WlSeat>,
    connection: Connection,
    /// Last, as it keeps the connection alive for the rest.
    _display: OwnedDisplayHandle,
}

/// Asks for frame callbacks, from any thread.
pub struct Pacer {
    surface: WlSurface,
    queue: QueueHandle<Heard>,
    window: Arc<Window>,
}

struct Heard {
    queue: QueueHandle<Self>,
    cues: Sender<Cue>,
    seat: Seat,
    clipboard: Option<Clipboard>,
}

impl Wayland {
    pub fn open(display: OwnedDisplayHandle, cues: Sender<Cue>) -> Result<Self> {
        let RawDisplayHandle::Wayland(raw) = display.display_handle()?.as_raw() else {
            bail!("the display is not Wayland");
        };
        // SAFETY: the pointer is valid while `display` lives, and the result keeps that.
        let connection =
            Connection::from_backend(unsafe { Backend::from_foreign_display(raw.display.as_ptr().cast()) });
        let (globals, mut queue) = registry_queue_init(&connection)?;
        let wl_seat = globals.bind(&queue.handle(), 1..=SEAT_VERSION, ()).ok();
        let mut heard = Heard { queue: queue.handle(), cues, seat: Seat::default(), clipboard: None };
        for _seat_then_keymap in 0..2 {
            queue.roundtrip(&mut heard)?;
        }
        let grabs = Grabs::new(&globals, queue.handle());
        Ok(Self { queue, heard, grabs, globals, wl_seat, connection, _display: display })
    }

    fn listen(&mut self) -> &mut Heard {
        // winit meets the same error, and ends the loop.
        let _ = self.queue.dispatch_pending(&mut self.heard);
        &mut self.heard
    }

    /// Keep `window` for as long as the result.
    fn surface(&self, window: &Window) -> Result<WlSurface> {
        let RawWindowHandle::Wayland(raw) = window.window_handle()?.as_raw() else {
            bail!("the window is not on Wayland");
        };
        // SAFETY: the pointer is valid while the window lives.
        let id = unsafe { ObjectId::from_ptr(WlSurface::interface(), raw.surface.as_ptr().cast()) }?;
        Ok(WlSurface::from_id(&self.connection, id)?)
    }
}

impl Pacer {
    /// Takes effect with the next commit.
    pub fn request(&self, callback: Callback) {
        self.surface.frame(&self.queue, (self.window.id(), callback));
    }
}

impl Host for Wayland {
    fn watch(&mut self, window: &Arc<Window>) -> Result<Option<Pacer>> {
        Ok(Some(Pacer { surface: self.surface(window)?, queue: self.queue.handle(), window: window.clone() }))
    }

    fn changed_keymap(&mut self) -> Option<String> {
        self.listen().seat.keymap.take()
    }

    fn changed_locks(&mut self) -> bool {
        std::mem::take(&mut self.listen().seat.locks_changed)
    }

    fn locks(&mut self) -> Locks {
        self.listen().seat.locks
    }

    fn screens_may_differ(&mut self) -> bool {
        true
    }

    fn take_shortcuts(&mut self, window: Option<&Arc<Window>>) -> bool {
        let seat = self.wl_seat.as_ref();
        let wanted = window.and_then(|window| Some((window, self.surface(window).ok()?, seat?)));
        self.grabs.take_shortcuts(wanted);
        true
    }

    fn hold_pointer(&mut self, hold: Option<(&Arc<Window>, Hold)>) -> bool {
        let pointer = self.heard.seat.pointer.as_ref();
        let wanted = hold.and_then(|(window, hold)| Some((window, self.surface(window).ok()?, pointer?, hold)));
        self.grabs.hold_pointer(wanted)
    }

    fn scrolls(&mut self) -> Option<Vec<Scroll>> {
        self.listen().seat.take_scrolls()
    }

    fn code_of(&mut self, button: MouseButton) -> Option<u32> {
        match button {
            MouseButton::Back => self.listen().seat.back,
            MouseButton::Forward => self.listen().seat.forward,
            MouseButton::Other(code) => Some(code.into()),
            _ => None,
        }
    }

    fn share_clipboard(&mut self, link: Arc<Link>) -> Result<()> {
        let Some(seat) = &self.wl_seat else { bail!("the host has no seat") };
        self.heard.clipboard = Some(Clipboard::new(&self.globals, seat, &self.queue.handle(), link)?);
        Ok(())
    }

    fn offer(&mut self, offer: Offer) {
        if let Heard { clipboard: Some(clipboard), seat, queue, .. } = self.listen() {
            clipboard.offer(offer, seat.serial, queue);
        }
    }
}

on_event!(WlRegistry, GlobalListContents, |_, _, _, _| {});

on_event!(WlCallback, (WindowId, Callback), |heard, _, _, &(window, callback)| {
    // The presenter's thread never ends.
    let _ = heard.cues.send(Cue::Pane(window, PaneCue::CalledBack(callback)));
});
