//! What follows the pointer: the cursor, which the terminal draws, and the icon of a drag and drop, which we do.

use smithay::backend::renderer::Color32F;
use smithay::desktop::utils::bbox_from_surface_tree;
use smithay::input::pointer::{CursorIcon, CursorImageStatus, CursorImageSurfaceData};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{IsAlive, Logical, Physical, Point, Rectangle, Size};
use smithay::wayland::compositor::{SurfaceAttributes, with_states};
use wayray_protocol::seat::{Cursor, CursorImage, CursorShape, Empty, MAX_CURSOR_SIDE, PointerConstraint};

use crate::render::Painter;
use crate::scene::VirtualOutputs;

struct DragIcon {
    surface: WlSurface,
    /// The icon's corner, counted from the pointer.
    offset: Point<i32, Logical>,
}

pub struct PointerImages {
    /// The cursor that a program has set.
    status: CursorImageStatus,
    /// The cursor that is shown in place of `status` while the WM drags a window.
    drag_cursor: Option<CursorIcon>,
    /// The cursor as the terminal is told of it.
    cursor: Cursor,
    cursor_is_stale: bool,
    drag_icon: Option<DragIcon>,
}

impl Default for PointerImages {
    fn default() -> Self {
        let status = CursorImageStatus::default_named();
        Self { status, drag_cursor: None, cursor: Cursor::default(), cursor_is_stale: true, drag_icon: None }
    }
}

impl PointerImages {
    /// Returns the cursor for the terminal, as of the last [`Self::refresh_cursor`].
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    pub fn set_cursor(&mut self, status: CursorImageStatus) {
        self.status = status;
        self.cursor_is_stale = true;
    }

    /// Sets the cursor unless it is that already, in which case nothing is drawn again.
    pub fn set_cursor_if_changed(&mut self, status: CursorImageStatus) {
        if self.status != status {
            self.set_cursor(status);
        }
    }

    /// Sets the cursor that overrides programs' own while the WM drags a window, or with `None` ends that.
    pub fn set_drag_cursor(&mut self, icon: Option<CursorIcon>) {
        self.drag_cursor = icon;
        self.cursor_is_stale = true;
    }

    /// Sets the lock or confinement that the terminal is to apply to its own pointer.
    pub fn set_constraint(&mut self, constraint: Option<PointerConstraint>) {
        self.cursor.hold = constraint;
    }

    pub fn mark_cursor_stale(&mut self) {
        self.cursor_is_stale = true;
    }

    pub fn has_drag_icon(&self) -> bool {
        self.live_drag_icon().is_some()
    }

    /// Returns the icon of a drag and drop, with its corner on the desktop when the pointer is at `pointer`.
    pub fn drag_icon(&self, pointer: Point<f64, Logical>) -> Option<(&WlSurface, Point<i32, Logical>)> {
        self.live_drag_icon().map(|icon| (&icon.surface, pointer.to_i32_round() + icon.offset))
    }

    pub fn set_drag_icon(&mut self, surface: Option<WlSurface>) {
        self.drag_icon = surface.map(|surface| DragIcon { surface, offset: Point::default() });
    }

    /// Returns the surfaces of the cursor and of the drag icon, where there are such.
    pub fn surfaces(&self) -> impl Iterator<Item = WlSurface> {
        let icon = self.live_drag_icon().map(|icon| &icon.surface);
        [self.cursor_surface(), icon].into_iter().flatten().cloned()
    }

    /// Returns whether this is the surface of the cursor or of the drag icon.
    pub fn shows(&self, root: &WlSurface) -> bool {
        self.surfaces().any(|surface| surface == *root)
    }

    /// Takes a commit in the tree of a surface that this [shows](Self::shows).
    pub fn commit(&mut self, root: &WlSurface) {
        let shift = with_states(root, |s| s.cached_state.get::<SurfaceAttributes>().current().buffer_delta.take());
        match &mut self.drag_icon {
            Some(icon) if icon.surface == *root => icon.offset += shift.unwrap_or_default(),
            _ => {
                with_hotspot(root, |hotspot| *hotspot -= shift.unwrap_or_default());
                self.cursor_is_stale = true;
            }
        }
    }

    /// Brings the terminal's cursor up to date. A surface is drawn at the scale of the output that `pointer` is on.
    pub fn refresh_cursor(&mut self, pointer: Point<f64, Logical>, outputs: &VirtualOutputs, painter: &mut Painter) {
        if !std::mem::take(&mut self.cursor_is_stale) {
            return;
        }
        let shape = match (&self.drag_cursor, &self.status) {
            (Some(icon), _) | (None, CursorImageStatus::Named(icon)) => Some(CursorShape::Named(icon.name().into())),
            (None, CursorImageStatus::Surface(surface)) => {
                let output = &outputs[outputs.index_at(pointer.to_i32_floor()).unwrap_or(0)];
                draw_cursor(surface, output.scale(), painter).map(CursorShape::Image)
            }
            (None, CursorImageStatus::Hidden) => None,
        };
        self.cursor.look = Some(shape.unwrap_or(CursorShape::Hidden(Empty {})));
    }

    fn live_drag_icon(&self) -> Option<&DragIcon> {
        self.drag_icon.as_ref().filter(|icon| icon.surface.alive())
    }

    fn cursor_surface(&self) -> Option<&WlSurface> {
        match &self.status {
            CursorImageStatus::Surface(surface) if surface.alive() => Some(surface),
            _ => None,
        }
    }
}

fn with_hotspot<T>(surface: &WlSurface, act: impl FnOnce(&mut Point<i32, Logical>) -> T) -> Option<T> {
    with_states(surface, |s| Some(act(&mut s.data_map.get::<CursorImageSurfaceData>()?.lock().ok()?.hotspot)))
}

/// Draws a cursor's surface for the terminal. Returns `None` if it shows nothing.
fn draw_cursor(surface: &WlSurface, output_scale: f64, painter: &mut Painter) -> Option<CursorImage> {
    if !surface.alive() {
        return None;
    }
    let bounds = bbox_from_surface_tree(surface, (0, 0));
    if bounds.is_empty() {
        return None;
    }
    let hotspot = with_hotspot(surface, |hotspot| *hotspot)?;
    let bounds = bounds.merge(Rectangle::new(hotspot, (1, 1).into()));
    // A cursor that is too large for the wire is made smaller, so that it is still shown whole.
    let fitting = f64::from(MAX_CURSOR_SIDE) / f64::from(bounds.size.w.max(bounds.size.h));
    let scale = output_scale.min(fitting);
    let size: Size<i32, Physical> = bounds.size.to_physical_precise_round(scale);
    let size = size.clamp((1, 1), (MAX_CURSOR_SIDE as i32, MAX_CURSOR_SIDE as i32));
    let corner: Point<i32, Physical> = (Point::default() - bounds.loc).to_physical_precise_round(scale);
    let hotspot: Point<i32, Physical> = (hotspot - bounds.loc).to_physical_precise_round(scale);
    let mut elements = Vec::new();
    painter.add_tree(&mut elements, surface, corner, scale, None);
    let pixels = painter.draw_whole(&elements, size, scale, Color32F::TRANSPARENT).ok()?;
    Some(CursorImage {
        width: size.w as u32,
        height: size.h as u32,
        hotspot_x: hotspot.x.clamp(0, size.w - 1) as u32,
        hotspot_y: hotspot.y.clamp(0, size.h - 1) as u32,
        pixels: pixels.into_iter().flat_map(u32::to_le_bytes).collect(),
    })
}
