//! Where the layer surfaces of one screen go, and what they leave free. No I/O.

use smithay::utils::{Logical, Rectangle};
use smithay::wayland::shell::wlr_layer::{Anchor, KeyboardInteractivity, Layer, LayerSurfaceCachedState};

use crate::engine::MAX_LENGTH;

type Area = Rectangle<i32, Logical>;

/// What a surface asks for along one axis. Pairs are left and right, or top and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Span {
    /// 0 stretches it between its anchors.
    length: i32,
    anchored: [bool; 2],
    margins: [i32; 2],
}

impl Span {
    fn place(self, start: i32, room: i32) -> (i32, i32) {
        let [before, after] = self.margins;
        let length = if self.length == 0 { (room - before - after).clamp(1, MAX_LENGTH) } else { self.length };
        let offset = match self.anchored {
            [true, false] => before,
            [false, true] => room - after - length,
            [true, true] => before + (room - before - after - length) / 2,
            [false, false] => (room - length) / 2,
        };
        (start + offset, length)
    }

    /// What is left of the room once `zone` is taken from the one end that it is anchored to.
    fn reserve(self, zone: i32, start: i32, room: i32) -> (i32, i32) {
        let taken = |margin: i32| (zone + margin).clamp(0, (room - 1).max(0));
        match self.anchored {
            [true, false] => (start + taken(self.margins[0]), room - taken(self.margins[0])),
            [false, true] => (start, room - taken(self.margins[1])),
            _ => (start, room),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wishes {
    pub layer: Layer,
    pub keyboard: KeyboardInteractivity,
    /// Above 0 it reserves so much; below 0 it ignores what others reserve.
    zone: i32,
    across: Span,
    down: Span,
}

impl From<LayerSurfaceCachedState> for Wishes {
    fn from(state: LayerSurfaceCachedState) -> Self {
        let limited = |length: i32| length.clamp(-MAX_LENGTH, MAX_LENGTH);
        let span = |length, ends: [Anchor; 2], margins: [i32; 2]| Span {
            length: limited(length),
            anchored: ends.map(|end| state.anchor.contains(end)),
            margins: margins.map(limited),
        };
        Self {
            layer: state.layer,
            keyboard: state.keyboard_interactivity,
            zone: limited(state.exclusive_zone.into()),
            across: span(state.size.w, [Anchor::LEFT, Anchor::RIGHT], [state.margin.left, state.margin.right]),
            down: span(state.size.h, [Anchor::TOP, Anchor::BOTTOM], [state.margin.top, state.margin.bottom]),
        }
    }
}

impl Wishes {
    /// A corner, or no edge at all, names no side from which to take the zone.
    pub fn reserves(&self) -> bool {
        let one_end = |span: Span| span.anchored[0] != span.anchored[1];
        self.zone > 0 && one_end(self.across) != one_end(self.down)
    }

    pub fn place(&self, screen: Area, free: Area) -> Area {
        let room = if self.zone < 0 { screen } else { free };
        area(self.across.place(room.loc.x, room.size.w), self.down.place(room.loc.y, room.size.h))
    }

    pub fn leaves(&self, free: Area) -> Area {
        if !self.reserves() {
            return free;
        }
        let across = self.across.reserve(self.zone, free.loc.x, free.size.w);
        area(across, self.down.reserve(self.zone, free.loc.y, free.size.h))
    }
}

fn area((x, width): (i32, i32), (y, height): (i32, i32)) -> Area {
    Rectangle::new((x, y).into(), (width, height).into())
}

#[cfg(test)]
mod tests {
    use smithay::wayland::shell::wlr_layer::Margins;

    use super::*;

    fn wishes(size: (i32, i32), anchor: Anchor, zone: i32, margin: i32) -> Wishes {
        let margin = Margins { top: margin, right: margin, bottom: margin, left: margin };
        LayerSurfaceCachedState { size: size.into(), anchor, exclusive_zone: zone.into(), margin, ..Default::default() }
            .into()
    }

    #[test]
    fn a_panel_stretches_between_its_margins_and_reserves_its_zone() {
        let screen = area((1000, 800), (0, 600));
        let panel = wishes((0, 30), Anchor::all() - Anchor::TOP, 30, 5);
        assert_eq!(panel.place(screen, screen), area((1005, 790), (565, 30)));
        let free = panel.leaves(screen);
        assert_eq!(free, area((1000, 800), (0, 565)));
        assert_eq!(wishes((0, 0), Anchor::all(), 0, 0).place(screen, free), free);
        assert_eq!(wishes((0, 0), Anchor::all(), -1, 0).place(screen, free), screen);
    }

    #[test]
    fn a_corner_reserves_nothing_and_no_wish_takes_everything() {
        let screen = area((0, 800), (0, 600));
        assert_eq!(wishes((9, 9), Anchor::TOP | Anchor::LEFT, 30, 0).leaves(screen), screen);
        let greedy = wishes((0, i32::MAX), Anchor::all() - Anchor::BOTTOM, i32::MAX, i32::MAX);
        assert_eq!(greedy.leaves(screen).size, (800, 1).into());
        assert_eq!(greedy.place(screen, screen).size, (1, MAX_LENGTH).into());
    }
}
