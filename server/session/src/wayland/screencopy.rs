//! wlr-screencopy. Each copy is drawn afresh and whole, and owes nothing to the Tab buffers or their damage.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_frame_v1::{
    self as frame, ZwlrScreencopyFrameV1,
};
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_manager_v1::{
    self as manager, ZwlrScreencopyManagerV1,
};
use smithay::reexports::wayland_server::protocol::wl_buffer::WlBuffer;
use smithay::reexports::wayland_server::protocol::wl_shm::Format;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};
use smithay::utils::{Clock, Logical, Monotonic, Physical, Rectangle};
use smithay::wayland::shm::{BufferData, with_buffer_contents, with_buffer_contents_mut};

use super::clients::is_trusted;
use crate::scene::VirtualOutputs;

pub trait ScreencopyHandler:
    Dispatch<ZwlrScreencopyManagerV1, LastCopied> + Dispatch<ZwlrScreencopyFrameV1, CaptureData> + 'static
{
    fn screencopy(&mut self) -> &mut Screencopy;
    fn outputs(&self) -> &VirtualOutputs;
}

/// A manager's user data: the count of changes at its last copy.
pub type LastCopied = Arc<AtomicU64>;

#[derive(Clone, Copy)]
struct CaptureSource {
    output: usize,
    part: Rectangle<i32, Physical>,
}

/// A frame's user data.
pub struct CaptureData {
    /// The pixels to copy, or `None` if the frame has failed from the start.
    source: Option<CaptureSource>,
    used: AtomicBool,
    last_copied: LastCopied,
}

struct RequestedCopy {
    frame: ZwlrScreencopyFrameV1,
    buffer: WlBuffer,
    /// The copy waits until something has changed since its manager's last.
    awaits_damage: bool,
}

pub struct Screencopy {
    /// The number of times that the desktop has changed. It starts above a new manager's [`LastCopied`].
    changes: u64,
    requested: Vec<RequestedCopy>,
}

impl Default for Screencopy {
    fn default() -> Self {
        Self { changes: 1, requested: Vec::new() }
    }
}

impl Screencopy {
    pub fn note_change(&mut self) {
        self.changes += 1;
    }

    /// Makes each copy that is due. `draw` returns all the pixels of the output with that index.
    pub fn serve(&mut self, outputs: &VirtualOutputs, mut draw: impl FnMut(usize) -> Option<Vec<u32>>) {
        for copy in std::mem::take(&mut self.requested) {
            let frame = &copy.frame;
            let Some(capture) = frame.data::<CaptureData>().filter(|_| frame.is_alive()) else { continue };
            if capture.last_copied.swap(self.changes, Ordering::Relaxed) == self.changes && copy.awaits_damage {
                self.requested.push(copy);
                continue;
            }
            match capture.source {
                Some(source) if source.copy_to(&copy.buffer, outputs, &mut draw).is_some() => {
                    frame.flags(frame::Flags::empty());
                    if copy.awaits_damage {
                        frame.damage(0, 0, source.part.size.w as u32, source.part.size.h as u32);
                    }
                    let time = Duration::from(Clock::<Monotonic>::new().now());
                    frame.ready((time.as_secs() >> 32) as u32, time.as_secs() as u32, time.subsec_nanos());
                }
                _ => frame.failed(),
            }
        }
    }
}

