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

use crate::session::Session;

/// The count of changes at a manager's last copy.
type LastCopied = Arc<AtomicU64>;

pub struct Screencopy {
    changes: u64,
    /// With whether each waits for a change.
    requested: Vec<(ZwlrScreencopyFrameV1, WlBuffer, bool)>,
}

pub struct Capture {
    /// The screen's place, and the part of it.
    source: Option<(usize, Rectangle<i32, Physical>)>,
    used: AtomicBool,
    last_copied: LastCopied,
}

impl Screencopy {
    pub fn advertise(display: &DisplayHandle) {
        display.create_global::<Session, ZwlrScreencopyManagerV1, ()>(3, ());
    }

    pub fn new() -> Self {
        Self { changes: 1, requested: Vec::new() }
    }

    pub fn note_change(&mut self) {
        self.changes += 1;
    }
}

impl Session {
    pub fn serve_screencopies(&mut self) {
        let changes = self.wayland.screencopy.changes;
        for (frame, buffer, waits) in std::mem::take(&mut self.wayland.screencopy.requested) {
            let Some(capture) = frame.data::<Capture>().filter(|_| frame.is_alive()) else { continue };
            if capture.last_copied.swap(changes, Ordering::Relaxed) == changes && waits {
                self.wayland.screencopy.requested.push((frame, buffer, waits));
                continue;
            }
            let Some((_, part)) = capture.source.filter(|&(place, part)| self.copy(place, part, &buffer).is_some())
            else {
                frame.failed();
                continue;
            };
            frame.flags(frame::Flags::empty());
            if waits {
                frame.damage(0, 0, part.size.w as u32, part.size.h as u32);
            }
            let time = Duration::from(Clock::<Monotonic>::new().now());
            frame.ready((time.as_secs() >> 32) as u32, time.as_secs() as u32, time.subsec_nanos());
        }
    }

    fn copy(&mut self, place: usize, part: Rectangle<i32, Physical>, buffer: &WlBuffer) -> Option<()> {
        let screen =
            self.outputs.screens.get(place).filter(|s| Rectangle::from_size(s.pixels()).contains_rect(part))?;
        let (size, scale, pieces) = (screen.pixels(), screen.scale(), self.pieces(place));
        let pixels = self.painter.screenshot(&pieces, size, scale).ok()?;
        let rows = pixels.chunks_exact(size.w as usize).skip(part.loc.y as usize).take(part.size.h as usize);
        let copied = with_buffer_contents_mut(buffer, |pool, pool_bytes, layout| {
            for (index, row) in rows.enumerate() {
                let row = &row[part.loc.x as usize..][..part.size.w as usize];
                let start = usize::try_from(layout.offset).ok()? + index * size_of_val(row);
                (start + size_of_val(row) <= pool_bytes).then_some(())?;
                // SAFETY: the range lies within the pool, as just checked, and `row` is our own memory.
                unsafe { pool.add(start).copy_from_nonoverlapping(row.as_ptr().cast(), size_of_val(row)) };
            }
            Some(())
        });
        copied.ok()?
    }
}

impl GlobalDispatch<ZwlrScreencopyManagerV1, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        super::is_trusted(&client)
    }

    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<ZwlrScreencopyManagerV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, LastCopied::default());
    }
}

impl Dispatch<ZwlrScreencopyManagerV1, LastCopied> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &ZwlrScreencopyManagerV1,
        request: manager::Request,
        last_copied: &LastCopied,
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let (new, output, region) = match request {
            manager::Request::CaptureOutput { frame, output, .. } => (frame, output, None),
            manager::Request::CaptureOutputRegion { frame, output, x, y, width, height, .. } => (
                frame,
                output,
                Some(Rectangle::<i32, Logical>::new((x, y).into(), (width.max(0), height.max(0)).into())),
            ),
            _ => return,
        };
        let source = session.outputs.place_of(&output).and_then(|place| {
            let screen = &session.outputs.screens[place];
            let whole = Rectangle::from_size(screen.pixels());
            let part = region.map_or(whole, |region| region.to_physical_precise_round(screen.scale()));
            Some((place, part.intersection(whole).filter(|part| !part.is_empty())?))
        });
        let frame = init.init(new, Capture { source, used: AtomicBool::new(false), last_copied: last_copied.clone() });
        let Some((_, part)) = source else { return frame.failed() };
        frame.buffer(Format::Xrgb8888, part.size.w as u32, part.size.h as u32, part.size.w as u32 * 4);
        if frame.version() >= frame::EVT_BUFFER_DONE_SINCE {
            frame.buffer_done();
        }
    }
}

impl Dispatch<ZwlrScreencopyFrameV1, Capture> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        frame: &ZwlrScreencopyFrameV1,
        request: frame::Request,
        capture: &Capture,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let (buffer, waits) = match request {
            frame::Request::Copy { buffer } => (buffer, false),
            frame::Request::CopyWithDamage { buffer } => (buffer, true),
            _ => return,
        };
        let Some((_, Rectangle { size, .. })) = capture.source else { return };
        let fits = |BufferData { format, width, height, stride, .. }| {
            (format, width, height, stride) == (Format::Xrgb8888, size.w, size.h, size.w * 4)
        };
        if capture.used.swap(true, Ordering::Relaxed) {
            frame.post_error(frame::Error::AlreadyUsed, "this frame has been copied already");
        } else if with_buffer_contents(&buffer, |_, _, layout| fits(layout)).unwrap_or(false) {
            session.wayland.screencopy.requested.push((frame.clone(), buffer, waits));
        } else {
            frame.post_error(frame::Error::InvalidBuffer, "the buffer is not of the announced kind");
        }
    }
}
