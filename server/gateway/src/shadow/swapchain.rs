//! The two buffers of one of a helper's monitors, which the mirror paints and the streamer reads in turn.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use wayray_host::memory::{SharedPixels, WritablePixels};
use wayray_protocol::Rect;

use super::viewport::MirrorViewport;
use crate::frame_source::SourceFrame;

/// The colour of the parts of a helper's monitor that show none of the user's.
const BACKDROP: u32 = 0x12_18_22;

/// The present use of a buffer of a [`MirrorSwapchain`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum BufferUse {
    /// The buffer may be painted.
    Free,
    /// The buffer has been painted, and waits to be taken.
    Pending,
    /// The buffer was taken last.
    Front,
    /// The buffer was the front before that, and the streamer is comparing the two.
    Previous,
}

/// A pair of buffers, and what each is used for.
pub struct MirrorSwapchain {
    /// The writable mappings, which a [`PaintJob`] takes to another thread.
    canvas: Arc<Mutex<MirrorCanvas>>,
    /// The mappings that the streamer reads.
    buffers: [Arc<SharedPixels>; 2],
    uses: [BufferUse; 2],
    /// The index of the buffer that was painted last.
    newest: usize,
    /// The damage of the pending buffers, counted from the front one.
    pending_damage: Vec<Rect>,
}

/// The painting of one buffer, which may run on any thread.
pub struct PaintJob {
    canvas: Arc<Mutex<MirrorCanvas>>,
    index: usize,
    damage: Vec<Rect>,
}

/// Both buffers of a swapchain, as they are written.
struct MirrorCanvas {
    buffers: [WritablePixels; 2],
    width: usize,
    /// The last frame's damage, which the other buffer lacks.
    last_damage: Vec<Rect>,
}

impl MirrorSwapchain {
    pub fn new(width: u32, height: u32) -> io::Result<Self> {
        let (first, first_descriptor) = WritablePixels::create(width, height)?;
        let (second, second_descriptor) = WritablePixels::create(width, height)?;
        let map = |descriptor| SharedPixels::map(descriptor, width, height).map(Arc::new);
        let canvas = MirrorCanvas { buffers: [first, second], width: width as usize, last_damage: Vec::new() };
        Ok(Self {
            canvas: Arc::new(Mutex::new(canvas)),
            buffers: [map(first_descriptor)?, map(second_descriptor)?],
            uses: [BufferUse::Free; 2],
            newest: 1,
            pending_damage: Vec::new(),
        })
    }

    pub fn size(&self) -> (u32, u32) {
        (self.buffers[0].width, self.buffers[0].height)
    }

    /// Takes `damage` and returns the job that paints it, if the next buffer is free. One job may be out at a time.
    pub fn begin_paint(&self, damage: &mut Vec<Rect>) -> Option<PaintJob> {
        let index = 1 - self.newest;
        if self.uses[index] != BufferUse::Free {
            return None;
        }
        Some(PaintJob { canvas: self.canvas.clone(), index, damage: std::mem::take(damage) })
    }

    /// Offers the buffer that `job` has painted, unless the job belongs to a swapchain that this one has replaced.
    pub fn end_paint(&mut self, job: PaintJob) {
        if Arc::ptr_eq(&job.canvas, &self.canvas) {
            self.uses[job.index] = BufferUse::Pending;
            self.newest = job.index;
            self.pending_damage.extend(job.damage);
        }
    }

    pub fn has_pending(&self) -> bool {
        self.uses[self.newest] == BufferUse::Pending
    }

    /// Takes the newest buffer, if it is pending. The other becomes the previous one, or is freed if it was overtaken.
    pub fn take(&mut self) -> Option<SourceFrame> {
        if !self.has_pending() {
            return None;
        }
        let previous = self.front();
        self.uses[1 - self.newest] = if previous.is_some() { BufferUse::Previous } else { BufferUse::Free };
        self.uses[self.newest] = BufferUse::Front;
        let damage = std::mem::take(&mut self.pending_damage);
        Some(SourceFrame { current: self.buffers[self.newest].clone(), previous, damage })
    }

