//! What winit does not tell of the host: its keymap, its locks, and whether the window can be seen.

mod wayland;
mod x11;

use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::{Result, bail};
use wayray_protocol::desk::Locks;
use winit::event_loop::EventLoopProxy;
use winit::raw_window_handle::{HasWindowHandle, RawWindowHandle};
use winit::window::Window;

pub use self::wayland::Pacer;
use super::Wake;
use super::presenter::Cue;

/// Each `changed_` method tells of a change once, and is cheap when there is none.
pub trait Host {
    /// In XKB's text format. The first keymap counts as a change.
    fn changed_keymap(&mut self) -> Option<String>;
    fn changed_locks(&mut self) -> bool;
    /// The window is on another screen, and winit has no event to say so.
    fn changed_screen(&mut self) -> bool;
    fn locks(&mut self) -> Locks;
}

/// Only Wayland paces drawing.
pub fn open(
    window: &Arc<Window>,
    cues: Sender<Cue>,
    proxy: EventLoopProxy<Wake>,
) -> Result<(Box<dyn Host>, Option<Pacer>)> {
    match window.window_handle()?.as_raw() {
        RawWindowHandle::Xlib(handle) => Ok((Box::new(x11::X11::open(handle.window as u32, cues, proxy)?), None)),
        RawWindowHandle::Wayland(_) => {
            let (host, pacer) = wayland::Wayland::open(window.clone(), cues)?;
            Ok((Box::new(host), Some(pacer)))
        }
        _ => bail!("the display is neither Wayland nor X11"),
    }
}

/// XKB's first eight modifiers have fixed places, and Num Lock is Mod2 in every keymap that it ships.
fn locks_from_mask(locked: u32, group: u32) -> Locks {
    Locks { caps: locked & 1 << 1 != 0, num: locked & 1 << 4 != 0, group }
}
