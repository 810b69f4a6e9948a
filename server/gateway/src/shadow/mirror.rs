//! The source of a helper's frames: a copy of what the user's terminal holds, in buffers of the helper's own.
//!
//! It never holds one of the user's buffers back, so however slow the helper is, the user does not wait. A copy can
//! therefore race with the session's drawing, but only where a later frame has damage, which copies that part again.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::task::JoinHandle;
use wayray_host::memory::SharedPixels;
use wayray_protocol::Rect;
use wayray_protocol::seat::{InputEvent, Monitor, Motion, Touch};
use wayray_protocol::tab::MAX_DAMAGE_RECTS;

use super::swapchain::{MirrorSwapchain, PaintJob};
use super::viewport::{self, MirrorViewport};
use crate::frame_source::{FrameSource, SourceFrame};
use crate::session_link::SessionBuffers;

/// One of the helper's monitors.
struct MirrorOutput {
    monitor: Monitor,
    /// The monitor's buffers, which exist only while the helper's terminal is visible.
    swapchain: Option<MirrorSwapchain>,
    /// The areas that have changed since they were last painted.
    damage: Vec<Rect>,
    /// Some of the damage is from before [`Mirror::begin_catching_up`].
    is_owed: bool,
}

/// The user's monitors, scaled and arranged on the helper's.
#[derive(Default)]
pub struct Mirror {
    user_monitors: Vec<Monitor>,
    /// The place of each of the user's monitors on the helper's.
    viewports: Vec<MirrorViewport>,
    outputs: Vec<MirrorOutput>,
    is_visible: bool,
    /// The jobs that run on another thread, each with the index of its output.
    painting: Option<JoinHandle<Vec<(usize, PaintJob)>>>,
}

impl Mirror {
    /// Follows a change of the user's monitors or the helper's, after which everything is painted again.
    pub fn set_monitors(&mut self, user: &SessionBuffers, helper: &[Monitor]) {
        if user.monitors().eq(&self.user_monitors) && self.outputs.iter().map(|output| &output.monitor).eq(helper) {
            return;
        }
        self.user_monitors = user.monitors().copied().collect();
        self.viewports = viewport::arrange(&self.user_monitors, helper);
        self.outputs.truncate(helper.len());
        for (index, &monitor) in helper.iter().enumerate() {
            let damage = vec![Rect::sized(monitor.width, monitor.height)];
            if let Some(output) = self.outputs.get_mut(index) {
                output.swapchain.take_if(|swapchain| swapchain.size() != (monitor.width, monitor.height));
                output.monitor = monitor;
                output.damage = damage;
            } else {
                self.outputs.push(MirrorOutput { monitor, swapchain: None, damage, is_owed: false });
            }
        }
    }

    /// Makes the buffers that the helper's terminal lacks, or frees them all while it is hidden.
    pub fn set_visible(&mut self, is_visible: bool) -> io::Result<()> {
        self.is_visible = is_visible;
        for output in &mut self.outputs {
            if !is_visible {
                output.swapchain = None;
            } else if output.swapchain.is_none() {
                let Monitor { width, height, .. } = output.monitor;
                output.swapchain = Some(MirrorSwapchain::new(width, height)?);
                output.damage = vec![Rect::sized(width, height)];
            }
        }
        Ok(())
    }

    /// Returns the helper's event at its position on the user's monitors, unless it has no meaning there.
    pub fn translate(&self, event: InputEvent) -> Option<InputEvent> {
        match event {
            InputEvent::Motion(motion) => viewport::locate(&self.viewports, motion).map(InputEvent::Motion),
            InputEvent::Touch(touch @ Touch { monitor, x, y, .. }) => {
                let Motion { monitor, x, y } = viewport::locate(&self.viewports, Motion { monitor, x, y })?;
                Some(InputEvent::Touch(Touch { monitor, x, y, ..touch }))
            }
            InputEvent::Relative(_) => None,
            _ => Some(event),
        }
    }

