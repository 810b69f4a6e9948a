//! The fade from a greeter to a desktop. It stands between the desktop's buffers and the streamer, and offers blends
//! of the two pictures as if it were a session. Both go on drawing meanwhile.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::task::JoinHandle;
use wayray_host::memory::{SharedPixels, WritablePixels};
use wayray_protocol::desk::Monitors;
use wayray_protocol::tab::{FramebufferLink, Slot};

use crate::clock::Alarm;
use crate::session_link::{Buffers, SessionLink};

const STEP: Duration = Duration::from_millis(16);
/// Far from the ids of an honest session, so that the streamer starts afresh when the fade ends.
const FIRST_ID: u64 = 1 << 62;

/// One for each monitor.
type Pictures = Vec<Option<Arc<SharedPixels>>>;

pub struct Fade {
    /// What the streamer reads.
    pub blends: Buffers,
    /// The session's answer to a barrier, which counts once its own picture is shown.
    pub synced: Option<u64>,
    greeter: Option<SessionLink>,
    /// The greeter's last pictures, which outlast its link.
    old: Pictures,
    start: Instant,
    duration: Duration,
    next_step: Instant,
    alarm: Alarm,
    blending: Option<JoinHandle<io::Result<Pictures>>>,
    last_id: u64,
}

impl Fade {
    pub fn new(greeter: SessionLink, monitors: Monitors, duration: Duration) -> Self {
        let (mut blends, start) = (Buffers::new(String::new()), Instant::now());
        let old = (0..monitors.monitors.len()).map(|monitor| Some(greeter.buffers.front(monitor)?.1)).collect();
        blends.set_monitors(monitors);
        blends.handle_ready();
        blends.wake();
        let (greeter, alarm) = (Some(greeter), Alarm::default());
        let last_id = FIRST_ID;
        Self { blends, synced: None, greeter, old, start, duration, next_step: start, alarm, blending: None, last_id }
    }

    /// Ready with true when there may be a new blend, and with false when the fade is over.
    pub fn poll(&mut self, desktop: &mut Buffers, context: &mut Context<'_>) -> Poll<bool> {
        while let Some(greeter) = &mut self.greeter
            && let Poll::Ready(news) = greeter.poll(context)
        {
            if news.and_then(|_| greeter.flush()).is_err() {
                self.greeter = None;
            }
        }
        if let Some(job) = &mut self.blending {
            let result = ready!(Pin::new(job).poll(context));
            self.blending = None;
            let Ok(Ok(pictures)) = result else { return Poll::Ready(false) };
            self.offer(pictures);
            return Poll::Ready(true);
        }
        ready!(self.alarm.poll(Some(self.next_step), context));
        self.next_step = Instant::now() + STEP;
        let progress = self.start.elapsed().div_duration_f32(self.duration);
        if progress < 1.0 && !(0..self.old.len()).any(|monitor| self.blends.has_pending(monitor)) {
            self.step(desktop, (progress * 256.0) as u32);
        }
        Poll::Ready(progress < 1.0)
    }

    fn step(&mut self, desktop: &mut Buffers, weight: u32) {
        let mut pairs = Vec::new();
        for (monitor, old) in self.old.iter_mut().enumerate() {
            *old = self.greeter.as_mut().and_then(|greeter| newest(&mut greeter.buffers, monitor)).or(old.take());
            pairs.push(newest(desktop, monitor).map(|new| (old.clone(), new)));
        }
        self.greeter.take_if(|greeter| greeter.flush().is_err());
        self.blending = Some(tokio::task::spawn_blocking(move || {
            pairs
                .into_iter()
                .map(|pair| pair.map(|(old, new)| blend(old.as_deref(), &new, weight)).transpose())
                .collect()
        }));
    }

    fn offer(&mut self, pictures: Pictures) {
        for (monitor, picture) in pictures.into_iter().enumerate() {
            let Some(picture) = picture else { continue };
            self.last_id += 1;
            let (monitor_id, width, height) = (self.last_id, picture.width, picture.height);
            let link = FramebufferLink { monitor_id, monitor, width, height };
            self.blends.handle_link(link, || Ok([picture.clone(), picture]));
            self.blends.handle_request(Slot { monitor_id, index: 0 }, None);
        }
        while self.blends.poll_transmit().is_some() {}
    }
}

/// It stays the gateway's to read until the next call.
fn newest(buffers: &mut Buffers, monitor: usize) -> Option<Arc<SharedPixels>> {
    // A streamer that was stopped in the middle of a frame has left it unfinished.
    buffers.front(monitor).into_iter().for_each(|(id, _)| buffers.finish(id, None));
    buffers.take(monitor).into_iter().for_each(|taken| buffers.finish(taken.monitor_id, None));
    Some(buffers.front(monitor)?.1)
}

/// `weight` is the new picture's, in 256ths. An old picture of another size counts as black.
fn blend(old: Option<&SharedPixels>, new: &SharedPixels, weight: u32) -> io::Result<Arc<SharedPixels>> {
    let (mut blended, descriptor) = WritablePixels::create(new.width, new.height)?;
    let old =
        old.filter(|old| (old.width, old.height) == (new.width, new.height)).map_or(&[][..], SharedPixels::pixels);
    for (index, (pixel, &new)) in blended.pixels_mut().iter_mut().zip(new.pixels()).enumerate() {
        let old = old.get(index).copied().unwrap_or(0);
        let mix = |mask: u32| (((old & mask) * (256 - weight) + (new & mask) * weight) >> 8) & mask;
        *pixel = mix(0xff_00ff) | mix(0xff00);
    }
    SharedPixels::map(descriptor, new.width, new.height).map(Arc::new)
}
