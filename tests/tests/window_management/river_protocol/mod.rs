//! river's WM protocols, tested with a steered window manager; and `wayrayctl wm replace`.

mod bindings;
mod errors;
mod events;
mod guarantees;
mod input;
mod layout;
mod replacing;
mod wm;

use self::wm::{RiverObjects, RiverState, RiverWm};
use crate::steered::SteeredDesktop;

type RiverDesktop = SteeredDesktop<RiverObjects>;

impl RiverDesktop {
    fn start() -> Self {
        let place_window = |wm: &RiverWm, title: &'static str, x, y| {
            wm.await_lines(&[&format!("{title} is 100x80")]);
            wm.manage(move |wm| {
                wm.node(title).set_position(x, y);
                wm.seat().focus_window(wm.window(title));
            });
        };
        Self::start_with(|server| RiverWm::take_over(server, 5), place_window)
    }
}
