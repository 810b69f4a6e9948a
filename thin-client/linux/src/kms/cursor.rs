//! Shows the cursor on the device's cursor plane, or has its head draw it where there is none that fits.

#![expect(deprecated, reason = "the older cursor calls work on every driver, and never wait for a refresh")]

use std::sync::Arc;

use drm::buffer::DrmFourcc;
use drm::control::dumbbuffer::DumbBuffer;
use drm::control::{Device as _, crtc};
use drm::{Device as _, DriverCapability};
use wayray_codec::Rect;
use wayray_protocol::seat::{CursorImage, CursorShape, Motion};

use super::device::{DrmDevice, MappedBuffer};
use super::frontend::KmsFrontend;
use super::head::Head;
use super::theme::CursorImages;

const USUAL_PLANE_SIDE: u64 = 64;

/// A cursor that its head draws into the picture.
pub struct SoftwareCursor {
    pub monitor: usize,
    /// The image's top left corner, which may lie outside the monitor.
    corner: (i32, i32),
    image: Arc<CursorImage>,
}

impl SoftwareCursor {
    pub fn bounds(&self) -> Rect {
        let (x, y) = self.corner;
        let clip = |edge: i32| edge.max(0) as u32;
        Rect::from_edges(clip(x), clip(y), clip(x + self.image.width as i32), clip(y + self.image.height as i32))
    }

    /// Blends the cursor over `rows`, which are `rect` of the monitor. That must lie within [`Self::bounds`].
    pub fn blend<'a>(&self, rect: Rect, rows: impl Iterator<Item = &'a mut [u32]>) {
        let (left, top) = ((rect.x as i32 - self.corner.0) as usize, (rect.y as i32 - self.corner.1) as usize);
        for (row, source) in rows.zip(image_rows(&self.image).skip(top)) {
            for (pixel, over) in row.iter_mut().zip(source.iter().skip(left)) {
                let under = pixel.to_le_bytes();
                let transparency = 255 - u32::from(over[3]);
                let mix = |channel: usize| {
                    over[channel].saturating_add(((u32::from(under[channel]) * transparency + 127) / 255) as u8)
                };
                *pixel = u32::from_le_bytes([mix(0), mix(1), mix(2), 0]);
            }
        }
    }
}

fn image_rows(image: &CursorImage) -> impl Iterator<Item = &[[u8; 4]]> {
    image.pixels.as_chunks().0.chunks(image.width as usize)
}

struct CursorPlane {
    device: Arc<DrmDevice>,
    crtc: crtc::Handle,
    scale: u32,
    /// The plane's image. It is `None` once the device has refused a cursor.
    buffer: Option<MappedBuffer>,
}

impl CursorPlane {
    fn new(head: &Head) -> Self {
        let side = |which| head.device.get_driver_capability(which).unwrap_or(USUAL_PLANE_SIDE) as u32;
        let size = (side(DriverCapability::CursorWidth), side(DriverCapability::CursorHeight));
        let buffer = MappedBuffer::new(&head.device, size, DrmFourcc::Argb8888).ok();
        Self { device: head.device.clone(), crtc: head.crtc, scale: head.monitor.scale, buffer }
    }

    /// Shows an image on the plane, and returns whether it could.
    fn show(&mut self, image: &CursorImage) -> bool {
        let fits = |buffer: &&mut MappedBuffer| buffer.bounds().contains(Rect::sized(image.width, image.height));
        let Some(buffer) = self.buffer.as_mut().filter(fits) else { return false };
        let bounds = buffer.bounds();
        let mut source = image_rows(image);
        for row in buffer.rows(bounds) {
            let mut pixels = source.next().unwrap_or_default().iter();
            row.fill_with(|| pixels.next().map_or(0, |&pixel| u32::from_le_bytes(pixel)));
        }
        let hotspot = (image.hotspot_x as i32, image.hotspot_y as i32);
        if self.device.set_cursor2(self.crtc, Some(&buffer.dumb), hotspot).is_err() {
            self.buffer = None;
        }
        self.buffer.is_some()
    }

