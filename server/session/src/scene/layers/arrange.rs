//! Where the layer surfaces of one output go, and what they leave free, with no I/O.

use smithay::utils::{Logical, Rectangle};
use smithay::wayland::shell::wlr_layer::{Anchor, KeyboardInteractivity, Layer, LayerSurfaceCachedState};

use crate::engine::MAX_LENGTH;

/// The size and place that a surface asks for along one axis. Pairs are left and right, or top and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct AxisRequest {
    /// The length, where 0 stretches the surface between its anchors.
    length: i32,
    anchored: [bool; 2],
    margins: [i32; 2],
}

impl AxisRequest {
    /// Returns the start and the length of the surface, within the room that begins at `start`.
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

    /// Returns what is left of the room once `zone` is taken from the one end that the surface is anchored to.
    fn reserve(self, zone: i32, start: i32, room: i32) -> (i32, i32) {
        let taken = |margin: i32| (zone + margin).clamp(0, (room - 1).max(0));
        match self.anchored {
            [true, false] => (start + taken(self.margins[0]), room - taken(self.margins[0])),
            [false, true] => (start, room - taken(self.margins[1])),
            _ => (start, room),
        }
    }
}

/// The state that a layer surface has committed, held to our limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LayerRequest {
    pub layer: Layer,
    pub keyboard: KeyboardInteractivity,
    /// The exclusive zone. Above 0 the surface reserves so much; below 0 it ignores what others reserve.
    zone: i32,
    across: AxisRequest,
    down: AxisRequest,
}

impl From<LayerSurfaceCachedState> for LayerRequest {
    fn from(state: LayerSurfaceCachedState) -> Self {
        let limited = |length: i32| length.clamp(-MAX_LENGTH, MAX_LENGTH);
        let axis = |length, ends: [Anchor; 2], margins: [i32; 2]| AxisRequest {
            length: limited(length),
            anchored: ends.map(|end| state.anchor.contains(end)),
            margins: margins.map(limited),
        };
        Self {
            layer: state.layer,
            keyboard: state.keyboard_interactivity,
            zone: limited(state.exclusive_zone.into()),
            across: axis(state.size.w, [Anchor::LEFT, Anchor::RIGHT], [state.margin.left, state.margin.right]),
            down: axis(state.size.h, [Anchor::TOP, Anchor::BOTTOM], [state.margin.top, state.margin.bottom]),
        }
    }
}

impl LayerRequest {
    /// Returns whether the surface reserves room. A corner, or no edge at all, names no side from which to take it.
    pub fn has_exclusive_zone(&self) -> bool {
        let one_end = |axis: AxisRequest| axis.anchored[0] != axis.anchored[1];
        self.zone > 0 && one_end(self.across) != one_end(self.down)
    }

    /// Returns where the surface goes on an output, of which others have left `free`.
    pub fn place(&self, output: Rectangle<i32, Logical>, free: Rectangle<i32, Logical>) -> Rectangle<i32, Logical> {
        let room = if self.zone < 0 { output } else { free };
        area(self.across.place(room.loc.x, room.size.w), self.down.place(room.loc.y, room.size.h))
    }

    /// Returns what the surface leaves of `free` for others.
    pub fn leaves(&self, free: Rectangle<i32, Logical>) -> Rectangle<i32, Logical> {
        if !self.has_exclusive_zone() {
            return free;
        }
        let across = self.across.reserve(self.zone, free.loc.x, free.size.w);
        area(across, self.down.reserve(self.zone, free.loc.y, free.size.h))
    }
}

fn area((x, width): (i32, i32), (y, height): (i32, i32)) -> Rectangle<i32, Logical> {
    Rectangle::new((x, y).into(), (width, height).into())
}

#[cfg(test)]
mod tests {
    use smithay::wayland::shell::wlr_layer::Margins;

    use super::*;

    fn request(size: (i32, i32), anchor: Anchor, zone: i32, margin: i32) -> LayerRequest {
        let margin = Margins { top: margin, right: margin, bottom: margin, left: margin };
        LayerSurfaceCachedState { size: size.into(), anchor, exclusive_zone: zone.into(), margin, ..Default::default() }
            .into()
    }

    #[test]
    fn a_panel_stretches_between_its_margins_and_reserves_its_zone() {
        let output = area((1000, 800), (0, 600));
        let panel = request((0, 30), Anchor::all() - Anchor::TOP, 30, 5);
        assert_eq!(panel.place(output, output), area((1005, 790), (565, 30)));
        let free = panel.leaves(output);
        assert_eq!(free, area((1000, 800), (0, 565)));
        assert_eq!(request((0, 0), Anchor::all(), 0, 0).place(output, free), free);
        assert_eq!(request((0, 0), Anchor::all(), -1, 0).place(output, free), output);
    }

    #[test]
    fn a_corner_reserves_nothing_and_no_request_takes_everything() {
        let output = area((0, 800), (0, 600));
        assert_eq!(request((9, 9), Anchor::TOP | Anchor::LEFT, 30, 0).leaves(output), output);
        let greedy = request((0, i32::MAX), Anchor::all() - Anchor::BOTTOM, i32::MAX, i32::MAX);
        assert_eq!(greedy.leaves(output).size, (800, 1).into());
        assert_eq!(greedy.place(output, output).size, (1, MAX_LENGTH).into());
    }
}
