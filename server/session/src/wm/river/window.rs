//! Windows: what the WM is told of them, and its requests on them and on the nodes that place them.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::output::RiverOutput;
use super::protocol::river_node_v1::{self as node, RiverNodeV1};
use super::protocol::river_seat_v1::RiverSeatV1;
use super::protocol::river_window_manager_v1::RiverWindowManagerV1;
use super::protocol::river_window_v1::{self as window, Error, RiverWindowV1};
use super::surface::create_decoration;
use super::{RiverAdapter, RiverHandler, limited_point, limited_size, submit};
use crate::engine::{
    Border, ClientRequest, DecorationHint, Edges, LayoutChange, LogicalRect, MAX_LENGTH, ManageChange, StackNode,
    StackOrder, SurfaceChange, SurfaceLayer, WindowCapabilities, WindowId, WindowProperties, WmRequest,
};

pub struct RiverWindowData {
    pub(super) id: WindowId,
    pub(super) manager: RiverWindowManagerV1,
}

/// The user data of the node of a window or of a shell surface.
pub struct RiverNodeData {
    pub(super) node: StackNode,
    pub(super) manager: RiverWindowManagerV1,
}

pub struct RiverWindow {
    pub object: RiverWindowV1,
    has_node: bool,
}

impl RiverWindow {
    /// Sends the events that never change, of a window that has just been announced.
    pub fn introduce(object: RiverWindowV1, id: WindowId, pid: impl FnOnce() -> i32) -> Self {
        if object.version() >= window::EVT_UNRELIABLE_PID_SINCE {
            object.unreliable_pid(pid());
        }
        if object.version() >= window::EVT_IDENTIFIER_SINCE {
            object.identifier(id.0.to_string());
        }
        if object.version() >= window::EVT_CAPTURE_SESSIONS_SINCE {
            object.capture_sessions(0);
        }
        Self { object, has_node: false }
    }

    /// Sends the properties that have changed. The order is river's, since WMs that apply their rules at the title
    /// expect the rest by then.
    pub fn send_properties(&self, old: Option<&WindowProperties>, new: &WindowProperties, parent: Option<&Self>) {
        let text = |text: &String| (!text.is_empty()).then(|| text.clone());
        if old.is_none_or(|old| old.min_size != new.min_size || old.max_size != new.max_size) {
            let (min, max) = (new.min_size, new.max_size);
            let capped = |min: i32, max: i32| if max == 0 { min } else { min.min(max) };
            let (width, height) = (capped(min.width, max.width), capped(min.height, max.height));
            self.object.dimensions_hint(width, height, max.width, max.height);
        }
        if old.is_none_or(|old| old.decoration != new.decoration) {
            self.object.decoration_hint(match new.decoration {
                DecorationHint::OnlyClient => window::DecorationHint::OnlySupportsCsd,
                DecorationHint::PrefersClient => window::DecorationHint::PrefersCsd,
                DecorationHint::PrefersServer => window::DecorationHint::PrefersSsd,
                DecorationHint::Either => window::DecorationHint::NoPreference,
            });
        }
        if old.and_then(|old| old.parent) != new.parent {
            self.object.parent(parent.map(|parent| &parent.object));
        }
        if old.is_none_or(|old| old.app_id != new.app_id) {
            self.object.app_id(text(&new.app_id));
        }
        if old.is_none_or(|old| old.title != new.title) {
            self.object.title(text(&new.title));
        }
    }

    /// Passes on an application's request. Returns `None` for a drag with no seat, or with no edges that river knows.
    pub fn send_client_request(
        &self,
        request: ClientRequest,
        seat: Option<&RiverSeatV1>,
        outputs: &[RiverOutput],
    ) -> Option<()> {
        match request {
            ClientRequest::Fullscreen { wanted: true, output } => {
                let output = output.and_then(|index| outputs.get(index)).map(|output| &output.object);
                self.object.fullscreen_requested(output.filter(|output| output.is_alive()));
            }
            ClientRequest::Fullscreen { wanted: false, .. } => self.object.exit_fullscreen_requested(),
            ClientRequest::Maximize(true) => self.object.maximize_requested(),
            ClientRequest::Maximize(false) => self.object.unmaximize_requested(),
            ClientRequest::Minimize => self.object.minimize_requested(),
            ClientRequest::Menu(at) => self.object.show_window_menu_requested(at.x, at.y),
            ClientRequest::Move => self.object.pointer_move_requested(seat?),
            ClientRequest::Resize(edges) => {
                let edges = window::Edges::from_bits(edges.0).filter(|edges| !edges.is_empty())?;
                self.object.pointer_resize_requested(seat?, edges);
            }
        }
        Some(())
    }
}

