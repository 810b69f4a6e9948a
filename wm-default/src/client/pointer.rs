//! The pointer on our own surfaces: what it is on, its shape, and its presses.

use wayland_client::globals::{BindError, GlobalList};
use wayland_client::protocol::wl_pointer::{ButtonState, Event, WlPointer};
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, delegate_noop};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::{Shape, WpCursorShapeDeviceV1};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;

use super::WmClient;
use super::surfaces::SurfaceSet;
use crate::geometry::{BOTTOM, LEFT, LogicalPoint, RIGHT, TOP};
use crate::policy::{HitTarget, MouseButton, PolicyEvent};
use crate::view::SurfaceKey;

// These are the evdev codes of the pointer's buttons.
const BTN_LEFT: u32 = 0x110;
const BTN_RIGHT: u32 = 0x111;
const BTN_MIDDLE: u32 = 0x112;

/// The state of `wl_pointer`, which reports only on the WM's own surfaces.
pub struct SurfacePointer {
    cursor: WpCursorShapeDeviceV1,
    /// The surface that the pointer is on, and the serial of its `enter` event.
    focus: Option<(SurfaceKey, u32)>,
    /// The position of the pointer, relative to that surface.
    position: LogicalPoint,
    /// The shape that has been set since the pointer entered that surface.
    shape: Option<Shape>,
}

impl SurfacePointer {
    pub fn new(globals: &GlobalList, queue: &QueueHandle<WmClient>) -> Result<Self, BindError> {
        let seat: WlSeat = globals.bind(queue, 5..=5, ())?;
        let shapes: WpCursorShapeManagerV1 = globals.bind(queue, 1..=1, ())?;
        let cursor = shapes.get_pointer(&seat.get_pointer(queue, ()), queue, ());
        Ok(Self { cursor, focus: None, position: (0, 0), shape: None })
    }

    /// Returns the target that the pointer is on.
    fn target(&self, surfaces: &SurfaceSet) -> Option<HitTarget> {
        let (key, _) = self.focus?;
        surfaces.spec(key)?.target_at(self.position).cloned()
    }

    /// Sets the cursor's shape, if the pointer is on one of our surfaces and has another.
    fn set_shape(&mut self, shape: Shape) {
        if let Some((_, serial)) = self.focus
            && self.shape != Some(shape)
        {
            self.shape = Some(shape);
            self.cursor.set_shape(serial, shape);
        }
    }
}

/// Returns the shape of the cursor over a target, which is a pair of arrows over a resize handle.
fn shape_for(target: Option<&HitTarget>) -> Shape {
    let Some(&HitTarget::Edge(_, edges)) = target else { return Shape::Default };
    match (edges & (TOP | BOTTOM), edges & (LEFT | RIGHT)) {
        (TOP, LEFT) => Shape::NwResize,
        (TOP, RIGHT) => Shape::NeResize,
        (BOTTOM, LEFT) => Shape::SwResize,
        (BOTTOM, RIGHT) => Shape::SeResize,
        (TOP, _) => Shape::NResize,
        (BOTTOM, _) => Shape::SResize,
        (_, LEFT) => Shape::WResize,
        _ => Shape::EResize,
    }
}

impl WmClient {
    /// Updates the cursor's shape and the hovered target. Call it after the pointer has moved, or what is under it has.
    pub(super) fn update_hover(&mut self) {
        let target = self.pointer.target(&self.surfaces);
        self.pointer.set_shape(shape_for(target.as_ref()));
        let target = target.filter(HitTarget::has_hover_effect);
        if target.as_ref() != self.wm.hover() {
            self.wm.set_hover(target);
            self.manager.request_manage();
        }
    }
}

impl Dispatch<WlPointer, ()> for WmClient {
    fn event(client: &mut Self, _: &WlPointer, event: Event, _: &(), _: &Connection, _: &QueueHandle<Self>) {
        let pointer = &mut client.pointer;
        match event {
            Event::Enter { serial, surface, surface_x, surface_y } => {
                pointer.focus = surface.data().map(|&key| (key, serial));
                pointer.position = (surface_x as i32, surface_y as i32);
                pointer.shape = None;
            }
            Event::Leave { .. } => pointer.focus = None,
            Event::Motion { surface_x, surface_y, .. } => pointer.position = (surface_x as i32, surface_y as i32),
            Event::Button { button, time, state: WEnum::Value(ButtonState::Pressed), .. } => {
                let button = match button {
                    BTN_LEFT => MouseButton::Left,
                    BTN_RIGHT => MouseButton::Right,
                    BTN_MIDDLE => MouseButton::Middle,
                    _ => return,
                };
                if let Some(target) = pointer.target(&client.surfaces) {
                    client.pending_events.push(PolicyEvent::Press { target, button, milliseconds: time });
                }
            }
            _ => return,
        }
        client.update_hover();
    }
}

delegate_noop!(WmClient: ignore WlSeat);
delegate_noop!(WmClient: WpCursorShapeManagerV1);
delegate_noop!(WmClient: WpCursorShapeDeviceV1);
