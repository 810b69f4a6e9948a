//! Requests on the node of a window or a shell surface.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::protocol::river_node_v1::{Request, RiverNodeV1};
use super::{Manager, limited_point};
use crate::engine::{Command, Layout, Node, Order, SurfaceChange};
use crate::session::Session;

impl Session {
    /// `None` once its WM knows that what it stood for has gone.
    fn river_node(&mut self, node: &RiverNodeV1) -> Option<Node> {
        let (manager, node) = node.data::<(Manager, Node)>()?;
        let front = self.river_of(manager)?;
        match node {
            Node::Window(id) => front.windows.contains_key(id).then_some(*node),
            Node::Surface(id) => front.surfaces.contains_key(id).then_some(*node),
        }
    }
}

impl Dispatch<RiverNodeV1, (Manager, Node)> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        object: &RiverNodeV1,
        request: Request,
        (manager, _): &(Manager, Node),
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let Some(node) = session.river_node(object) else { return };
        let command = match (request, node) {
            (Request::Destroy, _) => return,
            (Request::SetPosition { x, y }, Node::Window(id)) => {
                Command::Layout(id, Layout::Position(limited_point(x, y)))
            }
            (Request::SetPosition { x, y }, Node::Surface(id)) => {
                Command::Surface(id, SurfaceChange::Position(limited_point(x, y)))
            }
            (Request::PlaceTop, _) => Command::Restack(node, Order::Top),
            (Request::PlaceBottom, _) => Command::Restack(node, Order::Bottom),
            (Request::PlaceAbove { other }, _) => {
                Command::Restack(node, Order::Above(session.river_node(&other).unwrap_or(node)))
            }
            (Request::PlaceBelow { other }, _) => {
                Command::Restack(node, Order::Below(session.river_node(&other).unwrap_or(node)))
            }
        };
        session.obey_river(manager, command);
    }
}
