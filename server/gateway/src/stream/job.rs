//! One piece of encoding, which owns all that it needs so that it can move to another thread.

use std::sync::{Arc, Weak};
use std::time::Instant;

use wayray_codec::video::VideoBackend;
use wayray_codec::{Budget, EncodeError, EncodeInput, Encoded, Encoder, PictureView};
use wayray_host::memory::SharedPixels;

use crate::frame_source::SourceFrame;

/// The number of pixels of text whose encoding takes about as long as handing them to another thread.
const SMALL_PIXELS: u64 = 48 << 10;

/// The encoder of one monitor, with what is known of it between jobs.
pub(super) struct MonitorEncoder {
    pub codec: Encoder,
    /// The buffer whose picture the encoder saw last.
    last_buffer: Weak<SharedPixels>,
    /// The time at which refinement is next due. It is noted after each job, because it is needed after every event.
    pub refine_at: Option<Instant>,
    /// No photograph or video is involved, so a small change is sure to be quick.
    is_text_only: bool,
}

impl MonitorEncoder {
    /// Returns whether `buffer` is the one that the encoder saw last, so that the encoder can go on from it.
    pub fn continues_from(&self, buffer: &Arc<SharedPixels>) -> bool {
        std::ptr::eq(self.last_buffer.as_ptr(), Arc::as_ptr(buffer))
    }
}

pub(super) enum EncodeWork {
    /// Encodes a new frame.
    Frame(SourceFrame, Budget),
    /// Makes those lossy pixels of the front buffer exact that have stood still, up to so many bytes.
    Refine(Arc<SharedPixels>, usize),
    /// Does the same without waiting for stillness, because a barrier needs an exact picture.
    Repair(Arc<SharedPixels>, usize),
}

/// Work for one monitor, together with that monitor's encoder.
pub struct EncodeJob {
    pub(super) monitor: usize,
    /// The monitor's encoder, or `None` if it starts afresh with this job.
    pub(super) encoder: Option<Box<MonitorEncoder>>,
    pub(super) video: Option<Arc<dyn VideoBackend>>,
    pub(super) work: EncodeWork,
    pub(super) started_at: Instant,
}

/// The result of an [`EncodeJob`], which brings the encoder back.
pub struct EncodeOutput {
    pub(super) monitor: usize,
    pub(super) encoder: Box<MonitorEncoder>,
    /// The encoded frame, or `None` if the terminal needs nothing.
    pub frame: Option<Encoded>,
    pub started_at: Instant,
}

impl EncodeJob {
    /// Returns whether the job is quick enough for the thread that serves the sockets.
    pub fn is_small(&self) -> bool {
        let (EncodeWork::Frame(frame, budget), Some(encoder)) = (&self.work, &self.encoder) else { return false };
        let pixels: u64 = frame.damage.iter().map(|rect| rect.area()).sum();
        encoder.is_text_only && pixels <= SMALL_PIXELS.min(budget.lossless_bytes as u64)
    }

    pub fn run(self) -> Result<EncodeOutput, EncodeError> {
        let buffer = match &self.work {
            EncodeWork::Frame(frame, _) => &frame.current,
            EncodeWork::Refine(front, _) | EncodeWork::Repair(front, _) => front,
        };
        let picture = view(buffer);
        let is_fresh = self.encoder.is_none();
        let mut encoder = match self.encoder {
            Some(encoder) => encoder,
            None => {
                let codec = Encoder::new(buffer.width, buffer.height, self.video)?;
                Box::new(MonitorEncoder { codec, last_buffer: Weak::new(), refine_at: None, is_text_only: false })
            }
        };
        let frame = match &self.work {
            EncodeWork::Frame(frame, budget) => {
                let previous = if is_fresh { None } else { frame.previous.as_deref().map(view) };
                encoder.codec.encode(
                    EncodeInput { picture, previous, damage: &frame.damage },
                    *budget,
                    self.started_at,
                )?
            }
            EncodeWork::Refine(_, bytes) => encoder.codec.handle_timeout(picture, *bytes, self.started_at)?,
            EncodeWork::Repair(_, bytes) => encoder.codec.repair(picture, *bytes)?,
        };
        if let Some(failure) = encoder.codec.take_video_failure() {
            tracing::warn!("H.264 failed, so moving pictures go losslessly for a while: {failure}");
        }
        if let Some(Encoded { data, tally }) = &frame {
            tracing::debug!(bytes = data.len(), ?tally, time = ?self.started_at.elapsed(), "encoded");
        }
        encoder.last_buffer = Arc::downgrade(buffer);
        encoder.refine_at = encoder.codec.next_timeout();
        encoder.is_text_only =
            encoder.codec.video_encoder().is_none() && frame.as_ref().is_none_or(|frame| frame.tally.photo == 0);
        Ok(EncodeOutput { monitor: self.monitor, encoder, frame, started_at: self.started_at })
    }
}

fn view(buffer: &SharedPixels) -> PictureView<'_> {
    PictureView::new(buffer.pixels(), buffer.width, buffer.height).unwrap_or_default()
}
