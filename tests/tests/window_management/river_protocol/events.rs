//! The steered WM's handlers for river's events. Most only log the event, after the name in its object's user data.

use wayland_client::protocol::{wl_buffer, wl_compositor, wl_keyboard, wl_output, wl_pointer};
use wayland_client::protocol::{wl_seat, wl_shm, wl_shm_pool, wl_surface};
use wayland_client::{Connection, Dispatch, QueueHandle, event_created_child};
use wayland_protocols::wp::cursor_shape::v1::client::{wp_cursor_shape_device_v1, wp_cursor_shape_manager_v1};
use wayland_protocols_wlr::layer_shell::v1::client::{zwlr_layer_shell_v1, zwlr_layer_surface_v1 as layer};
use wayray_tests::colours::YELLOW;

use crate::river_protocol::bindings::river_window_manager_v1::{self as manager, RiverWindowManagerV1};
use crate::river_protocol::bindings::river_window_v1::{self as window, RiverWindowV1};
use crate::river_protocol::bindings::{river_output_v1 as output, river_seat_v1 as seat, *};
use crate::river_protocol::wm::{RiverListener, RiverState, RiverWindow};
use crate::steered::on_event;

/// Implements `Dispatch` for interfaces by logging each of their events.
macro_rules! log_events {
    ($($interface:ty,)*) => {
        $(on_event!(RiverListener, $interface, &'static str, |state, _, event, name| {
            state.log.push(format!("{name} {event:?}"))
        });)*
    };
}

fn title<'a>(state: &'a RiverState, handle: &RiverWindowV1) -> &'a str {
    &state.objects.windows.iter().find(|window| window.handle == *handle).unwrap().title
}

on_event!(RiverListener, RiverWindowManagerV1, (), |state, _, event, _| {
    match event {
        manager::Event::Window { id } => {
            id.propose_dimensions(0, 0);
            let node = id.get_node(&state.queue, "");
            state.objects.windows.push(RiverWindow { title: "new".into(), handle: id, node });
        }
        manager::Event::Output { id } => state.objects.outputs.push(id),
        manager::Event::Seat { id } => state.objects.seats.push(id),
        manager::Event::ManageStart => {
            state.run_due_tasks();
            state.objects.manager.manage_finish();
        }
        manager::Event::RenderStart if state.hold_render => state.log.push("holding".into()),
        manager::Event::RenderStart => state.finish_render(),
        other => state.log.push(format!("{other:?}")),
    }
} event_created_child!(RiverListener, RiverWindowManagerV1, [
    manager::EVT_WINDOW_OPCODE => (RiverWindowV1, ()),
    manager::EVT_OUTPUT_OPCODE => (output::RiverOutputV1, "output"),
    manager::EVT_SEAT_OPCODE => (seat::RiverSeatV1, ()),
]););

on_event!(RiverListener, RiverWindowV1, (), |state, proxy, event, _| {
    let line = match event {
        window::Event::Title { title } => {
            let window = state.objects.windows.iter_mut().find(|window| window.handle == *proxy).unwrap();
            window.title = title.unwrap_or_default();
            "titled".into()
        }
        window::Event::Dimensions { width, height } => format!("is {width}x{height}"),
        window::Event::FullscreenRequested { .. } => "wants fullscreen".into(),
        window::Event::PointerMoveRequested { .. } => "wants to move".into(),
        other => format!("{other:?}"),
    };
    state.log.push(format!("{} {line}", title(state, proxy)));
});

on_event!(RiverListener, seat::RiverSeatV1, (), |state, _, event, _| {
    state.log.push(match event {
        seat::Event::PointerEnter { window } => format!("entered {}", title(state, &window)),
        seat::Event::WindowInteraction { window } => format!("clicked {}", title(state, &window)),
        seat::Event::ShellSurfaceInteraction { .. } => "clicked shell".into(),
        other => format!("{other:?}"),
    });
});

on_event!(RiverListener, river_xkb_bindings_seat_v1::RiverXkbBindingsSeatV1, &'static str, |state, _, event, _| {
    state.log.push(match event {
        river_xkb_bindings_seat_v1::Event::ModifiersUpdate { old, new } => {
            format!("modifiers {} to {}", u32::from(old), u32::from(new))
        }
        other => format!("{other:?}"),
    });
});

on_event!(RiverListener, wl_keyboard::WlKeyboard, &'static str, |state, _, event, _| {
    if let wl_keyboard::Event::Key { key, .. } = event {
        state.log.push(format!("key {key}"));
    }
});

on_event!(RiverListener, layer::ZwlrLayerSurfaceV1, wl_surface::WlSurface, |state, role, event, surface| {
    if let layer::Event::Configure { serial, width, height } = event {
        role.ack_configure(serial);
        state.paint(surface, width as i32, height as i32, YELLOW);
    }
});

log_events! {
    output::RiverOutputV1,
    river_decoration_v1::RiverDecorationV1,
    river_layer_shell_output_v1::RiverLayerShellOutputV1,
    river_layer_shell_seat_v1::RiverLayerShellSeatV1,
    river_layer_shell_v1::RiverLayerShellV1,
    river_node_v1::RiverNodeV1,
    river_pointer_binding_v1::RiverPointerBindingV1,
    river_shell_surface_v1::RiverShellSurfaceV1,
    river_xkb_binding_v1::RiverXkbBindingV1,
    river_xkb_bindings_v1::RiverXkbBindingsV1,
    wl_buffer::WlBuffer,
    wl_compositor::WlCompositor,
    wl_output::WlOutput,
    wl_pointer::WlPointer,
    wl_seat::WlSeat,
    wl_shm::WlShm,
    wl_shm_pool::WlShmPool,
    wl_surface::WlSurface,
    wp_cursor_shape_device_v1::WpCursorShapeDeviceV1,
    wp_cursor_shape_manager_v1::WpCursorShapeManagerV1,
    zwlr_layer_shell_v1::ZwlrLayerShellV1,
}
