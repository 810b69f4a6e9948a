//! What the compositor promises under any window manager, shown with one that the tests steer; and the IPC.

mod guarantees;
mod limits;
mod protocol;
mod sandbox;
mod scripting;
#[path = "../steered/mod.rs"]
mod steered;
mod supervision;
mod wm;

use self::steered::Wm;
use self::steered::stage::*;

impl Stage {
    fn new() -> Self {
        let place = |wm: &Wm, title: &'static str, x, y| {
            wm.manage(move |wm| {
                wm.window(title).set_position(x, y);
                wm.window(title).set_focus();
            });
        };
        Self::set(|server| Wm::connect(server, true), place)
    }
}
