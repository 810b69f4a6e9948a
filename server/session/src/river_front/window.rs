//! Requests on a window.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::protocol::river_window_v1::{self, Error, Request, RiverWindowV1};
use super::{Manager, limited_point, limited_size};
use crate::engine::{
    Border, Edges, LayoutChange, LogicalRect, MAX_LENGTH, ManageChange, StackNode, SurfaceLayer, WindowCapabilities,
    WindowId, WmRequest,
};
use crate::session::Session;

pub struct Window {
    pub object: RiverWindowV1,
    pub has_node: bool,
}

pub struct WindowData {
    pub id: WindowId,
    pub manager: Manager,
}

impl Session {
    /// `None` once its WM has heard that it is closed.
    pub(super) fn river_window(&mut self, window: &RiverWindowV1) -> Option<(WindowId, &mut Window)> {
        let WindowData { id, manager } = window.data()?;
        Some((*id, self.river_of(manager)?.windows.get_mut(id)?))
    }
}

impl Dispatch<RiverWindowV1, WindowData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        window: &RiverWindowV1,
        request: Request,
        &WindowData { id, ref manager }: &WindowData,
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        use Request::*;
        let owner = session.river_window(window).map(|_| id);
        let (manage, layout) = (|change| Ok(WmRequest::Manage(id, change)), |change| Ok(WmRequest::Layout(id, change)));
        let size = |width, height| limited_size(width, height).ok_or(Error::InvalidDimensions);
        let area = |x, y, width, height| {
            limited_size(width, height)
                .map(|size| LogicalRect { origin: limited_point(x, y), size })
                .ok_or(Error::InvalidClipBox)
        };
        let command = match request {
            GetNode { id: new } => {
                init.init(new, (manager.clone(), StackNode::Window(id)));
                if session.river_window(window).is_some_and(|(_, own)| std::mem::replace(&mut own.has_node, true)) {
                    window.post_error(Error::NodeExists, "the window has a node already");
                }
                return;
            }
            GetDecorationAbove { id: new, surface } => {
                return session.make_decoration(manager, owner, SurfaceLayer::Above, surface, new, init);
            }
            GetDecorationBelow { id: new, surface } => {
                return session.make_decoration(manager, owner, SurfaceLayer::Below, surface, new, init);
            }
            _ if owner.is_none() => return,
            Destroy => return drop(session.river_of(manager).map(|front| front.windows.remove(&id))),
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
            Fullscreen { output } => match session.river_output(&output) {
                Some((place, _)) => manage(ManageChange::Fill(Some(place))),
                None => return,
            },
            ExitFullscreen => manage(ManageChange::Fill(None)),
            Hide => layout(LayoutChange::Hidden(true)),
            Show => layout(LayoutChange::Hidden(false)),
            SetBorders { width: ..0, .. } => Err(Error::InvalidBorder),
            SetBorders { edges, width, r, g, b, a } => {
                let (edges, width) = (Edges(edges.into()), width.min(MAX_LENGTH));
                layout(LayoutChange::Border(Border { edges, width, argb: straight_argb([r, g, b], a) }))
            }
            SetClipBox { x, y, width, height } => area(x, y, width, height).map(LayoutChange::Clip).and_then(layout),
            SetContentClipBox { x, y, width, height } => {
                area(x, y, width, height).map(LayoutChange::ContentClip).and_then(layout)
            }
        };
        match command {
            Ok(command) => session.obey_river(manager, command),
            Err(error) => window.post_error(error, "a length is negative"),
        }
    }
}

fn capabilities(bits: u32) -> WindowCapabilities {
    use river_window_v1::Capabilities as Bits;
    let has = |bit: Bits| bits & bit.bits() != 0;
    WindowCapabilities {
        menu: has(Bits::WindowMenu),
        maximize: has(Bits::Maximize),
        fullscreen: has(Bits::Fullscreen),
        minimize: has(Bits::Minimize),
    }
}

/// From premultiplied channels of 32 bits.
fn straight_argb(channels: [u32; 3], alpha: u32) -> u32 {
    let share = |part: u32, whole: u32| (f64::from(part) * 255.0 / f64::from(whole.max(1))).round() as u8;
    let [red, green, blue] = channels.map(|channel| share(channel, alpha));
    u32::from_be_bytes([share(alpha, u32::MAX), red, green, blue])
}

#[test]
fn colours_lose_their_premultiplication() {
    assert_eq!(straight_argb([0x1212_1212, 0, u32::MAX], u32::MAX), 0xff12_00ff);
    assert_eq!(straight_argb([0x8080_8080, 0x2020_2020, u32::MAX], 0x8080_8080), 0x80ff_40ff);
    assert_eq!(straight_argb([0; 3], 0), 0);
}
