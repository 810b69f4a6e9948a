//! Passes the WM protocol's events to the policy: state at once, and input in the next manage phase.

use std::sync::atomic::{AtomicU32, Ordering};

use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, event_created_child};

use super::WmClient;
use super::phases::WindowProxy;
use crate::command::{UserCommand, WorkspaceTarget};
use crate::geometry::LogicalRect;
use crate::layout::WorkspaceLayout;
use crate::policy::{InheritedPlacement, PolicyEvent, WindowId, WindowRequest};
use crate::protocol::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1};
use crate::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use crate::protocol::wayray_wm_window_v1::{self as window, Decoration, State, WayrayWmWindowV1};
use crate::protocol::wayray_wm_workspace_v1::{self as workspaces, WayrayWmWorkspaceV1};

/// The id of the next new window. The protocol's own ids are used again, which would let a late click hit another
/// window.
static NEXT_ID: AtomicU32 = AtomicU32::new(1);

fn id_of(window: &WayrayWmWindowV1) -> WindowId {
    window.data().copied().unwrap_or_default()
}

/// Parses an IPC client's command. The compositor has resolved workspaces to their names, so one called "next" is just
/// that.
fn parse_ipc_command(name: &str, argument: String) -> Result<UserCommand, String> {
    match name {
        "workspace" => Ok(UserCommand::Workspace(WorkspaceTarget::Named(argument))),
        "move_to_workspace" => Ok(UserCommand::MoveToWorkspace(WorkspaceTarget::Named(argument))),
        _ => format!("{name} {argument}").parse(),
    }
}

impl Dispatch<WayrayWmManagerV1, ()> for WmClient {
    fn event(
        client: &mut Self,
        _: &WayrayWmManagerV1,
        event: manager::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let wm = &mut client.wm;
        match event {
            manager::Event::WindowNew { window } => {
                wm.add_window(id_of(&window));
                client.windows.insert(id_of(&window), WindowProxy::new(window));
            }
            manager::Event::WindowClosed { window } => {
                wm.remove_window(id_of(&window));
                client.windows.remove(&id_of(&window));
                window.destroy();
            }
            manager::Event::OutputGeometry { output, x, y, width, height, scale } => {
                let output = wm.output_mut(output as usize);
                output.area = LogicalRect::new(x, y, width, height);
                output.scale = scale;
            }
            manager::Event::OutputUsableArea { output, x, y, width, height } => {
                wm.output_mut(output as usize).usable_area = LogicalRect::new(x, y, width, height);
            }
            manager::Event::OutputRemoved { output } => {
                wm.remove_output(output as usize);
                client.sent.forget_outputs();
            }
            manager::Event::Command { serial, name, argument, window } => {
                let command = parse_ipc_command(&name, argument);
                let window = window.as_ref().map(id_of);
                client.pending_events.push(PolicyEvent::IpcCommand { serial, command, window });
            }
            manager::Event::ManageStart => client.handle_manage_start(),
            manager::Event::RenderStart => client.handle_render_start(),
            manager::Event::Replaced => client.replaced = true,
            _ => {}
        }
    }

    event_created_child!(WmClient, WayrayWmManagerV1, [
        manager::EVT_WINDOW_NEW_OPCODE => (WayrayWmWindowV1, NEXT_ID.fetch_add(1, Ordering::Relaxed))
    ]);
}

