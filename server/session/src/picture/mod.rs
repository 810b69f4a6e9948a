//! Turning windows into pixels.

mod canvas;
mod gpu;
mod piece;
mod pointer_images;
mod renderers;
mod scene;
#[cfg(target_arch = "x86_64")]
mod stream_copy;

use anyhow::{Context, Result};
use smithay::backend::renderer::damage::OutputDamageTracker;
use smithay::backend::renderer::pixman::PixmanRenderer;
use smithay::backend::renderer::{Bind, Color32F};
use smithay::reexports::pixman::{FormatCode, Image};
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Physical, Point, Rectangle, Size, Transform};

pub use canvas::Canvas;
use piece::Drawable;
pub use piece::Piece;
pub use pointer_images::PointerImages;
use renderers::Acceleration;
pub use scene::Trim;

pub const BACKGROUND: Color32F = color(0xff2b_3f54);

const fn color(argb: u32) -> Color32F {
    let [alpha, red, green, blue] = argb.to_be_bytes();
    let unit = alpha as f32 / (255.0 * 255.0);
    Color32F::new(red as f32 * unit, green as f32 * unit, blue as f32 * unit, alpha as f32 / 255.0)
}

pub struct Painter {
    renderer: PixmanRenderer,
    pub acceleration: Acceleration,
}

impl Painter {
    pub fn new(display: &DisplayHandle, mode: crate::mode::Mode) -> Result<Self> {
        let renderer = PixmanRenderer::new().context("cannot start pixman")?;
        Ok(Self { renderer, acceleration: Acceleration::new(display, mode) })
    }

    /// A surface and its subsurfaces, topmost first.
    pub fn tree(
        &mut self,
        root: &WlSurface,
        corner: Point<i32, Physical>,
        scale: f64,
    ) -> impl Iterator<Item = Piece> + use<> {
        let mut pieces = Vec::new();
        self.add_tree(&mut pieces, root, corner, scale, None);
        pieces.into_iter()
    }

    /// As [`Self::tree`], cut to `clip` if there is one.
    fn add_tree(
        &mut self,
        pieces: &mut Vec<Piece>,
        root: &WlSurface,
        corner: Point<i32, Physical>,
        scale: f64,
        clip: Option<Rectangle<i32, Physical>>,
    ) {
        match self.acceleration.active() {
            Some(gpu) => pieces.extend(piece::tree(&mut gpu.renderer, root, corner, scale, clip).map(Piece::Gles)),
            None => pieces.extend(piece::tree(&mut self.renderer, root, corner, scale, clip).map(Piece::Pixman)),
        }
    }

    /// A whole screen. smithay gives up at a surface that pixman cannot stretch so far; then that one is left out.
    pub fn screenshot(&mut self, pieces: &[Piece], size: Size<i32, Physical>, scale: f64) -> Result<Vec<u32>> {
        let drawn = self.draw_afresh(pieces, size, scale, BACKGROUND);
        if drawn.is_ok() || self.acceleration.active().is_some() {
            return drawn;
        }
        let mut pixels = vec![0; size.w as usize * size.h as usize];
        let pieces: Vec<_> = pieces.iter().filter_map(Piece::for_pixman).collect();
        canvas::paint(&mut self.renderer, &mut pixels, size, &pieces, scale, vec![Rectangle::from_size(size)])?;
        Ok(pixels)
    }

    /// Draws everything anew, into premultiplied ARGB pixels of its own.
    pub fn draw_afresh(
        &mut self,
        pieces: &[Piece],
        size: Size<i32, Physical>,
        scale: f64,
        background: Color32F,
    ) -> Result<Vec<u32>> {
        let mut pixels = vec![0; size.w as usize * size.h as usize];
        if let Some(gpu) = self.acceleration.active() {
            let pieces: Vec<_> = pieces.iter().filter_map(Piece::for_gles).collect();
            gpu.paint(&mut pixels, size, (&pieces, scale), background, &[Rectangle::from_size(size)])?;
            return Ok(pixels);
        }
        let pieces: Vec<_> = pieces.iter().filter_map(Piece::for_pixman).collect();
        with_image(&mut pixels, size, FormatCode::A8R8G8B8, |image| {
            let mut target = self.renderer.bind(image)?;
            let mut tracker = OutputDamageTracker::new(size, scale, Transform::Normal);
            tracker.render_output(&mut self.renderer, &mut target, 0, &pieces, background)?;
            Ok(())
        })?;
        Ok(pixels)
    }
}

/// Lends `pixels` to pixman, with no copy.
fn with_image(
    pixels: &mut [u32],
    size: Size<i32, Physical>,
    format: FormatCode,
    draw: impl FnOnce(&mut Image<'static, 'static>) -> Result<()>,
) -> Result<()> {
    let (width, height) = (size.w as usize, size.h as usize);
    anyhow::ensure!(pixels.len() == width * height, "the picture is not {width}x{height}");
    // SAFETY: the length is checked, and the image is dropped while the pixels are still borrowed. smithay asks for
    // `'static`, but only borrows the image for as long as it draws.
    let mut image = unsafe { Image::from_raw_mut(format, width, height, pixels.as_mut_ptr(), width * 4, false) }?;
    draw(&mut image)
}
