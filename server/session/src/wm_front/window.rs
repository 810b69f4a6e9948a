//! Requests on a window.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::place;
use super::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use super::protocol::wayray_wm_window_v1::{Request, WayrayWmWindowV1};
use crate::engine::{
    Border, Edges, LayoutChange, LogicalRect, ManageChange, Point, Size, StackNode, StackOrder, WindowId, WmRequest,
};
use crate::session::Session;

pub struct WindowData {
    pub id: WindowId,
    pub manager: WayrayWmManagerV1,
}

/// Every such object has its data, and no window has the id 0.
pub fn id_of(window: &WayrayWmWindowV1) -> WindowId {
    window.data::<WindowData>().map_or(WindowId(0), |data| data.id)
}

impl Dispatch<WayrayWmWindowV1, WindowData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayWmWindowV1,
        request: Request,
        &WindowData { id: window, ref manager }: &WindowData,
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        use Request::*;
        let (manage, layout) = (|change| WmRequest::Manage(window, change), |change| WmRequest::Layout(window, change));
        let restack = |order| WmRequest::Restack(StackNode::Window(window), order);
        let command = match request {
            Destroy => return drop(session.front_of(manager).map(|front| front.windows.remove(&window))),
            GetDecoration { id, surface } => return session.make_surface(manager, Some(window), surface, id, init),
            SetMemo { memo } => WmRequest::Memo(window, memo),
            ProposeDimensions { width, height } => manage(ManageChange::Propose(Size { width, height })),
            SetFocus => WmRequest::Focus(Some(window)),
            UseSsd => manage(ManageChange::ServerDecorated(true)),
            UseCsd => manage(ManageChange::ServerDecorated(false)),
            GrantFullscreen { output } => manage(ManageChange::Fullscreen(Some(place(output)))),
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
        session.obey(manager, command);
    }
}
