//! A queue of our own on winit's connection. winit reads the socket, and its thread dispatches this queue too.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::{Result, bail};
use wayland_client::backend::{Backend, ObjectId};
use wayland_client::protocol::wl_callback::{self, WlCallback};
use wayland_client::protocol::wl_keyboard::{self, KeymapFormat, WlKeyboard};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_seat::{self, Capability, WlSeat};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, WEnum};
use wayray_protocol::desk::{Locks, MAX_KEYMAP_BYTES};
use wayray_protocol::visibility::Callback;
use winit::monitor::MonitorHandle;
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use winit::window::Window;

use super::{Cue, Host, locks_from_mask};

const SEAT_VERSION: u32 = 5;

pub struct Wayland {
    queue: EventQueue<Heard>,
    heard: Heard,
    screen: Option<MonitorHandle>,
    /// Last, as it keeps the connection alive for the rest.
    window: Arc<Window>,
}

/// Asks for frame callbacks, from any thread.
pub struct Pacer {
    surface: WlSurface,
    queue: QueueHandle<Heard>,
    _window: Arc<Window>,
}

struct Heard {
    cues: Sender<Cue>,
    seat: Option<WlSeat>,
    keyboard: Option<WlKeyboard>,
    keymap: Option<String>,
    locks: Locks,
    locks_changed: bool,
}

impl Wayland {
    pub fn open(window: Arc<Window>, cues: Sender<Cue>) -> Result<(Self, Pacer)> {
        let handles = (window.display_handle()?.as_raw(), window.window_handle()?.as_raw());
        let (RawDisplayHandle::Wayland(display), RawWindowHandle::Wayland(surface)) = handles else {
            bail!("the window is not on Wayland");
        };
        // SAFETY: both pointers are valid while the window lives, and both results keep the window.
        let (backend, surface) = unsafe {
            let surface = ObjectId::from_ptr(WlSurface::interface(), surface.surface.as_ptr().cast())?;
            (Backend::from_foreign_display(display.display.as_ptr().cast()), surface)
        };
        let connection = Connection::from_backend(backend);
        let mut queue = connection.new_event_queue();
        connection.display().get_registry(&queue.handle(), ());
        let mut heard =
            Heard { cues, seat: None, keyboard: None, keymap: None, locks: Locks::default(), locks_changed: false };
        for _globals_then_seat_then_keymap in 0..3 {
            queue.roundtrip(&mut heard)?;
        }
        let surface = WlSurface::from_id(&connection, surface)?;
        let pacer = Pacer { surface, queue: queue.handle(), _window: window.clone() };
        Ok((Self { queue, heard, screen: None, window }, pacer))
    }

    fn listen(&mut self) -> &mut Heard {
        // winit meets the same error, and ends the loop.
        let _ = self.queue.dispatch_pending(&mut self.heard);
        &mut self.heard
    }
}

impl Pacer {
    /// Takes effect with the next commit.
    pub fn request(&self, callback: Callback) {
        self.surface.frame(&self.queue, callback);
    }
}

impl Host for Wayland {
    fn changed_keymap(&mut self) -> Option<String> {
        self.listen().keymap.take()
    }

    fn changed_locks(&mut self) -> bool {
        std::mem::take(&mut self.listen().locks_changed)
    }

    fn changed_screen(&mut self) -> bool {
        let screen = self.window.current_monitor();
        let changed = screen != self.screen;
        if changed {
            let _ = self.heard.cues.send(Cue::OnOutput(screen.is_some()));
            self.screen = screen;
        }
        changed
    }

    fn locks(&mut self) -> Locks {
        self.listen().locks
    }
}

impl Dispatch<WlRegistry, ()> for Heard {
    fn event(
        heard: &mut Self,
        registry: &WlRegistry,
        event: wl_registry::Event,
        (): &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        if let wl_registry::Event::Global { name, interface, version } = event
            && interface == WlSeat::interface().name
        {
            heard.seat.get_or_insert_with(|| registry.bind(name, version.min(SEAT_VERSION), queue, ()));
        }
    }
}

impl Dispatch<WlSeat, ()> for Heard {
    fn event(heard: &mut Self, seat: &WlSeat, event: wl_seat::Event, (): &(), _: &Connection, q: &QueueHandle<Self>) {
        let wl_seat::Event::Capabilities { capabilities: WEnum::Value(capabilities) } = event else { return };
        if capabilities.contains(Capability::Keyboard) {
            heard.keyboard.get_or_insert_with(|| seat.get_keyboard(q, ()));
        } else if let Some(keyboard) = heard.keyboard.take()
            && keyboard.version() >= wl_keyboard::REQ_RELEASE_SINCE
        {
            keyboard.release();
        }
    }
}

impl Dispatch<WlKeyboard, ()> for Heard {
    fn event(
        heard: &mut Self,
        _: &WlKeyboard,
        event: wl_keyboard::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match event {
            wl_keyboard::Event::Keymap { format: WEnum::Value(KeymapFormat::XkbV1), fd, size } => {
                // Enough past the limit for an oversized keymap to be refused rather than cut short.
                let mut bytes = vec![0; (size as usize).min(MAX_KEYMAP_BYTES + 2)];
                let read = File::from(fd).read_exact_at(&mut bytes, 0);
                heard.keymap = read.ok().map(|()| String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned());
            }
            wl_keyboard::Event::Modifiers { mods_locked, group, .. } => {
                let locks = locks_from_mask(mods_locked, group);
                heard.locks_changed |= std::mem::replace(&mut heard.locks, locks) != locks;
            }
            _ => {}
        }
    }
}

impl Dispatch<WlCallback, Callback> for Heard {
    fn event(
        heard: &mut Self,
        _: &WlCallback,
        _: wl_callback::Event,
        callback: &Callback,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let _ = heard.cues.send(Cue::CalledBack(*callback));
    }
}