    /// Frees the previous buffer.
    pub fn finish(&mut self) {
        if let Some(previous) = self.uses.iter_mut().find(|buffer_use| **buffer_use == BufferUse::Previous) {
            *previous = BufferUse::Free;
        }
    }

    pub fn front(&self) -> Option<Arc<SharedPixels>> {
        let index = self.uses.iter().position(|&buffer_use| buffer_use == BufferUse::Front)?;
        Some(self.buffers[index].clone())
    }
}

impl PaintJob {
    /// Paints the damage from the user's `pictures`. What the buffer has missed comes from the other buffer, so that
    /// the two differ within the damage alone.
    pub fn run(&self, pictures: &[(MirrorViewport, Arc<SharedPixels>)]) {
        let mut canvas = self.canvas.lock().unwrap_or_else(PoisonError::into_inner);
        let MirrorCanvas { buffers: [first, second], width, last_damage } = &mut *canvas;
        let (target, other) = if self.index == 0 { (first, second) } else { (second, first) };
        let pixels = target.pixels_mut();
        for &missed in last_damage.iter() {
            if !self.damage.iter().any(|area| area.contains(missed)) {
                for row in rows(missed, *width) {
                    pixels[row.clone()].copy_from_slice(&other.pixels()[row]);
                }
            }
        }
        for &area in &self.damage {
            if !pictures.iter().any(|(viewport, _)| viewport.area.contains(area)) {
                for row in rows(area, *width) {
                    pixels[row].fill(BACKDROP);
                }
            }
            for (viewport, picture) in pictures {
                viewport.draw(picture.pixels(), area, pixels, *width);
            }
        }
        last_damage.clone_from(&self.damage);
    }
}

/// Returns the indices of each row of `area`, in a buffer of `width` pixels.
fn rows(area: Rect, width: usize) -> impl Iterator<Item = Range<usize>> {
    (area.y..area.bottom()).map(move |y| {
        let start = y as usize * width + area.x as usize;
        start..start + area.width as usize
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Paints the pixel at `x`, and returns whether a buffer was free for that.
    fn paint(swapchain: &mut MirrorSwapchain, x: u32) -> bool {
        let Some(job) = swapchain.begin_paint(&mut vec![Rect::new(x, 0, 1, 1)]) else { return false };
        job.run(&[]);
        swapchain.end_paint(job);
        true
    }

    #[test]
    fn no_buffer_is_painted_while_it_is_read_and_no_damage_is_lost() {
        let mut swapchain = MirrorSwapchain::new(4, 1).unwrap();
        assert!(paint(&mut swapchain, 0));
        assert!(paint(&mut swapchain, 1));
        assert!(!paint(&mut swapchain, 2));
        let first = swapchain.take().unwrap();
        assert!(first.previous.is_none());
        assert_eq!(first.damage, [Rect::new(0, 0, 1, 1), Rect::new(1, 0, 1, 1)]);
        swapchain.finish();

        assert!(paint(&mut swapchain, 2));
        let second = swapchain.take().unwrap();
        assert_eq!(second.previous.unwrap().pixels(), [BACKDROP, BACKDROP, 0, 0]);
        assert_eq!(second.current.pixels(), [BACKDROP, BACKDROP, BACKDROP, 0]);
        assert!(!paint(&mut swapchain, 3));
        swapchain.finish();
        assert!(paint(&mut swapchain, 3));
    }

    #[test]
    fn the_job_of_a_replaced_swapchain_offers_nothing() {
        let job = MirrorSwapchain::new(4, 1).unwrap().begin_paint(&mut vec![Rect::sized(4, 1)]).unwrap();
        let mut replacement = MirrorSwapchain::new(4, 1).unwrap();
        replacement.end_paint(job);
        assert!(!replacement.has_pending());
    }
}
