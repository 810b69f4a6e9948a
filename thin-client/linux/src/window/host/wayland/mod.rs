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
use wayray_protocol::seat::{Locks, PointerConstraint, Scroll};
use wayray_protocol::visibility::Callback;
use winit::event::MouseButton;
use winit::event_loop::OwnedDisplayHandle;
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use winit::window::{Window, WindowId};

use self::clipboard::WaylandClipboard;
use self::grabs::WaylandGrabs;
use self::seat::WaylandHostSeat;
use super::{HostDesktop, PresenterMessage};
use crate::client::Client;
use crate::window::surface::SurfaceEvent;

/// The first version with fine steps of a wheel, which winit does not ask for.
const SEAT_VERSION: u32 = 8;

/// Implements `Dispatch` for an interface and its user data, by a function body.
macro_rules! on_event {
    ($interface:ty, $data:ty, |$state:pat_param, $proxy:pat_param, $event:pat_param, $user:pat_param| $body:block) => {
        impl wayland_client::Dispatch<$interface, $data> for WaylandHostState {
            fn event(
                $state: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                $user: &$data,
                _: &wayland_client::Connection,
                _: &wayland_client::QueueHandle<Self>,
            ) $body
        }
    };
}
use on_event;

pub struct WaylandHost {
    queue: EventQueue<WaylandHostState>,
    state: WaylandHostState,
    grabs: WaylandGrabs,
    globals: GlobalList,
    wl_seat: Option<WlSeat>,
    connection: Connection,
    /// The handle that keeps the connection alive for the other fields, and so comes last.
    _display: OwnedDisplayHandle,
}

/// Asks for frame callbacks, from any thread.
pub struct FrameCallbackRequester {
    surface: WlSurface,
    queue: QueueHandle<WaylandHostState>,
    window: Arc<Window>,
}

/// The state to which our queue's events are dispatched.
struct WaylandHostState {
    queue: QueueHandle<Self>,
    presenter: Sender<PresenterMessage>,
    seat: WaylandHostSeat,
    clipboard: Option<WaylandClipboard>,
}

impl WaylandHost {
    pub fn open(display: OwnedDisplayHandle, presenter: Sender<PresenterMessage>) -> Result<Self> {
        let RawDisplayHandle::Wayland(raw) = display.display_handle()?.as_raw() else {
            bail!("the display is not Wayland");
        };
        // SAFETY: the pointer is valid while `display` lives, and the result keeps that.
        let connection =
            Connection::from_backend(unsafe { Backend::from_foreign_display(raw.display.as_ptr().cast()) });
        let (globals, mut queue) = registry_queue_init(&connection)?;
        let wl_seat = globals.bind(&queue.handle(), 1..=SEAT_VERSION, ()).ok();
        let mut state =
            WaylandHostState { queue: queue.handle(), presenter, seat: WaylandHostSeat::default(), clipboard: None };
        // The first round trip brings the seat's capabilities, and the second its keymap.
        queue.roundtrip(&mut state)?;
        queue.roundtrip(&mut state)?;
        let grabs = WaylandGrabs::new(&globals, queue.handle());
        Ok(Self { queue, state, grabs, globals, wl_seat, connection, _display: display })
    }

    /// Dispatches the events that winit has read for our queue, and returns the state that they lead to.
    fn dispatch(&mut self) -> &mut WaylandHostState {
        // winit meets the same error, and ends the loop.
        let _ = self.queue.dispatch_pending(&mut self.state);
        &mut self.state
    }

    /// Returns a window's surface. The caller must keep `window` for as long as the result.
    fn surface(&self, window: &Window) -> Result<WlSurface> {
        let RawWindowHandle::Wayland(raw) = window.window_handle()?.as_raw() else {
            bail!("the window is not on Wayland");
        };
        // SAFETY: the pointer is valid while the window lives.
        let id = unsafe { ObjectId::from_ptr(WlSurface::interface(), raw.surface.as_ptr().cast()) }?;
        Ok(WlSurface::from_id(&self.connection, id)?)
    }
}

impl FrameCallbackRequester {
    /// Asks for a frame callback, which takes effect with the next commit.
    pub fn request(&self, callback: Callback) {
        self.surface.frame(&self.queue, (self.window.id(), callback));
    }
}

impl HostDesktop for WaylandHost {
    fn watch_window(&mut self, window: &Arc<Window>) -> Result<Option<FrameCallbackRequester>> {
        Ok(Some(FrameCallbackRequester {
            surface: self.surface(window)?,
            queue: self.queue.handle(),
            window: window.clone(),
        }))
    }

    fn take_keymap(&mut self) -> Option<String> {
        self.dispatch().seat.keymap.take()
    }

    fn take_locks_changed(&mut self) -> bool {
        std::mem::take(&mut self.dispatch().seat.locks_changed)
    }

    fn locks(&mut self) -> Locks {
        self.dispatch().seat.locks
    }

    fn monitors_may_differ(&mut self) -> bool {
        true
    }

    fn inhibit_shortcuts(&mut self, window: Option<&Arc<Window>>) -> bool {
        let seat = self.wl_seat.as_ref();
        let wanted = window.and_then(|window| Some((window, self.surface(window).ok()?, seat?)));
        self.grabs.inhibit_shortcuts(wanted);
        true
    }

    fn constrain_pointer(&mut self, constraint: Option<(&Arc<Window>, PointerConstraint)>) -> bool {
        let pointer = self.state.seat.pointer.as_ref();
        let wanted = constraint
            .and_then(|(window, constraint)| Some((window, self.surface(window).ok()?, pointer?, constraint)));
        self.grabs.constrain_pointer(wanted)
    }

    fn take_scrolls(&mut self) -> Option<Vec<Scroll>> {
        self.dispatch().seat.take_scrolls()
    }

    fn button_code(&mut self, button: MouseButton) -> Option<u32> {
        match button {
            MouseButton::Back => self.dispatch().seat.back,
            MouseButton::Forward => self.dispatch().seat.forward,
            MouseButton::Other(code) => Some(code.into()),
            _ => None,
        }
    }

    fn share_clipboard(&mut self, client: Arc<Client>) -> Result<()> {
        let Some(seat) = &self.wl_seat else { bail!("the host has no seat") };
        self.state.clipboard = Some(WaylandClipboard::new(&self.globals, seat, &self.queue.handle(), client)?);
        Ok(())
    }

    fn set_clipboard(&mut self, offer: Offer) {
        if let WaylandHostState { clipboard: Some(clipboard), seat, queue, .. } = self.dispatch() {
            clipboard.set_selection(offer, seat.serial, queue);
        }
    }
}

on_event!(WlRegistry, GlobalListContents, |_, _, _, _| {});

on_event!(WlCallback, (WindowId, Callback), |state, _, _, &(window, callback)| {
    // The presenter's thread never ends.
    let _ = state.presenter.send(PresenterMessage::Surface(window, SurfaceEvent::FrameCallback(callback)));
});
