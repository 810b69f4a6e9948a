//! What winit lacks of the host: its keymap and locks, its clipboard, its shortcuts, and constraints on its pointer.

mod paste;
mod wayland;
mod x11;

use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::Result;
use wayray_protocol::clipboard::Offer;
use wayray_protocol::seat::{Locks, PointerConstraint, Scroll};
use winit::event::MouseButton;
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::Window;

pub use self::wayland::FrameCallbackRequester;
use super::UserEvent;
use super::frontend::PresenterMessage;
use crate::client::Client;

/// XKB's first eight modifiers have fixed bits, and Num Lock is Mod2 in every keymap that it ships.
const CAPS_LOCK_MASK: u32 = 1 << 1;
const NUM_LOCK_MASK: u32 = 1 << 4;

/// The Wayland compositor or X server on which the terminal's windows are.
///
/// Each `take_` method reports a change once, and is cheap when there is none.
pub trait HostDesktop {
    /// Starts to report whether a new window can be seen. Only Wayland has frame callbacks.
    fn watch_window(&mut self, window: &Arc<Window>) -> Result<Option<FrameCallbackRequester>>;

    /// Returns a new keymap, in XKB's text format. The first keymap counts as a change.
    fn take_keymap(&mut self) -> Option<String>;

    fn take_locks_changed(&mut self) -> bool;

    fn locks(&mut self) -> Locks;

    /// Returns whether winit's list of monitors is worth another look. It has no event for that.
    fn monitors_may_differ(&mut self) -> bool;

    /// Takes the host's shortcuts for a window, or with `None` gives them back. Returns false if it should be tried
    /// again.
    fn inhibit_shortcuts(&mut self, window: Option<&Arc<Window>>) -> bool;

    /// Locks or confines the pointer in a window, or with `None` frees it. Returns whether it is constrained.
    fn constrain_pointer(&mut self, constraint: Option<(&Arc<Window>, PointerConstraint)>) -> bool;

    /// Returns what has been scrolled since the last call, or `None` where winit's events are as fine.
    fn take_scrolls(&mut self) -> Option<Vec<Scroll>>;

    /// Returns the evdev code of a button that winit has just reported, where that may be one of several.
    fn button_code(&mut self, button: MouseButton) -> Option<u32>;

    /// Starts to tell `client` what is copied on the host.
    fn share_clipboard(&mut self, client: Arc<Client>) -> Result<()>;

    /// Puts the desktop's copy on the host's clipboard. An offer of nothing withdraws the last, if it is still there.
    fn set_clipboard(&mut self, offer: Offer);
}

pub fn open(
    event_loop: &ActiveEventLoop,
    presenter: Sender<PresenterMessage>,
    proxy: EventLoopProxy<UserEvent>,
) -> Result<Box<dyn HostDesktop>> {
    let display = event_loop.owned_display_handle();
    Ok(if event_loop.is_wayland() {
        Box::new(wayland::WaylandHost::open(display, presenter)?)
    } else {
        Box::new(x11::X11Host::open(display, presenter, proxy)?)
    })
}

fn locks_from_mask(locked: u32, group: u32) -> Locks {
    Locks { caps: locked & CAPS_LOCK_MASK != 0, num: locked & NUM_LOCK_MASK != 0, group }
}
