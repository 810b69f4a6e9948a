//! One output's pair of Tab buffers, and the damage between them.

use std::io;
use std::os::fd::OwnedFd;

use anyhow::Result;
use smithay::backend::renderer::damage::OutputDamageTracker;
use smithay::backend::renderer::element::{Element, RenderElement};
use smithay::backend::renderer::pixman::PixmanRenderer;
use smithay::backend::renderer::{Bind, Color32F, Frame, Renderer};
use smithay::reexports::pixman::FormatCode;
use smithay::utils::{Physical, Size, Transform};
use wayray_host::memory::WritablePixels;
use wayray_protocol::Rect;

use super::{BACKGROUND, Painter, PixelRect, RendererElement, SceneElement, with_image};
use crate::shadow::ShadowShape;

pub struct OutputBuffers {
    buffers: [WritablePixels; 2],
    size: Size<i32, Physical>,
    /// The damage tracker, and the scale that it was made for.
    tracker: Option<(OutputDamageTracker, f64)>,
    /// The damage of the last frame. The buffers take turns, so this is what the next one lacks.
    missed: Vec<PixelRect>,
    /// The shapes that are drawn over the elements.
    shapes: Vec<ShadowShape>,
}

impl OutputBuffers {
    /// Makes the two buffers, and returns them with their descriptors for the gateway.
    pub fn new(width: u32, height: u32) -> io::Result<(Self, [OwnedFd; 2])> {
        let (first, first_descriptor) = WritablePixels::create(width, height)?;
        let (second, second_descriptor) = WritablePixels::create(width, height)?;
        let size = (width as i32, height as i32).into();
        let buffers = Self { buffers: [first, second], size, tracker: None, missed: Vec::new(), shapes: Vec::new() };
        Ok((buffers, [first_descriptor, second_descriptor]))
    }

    /// Brings a buffer up to date, and returns where it differs from the last frame. If nowhere, it is left untouched.
    pub fn update(
        &mut self,
        painter: &mut Painter,
        index: usize,
        elements: &[SceneElement],
        shapes: Vec<ShadowShape>,
        scale: f64,
    ) -> Vec<Rect> {
        let repainted;
        if let Some(gpu) = painter.acceleration.active() {
            let elements: Vec<_> = elements.iter().filter_map(SceneElement::for_gles).collect();
            let Some(outdated) = self.outdated(&elements, shapes, scale) else { return Vec::new() };
            let pixels = self.buffers[index].pixels_mut();
            if let Err(error) = gpu.paint(pixels, self.size, &elements, scale, BACKGROUND, &outdated) {
                painter.acceleration.give_up(&error);
                self.tracker = None;
                return Vec::new();
            }
            repainted = outdated;
        } else {
            let elements: Vec<_> = elements.iter().filter_map(SceneElement::for_pixman).collect();
            let Some(outdated) = self.outdated(&elements, shapes, scale) else { return Vec::new() };
            repainted = if self.shapes.is_empty() { Vec::new() } else { outdated.clone() };
            let pixels = self.buffers[index].pixels_mut();
            if let Err(error) = paint(&mut painter.renderer, pixels, self.size, &elements, scale, outdated) {
                tracing::error!("cannot composite: {error:#}");
            }
        }
        for shape in &self.shapes {
            for &part in &repainted {
                shape.draw(self.buffers[index].pixels_mut(), self.size.w as u32, part);
            }
        }
        let rect =
            |area: &PixelRect| Rect::new(area.loc.x as u32, area.loc.y as u32, area.size.w as u32, area.size.h as u32);
        self.missed.iter().map(rect).collect()
    }

    /// Tracks this frame's damage, and returns what the next buffer lacks. Returns `None` if nothing is new.
    fn outdated(&mut self, elements: &[impl Element], shapes: Vec<ShadowShape>, scale: f64) -> Option<Vec<PixelRect>> {
        self.tracker.take_if(|(_, made_for)| *made_for != scale);
        let (tracker, _) =
            self.tracker.get_or_insert_with(|| (OutputDamageTracker::new(self.size, scale, Transform::Normal), scale));
        // smithay's own handling of buffer age reports two frames' damage as one, and draws even if nothing is new.
        let mut damage = tracker.damage_output(1, elements).ok()?.0.cloned().unwrap_or_default();
        let before = std::mem::replace(&mut self.shapes, shapes);
        let changed =
            before.iter().chain(&self.shapes).filter(|shape| before.contains(shape) != self.shapes.contains(shape));
        for area in changed.filter_map(|shape| shape.bounds().intersection(PixelRect::from_size(self.size))) {
            damage = PixelRect::subtract_rects_many_in_place(damage, [area]);
            damage.push(area);
        }
        if damage.is_empty() {
            return None;
        }
        let missed = std::mem::replace(&mut self.missed, damage);
        let mut outdated = PixelRect::subtract_rects_many_in_place(missed, self.missed.iter().copied());
        outdated.extend(&self.missed);
        Some(outdated)
    }
}

/// Paints the `uncovered` parts of a picture with pixman. It paints nothing that an opaque element hides, so that a
/// pixel of an opaque window costs one copy.
pub(super) fn paint(
    renderer: &mut PixmanRenderer,
    pixels: &mut [u32],
    size: Size<i32, Physical>,
    elements: &[&RendererElement<PixmanRenderer>],
    scale: f64,
    mut uncovered: Vec<PixelRect>,
) -> Result<()> {
    let mut layers = Vec::new();
    let mut blackened = Vec::new();
    for element in elements {
        let area = element.geometry(scale.into());
        let parts: Vec<_> = uncovered.iter().filter_map(|part| part.intersection(area)).collect();
        if parts.is_empty() {
            continue;
        }
        let opaque = element.opaque_regions(scale.into());
        let opaque = opaque.iter().filter_map(|part| PixelRect::new(part.loc + area.loc, part.size).intersection(area));
        if is_stretched(element, area) {
            // Filtering makes its edges translucent, and through them an older frame would show.
            blackened.extend(opaque.clone().flat_map(|solid| parts.iter().filter_map(move |p| p.intersection(solid))));
        }
        uncovered = PixelRect::subtract_rects_many_in_place(uncovered, opaque);
        layers.push((element, area, parts));
    }
    // Nothing else paints beneath an opaque part, so it can go first.
    #[cfg(target_arch = "x86_64")]
    for (element, _, parts) in &mut layers {
        parts.retain(|&part| {
            !super::stream_copy::try_copy(
                **element,
                element.underlying_storage(renderer),
                scale,
                part,
                pixels,
                size.w as usize,
            )
        });
    }
    with_image(pixels, size, FormatCode::X8R8G8B8, |image| {
        let mut target = renderer.bind(image)?;
        let mut frame = renderer.render(&mut target, size, Transform::Normal)?;
        frame.clear(BACKGROUND, &uncovered)?;
        frame.clear(Color32F::BLACK, &blackened)?;
        for (element, area, mut parts) in layers.into_iter().rev().filter(|(_, _, parts)| !parts.is_empty()) {
            for part in &mut parts {
                part.loc -= area.loc;
            }
            // One application's broken buffer must not spoil the rest of the picture.
            if let Err(error) = element.draw(&mut frame, element.src(), area, &parts, &[]) {
                tracing::debug!("cannot draw a surface: {error}");
            }
        }
        Ok(frame.finish()?.wait()?)
    })
}

fn is_stretched(element: &RendererElement<PixmanRenderer>, area: PixelRect) -> bool {
    let source = element.src().size;
    !matches!(element, RendererElement::Solid(_)) && (source.w, source.h) != (area.size.w.into(), area.size.h.into())
}
