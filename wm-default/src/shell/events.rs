//! Carries the compositor's events to the desk.

use std::sync::atomic::{AtomicU32, Ordering};

use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, event_created_child};

use super::Shell;
use super::phases::Told;
use crate::command::{Command, Place};
use crate::desk::{Found, Input, WindowId, Wish};
use crate::geometry::Area;
use crate::layout::Layout;
use crate::protocol::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1};
use crate::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use crate::protocol::wayray_wm_window_v1::{self as window, Decoration, State, WayrayWmWindowV1};
use crate::protocol::wayray_wm_workspace_v1::{self as workspaces, WayrayWmWorkspaceV1};

/// The protocol's own ids are used again, which would let a late click hit another window.
static NEXT_ID: AtomicU32 = AtomicU32::new(1);

fn id_of(window: &WayrayWmWindowV1) -> WindowId {
    window.data().copied().unwrap_or_default()
}

/// The compositor has resolved workspaces to their names, so one called "next" is just that.
fn script_command(name: &str, argument: String) -> Result<Command, String> {
    match name {
        "workspace" => Ok(Command::Workspace(Place::Named(argument))),
        "move_to_workspace" => Ok(Command::MoveToWorkspace(Place::Named(argument))),
        _ => format!("{name} {argument}").parse(),
    }
}

impl Dispatch<WayrayWmManagerV1, ()> for Shell {
    fn event(
        shell: &mut Self,
        _: &WayrayWmManagerV1,
        event: manager::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let desk = &mut shell.desk;
        match event {
            manager::Event::WindowNew { window } => {
                desk.add(id_of(&window));
                shell.windows.insert(id_of(&window), Told::new(window));
            }
            manager::Event::WindowClosed { window } => {
                desk.remove(id_of(&window));
                shell.windows.remove(&id_of(&window));
                window.destroy();
            }
            manager::Event::OutputGeometry { output, x, y, width, height, scale } => {
                let screen = desk.screen_mut(output as usize);
                (screen.area, screen.scale) = (Area::new(x, y, width, height), scale);
            }
            manager::Event::OutputUsableArea { output, x, y, width, height } => {
                desk.screen_mut(output as usize).usable = Area::new(x, y, width, height);
            }
            manager::Event::OutputRemoved { output } => {
                desk.remove_screen(output as usize);
                shell.told.forget_outputs();
            }
            manager::Event::Command { serial, name, argument, window } => {
                let (command, window) = (script_command(&name, argument), window.as_ref().map(id_of));
                shell.inputs.push(Input::Script { serial, command, window });
            }
            manager::Event::ManageStart => shell.manage(),
            manager::Event::RenderStart => shell.render(),
            manager::Event::Replaced => shell.replaced = true,
            _ => {}
        }
    }

    event_created_child!(Shell, WayrayWmManagerV1, [
        manager::EVT_WINDOW_NEW_OPCODE => (WayrayWmWindowV1, NEXT_ID.fetch_add(1, Ordering::Relaxed))
    ]);
}

impl Dispatch<WayrayWmWindowV1, WindowId> for Shell {
    fn event(
        shell: &mut Self,
        _: &WayrayWmWindowV1,
        event: window::Event,
        &id: &WindowId,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let Some(window) = shell.desk.windows.get_mut(&id) else { return };
        let mut wish = |wish| shell.inputs.push(Input::Wish(id, wish));
        match event {
            window::Event::Title { title } => window.facts.title = title,
            window::Event::AppId { app_id } => window.facts.app_id = app_id,
            window::Event::Memo { memo } => window.memo = memo,
            window::Event::Parent { parent } => shell.desk.set_parent(id, parent.as_ref().map(id_of)),
            window::Event::SizeHints { min_width, min_height, max_width, max_height } => {
                (window.facts.min_size, window.facts.max_size) = ((min_width, min_height), (max_width, max_height));
            }
            window::Event::DecorationHint { hint } => {
                window.facts.titled = matches!(hint, WEnum::Value(Decoration::PrefersServer | Decoration::Either));
            }
            window::Event::Dimensions { width, height } => shell.desk.resized(id, (width, height)),
            window::Event::Placed { x, y, state } => {
                let has = |flag| State::from_bits_truncate(state.into()).contains(flag);
                let [maximized, fullscreen, hidden] = [State::Maximized, State::Fullscreen, State::Hidden].map(has);
                window.found = Some(Found { position: (x, y), maximized, fullscreen, hidden });
                shell.windows.get_mut(&id).map(Told::forget);
            }
            window::Event::FullscreenRequest { output } => wish(Wish::Fullscreen(true, output.try_into().ok())),
            window::Event::LeaveFullscreenRequest => wish(Wish::Fullscreen(false, None)),
            window::Event::MaximizeRequest { maximized } => wish(Wish::Maximize(maximized != 0)),
            window::Event::MinimizeRequest => wish(Wish::Minimize),
            window::Event::MoveRequest => wish(Wish::Move),
            window::Event::ResizeRequest { edges } => wish(Wish::Resize(edges.into())),
        }
    }
}

impl Dispatch<WayrayWmSeatV1, ()> for Shell {
    fn event(shell: &mut Self, _: &WayrayWmSeatV1, event: seat::Event, _: &(), _: &Connection, _: &QueueHandle<Self>) {
        shell.inputs.push(match event {
            seat::Event::Pointer { x, y, window } => Input::Pointer((x, y), window.as_ref().map(id_of)),
            seat::Event::BindingPressed { binding } => Input::Binding(binding as usize),
            seat::Event::BindingRepeated { binding } => Input::Repeat(binding as usize),
            seat::Event::UnboundKey { keysym } => Input::UnboundKey(keysym),
            seat::Event::Modifiers { held } => Input::Modifiers(held.into()),
            seat::Event::WindowClicked { window } => Input::Clicked(id_of(&window)),
            seat::Event::DragMotion { dx, dy } => Input::DragMotion((dx, dy)),
            seat::Event::DragEnd => Input::DragEnd,
            seat::Event::Focus { window } => {
                shell.told.focus = window.as_ref().map(id_of);
                shell.desk.focus = shell.told.focus.or(shell.desk.focus);
                return;
            }
            _ => return,
        });
    }
}

impl Dispatch<WayrayWmWorkspaceV1, ()> for Shell {
    fn event(
        shell: &mut Self,
        _: &WayrayWmWorkspaceV1,
        event: workspaces::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        // Once it is under way, these only echo its own requests.
        if shell.told.under_way {
            return;
        }
        let desk = &mut shell.desk;
        match event {
            workspaces::Event::WorkspaceCreated { name, output, active, layout } => {
                let layout = Layout::named(&layout).filter(|&layout| layout != desk.settings.layout);
                let workspace = desk.workspace_mut(&name);
                (workspace.screen, workspace.layout) = (output as usize, layout);
                if active != 0 {
                    desk.show_workspace(&name, output as usize);
                }
                shell.told.workspaces.insert(name, None);
            }
            workspaces::Event::WindowAssigned { window, name, tags } => {
                if let Some(window) = desk.windows.get_mut(&id_of(&window)) {
                    (window.workspace, window.tags) = (name.unwrap_or_default(), tags);
                }
            }
            _ => {}
        }
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for Shell {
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
