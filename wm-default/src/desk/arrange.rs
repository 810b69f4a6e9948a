//! Gives every window its frame and its place in the stack.

use super::window::{Home, MAX_SIDE};
use super::{Desk, Request, Window, WindowId};
use crate::geometry::{Area, Size};
use crate::layout::{self, Layout};

impl Desk {
    /// The application has drawn at this size. A floating window's home follows it.
    pub fn resized(&mut self, id: WindowId, (width, height): Size) {
        let size = (width.clamp(1, MAX_SIDE), height.clamp(1, MAX_SIDE));
        let Some(window) = self.windows.get(&id) else { return };
        let frame = window.around(Area::default().sized(size)).size();
        let follows = |home: &Home| !window.is_held() && self.fitted(window, *home).size() == home.frame.size();
        let home = window.home.filter(follows);
        self.change(id, |window| {
            window.size = Some(size);
            if let Some(home) = home {
                window.home = Some(Home { frame: home.frame.resized_by(window.dragged_edges, frame), ..home });
                window.proposed = size;
            }
        });
    }

    /// From the bottom up: tiles, then floating windows, each with its dialogs above it.
    pub fn stacking(&self) -> Vec<WindowId> {
        let covers = |window: &Window| window.maximized || window.fullscreen;
        let focused = self.focus.and_then(|id| self.windows.get(&self.root(id)));
        let tile_in_use = focused.filter(|window| window.slot.tiled && !covers(window)).map(|w| w.slot.screen);
        let height = |id| self.stack.iter().position(|&other| other == id);
        let mut order = self.stack.clone();
        order.sort_by_cached_key(|&id| {
            let root = &self.windows[&self.root(id)];
            let layer = match (covers(root), root.slot.tiled && self.root(id) == id) {
                (true, _) if tile_in_use == Some(root.slot.screen) => 0,
                (false, true) => 1,
                _ => 2,
            };
            let mut path: Vec<_> = self.lineage(id).map(height).collect();
            path.reverse();
            (layer, path)
        });
        order
    }

    /// The windows of a screen that are no dialogs, in their lasting order.
    pub fn listed(&self, place: usize) -> Vec<WindowId> {
        let here = |window: &Window| window.slot.present && window.slot.screen == place && window.parent.is_none();
        let mut ids: Vec<_> = self.windows.iter().filter(|(_, window)| here(window)).map(|(&id, _)| id).collect();
        ids.sort_by_key(|id| self.windows[id].rank);
        ids
    }

    pub(super) fn tiles(&self, place: usize) -> Vec<WindowId> {
        let mut ids = self.listed(place);
        ids.retain(|id| self.windows[id].slot.tiled && !self.windows[id].minimized);
        ids
    }

    pub(super) fn floats_by_default(&self, window: &Window) -> bool {
        window.has_fixed_size() || self.layout_of(self.host_of(window)) == Layout::Floating
    }

    pub(super) fn arrange(&mut self) {
        for id in self.stack.clone() {
            let window = &self.windows[&id];
            let floats = window.parent.is_some() || window.floating.unwrap_or_else(|| self.floats_by_default(window));
            self.change(id, |window| {
                (window.slot.tiled, window.slot.visible) = (!floats, window.slot.present && !window.minimized);
                window.was_held |= window.is_held();
            });
        }
        (0..self.screens.len()).for_each(|place| self.lay_out(place));
        for id in self.stacking() {
            self.give_home(id);
            let window = &self.windows[&id];
            let (frame, root_is_visible) = (self.frame_of(window), self.windows[&self.root(id)].slot.visible);
            self.change(id, |window| (window.slot.frame, window.slot.visible) = (frame, root_is_visible));
        }
    }

