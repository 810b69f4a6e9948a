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
use wayray_protocol::seat::{Locks, PointerConstraint, Scroll};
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

use self::clipboard::X11Clipboard;
use self::grabs::X11Grabs;
use super::{FrameCallbackRequester, HostDesktop, PresenterMessage, UserEvent, locks_from_mask};
use crate::client::Client;
use crate::keys::NamedKeymap;
use crate::window::surface::SurfaceEvent;

const CORE_KEYBOARD: x::DeviceSpec = 0x100;
/// winit learns of a change of monitors on its own connection, at most this much later.
const MONITORS_LAG: Duration = Duration::from_secs(5);
/// The first version with barriers for the pointer.
const XFIXES_VERSION: u32 = 5;

pub struct X11Host {
    watcher: Arc<X11Watcher>,
    grabs: X11Grabs,
    has_barriers: bool,
    clipboard: Option<Arc<X11Clipboard>>,
    monitors_changed_at: Option<Instant>,
}

/// The connection, and the changes that its thread has seen and the event loop has not taken yet.
struct X11Watcher {
    connection: XCBConnection,
    keymap_changed: AtomicBool,
    locks_changed: AtomicBool,
    monitors_changed: AtomicBool,
}

impl X11Host {
    pub fn open(
        display: OwnedDisplayHandle,
        presenter: Sender<PresenterMessage>,
        proxy: EventLoopProxy<UserEvent>,
    ) -> Result<Self> {
        let (connection, screen) = XCBConnection::connect(None)?;
        ensure!(connection.xkb_use_extension(1, 0)?.reply()?.supported, "the X server has no XKB");
        let locks = StatePart::MODIFIER_LOCK | StatePart::GROUP_LOCK;
        let details = x::SelectEventsAux::new()
            .state_notify(x::SelectEventsAuxStateNotify { affect_state: locks, state_details: locks });
        let whole = EventType::NEW_KEYBOARD_NOTIFY | EventType::MAP_NOTIFY;
        let parts = MapPart::KEY_TYPES | MapPart::KEY_SYMS | MapPart::MODIFIER_MAP | MapPart::VIRTUAL_MODS;
        connection.xkb_select_events(CORE_KEYBOARD, EventType::default(), whole, parts, parts, &details)?.check()?;
        connection.randr_select_input(connection.setup().roots[screen].root, NotifyMask::SCREEN_CHANGE)?.check()?;
        if !enable_xlib_randr(&display) {
            tracing::warn!("fullscreen will not follow changes of monitors; install libxrandr2");
        }
        let xfixes = connection.xfixes_query_version(XFIXES_VERSION, 0).ok().and_then(|cookie| cookie.reply().ok());
        let has_barriers = xfixes.is_some_and(|xfixes| xfixes.major_version >= XFIXES_VERSION);

        let watcher = Arc::new(X11Watcher {
            connection,
            keymap_changed: AtomicBool::new(true),
            locks_changed: AtomicBool::new(false),
            monitors_changed: AtomicBool::new(false),
        });
        let for_thread = watcher.clone();
        thread::Builder::new().name("x11".into()).spawn(move || for_thread.run(&presenter, &proxy))?;
        Ok(Self { watcher, grabs: X11Grabs::new(display)?, has_barriers, clipboard: None, monitors_changed_at: None })
    }
}

impl X11Watcher {
    /// Passes on the server's events, until the display or the window's threads are gone.
    fn run(&self, presenter: &Sender<PresenterMessage>, proxy: &EventLoopProxy<UserEvent>) {
        let raise = |flag: &AtomicBool| {
            flag.store(true, Ordering::Release);
            proxy.send_event(UserEvent::HostChanged).is_ok()
        };
        let send_mapped = |window: u32, is_mapped| {
            presenter
                .send(PresenterMessage::Surface(u64::from(window).into(), SurfaceEvent::OnOutput(is_mapped)))
                .is_ok()
        };
        while let Ok(event) = self.connection.wait_for_event() {
            let is_delivered = match event {
                Event::XkbNewKeyboardNotify(_) | Event::XkbMapNotify(_) => raise(&self.keymap_changed),
                Event::XkbStateNotify(_) => raise(&self.locks_changed),
                Event::RandrScreenChangeNotify(_) => raise(&self.monitors_changed),
                // A window manager may announce a size before it sets it, and winit reports only the first of the two.
                Event::ConfigureNotify(_) => proxy.send_event(UserEvent::GeometryChanged).is_ok(),
                Event::MapNotify(event) => send_mapped(event.window, true),
                Event::UnmapNotify(event) => send_mapped(event.window, false),
                _ => true,
            };
            if !is_delivered {
                return;
            }
        }
    }
}

