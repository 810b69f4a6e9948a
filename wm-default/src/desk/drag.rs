//! What happens while a button is held: moving, snapping, resizing, and pressing a title bar's button.

use super::{Desk, Request, WindowId};
use crate::command::Command;
use crate::geometry::{ALL_EDGES, Area, BOTTOM, LEFT, Point, RIGHT, TOP};
use crate::layout::{Layout, Share};

/// A window stays in its tile, or maximized, until it is pulled this far.
const SLACK: i32 = 8;
/// An edge this near to another is drawn to it.
const MAGNET: i32 = 10;
/// How near to the edge of the screen the pointer must come to snap, and how far along it a corner reaches.
const SNAP_EDGE: i32 = 4;
const SNAP_CORNER: i32 = 80;

pub struct Drag {
    pub window: WindowId,
    grip: Grip,
    start: Point,
    from: Area,
    /// Its frame when it last floated, for when it is snapped and later restored.
    home: Option<super::window::Home>,
    /// The pointer has left the slack.
    pulled: bool,
}

pub enum Grip {
    Move,
    Resize(u32),
    Share(u32, Share),
    /// It acts on release, unless the pointer has slid off.
    Button(Command, Area),
}

enum Landing {
    /// All edges is maximized.
    Snap(u32),
    Swap(WindowId),
    Screen(usize),
}

impl Desk {
    pub(super) fn start_drag(&mut self, id: WindowId, mut grip: Grip) {
        self.activate(id);
        let Some(window) = self.windows.get(&id).filter(|w| !w.fullscreen && w.size.is_some()) else { return };
        let (from, home, name) = (window.slot.frame, window.home, self.host_of(window).to_owned());
        let edges = if let Grip::Resize(edges) = grip { edges } else { 0 };
        if edges != 0 && (window.maximized || window.has_fixed_size()) {
            return;
        } else if edges != 0 && window.slot.tiled {
            let (column, scrolls) = (window.share, self.layout_of(&name) == Layout::Scrolling);
            grip = Grip::Share(edges, if scrolls { column } else { self.workspace_mut(&name).main });
        } else if edges != 0 {
            self.set_home(id, from, window.slot.screen);
            self.change(id, |window| (window.snapped, window.moved) = (0, true));
        }
        self.change(id, |window| window.dragged_edges = if window.slot.tiled { 0 } else { edges });
        self.drag = Some(Drag { window: id, grip, start: self.pointer, from, home, pulled: false });
        self.requests.push(Request::StartDrag(id, edges));
    }

    pub(super) fn drag_by(&mut self, (dx, dy): Point) {
        let Some(mut drag) = self.drag.take() else { return };
        self.pointer = (drag.start.0 + dx, drag.start.1 + dy);
        drag.pulled |= dx.abs().max(dy.abs()) > SLACK;
        let (id, window) = (drag.window, &self.windows[&drag.window]);
        let (place, room) = (window.slot.screen, self.room(window.slot.screen));
        let growth = |edges: u32, by: i32, near: u32, far: u32| {
            by * (i32::from(edges & far != 0) - i32::from(edges & near != 0))
        };
        match drag.grip {
            Grip::Move if window.slot.tiled || window.fullscreen || window.is_held() && !drag.pulled => {}
            Grip::Move => self.carry(&mut drag, (dx, dy)),
            Grip::Resize(edges) => {
                // The title bar must not leave the screen.
                let dy = if edges & TOP != 0 { dy.max(room.y - drag.from.y) } else { dy };
                let width = drag.from.width + growth(edges, dx, LEFT, RIGHT);
                let height = drag.from.height + growth(edges, dy, TOP, BOTTOM);
                self.set_home(id, drag.from.resized_by(edges, window.accepted((width, height))), place);
            }
            Grip::Share(edges, share) => {
                let name = self.host_of(window).to_owned();
                match self.layout_of(&name) {
                    Layout::Scrolling => {
                        self.change(id, |window| {
                            window.share = share.grown(growth(edges, dx, LEFT, RIGHT), room.width, 100)
                        });
                    }
                    Layout::Monocle => {}
                    _ => self.workspace_mut(&name).main = share.grown(dx, room.width, 85),
                }
            }
            Grip::Button(..) => {}
        }
        self.drag = Some(drag);
    }

