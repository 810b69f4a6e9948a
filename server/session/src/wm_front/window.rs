//! Requests on a window.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::place;
use super::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use super::protocol::wayray_wm_window_v1::{Request, WayrayWmWindowV1};
use crate::engine::{Area, Border, Command, Edges, Layout, Manage, Node, Order, Point, Size, WindowId};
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
        let (manage, layout) = (|change| Command::Manage(window, change), |change| Command::Layout(window, change));
        let restack = |order| Command::Restack(Node::Window(window), order);
        let command = match request {
            Destroy => return drop(session.front_of(manager).map(|front| front.windows.remove(&window))),
            GetDecoration { id, surface } => return session.make_surface(manager, Some(window), surface, id, init),
            SetMemo { memo } => Command::Memo(window, memo),
            ProposeDimensions { width, height } => manage(Manage::Propose(Size { width, height })),
            SetFocus => Command::Focus(Some(window)),
            UseSsd => manage(Manage::ServerDecorated(true)),
            UseCsd => manage(Manage::ServerDecorated(false)),
            GrantFullscreen { output } => manage(Manage::Fullscreen(Some(place(output)))),
            DenyFullscreen => manage(Manage::Fullscreen(None)),
            SetMaximized { maximized } => manage(Manage::Maximized(maximized != 0)),
            SetTiled { edges } => manage(Manage::Tiled(Edges(edges.into()))),
            Close => manage(Manage::Close),
            SetPosition { x, y } => layout(Layout::Position(Point { x, y })),
            SetZAbove { other } => restack(Order::Above(Node::Window(id_of(&other)))),
            SetZBelow { other } => restack(Order::Below(Node::Window(id_of(&other)))),
            SetZTop => restack(Order::Top),
            SetZBottom => restack(Order::Bottom),
            SetBorders { edges, width, color } => {
                layout(Layout::Border(Border { edges: Edges(edges.into()), width, argb: color }))
            }
            Show => layout(Layout::Hidden(false)),
            Hide => layout(Layout::Hidden(true)),
            SetOutput { output } => layout(Layout::Screen(output.try_into().ok())),
            SetClip { x, y, width, height } => {
                layout(Layout::Clip(Area { origin: Point { x, y }, size: Size { width, height } }))
            }
        };
        session.obey(manager, command);
    }
}