    /// Notes that an area of one of the user's monitors has changed.
    pub fn add_damage(&mut self, user_monitor: usize, area: Rect) {
        let Some(viewport) = self.viewports.get(user_monitor) else { return };
        let area = viewport.cover(area);
        let damage = &mut self.outputs[viewport.monitor].damage;
        if !area.is_empty() && !damage.iter().any(|other| other.contains(area)) {
            damage.retain(|other| !area.contains(*other));
            damage.push(area);
        }
        if damage.len() > MAX_DAMAGE_RECTS
            && let Some(bounds) = damage.iter().copied().reduce(Rect::union)
        {
            *damage = vec![bounds];
        }
    }

    /// Marks the damage so far as that which [`Self::has_caught_up`] waits for.
    pub fn begin_catching_up(&mut self) {
        for output in &mut self.outputs {
            output.is_owed = !output.damage.is_empty();
        }
    }

    /// Returns whether every change from before [`Self::begin_catching_up`] has been offered as a frame. A hidden
    /// terminal is owed nothing.
    pub fn has_caught_up(&self) -> bool {
        !self.is_visible || (self.painting.is_none() && !self.outputs.iter().any(|output| output.is_owed))
    }

    /// Starts to paint each output that has damage and a free buffer, from the front buffers of the `session`.
    pub fn start_painting(&mut self, session: &dyn FrameSource) {
        if self.painting.is_some() {
            return;
        }
        let mut jobs = Vec::new();
        for (index, output) in self.outputs.iter_mut().enumerate().filter(|(_, output)| !output.damage.is_empty()) {
            let Some(swapchain) = &output.swapchain else { continue };
            let Some(job) = swapchain.begin_paint(&mut output.damage) else { continue };
            output.is_owed = false;
            let mut pictures = Vec::new();
            for (user_monitor, &viewport) in self.viewports.iter().enumerate() {
                if viewport.monitor == index
                    && let Some(picture) = session.front(user_monitor)
                {
                    pictures.push((viewport, picture));
                }
            }
            jobs.push((index, job, pictures));
        }
        if jobs.is_empty() {
            return;
        }
        self.painting = Some(tokio::task::spawn_blocking(move || {
            let mut painted = Vec::new();
            for (index, job, pictures) in jobs {
                job.run(&pictures);
                painted.push((index, job));
            }
            painted
        }));
    }

    /// Returns `Ready` when painting has finished, and its frames have been offered.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let Some(painting) = &mut self.painting else { return Poll::Pending };
        let painted = ready!(Pin::new(painting).poll(context)).unwrap_or_default();
        self.painting = None;
        for (index, job) in painted {
            if let Some(swapchain) = self.swapchain_mut(index) {
                swapchain.end_paint(job);
            }
        }
        Poll::Ready(())
    }

    fn swapchain(&self, monitor: usize) -> Option<&MirrorSwapchain> {
        self.outputs.get(monitor)?.swapchain.as_ref()
    }

    fn swapchain_mut(&mut self, monitor: usize) -> Option<&mut MirrorSwapchain> {
        self.outputs.get_mut(monitor)?.swapchain.as_mut()
    }
}

impl FrameSource for Mirror {
    fn monitor_count(&self) -> usize {
        self.outputs.len()
    }

    fn has_pending(&self, monitor: usize) -> bool {
        self.swapchain(monitor).is_some_and(MirrorSwapchain::has_pending)
    }

    fn take(&mut self, monitor: usize) -> Option<SourceFrame> {
        self.swapchain_mut(monitor)?.take()
    }

    fn finish(&mut self, monitor: usize) {
        if let Some(swapchain) = self.swapchain_mut(monitor) {
            swapchain.finish();
        }
    }

    fn front(&self, monitor: usize) -> Option<Arc<SharedPixels>> {
        self.swapchain(monitor)?.front()
    }
}