/// Sets up RandR in winit's Xlib, and returns whether it could.
///
/// Xlib drops the events of an extension that it has not set up, and winit then keeps its first list of monitors.
fn enable_xlib_randr(display: &OwnedDisplayHandle) -> bool {
    let Ok(RawDisplayHandle::Xlib(raw)) = display.display_handle().map(|handle| handle.as_raw()) else { return false };
    let Some(xlib) = raw.display else { return false };
    let Ok(library) = Xrandr::open() else { return false };
    // SAFETY: the display is valid while `display` lives, and x11-dl never unloads a library.
    unsafe { (library.XRRQueryExtension)(xlib.as_ptr().cast(), &mut 0, &mut 0) != 0 }
}

fn xid(window: &Window) -> u32 {
    u64::from(window.id()) as u32
}

impl HostDesktop for X11Host {
    fn watch_window(&mut self, window: &Arc<Window>) -> Result<Option<FrameCallbackRequester>> {
        let mapping = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
        self.watcher.connection.change_window_attributes(xid(window), &mapping)?.check()?;
        Ok(None)
    }

    fn take_keymap(&mut self) -> Option<String> {
        if !self.watcher.keymap_changed.swap(false, Ordering::Acquire) {
            return None;
        }
        let library = xkbcommon_x11_option()?;
        let context = NamedKeymap::context();
        let connection = self.watcher.connection.get_raw_xcb_connection();
        // SAFETY: the connection and the context outlive both calls, and the XKB extension has been set up.
        let keymap = unsafe {
            let device = (library.xkb_x11_get_core_keyboard_device_id)(connection);
            let context = context.get_raw_ptr().cast();
            (library.xkb_x11_keymap_new_from_device)(context, connection, device, XKB_KEYMAP_COMPILE_NO_FLAGS)
        };
        if keymap.is_null() {
            return None;
        }
        // SAFETY: a pointer that is not null is a new keymap, whose one reference is ours.
        let keymap = unsafe { xkb::Keymap::from_raw_ptr(keymap.cast()) };
        Some(keymap.get_as_string(xkb::KEYMAP_FORMAT_TEXT_V1))
    }

    fn take_locks_changed(&mut self) -> bool {
        self.watcher.locks_changed.swap(false, Ordering::Acquire)
    }

    fn locks(&mut self) -> Locks {
        let state = self.watcher.connection.xkb_get_state(CORE_KEYBOARD).ok().and_then(|cookie| cookie.reply().ok());
        state.map_or_else(Locks::default, |state| locks_from_mask(state.locked_mods.into(), state.locked_group.into()))
    }

    fn monitors_may_differ(&mut self) -> bool {
        if self.watcher.monitors_changed.swap(false, Ordering::Acquire) {
            self.monitors_changed_at = Some(Instant::now());
        }
        // The call that finds the time over still asks for one last look.
        let may_differ = self.monitors_changed_at.is_some();
        self.monitors_changed_at.take_if(|at| at.elapsed() > MONITORS_LAG);
        may_differ
    }

    fn inhibit_shortcuts(&mut self, window: Option<&Arc<Window>>) -> bool {
        self.grabs.grab_keyboard(window.map(|window| xid(window))).unwrap_or(true)
    }

    fn constrain_pointer(&mut self, constraint: Option<(&Arc<Window>, PointerConstraint)>) -> bool {
        let constraint = constraint.filter(|_| self.has_barriers).map(|(window, constraint)| (xid(window), constraint));
        self.grabs.confine_pointer(&self.watcher.connection, constraint).is_ok() && constraint.is_some()
    }

    fn take_scrolls(&mut self) -> Option<Vec<Scroll>> {
        None
    }

    fn button_code(&mut self, _: MouseButton) -> Option<u32> {
        None
    }

    fn share_clipboard(&mut self, client: Arc<Client>) -> Result<()> {
        self.clipboard = Some(X11Clipboard::start(client)?);
        Ok(())
    }

    fn set_clipboard(&mut self, offer: Offer) {
        if let Some(clipboard) = &self.clipboard
            && let Err(error) = clipboard.set_selection(offer)
        {
            tracing::warn!("cannot set the host's clipboard: {error}");
        }
    }
}
