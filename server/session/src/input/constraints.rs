//! A program's lock on the pointer, or its fence around it. It holds only while the program has the keyboard.

use smithay::backend::renderer::utils::with_renderer_surface_state;
use smithay::input::pointer::PointerHandle;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource};
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::compositor::{RectangleKind, RegionAttributes};
use smithay::wayland::pointer_constraints::{
    PointerConstraint, PointerConstraintsHandler, PointerConstraintsState, with_pointer_constraint,
};
use smithay::wayland::relative_pointer::RelativePointerManagerState;
use wayray_protocol::desk::Hold;

use crate::session::Session;

#[derive(Default)]
pub struct Constraints {
    /// Until some program asks for one, no turn looks for any.
    in_use: bool,
    active: Option<Active>,
    /// The user has left its constraint, which waits for a click.
    pub(super) escaped: Option<WlSurface>,
}

struct Active {
    surface: WlSurface,
    corner: Point<f64, Logical>,
    locked: bool,
    region: Option<RegionAttributes>,
    /// Of the region, within the surface.
    bounds: Rectangle<i32, Logical>,
}

impl Active {
    fn allows(&self, point: Point<f64, Logical>) -> bool {
        let within = (point - self.corner).to_i32_floor();
        self.bounds.contains(within) && self.region.as_ref().is_none_or(|region| region.contains(within))
    }
}

impl Constraints {
    pub fn advertise(display: &DisplayHandle) {
        PointerConstraintsState::new::<Session>(display);
        RelativePointerManagerState::new::<Session>(display);
    }

    pub fn is_locked(&self) -> bool {
        self.active.as_ref().is_some_and(|active| active.locked)
    }
}

impl Session {
    /// Starts and ends constraints as the focus and the programs' wishes change, and tells the terminal.
    pub fn tend_constraints(&mut self) {
        if !self.input.constraints.in_use {
            return;
        }
        let (pointer, before) = (self.input.pointer.clone(), self.input.constraints.active.take());
        let now = self.due_constraint(before.as_ref().map(|before| &before.surface));
        let ended = before.filter(|before| now.as_ref().is_none_or(|now| now.surface != before.surface));
        if let Some(ended) = ended.filter(|ended| ended.surface.is_alive()) {
            with_pointer_constraint(&ended.surface, &pointer, |constraint| {
                constraint.filter(|constraint| constraint.is_active()).map(|constraint| constraint.deactivate())
            });
        }
        if let Some(now) = &now {
            with_pointer_constraint(&now.surface, &pointer, |constraint| {
                constraint.filter(|constraint| !constraint.is_active()).map(|constraint| constraint.activate())
            });
        }
        let hold = now.as_ref().and_then(|active| self.hold_for(active));
        self.pointer_images.set_hold(hold);
        self.input.constraints.active = now;
    }

    pub(super) fn escape_constraint(&mut self) {
        if let Some(active) = &self.input.constraints.active {
            self.input.constraints.escaped = Some(active.surface.clone());
            self.tend_constraints();
        }
    }

    /// How far a pointer that is not locked gets towards `wanted`.
    pub(super) fn confine(&self, from: Point<f64, Logical>, wanted: Point<f64, Logical>) -> Point<f64, Logical> {
        let Some(active) = &self.input.constraints.active else { return wanted };
        let near = active.corner + clamp(wanted - active.corner, active.bounds);
        let is_on_surface = |point| self.hit(point).and_then(|hit| hit.surface).is_some_and(|s| s.0 == active.surface);
        // At an edge it slides along.
        let mut tries = [near, (near.x, from.y).into(), (from.x, near.y).into()].into_iter();
        tries.find(|&point| active.allows(point) && is_on_surface(point)).unwrap_or(from)
    }

    fn due_constraint(&self, holding: Option<&WlSurface>) -> Option<Active> {
        let (surface, corner) = self.input.pointing.over.clone().filter(|(surface, _)| surface.is_alive())?;
        let has_keys = match (self.layers.focus(), self.input.pointing.over_window) {
            (Some(layer), _) => *layer == surface,
            (None, window) => window.is_some_and(|id| self.has_focus(id)),
        };
        let has_pointer = self.input.pointer.current_focus().as_ref() == Some(&surface);
        if !has_keys || !has_pointer || self.input.constraints.escaped.as_ref() == Some(&surface) {
            return None;
        }
        let (locked, region) = with_pointer_constraint(&surface, &self.input.pointer, |constraint| {
            constraint.map(|it| (matches!(*it, PointerConstraint::Locked(_)), it.region().cloned()))
        })?;
        let whole = Rectangle::from_size(with_renderer_surface_state(&surface, |state| state.surface_size())??);
        let bounds = region.as_ref().map_or(Some(whole), |region| bounds_within(region, whole))?;
        let (goes_on, position) = (locked && holding == Some(&surface), self.input.pointing.position?);
        Some(Active { surface, corner, locked, region, bounds }).filter(|active| goes_on || active.allows(position))
    }

    fn hold_for(&self, active: &Active) -> Option<Hold> {
        let dot = Rectangle::new(self.input.pointing.position?.to_i32_floor(), (1, 1).into());
        let fence = Rectangle::new(active.bounds.loc + active.corner.to_i32_round(), active.bounds.size);
        let place = self.outputs.showing(dot)?;
        let screen = &self.outputs.screens[place];
        let pixels = screen.pixels_of(if active.locked { dot } else { fence }.intersection(screen.area)?);
        let [x, y, width, height] = [pixels.loc.x, pixels.loc.y, pixels.size.w.max(1), pixels.size.h.max(1)];
        let [x, y, width, height] = [x, y, width, height].map(|number| number as u32);
        Some(Hold { locked: active.locked, monitor: place as u32, x, y, width, height })
    }
}

fn bounds_within(region: &RegionAttributes, whole: Rectangle<i32, Logical>) -> Option<Rectangle<i32, Logical>> {
    let added = region.rects.iter().filter(|(kind, _)| matches!(kind, RectangleKind::Add));
    added.filter_map(|(_, rect)| rect.intersection(whole)).reduce(Rectangle::merge)
}

/// To the nearest point whose pixel is in `area`.
pub(super) fn clamp(point: Point<f64, Logical>, area: Rectangle<i32, Logical>) -> Point<f64, Logical> {
    let along = |at: f64, start: i32, length: i32| {
        if at >= f64::from(start + length) { f64::from(start + length - 1) } else { at.max(start.into()) }
    };
    (along(point.x, area.loc.x, area.size.w), along(point.y, area.loc.y, area.size.h)).into()
}

impl PointerConstraintsHandler for Session {
    fn new_constraint(&mut self, _: &WlSurface, _: &PointerHandle<Self>) {
        self.input.constraints.in_use = true;
        self.tend_constraints();
    }

    /// The program draws a pointer of its own, and ours comes back where that is.
    fn cursor_position_hint(&mut self, surface: &WlSurface, pointer: &PointerHandle<Self>, hint: Point<f64, Logical>) {
        if let Some(active) = self.input.constraints.active.as_ref().filter(|active| active.surface == *surface) {
            let position = active.corner + clamp(hint, active.bounds);
            if self.hit(position).and_then(|hit| hit.surface).is_some_and(|(under, _)| under == *surface) {
                self.input.pointing.position = Some(position);
                pointer.set_location(position);
            }
        }
    }
}

smithay::delegate_pointer_constraints!(Session);
smithay::delegate_relative_pointer!(Session);
