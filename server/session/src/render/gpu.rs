//! Compositing with GLES, for applications whose pictures are on the GPU. What changes is read back for the gateway.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use smithay::backend::allocator::Fourcc;
use smithay::backend::egl::native::EGLSurfacelessDisplay;
use smithay::backend::egl::{EGLContext, EGLDevice, EGLDisplay};
use smithay::backend::renderer::element::{Element, RenderElement};
use smithay::backend::renderer::gles::{GlesError, GlesFrame, GlesRenderer, GlesTexture};
use smithay::backend::renderer::{Bind, Color32F, ExportMem, Frame, ImportMem, Offscreen, Renderer, Texture};
use smithay::utils::{Physical, Rectangle, Size, Transform};

use super::{PixelRect, RendererElement, color};

pub struct RenderNode {
    pub path: PathBuf,
    pub device: u64,
}

pub struct Gpu {
    /// The texture that is drawn in, at least as large as any output so far. It holds nothing from one frame to the
    /// next.
    scratch: Option<GlesTexture>,
    pub renderer: GlesRenderer,
    /// The render node, or `None` for a software renderer.
    pub node: Option<RenderNode>,
}

/// Returns whether this user may open a render node. Only then is a driver worth its memory.
pub fn has_render_node() -> bool {
    let entries = std::fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let mut nodes = entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"renderD"));
    nodes
        .any(|node| rustix::fs::access(node.path(), rustix::fs::Access::READ_OK | rustix::fs::Access::WRITE_OK).is_ok())
}

impl Gpu {
    /// Opens the first GPU that passes the self-test, or failing that a software renderer if `or_software`.
    pub fn open(or_software: bool) -> Result<Self> {
        // SAFETY: the name is a C string. smithay loads the same library next, but panics if it is missing.
        let library = unsafe { libc::dlopen(c"libEGL.so.1".as_ptr(), libc::RTLD_LAZY) };
        ensure!(!library.is_null(), "libEGL is missing; install libegl1 and libgles2");
        let mut result = Err(anyhow::anyhow!("no EGL driver serves a render node"));
        for device in EGLDevice::enumerate().into_iter().flatten().filter(|device| !device.is_software()) {
            let Ok(path) = device.render_device_path() else { continue };
            if result.is_err() {
                result = Self::open_device(device, path);
            }
        }
        match result {
            // SAFETY: nothing else in this process uses EGL, so nothing else ends the display.
            Err(_) if or_software => Self::start(unsafe { EGLDisplay::new(EGLSurfacelessDisplay) }?, None),
            result => result,
        }
    }

    fn open_device(device: EGLDevice, path: PathBuf) -> Result<Self> {
        let node = RenderNode { device: path.metadata()?.rdev(), path };
        // SAFETY: nothing else in this process uses EGL, so nothing else ends the display.
        Self::start(unsafe { EGLDisplay::new(device) }?, Some(node))
    }

    fn start(display: EGLDisplay, node: Option<RenderNode>) -> Result<Self> {
        // SAFETY: the context is new, and so is current on no other thread.
        let renderer = unsafe { GlesRenderer::new(EGLContext::new(&display)?) }?;
        let mut gpu = Self { scratch: None, renderer, node };
        gpu.self_test().context("it fails the self-test")?;
        gpu.release_memory();
        Ok(gpu)
    }

