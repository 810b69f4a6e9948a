//! The adapter for our own protocol, `wayray_wm_*`. This file sends its events, and [`requests`] takes its requests.

mod requests;

use std::collections::HashMap;

use smithay::reexports::wayland_server::{Dispatch, DisplayHandle, Resource};

pub use self::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
pub use self::protocol::wayray_wm_seat_v1::WayrayWmSeatV1;
pub use self::protocol::wayray_wm_surface_v1::WayrayWmSurfaceV1;
pub use self::protocol::wayray_wm_window_v1::WayrayWmWindowV1;
pub use self::protocol::wayray_wm_workspace_v1::WayrayWmWorkspaceV1;
use self::protocol::{wayray_wm_manager_v1 as manager, wayray_wm_seat_v1 as seat, wayray_wm_window_v1 as window};
use super::WmHandler;
use crate::engine::{
    ClientRequest, DecorationHint, LogicalRect, OutputGeometry, SeatEvent, StoredWorkspace, SurfaceId, WindowId,
    WindowProperties, WmEvent,
};

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use smithay::reexports::wayland_server;
    use smithay::reexports::wayland_server::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use smithay::reexports::wayland_server::backend as wayland_backend;
        use smithay::reexports::wayland_server::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("../../libs/protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_server_code!("../../libs/protocol/wm/wayray-wm-v1.xml");
}

/// A state that dispatches every object of the protocol.
pub trait WayrayHandler:
    WmHandler
    + Dispatch<WayrayWmManagerV1, ()>
    + Dispatch<WayrayWmSeatV1, WayrayWmManagerV1>
    + Dispatch<WayrayWmSurfaceV1, WayraySurfaceData>
    + Dispatch<WayrayWmWindowV1, WayrayWindowData>
    + Dispatch<WayrayWmWorkspaceV1, WayrayWmManagerV1>
{
}

pub struct WayrayWindowData {
    id: WindowId,
    manager: WayrayWmManagerV1,
}

pub struct WayraySurfaceData {
    /// The surface's id, or `None` if it was refused or its WM had been replaced.
    id: Option<SurfaceId>,
    manager: WayrayWmManagerV1,
}

/// The objects of the WM that is in charge.
pub struct WayrayAdapter {
    display: DisplayHandle,
    manager: WayrayWmManagerV1,
    seat: Option<WayrayWmSeatV1>,
    workspaces: Option<WayrayWmWorkspaceV1>,
    windows: HashMap<WindowId, WayrayWmWindowV1>,
}

impl WayrayAdapter {
    fn new(display: DisplayHandle, manager: WayrayWmManagerV1) -> Self {
        Self { display, manager, seat: None, workspaces: None, windows: HashMap::new() }
    }

    pub(super) fn retire(self) {
        self.manager.replaced();
    }

    pub(super) fn disconnect(self) {
        self.manager.post_error(manager::Error::Unresponsive, "a phase has been left unanswered");
    }

    /// Sends an event. Returns `None` if the object that it concerns has gone.
    pub(super) fn send_event<D: WayrayHandler>(&mut self, event: WmEvent) -> Option<()> {
        let manager = &self.manager;
        match event {
            WmEvent::OutputNew(index) => manager.output_new(index as i32),
            WmEvent::OutputRemoved(index) => manager.output_removed(index as i32),
            WmEvent::OutputChanged(index, OutputGeometry { origin, size, scale, usable }) => {
                manager.output_geometry(index as i32, origin.x, origin.y, size.width, size.height, scale);
                let LogicalRect { origin, size } = usable;
                manager.output_usable_area(index as i32, origin.x, origin.y, size.width, size.height);
            }
            WmEvent::WindowNew(id) => {
                let data = WayrayWindowData { id, manager: manager.clone() };
                let window =
                    manager.client()?.create_resource::<_, _, D>(&self.display, manager.version(), data).ok()?;
                manager.window_new(&window);
                self.windows.insert(id, window);
            }
            WmEvent::WindowClosed(id) => manager.window_closed(&self.windows.remove(&id)?),
            WmEvent::Properties { window, old, new } => self.send_properties(self.window(window)?, old.as_ref(), &new),
            WmEvent::Dimensions(id, size) => self.window(id)?.dimensions(size.width, size.height),
            WmEvent::Placed { window, placement, maximized } => {
                let mut state = window::State::empty();
                state.set(window::State::Maximized, maximized);
                state.set(window::State::Fullscreen, placement.fullscreen.is_some());
                state.set(window::State::Hidden, placement.hidden);
                self.window(window)?.placed(placement.position.x, placement.position.y, state);
            }
            WmEvent::Focus(focus) => self.seat.as_ref()?.focus(focus.and_then(|id| self.window(id))),
            WmEvent::Memo(id, memo) => self.window(id)?.memo(memo),
            WmEvent::WorkspaceCreated(StoredWorkspace { name, output, active, layout, .. }) => {
                self.workspaces.as_ref()?.workspace_created(name, output as i32, active.into(), layout);
            }
            WmEvent::WorkspaceDestroyed(name) => self.workspaces.as_ref()?.workspace_destroyed(name),
            WmEvent::Assigned(id, member) => {
                self.workspaces.as_ref()?.window_assigned(self.window(id)?, member.workspace, member.tags);
            }
            WmEvent::ActiveTags(tags) => self.workspaces.as_ref()?.active_tags(tags),
            WmEvent::Command(serial, command) => {
                manager.command(serial, command.name, command.argument, command.window.and_then(|id| self.window(id)));
            }
            WmEvent::ClientRequest(id, request) => send_client_request(self.window(id)?, request),
            WmEvent::Seat(event) => self.send_seat_event(event)?,
            WmEvent::ManageStart => manager.manage_start(),
            WmEvent::RenderStart => manager.render_start(),
        }
        Some(())
    }

