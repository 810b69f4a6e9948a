//! The fade from a greeter to a desktop: a source of frames that blends the two pictures while both go on drawing.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::task::JoinHandle;
use wayray_host::memory::{SharedPixels, WritablePixels};
use wayray_protocol::Rect;

use crate::clock::DeadlineTimer;
use crate::frame_source::{FrameSource, SourceFrame};
use crate::session_link::SessionLink;

const STEP_INTERVAL: Duration = Duration::from_millis(16);

/// A picture for each monitor that has one.
type MonitorPictures = Vec<Option<Arc<SharedPixels>>>;

/// The newest blend for one monitor.
struct Blend {
    picture: Arc<SharedPixels>,
    is_taken: bool,
}

/// The result of [`Fade::poll`].
#[derive(PartialEq, Eq)]
pub enum FadeProgress {
    /// The fade goes on, and may have a new frame or have released a buffer of the desktop.
    Running,
    Over,
}

/// A fade in progress. It takes the desktop's frames in place of the streamer.
pub struct Fade {
    /// The greeter's link, until it fails.
    greeter: Option<SessionLink>,
    /// The greeter's last pictures, which outlast its link.
    greeter_pictures: MonitorPictures,
    blends: Vec<Option<Blend>>,
    started_at: Instant,
    duration: Duration,
    next_step_at: Instant,
    timer: DeadlineTimer,
    blending: Option<JoinHandle<io::Result<MonitorPictures>>>,
}

impl Fade {
    pub fn new(greeter: SessionLink, monitor_count: usize, duration: Duration) -> Self {
        let now = Instant::now();
        Self {
            greeter_pictures: (0..monitor_count).map(|monitor| FrameSource::front(&greeter.buffers, monitor)).collect(),
            greeter: Some(greeter),
            blends: (0..monitor_count).map(|_| None).collect(),
            started_at: now,
            duration,
            next_step_at: now,
            timer: DeadlineTimer::default(),
            blending: None,
        }
    }

    /// Serves the greeter's link, and makes the next blend with the `desktop` when it is due.
    pub fn poll(&mut self, desktop: &mut dyn FrameSource, context: &mut Context<'_>) -> Poll<FadeProgress> {
        while let Some(greeter) = &mut self.greeter
            && let Poll::Ready(result) = greeter.poll(context)
        {
            if result.is_err() || greeter.flush().is_err() {
                self.greeter = None;
            }
        }
        if let Some(job) = &mut self.blending {
            let result = ready!(Pin::new(job).poll(context));
            self.blending = None;
            let Ok(Ok(pictures)) = result else { return Poll::Ready(FadeProgress::Over) };
            for (blend, picture) in self.blends.iter_mut().zip(pictures) {
                if let Some(picture) = picture {
                    *blend = Some(Blend { picture, is_taken: false });
                }
            }
            return Poll::Ready(FadeProgress::Running);
        }
        ready!(self.timer.poll(Some(self.next_step_at), context));
        self.next_step_at = Instant::now() + STEP_INTERVAL;
        let progress = self.started_at.elapsed().div_duration_f32(self.duration);
        if progress >= 1.0 {
            return Poll::Ready(FadeProgress::Over);
        }
        if !(0..self.monitor_count()).any(|monitor| self.has_pending(monitor)) {
            self.start_blending(desktop, (progress * 256.0) as u32);
        }
        Poll::Ready(FadeProgress::Running)
    }

    /// Blends the newest pictures of the two sides on another thread. `weight` is the desktop's, in 256ths.
    fn start_blending(&mut self, desktop: &mut dyn FrameSource, weight: u32) {
        let mut pairs = Vec::new();
        for (monitor, old) in self.greeter_pictures.iter_mut().enumerate() {
            if let Some(greeter) = &mut self.greeter
                && let Some(picture) = take_newest(&mut greeter.buffers, monitor)
            {
                *old = Some(picture);
            }
            pairs.push((old.clone(), take_newest(desktop, monitor)));
        }
        if let Some(greeter) = &mut self.greeter
            && greeter.flush().is_err()
        {
            self.greeter = None;
        }
        self.blending = Some(tokio::task::spawn_blocking(move || {
            let mut pictures = Vec::new();
            for (old, new) in pairs {
                pictures.push(new.map(|new| blend(old.as_deref(), &new, weight)).transpose()?);
            }
            Ok(pictures)
        }));
    }
}

/// Offers each blend as a fresh start, since all of it differs from the one before.
impl FrameSource for Fade {
    fn monitor_count(&self) -> usize {
        self.blends.len()
    }

    fn has_pending(&self, monitor: usize) -> bool {
        matches!(self.blends.get(monitor), Some(Some(blend)) if !blend.is_taken)
    }

    fn take(&mut self, monitor: usize) -> Option<SourceFrame> {
        let blend = self.blends.get_mut(monitor)?.as_mut().filter(|blend| !blend.is_taken)?;
        blend.is_taken = true;
        let current = blend.picture.clone();
        let damage = vec![Rect::sized(current.width, current.height)];
        Some(SourceFrame { current, previous: None, damage })
    }

    /// Does nothing, since no blend's buffer is used twice.
    fn finish(&mut self, _monitor: usize) {}

    fn front(&self, monitor: usize) -> Option<Arc<SharedPixels>> {
        let blend = self.blends.get(monitor)?.as_ref().filter(|blend| blend.is_taken)?;
        Some(blend.picture.clone())
    }
}

/// Returns the newest picture of a monitor, which stays the gateway's to read until the next call.
fn take_newest(source: &mut dyn FrameSource, monitor: usize) -> Option<Arc<SharedPixels>> {
    // A streamer that was stopped in the middle of a frame has left it unfinished.
    source.finish(monitor);
    if source.take(monitor).is_some() {
        source.finish(monitor);
    }
    source.front(monitor)
}

/// Returns a mix of two pictures, in which `new` has `weight` 256ths. An old picture of another size counts as black.
fn blend(old: Option<&SharedPixels>, new: &SharedPixels, weight: u32) -> io::Result<Arc<SharedPixels>> {
    let (mut blended, descriptor) = WritablePixels::create(new.width, new.height)?;
    let old = match old {
        Some(old) if (old.width, old.height) == (new.width, new.height) => old.pixels(),
        _ => &[],
    };
    for (index, (pixel, &new)) in blended.pixels_mut().iter_mut().zip(new.pixels()).enumerate() {
        let old = old.get(index).copied().unwrap_or(0);
        let mix = |mask: u32| (((old & mask) * (256 - weight) + (new & mask) * weight) >> 8) & mask;
        // Red and blue are far enough apart to share one multiplication.
        *pixel = mix(0xff_00ff) | mix(0xff00);
    }
    SharedPixels::map(descriptor, new.width, new.height).map(Arc::new)
}