    fn carry(&mut self, drag: &mut Drag, (dx, dy): Point) {
        let (id, place) = (drag.window, self.screen_at(self.pointer));
        let window = &self.windows[&id];
        if window.is_held() {
            // It shrinks to its own size about the point that is held.
            let modest = (drag.from.width * 2 / 3, drag.from.height * 2 / 3);
            let size = window.home.map_or(modest, |home| self.fitted(window, home).size());
            let along = i64::from(drag.start.0 - drag.from.x) * i64::from(size.0) / i64::from(drag.from.width.max(1));
            let down = (drag.start.1 - drag.from.y).min(size.1 / 2);
            drag.from = drag.from.at(drag.start.0 - along as i32, drag.start.1 - down).sized(size);
        }
        if place != window.slot.screen && window.parent.is_none() {
            self.send_to(id, &self.screens[place].workspace.clone());
        }
        self.find_screens();
        let place = self.windows[&id].slot.screen;
        let frame = self.attracted(id, drag.from.shifted(dx, dy), place);
        self.set_home(id, frame.within_reach(self.room(place)), place);
        self.change(id, |window| (window.maximized, window.snapped, window.moved) = (false, 0, true));
    }

    /// Moved onto any edge of the room, or of a neighbour, that it nearly touches.
    fn attracted(&self, id: WindowId, frame: Area, place: usize) -> Area {
        let room = self.room(place);
        let mut across = vec![room.x - frame.x, room.right() - frame.right()];
        let mut down = vec![room.y - frame.y, room.bottom() - frame.bottom()];
        for (_, other) in self.windows.iter().filter(|(other, window)| **other != id && window.slot.visible) {
            let other = other.slot.frame;
            if other.overlap(frame.inset(-MAGNET)) > 0 {
                across.extend([other.right() - frame.x, other.x - frame.right()]);
                down.extend([other.bottom() - frame.y, other.y - frame.bottom()]);
            }
        }
        let pull = |gaps: Vec<i32>| gaps.into_iter().filter(|gap| gap.abs() <= MAGNET).min_by_key(|gap| gap.abs());
        frame.shifted(pull(across).unwrap_or(0), pull(down).unwrap_or(0))
    }

    fn landing(&self) -> Option<Landing> {
        let drag = self.drag.as_ref().filter(|drag| drag.pulled && matches!(drag.grip, Grip::Move))?;
        let (window, place, (x, y)) = (&self.windows[&drag.window], self.screen_at(self.pointer), self.pointer);
        if window.slot.tiled {
            let under = |id: &WindowId| self.windows[id].slot.visible && self.windows[id].slot.frame.contains((x, y));
            return match self.tiles(place).into_iter().find(under) {
                _ if place != window.slot.screen => Some(Landing::Screen(place)),
                other => other.filter(|&other| other != drag.window).map(Landing::Swap),
            };
        }
        let room = self.room(place);
        let near = |reach: i32| {
            let gaps =
                [(y - room.y, TOP), (room.bottom() - 1 - y, BOTTOM), (x - room.x, LEFT), (room.right() - 1 - x, RIGHT)];
            gaps.into_iter().filter(|&(gap, _)| gap < reach).fold(0, |edges, (_, edge)| edges | edge)
        };
        match near(SNAP_EDGE) {
            _ if window.has_fixed_size() || window.parent.is_some() => None,
            0 | BOTTOM => None,
            TOP => Some(Landing::Snap(ALL_EDGES)),
            side => Some(Landing::Snap(side | near(SNAP_CORNER) & (TOP | BOTTOM))),
        }
    }

    /// Where the dragged window would go if it were let go now, if not just where it is.
    pub fn preview(&self) -> Option<Area> {
        let room = self.room(self.screen_at(self.pointer));
        Some(match self.landing()? {
            Landing::Snap(ALL_EDGES) | Landing::Screen(_) => room,
            Landing::Snap(edges) => room.part_along(edges),
            Landing::Swap(other) => self.windows[&other].slot.frame.intersection(room),
        })
    }

    pub(super) fn end_drag(&mut self) {
        let landing = self.landing();
        let Some(Drag { window: id, grip, home, .. }) = self.drag.take() else { return };
        match (grip, landing) {
            (Grip::Button(command, area), _) if area.contains(self.pointer) => _ = self.run(&command, Some(id)),
            (_, Some(Landing::Snap(edges))) => self.change(id, |window| {
                (window.maximized, window.snapped) = if edges == ALL_EDGES { (true, 0) } else { (false, edges) };
                window.home = home.or(window.home);
            }),
            (_, Some(Landing::Swap(other))) => self.swap(id, other),
            (_, Some(Landing::Screen(place))) => self.send_to(id, &self.screens[place].workspace.clone()),
            _ => {}
        }
    }

    /// A resized window keeps its anchor until the application has caught up, or the user does something else.
    pub(super) fn drop_anchors(&mut self) {
        if self.drag.is_none() {
            self.windows.values_mut().for_each(|window| window.dragged_edges = 0);
        }
    }
}
