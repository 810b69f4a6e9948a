//! A connection of our own to the X server, and a thread that sleeps on it.

mod clipboard;
mod grabs;
mod transfer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use wayray_protocol::clipboard::Offer;
use wayray_protocol::desk::{Hold, Locks, Scroll};
use winit::event::MouseButton;
use winit::event_loop::{EventLoopProxy, OwnedDisplayHandle};
use winit::raw_window_handle::{HasDisplayHandle, RawDisplayHandle};
use winit::window::Window;
use x11_dl::xrandr::Xrandr;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::randr::{ConnectionExt as _, NotifyMask};
use x11rb::protocol::xfixes::ConnectionExt as _;
use x11rb::protocol::xkb::{self as x, ConnectionExt as _, EventType, MapPart, StatePart};
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _, EventMask};
use x11rb::xcb_ffi::XCBConnection;
use xkbcommon::xkb;
use xkbcommon_dl::x11::xkbcommon_x11_option;
use xkbcommon_dl::xkb_keymap_compile_flags::XKB_KEYMAP_COMPILE_NO_FLAGS;

use self::clipboard::Clipboard;
use self::grabs::Grabs;
use super::{Cue, Host, Pacer, Wake, locks_from_mask};
use crate::keys::Layout;
use crate::link::Link;
use crate::window::presenter::PaneCue;

const CORE_KEYBOARD: x::DeviceSpec = 0x100;
/// winit hears of a change of monitors on its own connection, at most this much later.
const SCREENS_LAG: Duration = Duration::from_secs(5);
/// The first with barriers for the pointer.
const XFIXES_VERSION: u32 = 5;

pub struct X11 {
    shared: Arc<Shared>,
    grabs: Grabs,
    has_barriers: bool,
    clipboard: Option<Arc<Clipboard>>,
    screens_changed_at: Option<Instant>,
}

struct Shared {
    connection: XCBConnection,
    keymap_changed: AtomicBool,
    locks_changed: AtomicBool,
    screens_changed: AtomicBool,
}

impl X11 {
    pub fn open(display: OwnedDisplayHandle, cues: Sender<Cue>, proxy: EventLoopProxy<Wake>) -> Result<Self> {
        let (connection, screen) = XCBConnection::connect(None)?;
        ensure!(connection.xkb_use_extension(1, 0)?.reply()?.supported, "the X server has no XKB");
        let locks = StatePart::MODIFIER_LOCK | StatePart::GROUP_LOCK;
        let details = x::SelectEventsAux::new()
            .state_notify(x::SelectEventsAuxStateNotify { affect_state: locks, state_details: locks });
        let whole = EventType::NEW_KEYBOARD_NOTIFY | EventType::MAP_NOTIFY;
        let parts = MapPart::KEY_TYPES | MapPart::KEY_SYMS | MapPart::MODIFIER_MAP | MapPart::VIRTUAL_MODS;
        connection.xkb_select_events(CORE_KEYBOARD, EventType::default(), whole, parts, parts, &details)?.check()?;
        connection.randr_select_input(connection.setup().roots[screen].root, NotifyMask::SCREEN_CHANGE)?.check()?;
        if pass_randr_events(&display).is_none() {
            tracing::warn!("fullscreen will not follow changes of monitors; install libxrandr2");
        }
        let xfixes = connection.xfixes_query_version(XFIXES_VERSION, 0).ok().and_then(|cookie| cookie.reply().ok());
        let has_barriers = xfixes.is_some_and(|xfixes| xfixes.major_version >= XFIXES_VERSION);

        let (locks_changed, screens_changed) = Default::default();
        let shared = Arc::new(Shared { connection, keymap_changed: true.into(), locks_changed, screens_changed });
        let watched = shared.clone();
        thread::Builder::new().name("x11".into()).spawn(move || watched.watch(&cues, &proxy))?;
        Ok(Self { shared, grabs: Grabs::new(display)?, has_barriers, clipboard: None, screens_changed_at: None })
    }
}

