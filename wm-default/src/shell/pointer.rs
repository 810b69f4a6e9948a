//! The pointer on our own surfaces: what it is on, its shape, and its presses.

use wayland_client::globals::{BindError, GlobalList};
use wayland_client::protocol::wl_pointer::{ButtonState, Event, WlPointer};
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, delegate_noop};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::{Shape, WpCursorShapeDeviceV1};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;

use super::Shell;
use crate::desk::{Button, Input, Target};
use crate::geometry::{BOTTOM, LEFT, Point, RIGHT, TOP};
use crate::view::SheetId;

pub struct Pointer {
    cursor: WpCursorShapeDeviceV1,
    /// With the serial of its entry.
    on: Option<(SheetId, u32)>,
    at: Point,
    shape: Option<Shape>,
}

impl Pointer {
    pub fn new(globals: &GlobalList, queue: &QueueHandle<Shell>) -> Result<Self, BindError> {
        let seat: WlSeat = globals.bind(queue, 5..=5, ())?;
        let shapes: WpCursorShapeManagerV1 = globals.bind(queue, 1..=1, ())?;
        Ok(Self {
            cursor: shapes.get_pointer(&seat.get_pointer(queue, ()), queue, ()),
            on: None,
            at: (0, 0),
            shape: None,
        })
    }
}

fn shape_for(target: Option<&Target>) -> Shape {
    let Some(&Target::Edge(_, edges)) = target else { return Shape::Default };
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

impl Shell {
    fn target(&self) -> Option<Target> {
        self.surfaces.sheet(self.pointer.on?.0)?.target_at(self.pointer.at).cloned()
    }

    /// After the pointer has moved, or what is under it has.
    pub(super) fn follow_pointer(&mut self) {
        let target = self.target();
        let shape = shape_for(target.as_ref());
        if let Some((_, serial)) = self.pointer.on
            && self.pointer.shape.replace(shape) != Some(shape)
        {
            self.pointer.cursor.set_shape(serial, shape);
        }
        let target = target.filter(Target::lights_up);
        if target != self.desk.hover {
            self.desk.set_hover(target);
            self.manager.request_manage();
        }
    }
}

impl Dispatch<WlPointer, ()> for Shell {
    fn event(shell: &mut Self, _: &WlPointer, event: Event, _: &(), _: &Connection, _: &QueueHandle<Self>) {
        let pointer = &mut shell.pointer;
        match event {
            Event::Enter { serial, surface, surface_x, surface_y } => {
                pointer.on = surface.data().map(|&id| (id, serial));
                (pointer.at, pointer.shape) = ((surface_x as i32, surface_y as i32), None);
            }
            Event::Leave { .. } => pointer.on = None,
            Event::Motion { surface_x, surface_y, .. } => pointer.at = (surface_x as i32, surface_y as i32),
            Event::Button { button, time, state: WEnum::Value(ButtonState::Pressed), .. } => {
                let button = match button {
                    0x110 => Button::Left,
                    0x111 => Button::Right,
                    0x112 => Button::Middle,
                    _ => return,
                };
                let press = shell.target().map(|target| Input::Press { target, button, milliseconds: time });
                shell.inputs.extend(press);
            }
            _ => return,
        }
        shell.follow_pointer();
    }
}

delegate_noop!(Shell: ignore WlSeat);
delegate_noop!(Shell: WpCursorShapeManagerV1);
delegate_noop!(Shell: WpCursorShapeDeviceV1);
