//! The requests of `wayray_wm_*`. Each object carries its manager, and does nothing once that has been replaced.

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{
    Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource, WEnum,
};
use smithay::wayland::compositor::give_role;

use super::protocol::wayray_wm_manager_v1::{self as manager, Error, WayrayWmManagerV1};
use super::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use super::protocol::wayray_wm_surface_v1::{self as surface, WayrayWmSurfaceV1};
use super::protocol::wayray_wm_window_v1::{self as window, WayrayWmWindowV1};
use super::protocol::wayray_wm_workspace_v1::{self as workspace, WayrayWmWorkspaceV1};
use super::{WayrayAdapter, WayrayHandler, WayraySurfaceData, WayrayWindowData};
use crate::engine::{
    Border, Chord, Edges, LayoutChange, LogicalRect, ManageChange, Point, RequestError, SeatChange, Size, StackNode,
    StackOrder, SurfaceChange, SurfaceLayer, Trigger, WindowDrag, WindowId, WmRequest, WorkspaceChange,
};
use crate::scene::SurfaceRole;
use crate::wayland::clients::is_trusted;
use crate::wm::{WmAdapter, WmConnection, WmHandler};

impl WmConnection {
    /// Returns the adapter of this manager, unless its WM has been replaced.
    fn wayray_of(&mut self, manager: &WayrayWmManagerV1) -> Option<&mut WayrayAdapter> {
        self.wayray().filter(|adapter| adapter.manager == *manager)
    }
}

/// Passes a request on to the engine if its WM is in charge, and disconnects the WM if the engine refuses it.
fn submit(state: &mut impl WmHandler, manager: &WayrayWmManagerV1, request: WmRequest) {
    if state.wm().wayray_of(manager).is_some()
        && let Err(error) = state.handle_wm_request(&request)
    {
        post_error(manager, error, &request);
    }
}

fn post_error(manager: &WayrayWmManagerV1, error: RequestError, request: &dyn std::fmt::Debug) {
    let (code, reason) = match error {
        RequestError::OutOfPhase => (Error::OutOfPhase, "is not allowed in this phase"),
        RequestError::OutOfRange => (Error::OutOfRange, "is out of range"),
        RequestError::UnknownMode => (Error::UnknownMode, "names a mode that was not created"),
    };
    // A message that quotes a long name would not fit on the wire.
    let request: String = format!("{request:?}").chars().take(200).collect();
    tracing::warn!("disconnecting the window manager: {request} {reason}");
    manager.post_error(code, format!("{request} {reason}"));
}

/// Makes a decoration of `owner`, or else a shell surface.
fn create_surface<D: WayrayHandler>(
    state: &mut D,
    manager: &WayrayWmManagerV1,
    owner: Option<WindowId>,
    surface: WlSurface,
    new: New<WayrayWmSurfaceV1>,
    init: &mut DataInit<'_, D>,
) {
    let mut id = None;
    if SurfaceRole::of(&surface).wm_surface().is_some() || give_role(&surface, "wayray_wm_surface_v1").is_err() {
        manager.post_error(Error::Role, "the surface has another role, or is in use");
    } else if state.wm().wayray_of(manager).is_some() {
        match state.add_wm_surface(owner, SurfaceLayer::Above, surface) {
            Ok(added) => id = Some(added),
            Err(error) => post_error(manager, error, &"a surface"),
        }
    }
    init.init(new, WayraySurfaceData { id, manager: manager.clone() });
}

/// Returns an output's number as an index. The engine deals with one that is too large.
fn output_index(output: i32) -> usize {
    output.try_into().unwrap_or(0)
}

/// Returns the window that an object stands for. Every such object has its data, and no window has the id 0.
fn id_of(window: &WayrayWmWindowV1) -> WindowId {
    window.data::<WayrayWindowData>().map_or(WindowId(0), |data| data.id)
}

impl<D: WayrayHandler> GlobalDispatch<WayrayWmManagerV1, (), D> for WayrayAdapter {
    fn can_view(client: Client, _: &()) -> bool {
        is_trusted(&client)
    }

    fn bind(
        state: &mut D,
        display: &DisplayHandle,
        client: &Client,
        new: New<WayrayWmManagerV1>,
        _: &(),
        init: &mut DataInit<'_, D>,
    ) {
        let adapter = Self::new(display.clone(), init.init(new, ()));
        if state.may_manage(client) {
            state.attach_wm(WmAdapter::Wayray(Box::new(adapter)));
        } else {
            adapter.retire();
        }
    }
}

