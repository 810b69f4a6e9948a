//! river's protocols, shown with a window manager that the tests steer; and `wayrayctl wm replace`.

mod errors;
mod guarantees;
mod input;
mod layout;
mod listener;
mod protocol;
mod replacing;
#[path = "../steered/mod.rs"]
mod steered;
mod wm;

use self::steered::Wm;
use self::steered::stage::*;

impl Stage {
    fn new() -> Self {
        let place = |wm: &Wm, title: &'static str, x, y| {
            wm.await_lines(&[&format!("{title} is 100x80")]);
            wm.manage(move |wm| {
                wm.node(title).set_position(x, y);
                wm.seat().focus_window(wm.window(title));
            });
        };
        Self::set(|server| Wm::take_over(server, 5), place)
    }
}