    /// Checks that opaque pixels come back exactly and in their places, and translucent ones blended to within a step.
    fn self_test(&mut self) -> Result<()> {
        const SIDE: i32 = 16;
        const BEHIND: u32 = 0xff20_4060;
        const TRANSLUCENT: u32 = 0x8070_0810;
        const BLENDED: u32 = 0xff80_2840;
        let opaque = |index: u32| 0xff00_0000 | index << 16 | (255 - index) << 8 | (index * 7 % 256);
        let card: Vec<u32> = (0..256).map(|index| if index % 5 == 0 { TRANSLUCENT } else { opaque(index) }).collect();
        let bytes: Vec<u8> = card.iter().flat_map(|pixel| pixel.to_le_bytes()).collect();
        let texture = self.renderer.import_memory(&bytes, Fourcc::Argb8888, (SIDE, SIDE).into(), false)?;
        let whole = PixelRect::from_size((SIDE, SIDE).into());
        let mut pixels = vec![0; card.len()];
        let halves = [0, SIDE / 2].map(|top| PixelRect::new((0, top).into(), (SIDE, SIDE / 2).into()));
        self.render(&mut pixels, whole.size, &halves, |frame| {
            frame.clear(color(BEHIND), &[whole])?;
            frame.render_texture_at(&texture, whole.loc, 1, 1.0, Transform::Normal, &[whole], &[], 1.0)
        })?;
        for (drawn, given) in pixels.into_iter().zip(card) {
            let blended = drawn.to_le_bytes().into_iter().zip(BLENDED.to_le_bytes()).all(|(a, b)| a.abs_diff(b) <= 1);
            ensure!(if given == TRANSLUCENT { blended } else { drawn == given }, "it draws {given:08x} as {drawn:08x}");
        }
        Ok(())
    }

    /// Draws `areas` of `pixels` anew. They do not overlap, and `elements` is topmost first.
    pub fn paint(
        &mut self,
        pixels: &mut [u32],
        size: Size<i32, Physical>,
        elements: &[&RendererElement<GlesRenderer>],
        scale: f64,
        background: Color32F,
        areas: &[PixelRect],
    ) -> Result<()> {
        self.render(pixels, size, areas, |frame| {
            frame.clear(background, areas)?;
            for element in elements.iter().rev() {
                let area = element.geometry(scale.into());
                let parts = areas.iter().filter_map(|part| part.intersection(area));
                let parts: Vec<_> = parts.map(|part| PixelRect::new(part.loc - area.loc, part.size)).collect();
                // One application's broken buffer must not spoil the rest of the picture.
                if !parts.is_empty()
                    && let Err(error) = element.draw(frame, element.src(), area, &parts, &[])
                {
                    tracing::debug!("cannot draw a surface: {error}");
                }
            }
            Ok(())
        })
    }

    /// Gives back the memory of the last frame.
    pub fn release_memory(&mut self) {
        self.scratch = None;
        // If it fails, so will the next frame, which deals with that.
        let _ = self.renderer.cleanup_texture_cache();
    }

    /// Lets `draw` draw a frame on the GPU, and reads `areas` of it back into `pixels`.
    fn render(
        &mut self,
        pixels: &mut [u32],
        size: Size<i32, Physical>,
        areas: &[PixelRect],
        draw: impl FnOnce(&mut GlesFrame<'_, '_>) -> Result<(), GlesError>,
    ) -> Result<()> {
        let had = self.scratch.as_ref().map(Texture::size).unwrap_or_default();
        let needed = (had.w.max(size.w), had.h.max(size.h)).into();
        let scratch = match self.scratch.take().filter(|_| had == needed) {
            Some(scratch) => scratch,
            None => self.renderer.create_buffer(Fourcc::Abgr8888, needed)?,
        };
        let mut target = self.renderer.bind(self.scratch.insert(scratch))?;
        let mut frame = self.renderer.render(&mut target, size, Transform::Normal)?;
        draw(&mut frame)?;
        // Reading waits for the drawing.
        drop(frame.finish()?);
        // All are asked for before any is awaited.
        let mut copies = Vec::new();
        for area in
            areas.iter().filter_map(|area| area.intersection(PixelRect::from_size(size))).filter(|a| !a.is_empty())
        {
            let region = Rectangle::new((area.loc.x, area.loc.y).into(), (area.size.w, area.size.h).into());
            copies.push((area, self.renderer.copy_framebuffer(&target, region, Fourcc::Argb8888)?));
        }
        for (area, copy) in &copies {
            let left = area.loc.x as usize;
            let width = area.size.w as usize;
            let rows = pixels.chunks_exact_mut(size.w as usize).skip(area.loc.y as usize);
            for (row, read) in rows.zip(self.renderer.map_texture(copy)?.chunks_exact(width * 4)) {
                bytemuck::cast_slice_mut(&mut row[left..][..width]).copy_from_slice(read);
            }
        }
        Ok(())
    }
}