    fn hide(&self) {
        // A device that refuses shows none.
        let _ = self.device.set_cursor(self.crtc, None::<&DumbBuffer>);
    }
}

struct ShownCursor {
    monitor: usize,
    image: Arc<CursorImage>,
    on_plane: bool,
}

/// The one cursor, on whichever monitor the pointer is.
pub struct KmsCursor {
    frontend: Arc<KmsFrontend>,
    images: CursorImages,
    /// The cursor plane of each monitor.
    planes: Vec<CursorPlane>,
    look: Option<CursorShape>,
    shown: Option<ShownCursor>,
}

impl KmsCursor {
    pub fn new(frontend: Arc<KmsFrontend>) -> Self {
        let look = Some(CursorShape::Hidden(Default::default()));
        Self { frontend, images: CursorImages::new(), planes: Vec::new(), look, shown: None }
    }

    /// Hides the cursor. This must be done before the monitors change.
    pub fn hide(&mut self) {
        match self.shown.take() {
            Some(ShownCursor { monitor, on_plane: true, .. }) => self.planes[monitor].hide(),
            Some(_) => self.frontend.set_software_cursor(None),
            None => {}
        }
    }

    /// Makes a plane for each monitor, after they have changed.
    pub fn set_heads(&mut self, heads: &[Head]) {
        self.planes = heads.iter().map(CursorPlane::new).collect();
    }

    pub fn set_look(&mut self, look: Option<CursorShape>, position: Motion) {
        if self.look != look {
            self.look = look;
            self.show(position.monitor as usize);
        }
        self.move_to(position);
    }

    pub fn move_to(&mut self, position: Motion) {
        if self.shown.as_ref().is_none_or(|shown| shown.monitor != position.monitor as usize) {
            self.show(position.monitor as usize);
        }
        let Some(ShownCursor { monitor, image, on_plane }) = &self.shown else { return };
        let corner = (position.x as i32 - image.hotspot_x as i32, position.y as i32 - image.hotspot_y as i32);
        if *on_plane {
            let plane = &self.planes[*monitor];
            // This fails only as the monitor goes.
            let _ = plane.device.move_cursor(plane.crtc, corner);
        } else {
            let cursor = SoftwareCursor { monitor: *monitor, corner, image: image.clone() };
            self.frontend.set_software_cursor(Some(cursor));
        }
    }

    fn show(&mut self, monitor: usize) {
        let Some(plane) = self.planes.get_mut(monitor) else { return self.hide() };
        let image = match &self.look {
            Some(CursorShape::Hidden(_)) => return self.hide(),
            Some(CursorShape::Image(image)) => Arc::new(image.clone()),
            Some(CursorShape::Named(name)) => self.images.image(name, plane.scale),
            None => self.images.image("default", plane.scale),
        };
        let on_plane = plane.show(&image);
        if self.shown.as_ref().is_some_and(|shown| (shown.monitor, shown.on_plane) != (monitor, on_plane)) {
            self.hide();
        }
        self.shown = Some(ShownCursor { monitor, image, on_plane });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drawn_cursor_is_cut_at_the_edge_and_blended() {
        let pixels = [[9; 4], [9; 4], [9; 4], [9; 4], [0, 0, 255, 255], [0, 0, 64, 128]].concat();
        let image = Arc::new(CursorImage { width: 3, height: 2, pixels, ..CursorImage::default() });
        let cursor = SoftwareCursor { monitor: 0, corner: (-1, -1), image };
        let mut row = [0x00_00ff; 2];
        assert_eq!(cursor.bounds(), Rect::sized(2, 1));
        cursor.blend(cursor.bounds(), [&mut row[..]].into_iter());
        assert_eq!(row, [0xff_0000, 0x40_007f]);
    }
}
