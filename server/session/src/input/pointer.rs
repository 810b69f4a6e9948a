//! Where the pointer is, the buttons that are down, and the drags with which the WM moves and resizes windows.

use smithay::input::pointer::{CursorIcon, PointerHandle};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point};
use wayray_protocol::seat::{Motion, Relative};

use super::Finger;
use super::constraints::clamp;
use crate::engine::{self, Edges, Engine, SeatEvent, WindowId};
use crate::scene::{Scene, SurfaceAt, VirtualOutputs};
use crate::session::Session;
use crate::x11::Xwayland;

pub const BTN_LEFT: u32 = 0x110;

/// The recipient of a button's press, which also gets its release.
#[derive(Clone, Copy)]
pub enum ButtonRecipient {
    Application,
    Binding(u32),
}

/// A motion of the pointer, before any constraint is applied.
pub struct PointerMove {
    pub to: Point<f64, Logical>,
    pub delta: Point<f64, Logical>,
}

pub struct SeatPointer {
    handle: PointerHandle<Session>,
    /// The pointer's place on the desktop, or `None` until the terminal has moved it.
    position: Option<Point<f64, Logical>>,
    /// The place at which the terminal last had the pointer, which is elsewhere if a program constrains it.
    terminal_position: Option<Point<f64, Logical>>,
    over: Option<SurfaceAt>,
    over_window: Option<WindowId>,
    /// The buttons that are down, in the order of their presses.
    down: Vec<(u32, ButtonRecipient)>,
    /// The place from which a drag is counted.
    pressed_at: Point<f64, Logical>,
    /// The WM has the pointer, and no application does.
    dragging: bool,
    /// The drag is a pointer operation, which lasts until the WM ends it, whatever the buttons do.
    operating: bool,
}

fn rounded(point: Point<f64, Logical>) -> engine::Point {
    engine::Point { x: point.x.round() as i32, y: point.y.round() as i32 }
}

// These methods keep track of where the pointer is.
impl SeatPointer {
    pub(super) fn new(handle: PointerHandle<Session>) -> Self {
        Self {
            handle,
            position: None,
            terminal_position: None,
            over: None,
            over_window: None,
            down: Vec::new(),
            pressed_at: Point::default(),
            dragging: false,
            operating: false,
        }
    }

    pub fn handle(&self) -> &PointerHandle<Session> {
        &self.handle
    }

    /// Returns the pointer's place on the desktop, or `None` until the terminal has moved it.
    pub fn position(&self) -> Option<Point<f64, Logical>> {
        self.position
    }

    /// Returns the place that smithay has for the pointer. It is where the user last acted, so it may be a finger's.
    pub fn location(&self) -> Point<f64, Logical> {
        self.handle.current_location()
    }

    /// Returns the surface under the pointer, as of the last [`Self::update_over`].
    pub fn over(&self) -> Option<&SurfaceAt> {
        self.over.as_ref()
    }

    pub(super) fn over_window(&self) -> Option<WindowId> {
        self.over_window
    }

    pub fn set_position(&mut self, position: Point<f64, Logical>) {
        self.position = Some(position);
    }

    /// Moves the pointer with no event to anyone.
    pub fn warp(&mut self, position: Point<f64, Logical>) {
        self.position = Some(position);
        self.handle.set_location(position);
    }

    /// Gives smithay the pointer's own place again, since a finger may have borrowed that.
    pub fn restore_location(&self) {
        if let Some(position) = self.position {
            self.handle.set_location(position);
        }
    }

    /// Returns the move for the terminal's absolute motion, unless that names a monitor that has gone.
    pub fn absolute_move(&mut self, Motion { monitor, x, y }: Motion, outputs: &VirtualOutputs) -> Option<PointerMove> {
        let to = outputs.locate(monitor, x, y)?;
        let from = self.terminal_position.replace(to).unwrap_or(to);
        Some(PointerMove { to, delta: to - from })
    }

    /// Returns the move for the terminal's relative motion, which stops at the edge of the outputs.
    pub fn relative_move(&mut self, Relative { x, y }: Relative, outputs: &VirtualOutputs) -> PointerMove {
        let from = self.position.unwrap_or_default();
        let delta = Point::from((x.into(), y.into()));
        let output_at = |point: Point<f64, _>| outputs.index_at(point.to_i32_floor());
        let output = &outputs[output_at(from + delta).or_else(|| output_at(from)).unwrap_or(0)];
        self.terminal_position = None;
        PointerMove { to: clamp(from + delta, output.area()), delta }
    }

    /// Finds what is at `position`, which is nothing during a drag. Returns whether the surface or its corner has
    /// changed.
    pub fn update_over(
        &mut self,
        position: Point<f64, Logical>,
        scene: &Scene,
        engine: &Engine,
        xwayland: &Xwayland,
    ) -> bool {
        let hit = if self.dragging { None } else { scene.hit(position, engine, xwayland) };
        self.over_window = hit.as_ref().and_then(|hit| hit.window);
        let over = hit.and_then(|hit| hit.surface);
        let changed = over != self.over;
        self.over = over;
        changed
    }

    /// Returns whether smithay's pointer focus is on another surface than the one under the pointer.
    pub fn has_stale_focus(&self) -> bool {
        self.handle.current_focus().as_ref() != self.over.as_ref().map(|(surface, _)| surface)
    }
}