    fn window(&self, id: WindowId) -> Option<&WayrayWmWindowV1> {
        self.windows.get(&id)
    }

    fn send_properties(&self, window: &WayrayWmWindowV1, old: Option<&WindowProperties>, new: &WindowProperties) {
        if old.is_none_or(|old| old.title != new.title) {
            window.title(new.title.clone());
        }
        if old.is_none_or(|old| old.app_id != new.app_id) {
            window.app_id(new.app_id.clone());
        }
        if old.is_none_or(|old| old.parent != new.parent) {
            window.parent(new.parent.and_then(|id| self.window(id)));
        }
        if old.is_none_or(|old| old.min_size != new.min_size || old.max_size != new.max_size) {
            window.size_hints(new.min_size.width, new.min_size.height, new.max_size.width, new.max_size.height);
        }
        if old.is_none_or(|old| old.decoration != new.decoration) {
            window.decoration_hint(match new.decoration {
                DecorationHint::OnlyClient => window::Decoration::OnlyClient,
                DecorationHint::PrefersClient => window::Decoration::PrefersClient,
                DecorationHint::PrefersServer => window::Decoration::PrefersServer,
                DecorationHint::Either => window::Decoration::Either,
            });
        }
    }

    fn send_seat_event(&self, event: SeatEvent) -> Option<()> {
        let seat = self.seat.as_ref()?;
        match event {
            SeatEvent::Pointer(at, over) => seat.pointer(at.x, at.y, over.and_then(|id| self.window(id))),
            SeatEvent::BindingPressed(binding) => seat.binding_pressed(binding),
            SeatEvent::BindingReleased(binding) => seat.binding_released(binding),
            SeatEvent::BindingRepeated(binding) => seat.binding_repeated(binding),
            SeatEvent::UnboundKey(keysym) => seat.unbound_key(keysym),
            SeatEvent::Modifiers { held, .. } => seat.modifiers(seat::Modifiers::from_bits_truncate(held)),
            SeatEvent::Clicked(id) => seat.window_clicked(self.window(id?)?),
            SeatEvent::Hovered(over) => seat.window_hovered(over.and_then(|id| self.window(id))),
            SeatEvent::DragMotion(by) => seat.drag_motion(by.x, by.y),
            SeatEvent::DragEnd => seat.drag_end(),
            SeatEvent::BindingInterrupted(_) | SeatEvent::ShellClicked(_) => {}
        }
        Some(())
    }
}

fn send_client_request(window: &WayrayWmWindowV1, request: ClientRequest) {
    match request {
        ClientRequest::Fullscreen { wanted: true, output } => {
            window.fullscreen_request(output.map_or(-1, |index| index as i32));
        }
        ClientRequest::Fullscreen { wanted: false, .. } => window.leave_fullscreen_request(),
        ClientRequest::Maximize(wanted) => window.maximize_request(wanted.into()),
        ClientRequest::Minimize => window.minimize_request(),
        ClientRequest::Move => window.move_request(),
        ClientRequest::Resize(edges) => window.resize_request(window::Edges::from_bits_truncate(edges.0)),
        ClientRequest::Menu(_) => {}
    }
}
