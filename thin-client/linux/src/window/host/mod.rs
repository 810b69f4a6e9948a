//! What winit lacks of the host: its keymap and locks, its clipboard, its shortcuts, and a hold on its pointer.

mod paste;
mod wayland;
mod x11;

use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::Result;
use wayray_protocol::clipboard::Offer;
use wayray_protocol::desk::{Hold, Locks, Scroll};
use winit::event::MouseButton;
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::Window;

pub use self::wayland::Pacer;
use super::Wake;
use super::presenter::Cue;
use crate::link::Link;

/// Each `changed_` method tells of a change once, and is cheap when there is none.
pub trait Host {
    /// Starts to tell whether a new window can be seen. Only Wayland paces drawing.
    fn watch(&mut self, window: &Arc<Window>) -> Result<Option<Pacer>>;
    /// In XKB's text format. The first keymap counts as a change.
    fn changed_keymap(&mut self) -> Option<String>;
    fn changed_locks(&mut self) -> bool;
    fn locks(&mut self) -> Locks;
    /// Whether winit's list of monitors is worth another look; it has no event for that.
    fn screens_may_differ(&mut self) -> bool;
    /// For this window, or else gives them back. False if it should be tried again.
    fn take_shortcuts(&mut self, window: Option<&Arc<Window>>) -> bool;
    /// Or else frees it. True if the host now holds it.
    fn hold_pointer(&mut self, hold: Option<(&Arc<Window>, Hold)>) -> bool;
    /// What has been scrolled since the last call. `None` where winit's events are as fine.
    fn scrolls(&mut self) -> Option<Vec<Scroll>>;
    /// The Linux code of a button that winit has just reported, where that may be one of several.
    fn code_of(&mut self, button: MouseButton) -> Option<u32>;
    /// Starts to tell `link` what is copied on the host.
    fn share_clipboard(&mut self, link: Arc<Link>) -> Result<()>;
    /// Puts the desktop's copy on the host's clipboard. An offer of nothing withdraws the last, if it is still there.
    fn offer(&mut self, offer: Offer);
}

pub fn open(event_loop: &ActiveEventLoop, cues: Sender<Cue>, proxy: EventLoopProxy<Wake>) -> Result<Box<dyn Host>> {
    let display = event_loop.owned_display_handle();
    Ok(if event_loop.is_wayland() {
        Box::new(wayland::Wayland::open(display, cues)?)
    } else {
        Box::new(x11::X11::open(display, cues, proxy)?)
    })
}

/// XKB's first eight modifiers have fixed places, and Num Lock is Mod2 in every keymap that it ships.
fn locks_from_mask(locked: u32, group: u32) -> Locks {
    Locks { caps: locked & 1 << 1 != 0, num: locked & 1 << 4 != 0, group }
}
