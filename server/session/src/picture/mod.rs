//! Turning windows into pixels.

mod canvas;
mod pointer_images;
mod scene;
#[cfg(target_arch = "x86_64")]
mod stream_copy;

use std::rc::Rc;

use anyhow::{Context, Result};
use smithay::backend::renderer::damage::OutputDamageTracker;
use smithay::backend::renderer::element::solid::SolidColorRenderElement;
use smithay::backend::renderer::element::surface::{WaylandSurfaceRenderElement, render_elements_from_surface_tree};
use smithay::backend::renderer::element::utils::CropRenderElement;
use smithay::backend::renderer::element::{Kind, render_elements};
use smithay::backend::renderer::pixman::PixmanRenderer;
use smithay::backend::renderer::{Bind, Color32F};
use smithay::reexports::pixman::{FormatCode, Image};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Physical, Point, Rectangle, Size, Transform};

pub use canvas::Canvas;
pub use pointer_images::PointerImages;
pub use scene::Trim;

pub const BACKGROUND: Color32F = color(0xff2b_3f54);

render_elements! {
    pub Drawable<=PixmanRenderer>;
    Surface=WaylandSurfaceRenderElement<PixmanRenderer>,
    Solid=SolidColorRenderElement,
    Cropped=CropRenderElement<WaylandSurfaceRenderElement<PixmanRenderer>>,
}

/// A surface or a patch of colour, at a place on one screen. It keeps the application's buffer from being released.
pub type Piece = Rc<Drawable>;

const fn color(argb: u32) -> Color32F {
    let [alpha, red, green, blue] = argb.to_be_bytes();
    let unit = alpha as f32 / (255.0 * 255.0);
    Color32F::new(red as f32 * unit, green as f32 * unit, blue as f32 * unit, alpha as f32 / 255.0)
}

pub struct Painter {
    renderer: PixmanRenderer,
}

impl Painter {
    pub fn new() -> Result<Self> {
        Ok(Self { renderer: PixmanRenderer::new().context("cannot start pixman")? })
    }

    /// A surface and its subsurfaces, topmost first.
    pub fn tree(
        &mut self,
        root: &WlSurface,
        corner: Point<i32, Physical>,
        scale: f64,
    ) -> impl Iterator<Item = Piece> + use<> {
        let drawables: Vec<Drawable> =
            render_elements_from_surface_tree(&mut self.renderer, root, corner, scale, 1.0, Kind::Unspecified);
        drawables.into_iter().map(Rc::new)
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
        let Some(clip) = clip else { return pieces.extend(self.tree(root, corner, scale)) };
        let surfaces: Vec<WaylandSurfaceRenderElement<_>> =
            render_elements_from_surface_tree(&mut self.renderer, root, corner, scale, 1.0, Kind::Unspecified);
        let cropped = surfaces.into_iter().filter_map(|surface| CropRenderElement::from_element(surface, scale, clip));
        pieces.extend(cropped.map(|cropped| Rc::new(Drawable::Cropped(cropped))));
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
        let pieces: Vec<&Drawable> = pieces.iter().map(Rc::as_ref).collect();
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