impl Shared {
    /// Until the display or the window's threads are gone.
    fn watch(&self, cues: &Sender<Cue>, proxy: &EventLoopProxy<Wake>) -> Option<()> {
        let raise = |flag: &AtomicBool| {
            flag.store(true, Ordering::Release);
            proxy.send_event(Wake::Host).ok()
        };
        let mapped =
            |window: u32, mapped| cues.send(Cue::Pane(u64::from(window).into(), PaneCue::OnOutput(mapped))).ok();
        loop {
            match self.connection.wait_for_event().ok()? {
                Event::XkbNewKeyboardNotify(_) | Event::XkbMapNotify(_) => raise(&self.keymap_changed)?,
                Event::XkbStateNotify(_) => raise(&self.locks_changed)?,
                Event::RandrScreenChangeNotify(_) => raise(&self.screens_changed)?,
                // A window manager may announce a size before it sets it, and winit tells only of the first of the two.
                Event::ConfigureNotify(_) => proxy.send_event(Wake::Reshaped).ok()?,
                Event::MapNotify(event) => mapped(event.window, true)?,
                Event::UnmapNotify(event) => mapped(event.window, false)?,
                _ => {}
            }
        }
    }
}

/// Xlib drops the events of an extension that it has not set up, and winit then keeps its first list of monitors.
fn pass_randr_events(display: &OwnedDisplayHandle) -> Option<()> {
    let RawDisplayHandle::Xlib(raw) = display.display_handle().ok()?.as_raw() else { return None };
    let (xlib, library) = (raw.display?, Xrandr::open().ok()?);
    // SAFETY: the display is valid while `display` lives, and x11-dl never unloads a library.
    (unsafe { (library.XRRQueryExtension)(xlib.as_ptr().cast(), &mut 0, &mut 0) } != 0).then_some(())
}

fn number(window: &Window) -> u32 {
    u64::from(window.id()) as u32
}

impl Host for X11 {
    fn watch(&mut self, window: &Arc<Window>) -> Result<Option<Pacer>> {
        let mapping = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
        self.shared.connection.change_window_attributes(number(window), &mapping)?.check()?;
        Ok(None)
    }

    fn changed_keymap(&mut self) -> Option<String> {
        if !self.shared.keymap_changed.swap(false, Ordering::Acquire) {
            return None;
        }
        let (library, context) = (xkbcommon_x11_option()?, Layout::context());
        let connection = self.shared.connection.get_raw_xcb_connection();
        // SAFETY: the connection and the context outlive both calls, and the XKB extension has been set up.
        let keymap = unsafe {
            let device = (library.xkb_x11_get_core_keyboard_device_id)(connection);
            let context = context.get_raw_ptr().cast();
            (library.xkb_x11_keymap_new_from_device)(context, connection, device, XKB_KEYMAP_COMPILE_NO_FLAGS)
        };
        // SAFETY: a pointer that is not null is a new keymap, whose one reference is ours.
        let keymap = (!keymap.is_null()).then(|| unsafe { xkb::Keymap::from_raw_ptr(keymap.cast()) })?;
        Some(keymap.get_as_string(xkb::KEYMAP_FORMAT_TEXT_V1))
    }

    fn changed_locks(&mut self) -> bool {
        self.shared.locks_changed.swap(false, Ordering::Acquire)
    }

    fn locks(&mut self) -> Locks {
        let state = self.shared.connection.xkb_get_state(CORE_KEYBOARD).ok().and_then(|cookie| cookie.reply().ok());
        state.map_or_else(Locks::default, |state| locks_from_mask(state.locked_mods.into(), state.locked_group.into()))
    }

    fn screens_may_differ(&mut self) -> bool {
        if self.shared.screens_changed.swap(false, Ordering::Acquire) {
            self.screens_changed_at = Some(Instant::now());
        }
        self.screens_changed_at.take_if(|at| at.elapsed() > SCREENS_LAG).or(self.screens_changed_at).is_some()
    }

    fn take_shortcuts(&mut self, window: Option<&Arc<Window>>) -> bool {
        self.grabs.take_keyboard(window.map(|window| number(window))).unwrap_or(true)
    }

    fn hold_pointer(&mut self, hold: Option<(&Arc<Window>, Hold)>) -> bool {
        let hold = hold.filter(|_| self.has_barriers).map(|(window, hold)| (number(window), hold));
        self.grabs.fence_pointer(&self.shared.connection, hold).is_ok() && hold.is_some()
    }

    fn scrolls(&mut self) -> Option<Vec<Scroll>> {
        None
    }

    fn code_of(&mut self, _: MouseButton) -> Option<u32> {
        None
    }

    fn share_clipboard(&mut self, link: Arc<Link>) -> Result<()> {
        self.clipboard = Some(Clipboard::start(link)?);
        Ok(())
    }

    fn offer(&mut self, offer: Offer) {
        if let Some(Err(error)) = self.clipboard.as_ref().map(|clipboard| clipboard.offer(offer)) {
            tracing::warn!("cannot set the host's clipboard: {error}");
        }
    }
}
