//! pointer-constraints: a program locks the pointer, or confines it. That holds only while the program has the
//! keyboard.

use smithay::backend::renderer::utils::with_renderer_surface_state;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::compositor::{RectangleKind, RegionAttributes};
use smithay::wayland::pointer_constraints::{PointerConstraint, with_pointer_constraint};
use wayray_protocol::seat;

use super::{KeyboardFocus, SeatPointer};
use crate::engine::Engine;
use crate::pointer_images::PointerImages;
use crate::scene::{Scene, VirtualOutputs};
use crate::x11::Xwayland;

struct ActiveConstraint {
    surface: WlSurface,
    /// The surface's corner on the desktop.
    corner: Point<f64, Logical>,
    locked: bool,
    region: Option<RegionAttributes>,
    /// The bounding box of the region, within the surface.
    bounds: Rectangle<i32, Logical>,
}

impl ActiveConstraint {
    fn allows(&self, point: Point<f64, Logical>) -> bool {
        let within = (point - self.corner).to_i32_floor();
        self.bounds.contains(within) && self.region.as_ref().is_none_or(|region| region.contains(within))
    }

    /// Returns whether the surface is the topmost one at a point of the desktop.
    fn is_on_top_at(&self, point: Point<f64, Logical>, scene: &Scene, engine: &Engine, xwayland: &Xwayland) -> bool {
        scene.surface_at(point, engine, xwayland).is_some_and(|(surface, _)| surface == self.surface)
    }

    /// Returns the constraint in the pixels of the monitor that shows `position`, for the terminal's own pointer.
    fn for_terminal(&self, position: Point<f64, Logical>, outputs: &VirtualOutputs) -> Option<seat::PointerConstraint> {
        let index = outputs.index_at(position.to_i32_floor())?;
        let area = if self.locked {
            Rectangle::new(position.to_i32_floor(), (1, 1).into())
        } else {
            Rectangle::new(self.bounds.loc + self.corner.to_i32_round(), self.bounds.size)
        };
        let pixels = outputs[index].pixels_of(area.intersection(outputs[index].area())?);
        Some(seat::PointerConstraint {
            locked: self.locked,
            monitor: index as u32,
            x: pixels.loc.x as u32,
            y: pixels.loc.y as u32,
            width: pixels.size.w.max(1) as u32,
            height: pixels.size.h.max(1) as u32,
        })
    }
}

#[derive(Default)]
pub struct PointerConstraints {
    /// Some program has asked for a constraint. Until one has, no turn looks for any.
    in_use: bool,
    active: Option<ActiveConstraint>,
    /// The surface whose constraint the user has left, and which gets it back only at a click.
    escaped: Option<WlSurface>,
}

impl PointerConstraints {
    /// Notes that a program has asked for a constraint.
    pub fn mark_in_use(&mut self) {
        self.in_use = true;
    }

    pub fn is_locked(&self) -> bool {
        self.active.as_ref().is_some_and(|active| active.locked)
    }

    /// Has the active constraint end at the next update, and stay off until a click. Returns whether there is one.
    pub fn escape(&mut self) -> bool {
        let Some(active) = &self.active else { return false };
        self.escaped = Some(active.surface.clone());
        true
    }

    /// Lets a constraint that the user has left take hold again.
    pub fn forget_escape(&mut self) {
        self.escaped = None;
    }

    /// Returns how far a pointer that is not locked gets from `from` towards `to`.
    pub fn confine(
        &self,
        from: Point<f64, Logical>,
        to: Point<f64, Logical>,
        scene: &Scene,
        engine: &Engine,
        xwayland: &Xwayland,
    ) -> Point<f64, Logical> {
        let Some(active) = &self.active else { return to };
        let near = active.corner + clamp(to - active.corner, active.bounds);
        // At an edge the pointer slides along.
        let mut tries = [near, (near.x, from.y).into(), (from.x, near.y).into()].into_iter();
        tries.find(|&point| active.allows(point) && active.is_on_top_at(point, scene, engine, xwayland)).unwrap_or(from)
    }