impl<D: RiverHandler> Dispatch<RiverWindowV1, RiverWindowData, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        object: &RiverWindowV1,
        request: window::Request,
        &RiverWindowData { id, ref manager }: &RiverWindowData,
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        use window::Request::*;
        let owner = state.wm().river_window(object).map(|_| id);
        let manage = |change| Ok(WmRequest::Manage(id, change));
        let layout = |change| Ok(WmRequest::Layout(id, change));
        let size = |width, height| limited_size(width, height).ok_or(Error::InvalidDimensions);
        let area = |x, y, width, height| match limited_size(width, height) {
            Some(size) => Ok(LogicalRect { origin: limited_point(x, y), size }),
            None => Err(Error::InvalidClipBox),
        };
        let request = match request {
            GetNode { id: new } => {
                init.init(new, RiverNodeData { node: StackNode::Window(id), manager: manager.clone() });
                if let Some((_, window)) = state.wm().river_window(object) {
                    if window.has_node {
                        object.post_error(Error::NodeExists, "the window has a node already");
                    }
                    window.has_node = true;
                }
                return;
            }
            GetDecorationAbove { id: new, surface } => {
                return create_decoration(state, manager, owner, SurfaceLayer::Above, surface, new, init);
            }
            GetDecorationBelow { id: new, surface } => {
                return create_decoration(state, manager, owner, SurfaceLayer::Below, surface, new, init);
            }
            _ if owner.is_none() => return,
            Destroy => {
                if let Some(adapter) = state.wm().river_of(manager) {
                    adapter.windows.remove(&id);
                }
                return;
            }
            Close => manage(ManageChange::Close),
            ProposeDimensions { width, height } => size(width, height).map(ManageChange::Propose).and_then(manage),
            SetDimensionBounds { max_width, max_height } => {
                size(max_width, max_height).map(ManageChange::Bounds).and_then(manage)
            }
            UseCsd => manage(ManageChange::ServerDecorated(false)),
            UseSsd => manage(ManageChange::ServerDecorated(true)),
            SetTiled { edges } => manage(ManageChange::Tiled(Edges(edges.into()))),
            SetCapabilities { caps } => manage(ManageChange::Capabilities(capabilities(caps.into()))),
            InformResizeStart => manage(ManageChange::Resizing(true)),
            InformResizeEnd => manage(ManageChange::Resizing(false)),
            InformMaximized => manage(ManageChange::Maximized(true)),
            InformUnmaximized => manage(ManageChange::Maximized(false)),
            InformFullscreen => manage(ManageChange::SayFullscreen(true)),
            InformNotFullscreen => manage(ManageChange::SayFullscreen(false)),
            Fullscreen { output } => match state.wm().river_output(&output) {
                Some((index, _)) => manage(ManageChange::Fill(Some(index))),
                None => return,
            },
            ExitFullscreen => manage(ManageChange::Fill(None)),
            Hide => layout(LayoutChange::Hidden(true)),
            Show => layout(LayoutChange::Hidden(false)),
            SetBorders { width: ..0, .. } => Err(Error::InvalidBorder),
            SetBorders { edges, width, r, g, b, a } => layout(LayoutChange::Border(Border {
                edges: Edges(edges.into()),
                width: width.min(MAX_LENGTH),
                argb: straight_argb([r, g, b], a),
            })),
            SetClipBox { x, y, width, height } => area(x, y, width, height).map(LayoutChange::Clip).and_then(layout),
            SetContentClipBox { x, y, width, height } => {
                area(x, y, width, height).map(LayoutChange::ContentClip).and_then(layout)
            }
        };
        match request {
            Ok(request) => submit(state, manager, request),
            Err(error) => object.post_error(error, "a length is negative"),
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverNodeV1, RiverNodeData, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        object: &RiverNodeV1,
        request: node::Request,
        data: &RiverNodeData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        use node::Request::*;
        let Some(node) = state.wm().river_node(object) else { return };
        let mut beside = |other| state.wm().river_node(&other).unwrap_or(node);
        let request = match request {
            Destroy => return,
            SetPosition { x, y } => match node {
                StackNode::Window(id) => WmRequest::Layout(id, LayoutChange::Position(limited_point(x, y))),
                StackNode::Surface(id) => WmRequest::Surface(id, SurfaceChange::Position(limited_point(x, y))),
            },
            PlaceTop => WmRequest::Restack(node, StackOrder::Top),
            PlaceBottom => WmRequest::Restack(node, StackOrder::Bottom),
            PlaceAbove { other } => WmRequest::Restack(node, StackOrder::Above(beside(other))),
            PlaceBelow { other } => WmRequest::Restack(node, StackOrder::Below(beside(other))),
        };
        submit(state, &data.manager, request);
    }
}

fn capabilities(bits: u32) -> WindowCapabilities {
    let has = |bit: window::Capabilities| bits & bit.bits() != 0;
    WindowCapabilities {
        menu: has(window::Capabilities::WindowMenu),
        maximize: has(window::Capabilities::Maximize),
        fullscreen: has(window::Capabilities::Fullscreen),
        minimize: has(window::Capabilities::Minimize),
    }
}

/// Returns the straight ARGB colour for premultiplied channels of 32 bits.
fn straight_argb(channels: [u32; 3], alpha: u32) -> u32 {
    let share = |part: u32, whole: u32| (f64::from(part) * 255.0 / f64::from(whole.max(1))).round() as u8;
    let [red, green, blue] = channels.map(|channel| share(channel, alpha));
    u32::from_be_bytes([share(alpha, u32::MAX), red, green, blue])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_lose_their_premultiplication() {
        assert_eq!(straight_argb([0x1212_1212, 0, u32::MAX], u32::MAX), 0xff12_00ff);
        assert_eq!(straight_argb([0x8080_8080, 0x2020_2020, u32::MAX], 0x8080_8080), 0x80ff_40ff);
        assert_eq!(straight_argb([0; 3], 0), 0);
    }
}
