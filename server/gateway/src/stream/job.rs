//! One piece of encoding, which owns all that it needs so that it can move to another thread.

use std::sync::Arc;
use std::time::Instant;

use wayray_codec::video::Video;
use wayray_codec::{Budget, EncodeError, Encoded, Encoder, Source, View};
use wayray_host::memory::SharedPixels;
use wayray_protocol::tab::Taken;

/// Encoding this many pixels of text takes about as long as handing them to another thread.
const SMALL_PIXELS: u64 = 48 << 10;

/// The encoder for one link of buffers.
pub struct Screen {
    pub monitor_id: u64,
    pub encoder: Encoder,
    /// The encoder's, noted after each job because it is asked for after every event.
    pub next_chore: Option<Instant>,
    /// No photograph is involved, so a small change is sure to be quick.
    calm: bool,
}

pub enum Task {
    Encode(Taken<Arc<SharedPixels>>, Budget),
    /// Repairs what is due, up to so many bytes.
    Tidy(Arc<SharedPixels>, usize),
    /// Repairs without waiting for stillness.
    Repair(Arc<SharedPixels>, usize),
}

pub struct Job {
    pub monitor: usize,
    pub monitor_id: u64,
    /// `None` for a link's first frame.
    pub screen: Option<Box<Screen>>,
    pub video: Option<Arc<dyn Video>>,
    pub task: Task,
    pub now: Instant,
}

pub struct Finished {
    pub monitor: usize,
    pub screen: Box<Screen>,
    pub frame: Option<Encoded>,
    pub started_at: Instant,
}

impl Job {
    /// Whether it is quick enough for the thread that serves the sockets.
    pub fn is_small(&self) -> bool {
        let (Task::Encode(taken, budget), Some(screen)) = (&self.task, &self.screen) else { return false };
        let pixels: u64 = taken.damage.iter().map(|rect| rect.area()).sum();
        screen.calm && pixels <= SMALL_PIXELS.min(budget.lossless_bytes as u64)
    }

    pub fn run(self) -> Result<Finished, EncodeError> {
        let (Task::Encode(Taken { current: buffer, .. }, _) | Task::Tidy(buffer, _) | Task::Repair(buffer, _)) =
            &self.task;
        let (picture, fresh) = (view(buffer), self.screen.is_none());
        let mut screen = match self.screen {
            Some(screen) => screen,
            None => {
                let encoder = Encoder::new(buffer.width, buffer.height, self.video)?;
                Box::new(Screen { monitor_id: self.monitor_id, encoder, next_chore: None, calm: false })
            }
        };
        let frame = match &self.task {
            Task::Encode(taken, budget) => {
                let previous = taken.previous.as_deref().filter(|_| !fresh).map(view);
                screen.encoder.encode(Source { picture, previous, damage: &taken.damage }, *budget, self.now)?
            }
            Task::Tidy(_, bytes) => screen.encoder.tidy(picture, *bytes, self.now)?,
            Task::Repair(_, bytes) => screen.encoder.repair(picture, *bytes)?,
        };
        if let Some(failure) = screen.encoder.take_video_failure() {
            tracing::warn!("H.264 failed, so moving pictures go losslessly for a while: {failure}");
        }
        if let Some(Encoded { data, tally }) = &frame {
            tracing::debug!(bytes = data.len(), ?tally, time = ?self.now.elapsed(), "encoded");
        }
        screen.next_chore = screen.encoder.next_chore();
        screen.calm =
            screen.encoder.video_encoder().is_none() && frame.as_ref().is_none_or(|frame| frame.tally.photo == 0);
        Ok(Finished { monitor: self.monitor, screen, frame, started_at: self.now })
    }
}

fn view(buffer: &SharedPixels) -> View<'_> {
    View::new(buffer.pixels(), buffer.width, buffer.height).unwrap_or_default()
}
