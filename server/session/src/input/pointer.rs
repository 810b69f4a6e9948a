//! Motion, buttons, and the drags with which the WM moves and resizes windows.

use smithay::backend::input::ButtonState;
use smithay::input::pointer::{ButtonEvent, CursorIcon, MotionEvent, RelativeMotionEvent};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Clock, Logical, Monotonic, Physical, Point, Rectangle, SERIAL_COUNTER};
use wayray_protocol::desk::{Motion, Relative};

use super::constraints::clamp;
use super::scroll::Scrolling;
use crate::engine::{self, Edges, SeatEvent, Trigger, WindowDrag, WindowId};
use crate::session::Session;

pub const BTN_LEFT: u32 = 0x110;

#[derive(Default)]
pub struct Pointing {
    /// `None` until the terminal says.
    pub(super) position: Option<Point<f64, Logical>>,
    /// Where the terminal last had it, which is elsewhere if a program holds it.
    reported: Option<Point<f64, Logical>>,
    pub(super) over: Option<(WlSurface, Point<f64, Logical>)>,
    pub(super) over_window: Option<WindowId>,
    /// With the WM's binding, if it took the press.
    down: Vec<(u32, Option<u32>)>,
    pressed_at: Point<f64, Logical>,
    dragging: bool,
    /// The drag lasts until the WM ends it, whatever the buttons do.
    operating: bool,
    pub(super) scrolling: Scrolling,
}

fn rounded(point: Point<f64, Logical>) -> engine::Point {
    engine::Point { x: point.x.round() as i32, y: point.y.round() as i32 }
}

impl Session {
    /// The point of the desktop at a monitor's pixel.
    pub(super) fn locate(&self, monitor: u32, x: f32, y: f32) -> Option<Point<f64, Logical>> {
        let screen = self.outputs.screens.get(monitor as usize)?;
        Some(screen.area.loc.to_f64() + Point::<f64, Physical>::from((x.into(), y.into())).to_logical(screen.scale()))
    }

    pub(super) fn move_pointer(&mut self, Motion { monitor, x, y }: Motion) {
        let Some(wanted) = self.locate(monitor, x, y) else { return };
        let last = self.input.pointing.reported.replace(wanted);
        self.shift_pointer(wanted, wanted - last.unwrap_or(wanted));
    }

    pub(super) fn nudge_pointer(&mut self, Relative { x, y }: Relative) {
        let (from, delta) = (self.input.pointing.position.unwrap_or_default(), Point::from((x.into(), y.into())));
        let screen_at =
            |point: Point<f64, _>| self.outputs.showing(Rectangle::new(point.to_i32_floor(), (1, 1).into()));
        let screen = &self.outputs.screens[screen_at(from + delta).or_else(|| screen_at(from)).unwrap_or(0)];
        self.input.pointing.reported = None;
        self.shift_pointer(clamp(from + delta, screen.area), delta);
    }

    fn shift_pointer(&mut self, wanted: Point<f64, Logical>, delta: Point<f64, Logical>) {
        self.tend_constraints();
        let pointer = self.input.pointer.clone();
        if delta != Point::default() {
            let utime = Clock::<Monotonic>::new().now().as_micros();
            let event = RelativeMotionEvent { delta, delta_unaccel: delta, utime };
            pointer.relative_motion(self, self.input.pointing.over.clone(), &event);
        }
        if self.input.constraints.is_locked() {
            pointer.frame(self);
        } else {
            self.place_pointer(self.confine(self.input.pointing.position.unwrap_or(wanted), wanted));
        }
    }

    pub(super) fn place_pointer(&mut self, position: Point<f64, Logical>) {
        self.input.pointing.position = Some(position);
        self.send_motion(true);
        if self.input.pointing.down.is_empty() && !self.input.pointing.operating {
            self.engine.handle_pointer_motion(rounded(position), self.input.pointing.over_window);
        }
        self.report_drag();
        if self.pointer_images.drag_icon().is_some() {
            self.outputs.mark_dirty();
        }
    }

    /// Follows a change of what is under a pointer that has not moved.
    pub fn refocus_pointer(&mut self) {
        self.lift_fingers_off_dead_surfaces();
        if self.input.pointing.down.is_empty() && !self.input.pointing.operating {
            self.send_motion(false);
            if let Pointing { position: Some(position), over_window, .. } = self.input.pointing {
                self.engine.handle_scene_change(rounded(position), over_window);
            }
        }
    }

    pub(super) fn send_motion(&mut self, moved: bool) {
        let Some(location) = self.input.pointing.position else { return };
        let hit = if self.input.pointing.dragging { None } else { self.hit(location) };
        self.input.pointing.over_window = hit.as_ref().and_then(|hit| hit.window);
        let over = hit.and_then(|hit| hit.surface);
        if moved || over != self.input.pointing.over {
            self.input.pointing.over.clone_from(&over);
            let (pointer, time) = (self.input.pointer.clone(), self.timestamp());
            let event = MotionEvent { location, serial: SERIAL_COUNTER.next_serial(), time };
            let entered = over.clone().filter(|(surface, _)| pointer.current_focus().as_ref() != Some(surface));
            pointer.motion(self, over.clone(), &event);
            // The grab of a menu that has closed ends at the next motion, and swallows it.
            if pointer.current_location() != location {
                pointer.motion(self, over, &event);
            }
            // Xwayland adds the relative motion that brought the pointer to where it entered, unless a motion follows.
            if entered.as_ref().is_some_and(|(surface, _)| self.x11.owns(surface)) {
                pointer.motion(self, entered, &event);
            }
            pointer.frame(self);
        }
    }

