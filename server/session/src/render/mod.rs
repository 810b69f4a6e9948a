//! Turns render elements into pixels, with pixman or with GLES.

mod acceleration;
mod buffers;
mod element;
mod gpu;
#[cfg(target_arch = "x86_64")]
mod stream_copy;

use anyhow::{Context, Result};
use smithay::backend::renderer::damage::OutputDamageTracker;
use smithay::backend::renderer::element::solid::SolidColorRenderElement;
use smithay::backend::renderer::element::{Id, Kind};
use smithay::backend::renderer::pixman::PixmanRenderer;
use smithay::backend::renderer::{Bind, Color32F};
use smithay::reexports::pixman::{FormatCode, Image};
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Physical, Point, Rectangle, Size, Transform};

use self::acceleration::Acceleration;
pub use self::buffers::OutputBuffers;
use self::element::RendererElement;
pub use self::element::SceneElement;
use crate::mode::Mode;

type PixelRect = Rectangle<i32, Physical>;

const BACKGROUND: Color32F = color(0xff2b_3f54);

/// Returns a straight ARGB colour as a premultiplied one.
const fn color(argb: u32) -> Color32F {
    let [alpha, red, green, blue] = argb.to_be_bytes();
    let unit = alpha as f32 / (255.0 * 255.0);
    Color32F::new(red as f32 * unit, green as f32 * unit, blue as f32 * unit, alpha as f32 / 255.0)
}

/// The two renderers, of which one draws at a time.
pub struct Painter {
    renderer: PixmanRenderer,
    pub acceleration: Acceleration,
}

impl Painter {
    pub fn new(display: &DisplayHandle, mode: Mode) -> Result<Self> {
        let renderer = PixmanRenderer::new().context("cannot start pixman")?;
        Ok(Self { renderer, acceleration: Acceleration::new(display, mode) })
    }

    /// Returns a rectangle of one colour. Its damage is tracked by `id`.
    pub fn solid(&mut self, id: Id, area: PixelRect, argb: u32) -> SceneElement {
        // The colour stands in for a count of commits, since it is all that can change.
        let solid = SolidColorRenderElement::new(id, area, argb as usize, color(argb), Kind::Unspecified);
        SceneElement::solid(solid, self.acceleration.active().is_some())
    }

    /// Appends a surface and its subsurfaces to `elements`, topmost first, cut to `clip` if there is one.
    pub fn add_tree(
        &mut self,
        elements: &mut Vec<SceneElement>,
        root: &WlSurface,
        corner: Point<i32, Physical>,
        scale: f64,
        clip: Option<Rectangle<i32, Physical>>,
    ) {
        match self.acceleration.active() {
            Some(gpu) => {
                elements.extend(element::tree(&mut gpu.renderer, root, corner, scale, clip).map(SceneElement::Gles))
            }
            None => {
                elements.extend(element::tree(&mut self.renderer, root, corner, scale, clip).map(SceneElement::Pixman))
            }
        }
    }

    /// Draws a whole output into new pixels. If smithay gives up at a surface that pixman cannot stretch so far, the
    /// rest is drawn without it.
    pub fn screenshot(&mut self, elements: &[SceneElement], size: Size<i32, Physical>, scale: f64) -> Result<Vec<u32>> {
        let drawn = self.draw_whole(elements, size, scale, BACKGROUND);
        if drawn.is_ok() || self.acceleration.active().is_some() {
            return drawn;
        }
        let mut pixels = vec![0; size.w as usize * size.h as usize];
        let elements: Vec<_> = elements.iter().filter_map(SceneElement::for_pixman).collect();
        buffers::paint(&mut self.renderer, &mut pixels, size, &elements, scale, vec![Rectangle::from_size(size)])?;
        Ok(pixels)
    }

    /// Draws everything anew, into premultiplied ARGB pixels of its own.
    pub fn draw_whole(
        &mut self,
        elements: &[SceneElement],
        size: Size<i32, Physical>,
        scale: f64,
        background: Color32F,
    ) -> Result<Vec<u32>> {
        let mut pixels = vec![0; size.w as usize * size.h as usize];
        if let Some(gpu) = self.acceleration.active() {
            let elements: Vec<_> = elements.iter().filter_map(SceneElement::for_gles).collect();
            gpu.paint(&mut pixels, size, &elements, scale, background, &[Rectangle::from_size(size)])?;
            return Ok(pixels);
        }
        let elements: Vec<_> = elements.iter().filter_map(SceneElement::for_pixman).collect();
        with_image(&mut pixels, size, FormatCode::A8R8G8B8, |image| {
            let mut target = self.renderer.bind(image)?;
            let mut tracker = OutputDamageTracker::new(size, scale, Transform::Normal);
            tracker.render_output(&mut self.renderer, &mut target, 0, &elements, background)?;
            Ok(())
        })?;
        Ok(pixels)
    }
}

/// Lends `pixels` to pixman as an image, with no copy.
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
