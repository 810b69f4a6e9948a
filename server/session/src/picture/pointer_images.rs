//! What follows the pointer: the cursor, which the terminal draws, and the icon of a drag and drop, which we do.

use smithay::backend::renderer::Color32F;
use smithay::desktop::utils::bbox_from_surface_tree;
use smithay::input::pointer::{CursorIcon, CursorImageStatus, CursorImageSurfaceData};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{IsAlive, Logical, Physical, Point, Rectangle, Size};
use smithay::wayland::compositor::{SurfaceAttributes, with_states};
use wayray_protocol::desk::{Cursor, CursorImage, CursorLook, Hold, MAX_CURSOR_SIDE, Nothing};

use crate::session::Session;

pub struct DragIcon {
    pub surface: WlSurface,
    pub offset: Point<i32, Logical>,
}

pub struct PointerImages {
    status: CursorImageStatus,
    /// Shown in place of `status` while the WM drags a window.
    imposed: Option<CursorIcon>,
    cursor: Cursor,
    cursor_is_stale: bool,
    drag_icon: Option<DragIcon>,
}

impl Default for PointerImages {
    fn default() -> Self {
        let status = CursorImageStatus::default_named();
        Self { status, imposed: None, cursor: Cursor::default(), cursor_is_stale: true, drag_icon: None }
    }
}

impl PointerImages {
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    pub fn set_cursor(&mut self, status: CursorImageStatus) {
        (self.status, self.cursor_is_stale) = (status, true);
    }

    /// Costs nothing if it is the cursor already.
    pub fn keep_cursor(&mut self, status: CursorImageStatus) {
        if self.status != status {
            self.set_cursor(status);
        }
    }

    pub fn impose_cursor(&mut self, icon: Option<CursorIcon>) {
        (self.imposed, self.cursor_is_stale) = (icon, true);
    }

    pub fn set_hold(&mut self, hold: Option<Hold>) {
        self.cursor.hold = hold;
    }

    pub fn mark_cursor_stale(&mut self) {
        self.cursor_is_stale = true;
    }

    pub fn drag_icon(&self) -> Option<&DragIcon> {
        self.drag_icon.as_ref().filter(|icon| icon.surface.alive())
    }

    pub fn set_drag_icon(&mut self, surface: Option<WlSurface>) {
        self.drag_icon = surface.map(|surface| DragIcon { surface, offset: Point::default() });
    }

    pub fn surfaces(&self) -> impl Iterator<Item = WlSurface> {
        self.cursor_surface().into_iter().chain(self.drag_icon().map(|icon| &icon.surface)).cloned()
    }

    /// Takes note of a commit in this tree of surfaces. False if it is none of ours.
    pub fn committed(&mut self, root: &WlSurface) -> bool {
        if !self.surfaces().any(|surface| surface == *root) {
            return false;
        }
        let shift = with_states(root, |s| s.cached_state.get::<SurfaceAttributes>().current().buffer_delta.take());
        match &mut self.drag_icon {
            Some(icon) if icon.surface == *root => icon.offset += shift.unwrap_or_default(),
            _ => {
                with_hotspot(root, |hotspot| *hotspot -= shift.unwrap_or_default());
                self.cursor_is_stale = true;
            }
        }
        true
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

impl Session {
    pub fn refresh_cursor(&mut self) {
        if !std::mem::take(&mut self.pointer_images.cursor_is_stale) {
            return;
        }
        let look = match (self.pointer_images.imposed, self.pointer_images.status.clone()) {
            (Some(icon), _) | (None, CursorImageStatus::Named(icon)) => Some(CursorLook::Named(icon.name().into())),
            (None, CursorImageStatus::Surface(surface)) => self.cursor_image(&surface).map(CursorLook::Image),
            (None, CursorImageStatus::Hidden) => None,
        };
        self.pointer_images.cursor.look = look.or(Some(CursorLook::Hidden(Nothing {})));
    }

    /// `None` if the surface shows nothing.
    fn cursor_image(&mut self, surface: &WlSurface) -> Option<CursorImage> {
        let bounds = surface.alive().then(|| bbox_from_surface_tree(surface, (0, 0))).filter(|b| !b.is_empty())?;
        let hotspot = with_hotspot(surface, |hotspot| *hotspot)?;
        let bounds = bounds.merge(Rectangle::new(hotspot, (1, 1).into()));
        let pointer = Rectangle::new(self.input.pointer.current_location().to_i32_floor(), (1, 1).into());
        // One that is too large for the wire is made smaller, so that it is still shown whole.
        let fitting = f64::from(MAX_CURSOR_SIDE) / f64::from(bounds.size.w.max(bounds.size.h));
        let scale = self.outputs.nearest(pointer).scale().min(fitting);
        let size: Size<i32, Physical> = bounds.size.to_physical_precise_round(scale);
        let size = size.clamp((1, 1), (MAX_CURSOR_SIDE as i32, MAX_CURSOR_SIDE as i32));
        let corner: Point<i32, Physical> = (Point::default() - bounds.loc).to_physical_precise_round(scale);
        let hotspot: Point<i32, Physical> = (hotspot - bounds.loc).to_physical_precise_round(scale);
        let pieces: Vec<_> = self.painter.tree(surface, corner, scale).collect();
        let pixels = self.painter.draw_afresh(&pieces, size, scale, Color32F::TRANSPARENT).ok()?;
        Some(CursorImage {
            width: size.w as u32,
            height: size.h as u32,
            hotspot_x: hotspot.x.clamp(0, size.w - 1) as u32,
            hotspot_y: hotspot.y.clamp(0, size.h - 1) as u32,
            pixels: pixels.into_iter().flat_map(u32::to_le_bytes).collect(),
        })
    }
}
