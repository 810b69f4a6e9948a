//! A connection of our own to the X server, and a thread that sleeps on it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::thread;

use anyhow::{Result, ensure};
use wayray_protocol::desk::Locks;
use winit::event_loop::EventLoopProxy;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xkb::{self as x, ConnectionExt as _, EventType, MapPart, StatePart};
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _, EventMask};
use x11rb::xcb_ffi::XCBConnection;
use xkbcommon::xkb;
use xkbcommon_dl::x11::xkbcommon_x11_option;
use xkbcommon_dl::xkb_keymap_compile_flags::XKB_KEYMAP_COMPILE_NO_FLAGS;

use super::{Cue, Host, Wake, locks_from_mask};
use crate::keys::Layout;

const CORE_KEYBOARD: x::DeviceSpec = 0x100;

pub struct X11(Arc<Shared>);

struct Shared {
    connection: XCBConnection,
    keymap_changed: AtomicBool,
    locks_changed: AtomicBool,
}

impl X11 {
    pub fn open(window: u32, cues: Sender<Cue>, proxy: EventLoopProxy<Wake>) -> Result<Self> {
        let (connection, _) = XCBConnection::connect(None)?;
        ensure!(connection.xkb_use_extension(1, 0)?.reply()?.supported, "the X server has no XKB");
        let locks = StatePart::MODIFIER_LOCK | StatePart::GROUP_LOCK;
        let details = x::SelectEventsAux::new()
            .state_notify(x::SelectEventsAuxStateNotify { affect_state: locks, state_details: locks });
        let whole = EventType::NEW_KEYBOARD_NOTIFY | EventType::MAP_NOTIFY;
        let parts = MapPart::KEY_TYPES | MapPart::KEY_SYMS | MapPart::MODIFIER_MAP | MapPart::VIRTUAL_MODS;
        connection.xkb_select_events(CORE_KEYBOARD, EventType::default(), whole, parts, parts, &details)?.check()?;
        let mapping = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
        connection.change_window_attributes(window, &mapping)?.check()?;

        let shared = Arc::new(Shared { connection, keymap_changed: true.into(), locks_changed: false.into() });
        let watched = shared.clone();
        thread::Builder::new().name("x11".into()).spawn(move || watched.watch(&cues, &proxy))?;
        Ok(Self(shared))
    }
}

impl Shared {
    /// Until the display or the window's threads are gone.
    fn watch(&self, cues: &Sender<Cue>, proxy: &EventLoopProxy<Wake>) -> Option<()> {
        let raise = |flag: &AtomicBool| {
            flag.store(true, Ordering::Release);
            proxy.send_event(Wake::HostKeyboard).ok()
        };
        loop {
            match self.connection.wait_for_event().ok()? {
                Event::XkbNewKeyboardNotify(_) | Event::XkbMapNotify(_) => raise(&self.keymap_changed)?,
                Event::XkbStateNotify(_) => raise(&self.locks_changed)?,
                Event::MapNotify(_) => cues.send(Cue::OnOutput(true)).ok()?,
                Event::UnmapNotify(_) => cues.send(Cue::OnOutput(false)).ok()?,
                _ => {}
            }
        }
    }
}

impl Host for X11 {
    fn changed_keymap(&mut self) -> Option<String> {
        if !self.0.keymap_changed.swap(false, Ordering::Acquire) {
            return None;
        }
        let (library, context) = (xkbcommon_x11_option()?, Layout::context());
        let connection = self.0.connection.get_raw_xcb_connection();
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
        self.0.locks_changed.swap(false, Ordering::Acquire)
    }

    fn changed_screen(&mut self) -> bool {
        false
    }

    fn locks(&mut self) -> Locks {
        let state = self.0.connection.xkb_get_state(CORE_KEYBOARD).ok().and_then(|cookie| cookie.reply().ok());
        state.map_or_else(Locks::default, |state| locks_from_mask(state.locked_mods.into(), state.locked_group.into()))
    }
}