    pub(super) fn press_button(&mut self, button: u32) {
        if self.input.pointing.down.iter().any(|&(down, _)| down == button) {
            return;
        }
        self.input.constraints.escaped = None;
        // A finger may have borrowed smithay's idea of the place.
        self.input.pointing.position.into_iter().for_each(|position| self.input.pointer.set_location(position));
        let first = self.input.pointing.down.is_empty() && !self.input.pointing.operating;
        let position = self.input.pointer.current_location();
        let mut binding = None;
        if first {
            self.input.pointing.pressed_at = position;
            binding = self.fire_binding(Trigger::Button(button));
        }
        self.input.pointing.down.push((button, binding));
        if binding.is_some() {
            return;
        }
        if first {
            if !self.input.pointing.over.as_ref().is_some_and(|(surface, _)| self.x11.owns(surface)) {
                self.dismiss_x11_menus();
            }
            self.report_press();
        }
        self.send_button(button, ButtonState::Pressed);
        // The press may have dismissed a menu, or been on a layer surface.
        self.restore_focus();
        self.windows.mark_scene_changed();
    }

    /// Lets what is at the pointer take the focus.
    pub(super) fn report_press(&mut self) {
        if !self.click_layers()
            && let Some(hit) = self.hit(self.input.pointer.current_location())
        {
            self.report_pointer();
            self.engine.handle_seat_event(self.wm_surfaces.click(&hit));
        }
    }

    pub(super) fn release_button(&mut self, button: u32) {
        let released = self.input.pointing.down.extract_if(.., |(down, _)| *down == button).next();
        match released {
            None => return,
            Some((_, Some(binding))) => self.engine.handle_seat_event(SeatEvent::BindingReleased(binding)),
            Some((_, None)) => self.send_button(button, ButtonState::Released),
        }
        if self.input.pointing.down.is_empty() && self.input.pointing.dragging {
            self.input.pointing.dragging = self.input.pointing.operating;
            self.engine.handle_seat_event(SeatEvent::DragEnd);
            self.pointer_images.impose_cursor(None);
        }
        // While a button was down, the surface that it went down on kept the pointer.
        if self.input.pointing.down.is_empty() {
            self.send_motion(self.input.pointer.current_focus() != self.input.pointing.over.clone().map(|over| over.0));
        }
    }

    pub(super) fn release_buttons(&mut self) {
        while let Some(&(button, _)) = self.input.pointing.down.last() {
            self.release_button(button);
        }
    }

    pub(super) fn send_button(&mut self, button: u32, state: ButtonState) {
        let (pointer, time) = (self.input.pointer.clone(), self.timestamp());
        pointer.button(self, &ButtonEvent { serial: SERIAL_COUNTER.next_serial(), time, button, state });
        pointer.frame(self);
    }

    pub(super) fn report_pointer(&mut self) {
        let position = self.input.pointer.current_location();
        // river's WMs take this for hovering, which a pointer that has never moved is not.
        let counts = self.input.pointing.position.is_some() || !self.engine.dialect().hovers_without_motion;
        let over = self.hit(position).and_then(|hit| hit.window).filter(|_| counts);
        self.engine.handle_seat_event(SeatEvent::Pointer(rounded(position), over));
    }

    pub fn start_drag(&mut self, drag: WindowDrag) {
        if self.find_press() {
            self.seize_pointer();
            self.pointer_images.impose_cursor(Some(drag_cursor(drag.edges)));
        } else {
            self.engine.handle_seat_event(SeatEvent::DragEnd);
        }
    }

    /// With no button down, as after a key, it follows the pointer until the next click.
    pub fn start_operation(&mut self, follows_press: bool) {
        if !self.find_press() {
            if follows_press {
                return self.engine.handle_seat_event(SeatEvent::DragEnd);
            }
            self.input.pointing.pressed_at = self.input.pointer.current_location();
        }
        self.input.pointing.operating = true;
        self.seize_pointer();
    }

    pub fn end_operation(&mut self) {
        (self.input.pointing.operating, self.input.pointing.dragging) = (false, false);
        self.refocus_pointer();
    }

    /// True if a button is down, or a finger that can stand for one.
    fn find_press(&mut self) -> bool {
        if self.input.pointing.down.is_empty() {
            let Some([landed_at, position]) = self.take_finger() else { return false };
            let pointing = &mut self.input.pointing;
            (pointing.pressed_at, pointing.position, pointing.down) =
                (landed_at, Some(position), vec![(BTN_LEFT, None)]);
        }
        true
    }

    fn seize_pointer(&mut self) {
        self.input.pointing.dragging = true;
        self.close_menu();
        self.input.pointer.clone().unset_grab(self, SERIAL_COUNTER.next_serial(), self.timestamp());
        self.send_motion(true);
        self.report_drag();
    }

    fn report_drag(&mut self) {
        if let Pointing { dragging: true, position: Some(position), pressed_at, .. } = self.input.pointing {
            self.engine.handle_seat_event(SeatEvent::DragMotion(rounded(position - pressed_at)));
        }
    }
}

fn drag_cursor(edges: Edges) -> CursorIcon {
    match [Edges::TOP, Edges::BOTTOM, Edges::LEFT, Edges::RIGHT].map(|edge| edges.has(edge)) {
        [true, _, true, _] | [_, true, _, true] => CursorIcon::NwseResize,
        [true, _, _, true] | [_, true, true, _] => CursorIcon::NeswResize,
        [true, ..] | [_, true, ..] => CursorIcon::NsResize,
        [_, _, true, _] | [.., true] => CursorIcon::EwResize,
        _ => CursorIcon::Grabbing,
    }
}
