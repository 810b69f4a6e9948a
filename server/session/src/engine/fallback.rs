//! The least that keeps a desktop usable while no WM answers: windows stay put, a new one is centred and focused, and
//! fullscreen is granted. A WM that returns is told what was done.

use super::window::Window;
use super::{Effect, Engine, Look, Node, Order, Screen, WindowId, Wish};

impl Engine {
    pub(super) fn manage_alone(&mut self) {
        let mut owed = Vec::new();
        for id in self.stack.windows().collect::<Vec<_>>() {
            let Some(window) = self.windows.get_mut(&id).filter(|window| window.introduced) else { continue };
            if grant_wishes(window, self.screens.len()) {
                owed.push(id);
            }
            let before = window.look;
            window.look = look_alone(window, self.screens.first().copied().unwrap_or_default());
            if window.look == before {
                continue;
            }
            if let Some(told) = &mut window.told {
                told.placed = false;
            }
            if before.is_none() {
                window.requested_look.position = window.look.unwrap_or_default().position;
                self.raise_and_focus(id);
            }
            self.effects.push_back(Effect::Present);
            self.want_manage();
        }
        if self.focus.is_none() {
            let topmost = self.stack().find(|id| self.windows.get(id).is_some_and(Window::is_shown));
            if topmost.is_some() {
                self.set_focus(topmost);
            }
        }
        for id in self.stack.windows().collect::<Vec<_>>() {
            if self.windows.get(&id).is_some_and(|window| window.introduced) {
                self.configure(id, owed.contains(&id));
            }
        }
    }

    fn raise_and_focus(&mut self, id: WindowId) {
        for stack in [&mut self.stack, &mut self.requested_stack] {
            stack.place(Node::Window(id), Order::Top);
        }
        self.set_focus(Some(id));
    }
}

/// True if the application is owed an answer.
fn grant_wishes(window: &mut Window, screens: usize) -> bool {
    let mut owed = false;
    for wish in window.wishes.drain(..) {
        if let Wish::Fullscreen { wanted, screen } = wish {
            let fullscreen = wanted.then(|| screen.filter(|&place| place < screens).unwrap_or(0));
            window.behind |= fullscreen.is_some() != window.policy.fullscreen.is_some();
            window.policy.set_fullscreen(fullscreen);
            window.requested_policy.set_fullscreen(fullscreen);
            window.told.iter_mut().for_each(|told| told.missed = Some(wish));
        }
        owed |= matches!(wish, Wish::Fullscreen { .. } | Wish::Maximize(_));
    }
    owed
}

fn look_alone(window: &Window, screen: Screen) -> Option<Look> {
    let fullscreen = window.policy.fullscreen;
    match window.look {
        None => Some(Look { position: screen.centre(window.size?), fullscreen, ..Look::default() }),
        // Its place changes with the commit that changes its size, so that no frame shows one without the other.
        Some(look) if window.behind => Some(look),
        Some(look) => Some(Look { fullscreen, ..look }),
    }
}