impl CaptureSource {
    /// Draws the output and copies the part into `buffer`. Returns `None` if either does not fit any more.
    fn copy_to(
        self,
        buffer: &WlBuffer,
        outputs: &VirtualOutputs,
        draw: impl FnOnce(usize) -> Option<Vec<u32>>,
    ) -> Option<()> {
        let Self { output, part } = self;
        let size = outputs.get(output)?.pixels();
        if !Rectangle::from_size(size).contains_rect(part) {
            return None;
        }
        let pixels = draw(output)?;
        let rows = pixels.chunks_exact(size.w as usize).skip(part.loc.y as usize).take(part.size.h as usize);
        let copied = with_buffer_contents_mut(buffer, |pool, pool_bytes, layout| {
            for (index, row) in rows.enumerate() {
                let row = &row[part.loc.x as usize..][..part.size.w as usize];
                let start = usize::try_from(layout.offset).ok()? + index * size_of_val(row);
                if start + size_of_val(row) > pool_bytes {
                    return None;
                }
                // SAFETY: the range lies within the pool, as just checked, and `row` is our own memory.
                unsafe { pool.add(start).copy_from_nonoverlapping(row.as_ptr().cast(), size_of_val(row)) };
            }
            Some(())
        });
        copied.ok()?
    }
}

impl<D: ScreencopyHandler> GlobalDispatch<ZwlrScreencopyManagerV1, (), D> for Screencopy {
    fn can_view(client: Client, _: &()) -> bool {
        is_trusted(&client)
    }

    fn bind(
        _: &mut D,
        _: &DisplayHandle,
        _: &Client,
        new: New<ZwlrScreencopyManagerV1>,
        _: &(),
        init: &mut DataInit<'_, D>,
    ) {
        init.init(new, LastCopied::default());
    }
}

impl<D: ScreencopyHandler> Dispatch<ZwlrScreencopyManagerV1, LastCopied, D> for Screencopy {
    fn request(
        state: &mut D,
        _: &Client,
        _: &ZwlrScreencopyManagerV1,
        request: manager::Request,
        last_copied: &LastCopied,
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        let (new, output, region) = match request {
            manager::Request::CaptureOutput { frame, output, .. } => (frame, output, None),
            manager::Request::CaptureOutputRegion { frame, output, x, y, width, height, .. } => {
                let region = Rectangle::<i32, Logical>::new((x, y).into(), (width.max(0), height.max(0)).into());
                (frame, output, Some(region))
            }
            _ => return,
        };
        let outputs = state.outputs();
        let source = outputs.index_of(&output).and_then(|output| {
            let whole = Rectangle::from_size(outputs[output].pixels());
            let part = region.map_or(whole, |region| region.to_physical_precise_round(outputs[output].scale()));
            Some(CaptureSource { output, part: part.intersection(whole).filter(|part| !part.is_empty())? })
        });
        let data = CaptureData { source, used: AtomicBool::new(false), last_copied: last_copied.clone() };
        let frame = init.init(new, data);
        let Some(CaptureSource { part, .. }) = source else { return frame.failed() };
        frame.buffer(Format::Xrgb8888, part.size.w as u32, part.size.h as u32, part.size.w as u32 * 4);
        if frame.version() >= frame::EVT_BUFFER_DONE_SINCE {
            frame.buffer_done();
        }
    }
}

impl<D: ScreencopyHandler> Dispatch<ZwlrScreencopyFrameV1, CaptureData, D> for Screencopy {
    fn request(
        state: &mut D,
        _: &Client,
        frame: &ZwlrScreencopyFrameV1,
        request: frame::Request,
        capture: &CaptureData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        let (buffer, awaits_damage) = match request {
            frame::Request::Copy { buffer } => (buffer, false),
            frame::Request::CopyWithDamage { buffer } => (buffer, true),
            _ => return,
        };
        let Some(size) = capture.source.map(|source| source.part.size) else { return };
        let fits = |BufferData { format, width, height, stride, .. }| {
            (format, width, height, stride) == (Format::Xrgb8888, size.w, size.h, size.w * 4)
        };
        if capture.used.swap(true, Ordering::Relaxed) {
            frame.post_error(frame::Error::AlreadyUsed, "this frame has been copied already");
        } else if with_buffer_contents(&buffer, |_, _, layout| fits(layout)).unwrap_or(false) {
            state.screencopy().requested.push(RequestedCopy { frame: frame.clone(), buffer, awaits_damage });
        } else {
            frame.post_error(frame::Error::InvalidBuffer, "the buffer is not of the announced kind");
        }
    }
}
