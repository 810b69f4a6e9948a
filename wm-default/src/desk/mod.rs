//! The floating layout, with no I/O: events in, and [`Order`]s out at each phase.

mod phases;
#[cfg(test)]
mod tests;
mod window;

pub use window::{Window, WindowId};

use crate::geometry::Area;

pub const BORDER_WIDTH: i32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Propose(i32, i32),
    Fullscreen(Option<usize>),
    Maximized(bool),
    Focus,
    Close,
    /// With the edges to resize, or none to move.
    StartDrag(u32),
    Position(i32, i32),
    Raise,
    Border(Border),
    /// Asks for another manage phase.
    Review,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Border {
    None,
    Focused,
    Unfocused,
}

struct Drag {
    window: WindowId,
    from: Area,
}

#[derive(Default)]
pub struct Desk {
    screens: Vec<Area>,
    /// From the bottom up.
    windows: Vec<Window>,
    focus: Option<WindowId>,
    pointer: (i32, i32),
    drag: Option<Drag>,
    /// For the coming manage phase.
    orders: Vec<(WindowId, Order)>,
}

impl Desk {
    pub fn set_screen(&mut self, place: usize, area: Area) {
        self.screens.resize(self.screens.len().max(place + 1), area);
        self.screens[place] = area;
        self.screens_changed();
    }

    pub fn remove_screen(&mut self, place: usize) {
        self.screens.truncate(place);
        self.screens_changed();
    }

    pub fn add(&mut self, id: WindowId) {
        self.windows.push(Window { id, fresh: true, ..Window::default() });
    }

    pub fn remove(&mut self, id: WindowId) {
        self.windows.retain(|window| window.id != id);
        self.orders.retain(|&(window, _)| window != id);
        self.focus.take_if(|focus| *focus == id);
    }

    pub fn window(&mut self, id: WindowId) -> Option<&mut Window> {
        self.windows.iter_mut().find(|window| window.id == id)
    }

    /// Takes a window as an earlier WM or the compositor left it.
    pub fn adopt(&mut self, id: WindowId, (x, y): (i32, i32), maximized: bool, fullscreen: bool) {
        let Some(size) = self.window(id).and_then(|window| window.size) else { return };
        let area = Area::new(x, y, size.0, size.1);
        let screen = self.screen_of(area);
        let Some(window) = self.window(id) else { return };
        (window.maximized, window.fullscreen, window.screen) = (maximized, fullscreen, screen);
        window.home = if window.floats() { Some(area) } else { window.home };
        (window.fresh, window.unsettled) = (false, true);
    }

    pub fn adopt_focus(&mut self, focus: Option<WindowId>) {
        self.focus = focus;
        focus.into_iter().for_each(|id| self.raise(id));
    }

    pub fn focused(&self) -> Option<WindowId> {
        self.focus
    }

    pub fn set_pointer(&mut self, pointer: (i32, i32)) {
        self.pointer = pointer;
    }

    pub fn activate(&mut self, id: WindowId) {
        self.focus = Some(id);
        self.orders.push((id, Order::Focus));
        self.raise(id);
    }

    /// Activates the window that has been at the bottom longest.
    pub fn cycle(&mut self) {
        if let Some(lowest) = self.windows.iter().find(|window| window.size.is_some()) {
            self.activate(lowest.id);
        }
    }

    pub fn close(&mut self, id: WindowId) {
        self.orders.push((id, Order::Close));
    }

    pub fn set_fullscreen(&mut self, id: WindowId, wanted: bool, screen: Option<usize>) {
        self.change_state(id, screen, |window| window.fullscreen = wanted);
    }

    pub fn set_maximized(&mut self, id: WindowId, wanted: bool) {
        self.change_state(id, None, |window| window.maximized = wanted);
    }

    /// Resizes by the corner nearest to the pointer.
    pub fn start_corner_drag(&mut self, id: WindowId) {
        if let Some(area) = self.area_of(id) {
            self.start_drag(id, area.nearest_corner(self.pointer));
        }
    }

    pub fn start_drag(&mut self, id: WindowId, edges: u32) {
        self.activate(id);
        let Some(from) = self.area_of(id) else { return };
        let Some(window) = self.window(id).filter(|window| window.floats()) else { return };
        (window.home, window.dragged_edges, window.displaced, window.squeezed) = (Some(from), edges, false, false);
        self.drag = Some(Drag { window: id, from });
        self.orders.push((id, Order::StartDrag(edges)));
    }

    pub fn drag_by(&mut self, (dx, dy): (i32, i32)) {
        let Some(Drag { window: id, from }) = self.drag else { return };
        let moved = from.at(from.x + dx, from.y + dy);
        let moved = moved.within_reach(self.screen(self.screen_of(moved)));
        let Some(window) = self.window(id).filter(|window| window.floats()) else { return };
        if window.dragged_edges == 0 {
            window.home = Some(moved);
        } else {
            let resized = window.resized(from, (dx, dy));
            window.home = Some(resized);
            self.orders.push((id, Order::Propose(resized.width, resized.height)));
        }
    }

    pub fn end_drag(&mut self) {
        self.drag = None;
    }

    fn change_state(&mut self, id: WindowId, screen: Option<usize>, change: impl FnOnce(&mut Window)) {
        let current = self.area_of(id).map_or(self.active_screen(), |area| self.screen_of(area));
        let screen = screen.filter(|&place| place < self.screens.len()).unwrap_or(current);
        if let Some(window) = self.window(id) {
            change(window);
            (window.screen, window.unsettled, window.dragged_edges) = (screen, true, 0);
        }
    }

    fn screens_changed(&mut self) {
        for window in &mut self.windows {
            (window.unsettled, window.displaced) = (true, true);
            window.screen = if window.screen < self.screens.len() { window.screen } else { 0 };
        }
    }

    /// Its dialogs stay above it.
    fn raise(&mut self, id: WindowId) {
        let mut family = vec![id];
        let mut next = 0;
        while let Some(&member) = family.get(next) {
            let children = self.windows.iter().filter(|w| w.parent == Some(member) && !family.contains(&w.id));
            family.extend(children.map(|child| child.id).collect::<Vec<_>>());
            next += 1;
        }
        self.windows.sort_by_key(|window| family.iter().position(|&member| member == window.id));
    }

    fn screen(&self, place: usize) -> Area {
        self.screens.get(place).copied().unwrap_or_default()
    }

    /// Where a floating window can be, with its border in view.
    fn room(&self, place: usize) -> Area {
        self.screen(place).inset(BORDER_WIDTH)
    }

    /// The screen that shows most of `area`, or else the one that is nearest across.
    fn screen_of(&self, area: Area) -> usize {
        let distance = |screen: Area| (screen.x - area.right()).max(area.x - screen.right());
        let places = 0..self.screens.len();
        places.min_by_key(|&place| (-self.screen(place).overlap(area), distance(self.screen(place)))).unwrap_or(0)
    }

    fn active_screen(&self) -> usize {
        self.focus.and_then(|id| self.area_of(id)).map_or(0, |area| self.screen_of(area))
    }

    /// Where it is drawn.
    fn area_of(&self, id: WindowId) -> Option<Area> {
        let window = self.windows.iter().find(|window| window.id == id)?;
        let size = window.size?;
        if !window.floats() {
            return Some(self.screen(window.screen).sized(size));
        }
        let area = window.anchored(window.home?, size);
        Some(if window.displaced { area.moved_into(self.room(self.screen_of(window.home?))) } else { area })
    }
}
