//! The desk's answer to each phase.

use super::{Border, Desk, Order, WindowId};
use crate::geometry::Area;

impl Desk {
    pub fn manage(&mut self) -> Vec<(WindowId, Order)> {
        // Before it is drawn, so that it appears with the focus, and keys typed as it appears are its own.
        let fresh = self.windows.iter_mut().filter_map(|window| std::mem::take(&mut window.fresh).then_some(window.id));
        for id in fresh.collect::<Vec<_>>() {
            self.activate(id);
        }
        if let (None, Some(top)) = (self.focus, self.windows.last()) {
            self.activate(top.id);
        }
        for index in 0..self.windows.len() {
            if std::mem::take(&mut self.windows[index].unsettled) {
                self.settle(index);
            }
        }
        std::mem::take(&mut self.orders)
    }

    pub fn render(&mut self) -> Vec<(WindowId, Order)> {
        let mut orders = Vec::new();
        for index in 0..self.windows.len() {
            self.follow_size(index);
            let (window, id) = (&self.windows[index], self.windows[index].id);
            let border = match (window.floats(), self.focus == Some(id)) {
                (false, _) => Border::None,
                (true, true) => Border::Focused,
                (true, false) => Border::Unfocused,
            };
            orders.extend(self.area_of(id).map(|area| (id, Order::Position(area.x, area.y))));
            orders.extend([(id, Order::Raise), (id, Order::Border(border))]);
            orders.extend(window.unsettled.then_some((id, Order::Review)));
        }
        orders
    }

    /// Orders the state and size that suit the window now.
    fn settle(&mut self, index: usize) {
        let screen = self.screen(self.windows[index].screen);
        let room = self.room(self.windows[index].home.map_or(0, |home| self.screen_of(home)));
        let window = &mut self.windows[index];
        let fitting = window.size_within(room);
        window.squeezed = fitting != window.home.map(Area::size);
        window.displaced = window.home.is_some_and(|home| window.displaced && home.moved_into(room) != home);
        let (width, height) = if window.maximized { screen.size() } else { fitting.unwrap_or_default() };
        let fullscreen = Order::Fullscreen(window.fullscreen.then_some(window.screen));
        let orders = [fullscreen, Order::Maximized(window.maximized), Order::Propose(width, height)];
        self.orders.extend(orders.map(|order| (window.id, order)));
    }

    /// Gives a floating window a home, or fits its home to the size that the application took.
    fn follow_size(&mut self, index: usize) {
        let window = &self.windows[index];
        let (Some(size), true) = (window.size, window.floats()) else { return };
        let dragged = self.drag.as_ref().is_some_and(|drag| drag.window == window.id);
        let home = match window.home {
            None => self.first_home(index, Area::default().sized(size)),
            Some(home) if window.squeezed => home,
            Some(home) => window.anchored(home, size),
        };
        let room = self.room(self.screen_of(home));
        let window = &mut self.windows[index];
        if window.home.replace(home).is_none() && window.size_within(room) != Some(size) {
            (window.unsettled, window.displaced) = (true, true);
        }
        if !dragged {
            window.dragged_edges = 0;
        }
    }

    fn first_home(&self, index: usize, area: Area) -> Area {
        if let Some(parent) = self.windows[index].parent.and_then(|parent| self.area_of(parent)) {
            return area.centred_on(parent).moved_into(self.room(self.screen_of(parent)));
        }
        let others: Vec<_> = self.windows.iter().filter_map(|window| self.area_of(window.id)).collect();
        let screen = others.last().map_or(0, |&topmost| self.screen_of(topmost));
        area.placed_among(&others, self.room(screen))
    }
}
