//! Carries the compositor's events to the desk.

use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, event_created_child};

use crate::bindings::BINDINGS;
use crate::desk::WindowId;
use crate::geometry::Area;
use crate::manager::Manager;
use crate::protocol::wayray_wm_manager_v1::{self as global, WayrayWmManagerV1};
use crate::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use crate::protocol::wayray_wm_window_v1::{self as window, State, WayrayWmWindowV1};

fn id_of(window: &WayrayWmWindowV1) -> WindowId {
    window.id().protocol_id()
}

impl Dispatch<WayrayWmManagerV1, ()> for Manager {
    fn event(
        wm: &mut Self,
        _: &WayrayWmManagerV1,
        event: global::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match event {
            global::Event::WindowNew { window } => {
                wm.desk.add(id_of(&window));
                wm.windows.insert(id_of(&window), window);
            }
            global::Event::WindowClosed { window } => {
                wm.desk.remove(id_of(&window));
                wm.windows.remove(&id_of(&window));
                window.destroy();
            }
            global::Event::OutputGeometry { output, x, y, width, height, .. } => {
                wm.desk.set_screen(output as usize, Area::new(x, y, width, height));
            }
            global::Event::OutputRemoved { output } => wm.desk.remove_screen(output as usize),
            global::Event::ManageStart => wm.manage(),
            global::Event::RenderStart => wm.render(),
            global::Event::Replaced => wm.replaced = true,
            _ => {}
        }
    }

    event_created_child!(Manager, WayrayWmManagerV1, [global::EVT_WINDOW_NEW_OPCODE => (WayrayWmWindowV1, ())]);
}

impl Dispatch<WayrayWmWindowV1, ()> for Manager {
    fn event(
        wm: &mut Self,
        proxy: &WayrayWmWindowV1,
        event: window::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let (id, desk) = (id_of(proxy), &mut wm.desk);
        let Some(window) = desk.window(id) else { return };
        match event {
            window::Event::Parent { parent } => window.parent = parent.as_ref().map(id_of),
            window::Event::SizeHints { min_width, min_height, max_width, max_height } => {
                (window.min_size, window.max_size) = ((min_width, min_height), (max_width, max_height));
            }
            window::Event::Dimensions { width, height } => window.size = Some((width, height)),
            window::Event::Placed { x, y, state } => {
                let state = State::from_bits_truncate(state.into());
                // Nothing here hides windows, so one left hidden would be lost.
                proxy.show();
                desk.adopt(id, (x, y), state.contains(State::Maximized), state.contains(State::Fullscreen));
            }
            window::Event::FullscreenRequest { output } => desk.set_fullscreen(id, true, output.try_into().ok()),
            window::Event::LeaveFullscreenRequest => desk.set_fullscreen(id, false, None),
            window::Event::MaximizeRequest { maximized } => desk.set_maximized(id, maximized != 0),
            window::Event::MoveRequest => desk.start_drag(id, 0),
            window::Event::ResizeRequest { edges } => desk.start_drag(id, edges.into()),
            _ => {}
        }
    }
}

impl Dispatch<WayrayWmSeatV1, ()> for Manager {
    fn event(wm: &mut Self, _: &WayrayWmSeatV1, event: seat::Event, _: &(), _: &Connection, _: &QueueHandle<Self>) {
        match event {
            seat::Event::Pointer { x, y, window } => {
                wm.desk.set_pointer((x, y));
                wm.pointed_at = window.as_ref().map(id_of);
            }
            seat::Event::BindingPressed { binding } => {
                BINDINGS.get(binding as usize).into_iter().for_each(|&(_, _, action)| wm.act(action));
            }
            seat::Event::WindowClicked { window } => wm.desk.activate(id_of(&window)),
            seat::Event::Focus { window } => wm.desk.adopt_focus(window.as_ref().map(id_of)),
            seat::Event::DragMotion { dx, dy } => wm.desk.drag_by((dx, dy)),
            seat::Event::DragEnd => wm.desk.end_drag(),
            _ => {}
        }
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for Manager {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}
