//! The applications' side: what the compositor reports of their windows, and what they are told.

use super::window::Window;
use super::{Configure, Edges, Effect, Engine, Facts, Look, Node, Phase, Size, WindowId, Wish};

impl Engine {
    /// The WM hears of the window only after [`Self::introduce`].
    pub fn add_window(&mut self) -> WindowId {
        self.last_id += 1;
        let id = WindowId(self.last_id);
        self.windows.insert(id, Window::default());
        self.stack.push(Node::Window(id));
        self.requested_stack.push(Node::Window(id));
        id
    }

    pub fn introduce(&mut self, id: WindowId) {
        if self.windows.get_mut(&id).is_some_and(|window| !std::mem::replace(&mut window.introduced, true)) {
            self.want_manage();
        }
    }

    pub fn remove_window(&mut self, id: WindowId) {
        let Some(window) = self.windows.remove(&id) else { return };
        self.stack.remove(Node::Window(id));
        self.requested_stack.remove(Node::Window(id));
        self.workspaces.forget(id);
        self.requested_workspaces.forget(id);
        for other in self.windows.values_mut() {
            other.facts.parent.take_if(|parent| *parent == id);
        }
        let had_focus = self.focus == Some(id);
        if had_focus {
            self.set_focus(None);
        }
        if let Some(manager) = self.manager.as_mut().filter(|_| window.told.is_some()) {
            manager.closed.push(id);
            manager.manage_wanted = true;
            manager.input_awaits_next |= had_focus;
        }
    }

    pub fn describe(&mut self, id: WindowId, change: impl FnOnce(&mut Facts)) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        change(&mut window.facts);
        let parent = window.facts.parent;
        let ancestors = std::iter::successors(parent, |parent| self.windows.get(parent)?.facts.parent);
        let is_own_ancestor = ancestors.take(self.windows.len()).any(|ancestor| ancestor == id);
        let Some(window) = self.windows.get_mut(&id) else { return };
        window.facts.parent.take_if(|_| is_own_ancestor);
        if window.told.as_ref().is_some_and(|told| told.facts.as_ref() != Some(&window.facts)) {
            self.want_manage();
        }
    }

    pub fn wish(&mut self, id: WindowId, wish: Wish) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        window.wish(wish);
        if window.introduced {
            self.want_manage();
        }
    }

    /// The window has drawn itself; `caught_up` if in answer to the last configure that reshaped it.
    pub fn committed(&mut self, id: WindowId, size: Size, caught_up: bool) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        // Configured before this WM came, it can appear before the WM has said who gets the keys.
        if let Some(manager) = self.manager.as_mut().filter(|_| window.size.is_none()) {
            manager.input_awaits_next |= window.told.is_none() && manager.manage_wanted;
            manager.input_awaits_this |= manager.phase == Phase::Managing;
        }
        window.committed(size, caught_up);
    }

    pub fn is_tiled(&self, id: WindowId) -> bool {
        self.windows.get(&id).is_some_and(|window| window.policy.tiled != Edges::default())
    }

    pub fn is_maximized(&self, id: WindowId) -> bool {
        self.windows.get(&id).is_some_and(|window| window.policy.maximized)
    }

    /// Asks the application to close the window, whatever the WM is doing.
    pub fn close(&mut self, id: WindowId) {
        self.effects.push_back(Effect::Close(id));
    }

    /// `None` until the window is first placed.
    pub fn look(&self, id: WindowId) -> Option<Look> {
        self.windows.get(&id)?.look
    }

    pub fn facts(&self, id: WindowId) -> Option<&Facts> {
        self.windows.get(&id).map(|window| &window.facts)
    }

    /// Tells the application of any change, or in any case if it is `owed` an answer. True if that reshapes it.
    pub(super) fn configure(&mut self, id: WindowId, owed: bool) -> bool {
        let Some(window) = self.windows.get_mut(&id) else { return false };
        let resizing = self.drag.is_some_and(|drag| drag.window == id && drag.edges != Edges::default());
        let configure = window.configure(&self.screens, self.focus == Some(id), resizing);
        let before = window.sent.replace(configure);
        let shape = |c: Configure| (c.size, c.fullscreen, c.maximized, c.tiled, c.server_decorated);
        let reshapes = shape(before.unwrap_or_default()) != shape(configure);
        window.behind |= reshapes;
        if owed || before != Some(configure) {
            self.effects.push_back(Effect::Configure { window: id, configure, reshapes });
        }
        reshapes
    }
}