// These methods keep track of buttons and drags.
impl SeatPointer {
    pub fn is_down(&self, button: u32) -> bool {
        self.down.iter().any(|&(down, _)| down == button)
    }

    /// Returns the button that went down last, of those that are down.
    pub fn last_down(&self) -> Option<u32> {
        self.down.last().map(|&(button, _)| button)
    }

    /// Returns whether no button is down and no pointer operation runs.
    pub fn is_free(&self) -> bool {
        self.down.is_empty() && !self.operating
    }

    /// Returns the surface on which a button is down.
    pub fn pressed_surface(&self) -> Option<WlSurface> {
        Some(self.handle.grab_start_data()?.focus?.0)
    }

    /// Makes the present place the one from which a drag is counted.
    pub fn set_drag_origin(&mut self) {
        self.pressed_at = self.location();
    }

    pub fn press(&mut self, button: u32, recipient: ButtonRecipient) {
        self.down.push((button, recipient));
    }

    /// Notes a button as up, and returns who got its press. Returns `None` if it was not down.
    pub fn release(&mut self, button: u32) -> Option<ButtonRecipient> {
        let index = self.down.iter().position(|&(down, _)| down == button)?;
        Some(self.down.remove(index).1)
    }

    /// Lets a finger stand for the left button, which went down where the finger landed.
    pub fn adopt_finger(&mut self, finger: &Finger) {
        self.pressed_at = finger.landed_at;
        self.position = Some(finger.position);
        self.down = vec![(BTN_LEFT, ButtonRecipient::Application)];
    }

    pub fn start_drag(&mut self) {
        self.dragging = true;
    }

    /// Ends the drag if the last button is up, unless it is an operation. Returns whether the WM is due a `DragEnd`.
    pub fn finish_drag(&mut self) -> bool {
        let is_released = self.down.is_empty() && self.dragging;
        if is_released {
            self.dragging = self.operating;
        }
        is_released
    }

    pub fn start_operation(&mut self) {
        self.operating = true;
    }

    pub fn end_operation(&mut self) {
        self.operating = false;
        self.dragging = false;
    }
}

// These methods report to the WM.
impl SeatPointer {
    /// Tells the WM that one of its bindings has been pressed, and where the pointer is meanwhile.
    pub fn report_binding(&self, binding: u32, scene: &Scene, engine: &mut Engine, xwayland: &Xwayland) {
        self.report_location(scene.hit(self.location(), engine, xwayland).and_then(|hit| hit.window), engine);
        engine.handle_seat_event(SeatEvent::BindingPressed(binding));
    }

    /// Lets what has been pressed take the focus. The WM is told, unless that is a layer surface.
    pub fn report_click(&self, scene: &mut Scene, engine: &mut Engine, xwayland: &Xwayland) {
        let hit = scene.hit(self.location(), engine, xwayland);
        let pressed = hit.as_ref().and_then(|hit| hit.surface.as_ref()).map(|(surface, _)| surface);
        if !scene.click_layers(pressed)
            && let Some(hit) = hit
        {
            self.report_location(hit.window, engine);
            engine.handle_seat_event(hit.click_event());
        }
    }

    /// Tells the WM where the pointer is, and the window that it is `over`.
    fn report_location(&self, over: Option<WindowId>, engine: &mut Engine) {
        // A WM that takes this for hovering must not get it from a pointer that has never moved.
        let counts = self.position.is_some() || !engine.dialect().hovers_without_motion;
        engine.handle_seat_event(SeatEvent::Pointer(rounded(self.location()), over.filter(|_| counts)));
    }

    /// Tells the WM of a motion: as hovering if the pointer is free, or as part of a drag.
    pub fn report_motion(&self, engine: &mut Engine) {
        if self.is_free()
            && let Some(position) = self.position
        {
            engine.handle_pointer_motion(rounded(position), self.over_window);
        }
        self.report_drag(engine);
    }

    /// Tells the WM what has come under a pointer that has not moved.
    pub fn report_scene_change(&self, engine: &mut Engine) {
        if let Some(position) = self.position {
            engine.handle_scene_change(rounded(position), self.over_window);
        }
    }

    /// Tells the WM how far a drag has gone, if there is one.
    pub fn report_drag(&self, engine: &mut Engine) {
        if self.dragging
            && let Some(position) = self.position
        {
            engine.handle_seat_event(SeatEvent::DragMotion(rounded(position - self.pressed_at)));
        }
    }
}

/// Returns the cursor for a drag of these edges. With none, the drag is a move.
pub fn drag_cursor(edges: Edges) -> CursorIcon {
    let (top, bottom) = (edges.has(Edges::TOP), edges.has(Edges::BOTTOM));
    let (left, right) = (edges.has(Edges::LEFT), edges.has(Edges::RIGHT));
    if (top && left) || (bottom && right) {
        CursorIcon::NwseResize
    } else if (top && right) || (bottom && left) {
        CursorIcon::NeswResize
    } else if top || bottom {
        CursorIcon::NsResize
    } else if left || right {
        CursorIcon::EwResize
    } else {
        CursorIcon::Grabbing
    }
}
