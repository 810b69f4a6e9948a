//! WayRay's own WM protocol, `wayray-wm-v1`, tested with a steered window manager.

mod bindings;
mod guarantees;
mod requests;
mod sandbox;
mod wm;

pub use self::wm::NativeWm;
use self::wm::{NativeObjects, NativeState};
use crate::steered::SteeredDesktop;

pub type NativeDesktop = SteeredDesktop<NativeObjects>;

impl NativeDesktop {
    pub fn start() -> Self {
        let place_window = |wm: &NativeWm, title: &'static str, x, y| {
            wm.manage(move |wm| {
                wm.window(title).set_position(x, y);
                wm.window(title).set_focus();
            });
        };
        Self::start_with(|server| NativeWm::connect(server, true), place_window)
    }
}