impl<D: WayrayHandler> Dispatch<WayrayWmManagerV1, (), D> for WayrayAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        manager: &WayrayWmManagerV1,
        request: manager::Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        use manager::Request::*;
        let request = match request {
            GetSeat { id } => {
                let seat = init.init(id, manager.clone());
                if let Some(adapter) = state.wm().wayray_of(manager)
                    && adapter.seat.replace(seat).is_some()
                {
                    return manager.post_error(Error::AlreadyExists, "this window manager has a seat already");
                }
                WmRequest::Seat(SeatChange::Reset)
            }
            GetWorkspaces { id } => {
                let workspaces = init.init(id, manager.clone());
                if let Some(adapter) = state.wm().wayray_of(manager)
                    && adapter.workspaces.replace(workspaces).is_some()
                {
                    return manager.post_error(Error::AlreadyExists, "this window manager has its workspaces already");
                }
                WmRequest::UseWorkspaces(true)
            }
            GetShellSurface { id, surface } => return create_surface(state, manager, None, surface, id, init),
            ManageDone => WmRequest::ManageDone,
            RenderDone => WmRequest::RenderDone,
            RequestManage => WmRequest::RequestManage,
            CommandDone { serial } => WmRequest::Answer(serial, Ok(())),
            CommandFailed { serial, reason } => WmRequest::Answer(serial, Err(reason)),
            ExitSession if state.wm().wayray_of(manager).is_some() => return state.end_session(),
            ExitSession | Destroy => return,
        };
        submit(state, manager, request);
    }

    fn destroyed(state: &mut D, _: ClientId, manager: &WayrayWmManagerV1, _: &()) {
        if state.wm().wayray_of(manager).is_some() {
            state.forget_wm();
        }
    }
}

impl<D: WayrayHandler> Dispatch<WayrayWmWindowV1, WayrayWindowData, D> for WayrayAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &WayrayWmWindowV1,
        request: window::Request,
        &WayrayWindowData { id: window, ref manager }: &WayrayWindowData,
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        use window::Request::*;
        let manage = |change| WmRequest::Manage(window, change);
        let layout = |change| WmRequest::Layout(window, change);
        let restack = |order| WmRequest::Restack(StackNode::Window(window), order);
        let request = match request {
            Destroy => {
                if let Some(adapter) = state.wm().wayray_of(manager) {
                    adapter.windows.remove(&window);
                }
                return;
            }
            GetDecoration { id, surface } => return create_surface(state, manager, Some(window), surface, id, init),
            SetMemo { memo } => WmRequest::Memo(window, memo),
            ProposeDimensions { width, height } => manage(ManageChange::Propose(Size { width, height })),
            SetFocus => WmRequest::Focus(Some(window)),
            UseSsd => manage(ManageChange::ServerDecorated(true)),
            UseCsd => manage(ManageChange::ServerDecorated(false)),
            GrantFullscreen { output } => manage(ManageChange::Fullscreen(Some(output_index(output)))),
            DenyFullscreen => manage(ManageChange::Fullscreen(None)),
            SetMaximized { maximized } => manage(ManageChange::Maximized(maximized != 0)),
            SetTiled { edges } => manage(ManageChange::Tiled(Edges(edges.into()))),
            Close => manage(ManageChange::Close),
            SetPosition { x, y } => layout(LayoutChange::Position(Point { x, y })),
            SetZAbove { other } => restack(StackOrder::Above(StackNode::Window(id_of(&other)))),
            SetZBelow { other } => restack(StackOrder::Below(StackNode::Window(id_of(&other)))),
            SetZTop => restack(StackOrder::Top),
            SetZBottom => restack(StackOrder::Bottom),
            SetBorders { edges, width, color } => {
                layout(LayoutChange::Border(Border { edges: Edges(edges.into()), width, argb: color }))
            }
            Show => layout(LayoutChange::Hidden(false)),
            Hide => layout(LayoutChange::Hidden(true)),
            SetOutput { output } => layout(LayoutChange::Output(output.try_into().ok())),
            SetClip { x, y, width, height } => {
                layout(LayoutChange::Clip(LogicalRect { origin: Point { x, y }, size: Size { width, height } }))
            }
        };
        submit(state, manager, request);
    }
}

