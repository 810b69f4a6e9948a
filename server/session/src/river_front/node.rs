//! Requests on the node of a window or a shell surface.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::protocol::river_node_v1::{Request, RiverNodeV1};
use super::{Manager, limited_point};
use crate::engine::{LayoutChange, StackNode, StackOrder, SurfaceChange, WmRequest};
use crate::session::Session;

impl Session {
    /// `None` once its WM knows that what it stood for has gone.
    fn river_node(&mut self, node: &RiverNodeV1) -> Option<StackNode> {
        let (manager, node) = node.data::<(Manager, StackNode)>()?;
        let front = self.river_of(manager)?;
        match node {
            StackNode::Window(id) => front.windows.contains_key(id).then_some(*node),
            StackNode::Surface(id) => front.surfaces.contains_key(id).then_some(*node),
        }
    }
}

impl Dispatch<RiverNodeV1, (Manager, StackNode)> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        object: &RiverNodeV1,
        request: Request,
        (manager, _): &(Manager, StackNode),
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let Some(node) = session.river_node(object) else { return };
        let command = match (request, node) {
            (Request::Destroy, _) => return,
            (Request::SetPosition { x, y }, StackNode::Window(id)) => {
                WmRequest::Layout(id, LayoutChange::Position(limited_point(x, y)))
            }
            (Request::SetPosition { x, y }, StackNode::Surface(id)) => {
                WmRequest::Surface(id, SurfaceChange::Position(limited_point(x, y)))
            }
            (Request::PlaceTop, _) => WmRequest::Restack(node, StackOrder::Top),
            (Request::PlaceBottom, _) => WmRequest::Restack(node, StackOrder::Bottom),
            (Request::PlaceAbove { other }, _) => {
                WmRequest::Restack(node, StackOrder::Above(session.river_node(&other).unwrap_or(node)))
            }
            (Request::PlaceBelow { other }, _) => {
                WmRequest::Restack(node, StackOrder::Below(session.river_node(&other).unwrap_or(node)))
            }
        };
        session.obey_river(manager, command);
    }
}