impl Dispatch<WayrayWmWindowV1, WindowId> for WmClient {
    fn event(
        client: &mut Self,
        _: &WayrayWmWindowV1,
        event: window::Event,
        &id: &WindowId,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let Some(window) = client.wm.window_mut(id) else { return };
        let mut queue_request = |request| client.pending_events.push(PolicyEvent::WindowRequest(id, request));
        match event {
            window::Event::Title { title } => window.properties.title = title,
            window::Event::AppId { app_id } => window.properties.app_id = app_id,
            window::Event::Memo { memo } => window.memo = memo,
            window::Event::Parent { parent } => client.wm.set_parent(id, parent.as_ref().map(id_of)),
            window::Event::SizeHints { min_width, min_height, max_width, max_height } => {
                window.properties.min_size = (min_width, min_height);
                window.properties.max_size = (max_width, max_height);
            }
            window::Event::DecorationHint { hint } => {
                window.properties.server_decorated =
                    matches!(hint, WEnum::Value(Decoration::PrefersServer | Decoration::Either));
            }
            window::Event::Dimensions { width, height } => client.wm.set_content_size(id, (width, height)),
            window::Event::Placed { x, y, state } => {
                let state = State::from_bits_truncate(state.into());
                window.inherited = Some(InheritedPlacement {
                    position: (x, y),
                    maximized: state.contains(State::Maximized),
                    fullscreen: state.contains(State::Fullscreen),
                    hidden: state.contains(State::Hidden),
                });
                if let Some(proxy) = client.windows.get_mut(&id) {
                    proxy.forget_sent_state();
                }
            }
            window::Event::FullscreenRequest { output } => {
                queue_request(WindowRequest::Fullscreen(true, output.try_into().ok()))
            }
            window::Event::LeaveFullscreenRequest => queue_request(WindowRequest::Fullscreen(false, None)),
            window::Event::MaximizeRequest { maximized } => queue_request(WindowRequest::Maximize(maximized != 0)),
            window::Event::MinimizeRequest => queue_request(WindowRequest::Minimize),
            window::Event::MoveRequest => queue_request(WindowRequest::Move),
            window::Event::ResizeRequest { edges } => queue_request(WindowRequest::Resize(edges.into())),
        }
    }
}

impl Dispatch<WayrayWmSeatV1, ()> for WmClient {
    fn event(client: &mut Self, _: &WayrayWmSeatV1, event: seat::Event, _: &(), _: &Connection, _: &QueueHandle<Self>) {
        let event = match event {
            seat::Event::Pointer { x, y, window } => PolicyEvent::Pointer((x, y), window.as_ref().map(id_of)),
            seat::Event::BindingPressed { binding } => PolicyEvent::Binding(binding as usize),
            seat::Event::BindingRepeated { binding } => PolicyEvent::BindingRepeat(binding as usize),
            seat::Event::UnboundKey { keysym } => PolicyEvent::UnboundKey(keysym),
            seat::Event::Modifiers { held } => PolicyEvent::Modifiers(held.into()),
            seat::Event::WindowClicked { window } => PolicyEvent::WindowClicked(id_of(&window)),
            seat::Event::DragMotion { dx, dy } => PolicyEvent::DragMotion((dx, dy)),
            seat::Event::DragEnd => PolicyEvent::DragEnd,
            seat::Event::Focus { window } => {
                client.sent.focus = window.as_ref().map(id_of);
                if let Some(id) = client.sent.focus {
                    client.wm.set_focus(id);
                }
                return;
            }
            _ => return,
        };
        client.pending_events.push(event);
    }
}

impl Dispatch<WayrayWmWorkspaceV1, ()> for WmClient {
    fn event(
        client: &mut Self,
        _: &WayrayWmWorkspaceV1,
        event: workspaces::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        // After the first manage phase, these events only echo our own requests.
        if client.sent.has_managed {
            return;
        }
        let wm = &mut client.wm;
        match event {
            workspaces::Event::WorkspaceCreated { name, output, active, layout } => {
                wm.restore_workspace(&name, output as usize, active != 0, WorkspaceLayout::named(&layout));
                client.sent.workspaces.insert(name, None);
            }
            workspaces::Event::WindowAssigned { window, name, tags } => {
                if let Some(window) = wm.window_mut(id_of(&window)) {
                    window.workspace = name.unwrap_or_default();
                    window.tags = tags;
                }
            }
            _ => {}
        }
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for WmClient {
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