impl<D: WayrayHandler> Dispatch<WayrayWmSeatV1, WayrayWmManagerV1, D> for WayrayAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &WayrayWmSeatV1,
        request: seat::Request,
        manager: &WayrayWmManagerV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        use seat::Request::*;
        let drag = |window, edges| WmRequest::StartDrag(WindowDrag { window: id_of(&window), edges });
        let bind = |binding, trigger, modifiers, mode| {
            WmRequest::Seat(SeatChange::Bind(binding, Chord { trigger, modifiers }, mode))
        };
        let request = match request {
            Destroy => {
                if let Some(adapter) = state.wm().wayray_of(manager) {
                    adapter.seat = None;
                }
                WmRequest::Seat(SeatChange::Reset)
            }
            BindKey { binding, keysym, modifiers, mode } => {
                bind(binding, Trigger::Keysym(keysym), modifiers.into(), Some(mode))
            }
            BindButton { binding, button, modifiers } => bind(binding, Trigger::Button(button), modifiers.into(), None),
            UnbindKey { binding } => WmRequest::Seat(SeatChange::Unbind(binding)),
            CreateMode { name, exclusive } => {
                WmRequest::Seat(SeatChange::CreateMode { name, exclusive: exclusive != 0 })
            }
            ActivateMode { name } => WmRequest::Seat(SeatChange::ActivateMode(name)),
            WatchModifiers { modifiers } => WmRequest::Seat(SeatChange::WatchModifiers(modifiers.into())),
            WatchHover { watch } => WmRequest::Seat(SeatChange::WatchHover(watch != 0)),
            ClearFocus => WmRequest::Focus(None),
            StartMove { window } => drag(window, Edges::default()),
            StartResize { window, edges } => drag(window, Edges(edges.into())),
        };
        submit(state, manager, request);
    }
}

impl<D: WayrayHandler> Dispatch<WayrayWmSurfaceV1, WayraySurfaceData, D> for WayrayAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &WayrayWmSurfaceV1,
        request: surface::Request,
        WayraySurfaceData { id, manager }: &WayraySurfaceData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        use surface::Request::*;
        let change = match request {
            Destroy => return,
            SetPosition { x, y } => SurfaceChange::Position(Point { x, y }),
            SetLayer { layer: WEnum::Value(surface::Layer::Below) } => SurfaceChange::Layer(SurfaceLayer::Below),
            SetLayer { layer: WEnum::Value(surface::Layer::Above) } => SurfaceChange::Layer(SurfaceLayer::Above),
            SetLayer { layer: WEnum::Unknown(_) } => return post_error(manager, RequestError::OutOfRange, &request),
        };
        if let Some(id) = *id {
            submit(state, manager, WmRequest::Surface(id, change));
        }
    }

    fn destroyed(state: &mut D, _: ClientId, _: &WayrayWmSurfaceV1, data: &WayraySurfaceData) {
        if let Some(id) = data.id {
            state.remove_wm_surface(id);
        }
    }
}

impl<D: WayrayHandler> Dispatch<WayrayWmWorkspaceV1, WayrayWmManagerV1, D> for WayrayAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &WayrayWmWorkspaceV1,
        request: workspace::Request,
        manager: &WayrayWmManagerV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        use workspace::Request::*;
        let change = match request {
            Destroy => {
                if let Some(adapter) = state.wm().wayray_of(manager) {
                    adapter.workspaces = None;
                }
                return submit(state, manager, WmRequest::UseWorkspaces(false));
            }
            CreateWorkspace { name, output } => WorkspaceChange::Create(name, output_index(output)),
            DestroyWorkspace { name } => WorkspaceChange::Destroy(name),
            SetActiveWorkspace { name, output } => WorkspaceChange::Activate(name, output_index(output)),
            SetWorkspaceLayout { name, layout } => WorkspaceChange::NameLayout(name, layout),
            AssignWindow { window, name } => WorkspaceChange::Assign(id_of(&window), name),
            SetWindowTags { window, tags } => WorkspaceChange::Tag(id_of(&window), tags),
            SetActiveTags { tags } => WorkspaceChange::ActiveTags(tags),
        };
        submit(state, manager, WmRequest::Workspace(change));
    }
}