    /// Returns the point of the desktop for a surface's position hint, if that surface has the constraint and is on top
    /// there.
    pub fn hinted_position(
        &self,
        surface: &WlSurface,
        hint: Point<f64, Logical>,
        scene: &Scene,
        engine: &Engine,
        xwayland: &Xwayland,
    ) -> Option<Point<f64, Logical>> {
        let active = self.active.as_ref().filter(|active| active.surface == *surface)?;
        let position = active.corner + clamp(hint, active.bounds);
        active.is_on_top_at(position, scene, engine, xwayland).then_some(position)
    }

    pub(super) fn update(
        &mut self,
        pointer: &SeatPointer,
        focus: &KeyboardFocus,
        scene: &Scene,
        pointer_images: &mut PointerImages,
    ) {
        if !self.in_use {
            return;
        }
        let due = self.due_constraint(pointer, focus, scene);
        if let Some(before) = &self.active
            && due.as_ref().is_none_or(|due| due.surface != before.surface)
            && before.surface.is_alive()
        {
            with_pointer_constraint(&before.surface, pointer.handle(), |constraint| {
                if let Some(constraint) = constraint.filter(|constraint| constraint.is_active()) {
                    constraint.deactivate();
                }
            });
        }
        if let Some(due) = &due {
            with_pointer_constraint(&due.surface, pointer.handle(), |constraint| {
                if let Some(constraint) = constraint.filter(|constraint| !constraint.is_active()) {
                    constraint.activate();
                }
            });
        }
        let for_terminal = due.as_ref().and_then(|due| due.for_terminal(pointer.position()?, scene.outputs()));
        pointer_images.set_constraint(for_terminal);
        self.active = due;
    }

    /// Returns the constraint that should be active: that of the surface which has both the pointer and the keyboard.
    fn due_constraint(&self, pointer: &SeatPointer, focus: &KeyboardFocus, scene: &Scene) -> Option<ActiveConstraint> {
        let (surface, corner) = pointer.over().filter(|(surface, _)| surface.is_alive())?.clone();
        let has_keyboard = match scene.layers().focus() {
            Some(layer) => *layer == surface,
            None => pointer.over_window().is_some_and(|id| focus.is_on(id)),
        };
        if !has_keyboard || pointer.has_stale_focus() || self.escaped.as_ref() == Some(&surface) {
            return None;
        }
        let (locked, region) = with_pointer_constraint(&surface, pointer.handle(), |constraint| {
            constraint.map(|it| (matches!(*it, PointerConstraint::Locked(_)), it.region().cloned()))
        })?;
        let whole = Rectangle::from_size(with_renderer_surface_state(&surface, |state| state.surface_size())??);
        let bounds = match &region {
            Some(region) => bounds_within(region, whole)?,
            None => whole,
        };
        let position = pointer.position()?;
        let stays_locked = locked && self.active.as_ref().is_some_and(|active| active.surface == surface);
        let constraint = ActiveConstraint { surface, corner, locked, region, bounds };
        (stays_locked || constraint.allows(position)).then_some(constraint)
    }
}

/// Returns the bounding box of the part of a region that is within `whole`.
fn bounds_within(region: &RegionAttributes, whole: Rectangle<i32, Logical>) -> Option<Rectangle<i32, Logical>> {
    let added = region.rects.iter().filter(|(kind, _)| matches!(kind, RectangleKind::Add));
    added.filter_map(|(_, rect)| rect.intersection(whole)).reduce(Rectangle::merge)
}

/// Returns the nearest point whose pixel is in `area`.
pub(super) fn clamp(point: Point<f64, Logical>, area: Rectangle<i32, Logical>) -> Point<f64, Logical> {
    let along = |at: f64, start: i32, length: i32| {
        if at >= f64::from(start + length) { f64::from(start + length - 1) } else { at.max(start.into()) }
    };
    (along(point.x, area.loc.x, area.size.w), along(point.y, area.loc.y, area.size.h)).into()
}
