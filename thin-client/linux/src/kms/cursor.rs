//! Shows the cursor on the card's own plane, or has the canvas draw it where there is none that fits.

#![expect(deprecated, reason = "the older cursor calls work on every driver, and never wait for a refresh")]

use std::sync::Arc;

use drm::buffer::DrmFourcc;
use drm::control::dumbbuffer::DumbBuffer;
use drm::control::{Device as _, crtc};
use drm::{Device as _, DriverCapability};
use wayray_codec::Rect;
use wayray_protocol::desk::{CursorImage, CursorLook, Motion};

use super::card::{Buffer, Card};
use super::head::Head;
use super::presenter::Presenter;
use super::theme::Theme;

const USUAL_PLANE_SIDE: u64 = 64;

/// A cursor's image at its place.
pub struct Sprite {
    pub monitor: usize,
    /// Of the top left corner, which may lie outside the monitor.
    corner: (i32, i32),
    image: Arc<CursorImage>,
}

impl Sprite {
    pub fn bounds(&self) -> Rect {
        let (x, y) = self.corner;
        let edges = [x, y, x + self.image.width as i32, y + self.image.height as i32];
        let [left, top, right, bottom] = edges.map(|edge| edge.max(0) as u32);
        Rect::from_edges(left, top, right, bottom)
    }

    /// Lays itself over `rows`, which are `rect` of the monitor, within [`Self::bounds`].
    pub fn blend<'a>(&self, rect: Rect, rows: impl Iterator<Item = &'a mut [u32]>) {
        let (left, top) = ((rect.x as i32 - self.corner.0) as usize, (rect.y as i32 - self.corner.1) as usize);
        for (row, source) in rows.zip(image_rows(&self.image).skip(top)) {
            for (pixel, over) in row.iter_mut().zip(source.iter().skip(left)) {
                let (under, clear) = (pixel.to_le_bytes(), 255 - u32::from(over[3]));
                let mix = |at: usize| over[at].saturating_add(((u32::from(under[at]) * clear + 127) / 255) as u8);
                *pixel = u32::from_le_bytes([mix(0), mix(1), mix(2), 0]);
            }
        }
    }
}

fn image_rows(image: &CursorImage) -> impl Iterator<Item = &[[u8; 4]]> {
    image.pixels.as_chunks().0.chunks(image.width as usize)
}

struct Plane {
    card: Arc<Card>,
    crtc: crtc::Handle,
    scale: u32,
    /// `None` once the card has refused a cursor.
    buffer: Option<Buffer>,
}

impl Plane {
    fn of(head: &Head) -> Self {
        let side = |which| head.card.get_driver_capability(which).unwrap_or(USUAL_PLANE_SIDE) as u32;
        let size = (side(DriverCapability::CursorWidth), side(DriverCapability::CursorHeight));
        let buffer = Buffer::new(&head.card, size, DrmFourcc::Argb8888).ok();
        Self { card: head.card.clone(), crtc: head.crtc, scale: head.monitor.scale, buffer }
    }

    /// False if it cannot.
    fn show(&mut self, image: &CursorImage) -> bool {
        let fits = |buffer: &&mut Buffer| buffer.bounds().contains(Rect::sized(image.width, image.height));
        let Some(buffer) = self.buffer.as_mut().filter(fits) else { return false };
        let (bounds, mut source) = (buffer.bounds(), image_rows(image));
        for row in buffer.rows(bounds) {
            let mut pixels = source.next().unwrap_or_default().iter();
            row.fill_with(|| pixels.next().map_or(0, |&pixel| u32::from_le_bytes(pixel)));
        }
        let hotspot = (image.hotspot_x as i32, image.hotspot_y as i32);
        if self.card.set_cursor2(self.crtc, Some(&buffer.dumb), hotspot).is_err() {
            self.buffer = None;
        }
        self.buffer.is_some()
    }

    fn hide(&self) {
        // A card that refuses shows none.
        let _ = self.card.set_cursor(self.crtc, None::<&DumbBuffer>);
    }
}

struct Shown {
    monitor: usize,
    image: Arc<CursorImage>,
    on_plane: bool,
}

pub struct Cursor {
    presenter: Arc<Presenter>,
    theme: Theme,
    planes: Vec<Plane>,
    look: Option<CursorLook>,
    shown: Option<Shown>,
}

impl Cursor {
    pub fn new(presenter: Arc<Presenter>) -> Self {
        let look = Some(CursorLook::Hidden(Default::default()));
        Self { presenter, theme: Theme::new(), planes: Vec::new(), look, shown: None }
    }

    /// Before the monitors change.
    pub fn hide(&mut self) {
        match self.shown.take() {
            Some(Shown { monitor, on_plane: true, .. }) => self.planes[monitor].hide(),
            Some(_) => self.presenter.cues.post(|cues| cues.cursor = Some(None)),
            None => {}
        }
    }

    /// After they have.
    pub fn follow(&mut self, heads: &[Head]) {
        self.planes = heads.iter().map(Plane::of).collect();
    }

    pub fn set_look(&mut self, look: Option<CursorLook>, at: Motion) {
        if self.look != look {
            self.look = look;
            self.show(at.monitor as usize);
        }
        self.move_to(at);
    }

    pub fn move_to(&mut self, at: Motion) {
        if self.shown.as_ref().is_none_or(|shown| shown.monitor != at.monitor as usize) {
            self.show(at.monitor as usize);
        }
        let Some(Shown { monitor, image, on_plane }) = &self.shown else { return };
        let corner = (at.x as i32 - image.hotspot_x as i32, at.y as i32 - image.hotspot_y as i32);
        if *on_plane {
            let plane = &self.planes[*monitor];
            // It fails only as the monitor goes.
            let _ = plane.card.move_cursor(plane.crtc, corner);
        } else {
            let sprite = Sprite { monitor: *monitor, corner, image: image.clone() };
            self.presenter.cues.post(|cues| cues.cursor = Some(Some(sprite)));
        }
    }

    fn show(&mut self, monitor: usize) {
        let Some(plane) = self.planes.get_mut(monitor) else { return self.hide() };
        let image = match &self.look {
            Some(CursorLook::Hidden(_)) => return self.hide(),
            Some(CursorLook::Image(image)) => Arc::new(image.clone()),
            Some(CursorLook::Named(name)) => self.theme.image(name, plane.scale),
            None => self.theme.image("default", plane.scale),
        };
        let on_plane = plane.show(&image);
        if self.shown.as_ref().is_some_and(|shown| (shown.monitor, shown.on_plane) != (monitor, on_plane)) {
            self.hide();
        }
        self.shown = Some(Shown { monitor, image, on_plane });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drawn_cursor_is_cut_at_the_edge_and_blended() {
        let pixels = [[9; 4], [9; 4], [9; 4], [9; 4], [0, 0, 255, 255], [0, 0, 64, 128]].concat();
        let image = Arc::new(CursorImage { width: 3, height: 2, pixels, ..CursorImage::default() });
        let (sprite, mut row) = (Sprite { monitor: 0, corner: (-1, -1), image }, [0x00_00ff; 2]);
        assert_eq!(sprite.bounds(), Rect::sized(2, 1));
        sprite.blend(sprite.bounds(), [&mut row[..]].into_iter());
        assert_eq!(row, [0xff_0000, 0x40_007f]);
    }
}