    fn lay_out(&mut self, place: usize) {
        let (tiles, room, gap) = (self.tiles(place), self.room(place), self.settings.gap);
        let latest = self.stack.iter().rev().find_map(|&id| tiles.iter().position(|&tile| tile == id)).unwrap_or(0);
        let shares: Vec<_> = tiles.iter().map(|id| self.windows[id].share).collect();
        let name = self.screens[place].workspace.clone();
        let (layout, workspace) = (self.layout_of(&name), self.workspace_mut(&name));
        let frames = match layout {
            Layout::Floating | Layout::Tiling => layout::tile(room, tiles.len(), workspace.main, gap),
            Layout::Monocle => vec![room; tiles.len()],
            Layout::Scrolling => layout::scroll(room, &shares, latest, &mut workspace.offset, gap),
        };
        for (index, (id, frame)) in tiles.into_iter().zip(frames).enumerate() {
            let visible = index == latest || layout != Layout::Monocle && frame.overlap(room) > 0;
            self.change(id, |window| (window.slot.frame, window.slot.visible) = (frame, visible));
        }
    }

    fn frame_of(&self, window: &Window) -> Area {
        let room = self.room(window.slot.screen);
        match window.home {
            _ if window.fullscreen => self.screens[window.slot.screen].area,
            _ if window.maximized => room,
            _ if window.slot.tiled => window.slot.frame,
            _ if window.snapped != 0 => room.part_along(window.snapped),
            Some(home) => {
                let drawn = window.size.map_or(home.frame, |size| window.around(Area::default().sized(size)));
                let frame = self.fitted(window, home).resized_by(window.dragged_edges, drawn.size());
                match window.parent.and_then(|parent| self.windows.get(&parent)).filter(|_| !window.moved) {
                    Some(parent) => frame.centred_on(parent.slot.frame).moved_into(room),
                    None if home.room == self.local(room, window.slot.screen) => frame.within_reach(room),
                    None => frame.moved_into(room),
                }
            }
            None => room.sized((0, 0)),
        }
    }

    /// Its home on its present screen, cut down if that has less room than it had.
    pub(super) fn fitted(&self, window: &Window, home: Home) -> Area {
        let Some(screen) = self.screens.get(window.slot.screen) else { return home.frame };
        let (frame, room) = (home.frame.shifted(screen.area.x, screen.area.y), self.room(window.slot.screen));
        let same_room = home.room == self.local(room, window.slot.screen);
        if same_room { frame } else { frame.sized(window.squeezed(frame.size(), room)) }
    }

    fn local(&self, area: Area, place: usize) -> Area {
        area.shifted(-self.screens[place].area.x, -self.screens[place].area.y)
    }

    pub(super) fn set_home(&mut self, id: WindowId, frame: Area, place: usize) {
        let home = Home { frame: self.local(frame, place), room: self.local(self.room(place), place) };
        self.change(id, |window| window.home = Some(home));
    }

    /// When a window first floats: where it covers least.
    fn give_home(&mut self, id: WindowId) {
        let window = &self.windows[&id];
        let (None, Some(size), false) = (window.home, window.size, window.is_held()) else { return };
        let (place, room) = (window.slot.screen, self.room(window.slot.screen));
        let mut frame = window.around(Area::default().sized(size));
        if window.was_held {
            frame = frame.sized(window.accepted(((room.width * 9 / 20).max(480), room.height * 3 / 5)));
        }
        let beside = |other: &&Window| other.slot.visible && other.slot.screen == place && !other.is_held();
        let others = self.stack.iter().rev().map(|id| &self.windows[id]).filter(beside);
        let others: Vec<_> = others.filter_map(|other| Some(self.fitted(other, other.home?))).take(16).collect();
        let frame = frame.sized(window.squeezed(frame.size(), room));
        let among_tiles = self.layout_of(self.host_of(window)) != Layout::Floating;
        let frame =
            if among_tiles { frame.centred_on(room).moved_into(room) } else { frame.placed_among(&others, room) };
        self.change(id, |window| window.proposed = size);
        self.set_home(id, frame, place);
    }

    pub(super) fn wanted_size(&self, window: &Window) -> Option<Size> {
        let frame = if window.is_held() { window.slot.frame } else { self.fitted(window, window.home?) };
        (window.slot.present && !window.fullscreen && !window.minimized).then(|| window.inside(frame).size())
    }

    pub(super) fn propose_sizes(&mut self) {
        for id in self.stack.clone() {
            let window = &self.windows[&id];
            if let Some(size) = self.wanted_size(window).filter(|&size| size != window.proposed) {
                self.requests.push(Request::Propose(id, size));
                self.change(id, |window| window.proposed = size);
            }
        }
    }
}
