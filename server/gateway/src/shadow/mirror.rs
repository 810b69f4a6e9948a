//! Copies what a user's terminal holds into buffers of the helper's own, and offers those as if it were a session.
//!
//! It never holds one of the user's buffers back, so however slow the helper is, the user does not wait. A copy can
//! therefore race with the session's drawing, but only where a later frame has damage, which copies that part again.

use std::io;
use std::os::fd::OwnedFd;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use tokio::task::JoinHandle;
use wayray_host::memory::{SharedPixels, WritablePixels};
use wayray_protocol::Rect;
use wayray_protocol::desk::{InputEvent, MAX_MONITORS, Monitor, Monitors, Motion, Touch};
use wayray_protocol::tab::{FromSession, MAX_DAMAGE_RECTS, SessionEnd, Slot};

use super::pane::{self, Pane};
use crate::session_link::Buffers;

/// Where the helper's monitor shows none of the user's.
const BACKDROP: u32 = 0x12_18_22;

/// One monitor's two buffers, as they are written.
struct Pair {
    buffers: [WritablePixels; 2],
    width: usize,
    /// The last frame's damage, which the other buffer lacks.
    missed: Vec<Rect>,
}

struct Job {
    monitor: usize,
    slot: Slot,
    damage: Vec<Rect>,
}

pub struct Mirror {
    /// What the helper's streamer reads.
    pub frames: Buffers,
    painter: SessionEnd<OwnedFd, Arc<Mutex<Pair>>>,
    users_monitors: Vec<Monitor>,
    panes: Vec<Pane>,
    /// These two go by the helper's monitors.
    stale: [Vec<Rect>; MAX_MONITORS],
    owed: [bool; MAX_MONITORS],
    painting: Option<JoinHandle<Vec<Job>>>,
}

impl Mirror {
    pub fn new() -> Self {
        let mut frames = Buffers::new(String::new());
        frames.handle_ready();
        let (painter, users_monitors, panes, stale, owed) = Default::default();
        Self { frames, painter, users_monitors, panes, stale, owed, painting: None }
    }

    /// Follows a change of either's monitors.
    pub fn arrange(&mut self, source: &Buffers, helpers: &Monitors) {
        if source.monitors().eq(&self.users_monitors) && self.frames.monitors().eq(&helpers.monitors) {
            return;
        }
        self.users_monitors = source.monitors().copied().collect();
        self.panes = pane::arrange(&self.users_monitors, &helpers.monitors);
        self.frames.set_monitors(helpers.clone());
        let whole = |monitor: &Monitor| vec![Rect::sized(monitor.width, monitor.height)];
        self.stale = std::array::from_fn(|place| helpers.monitors.get(place).map(whole).unwrap_or_default());
    }

    /// The helper's event, at its place on the user's monitors.
    pub fn translate(&self, event: InputEvent) -> Option<InputEvent> {
        match event {
            InputEvent::Motion(motion) => pane::locate(&self.panes, motion).map(InputEvent::Motion),
            InputEvent::Touch(touch @ Touch { monitor, x, y, .. }) => {
                let Motion { monitor, x, y } = pane::locate(&self.panes, Motion { monitor, x, y })?;
                Some(InputEvent::Touch(Touch { monitor, x, y, ..touch }))
            }
            InputEvent::Relative(_) => None,
            _ => Some(event),
        }
    }

    pub fn note_change(&mut self, users_monitor: usize, area: Rect) {
        let Some(pane) = self.panes.get(users_monitor) else { return };
        let (stale, area) = (&mut self.stale[pane.monitor], pane.cover(area));
        if !area.is_empty() && !stale.iter().any(|other| other.contains(area)) {
            stale.retain(|other| !area.contains(*other));
            stale.push(area);
        }
        if stale.len() > MAX_DAMAGE_RECTS {
            *stale = stale.drain(..).reduce(Rect::union).into_iter().collect();
        }
    }

    pub fn begin_catching_up(&mut self) {
        self.owed = std::array::from_fn(|monitor| !self.stale[monitor].is_empty());
    }

    /// Whether `frames` has every change from before [`Self::begin_catching_up`].
    pub fn has_caught_up(&self) -> bool {
        let owes = self.owed.iter().take(self.frames.monitor_count()).any(|&owed| owed);
        !self.frames.is_awake() || !owes && self.painting.is_none()
    }

    /// Makes the buffers that the helper's terminal needs, which is none while it is hidden.
    pub fn link(&mut self, visible: bool) -> io::Result<()> {
        if visible {
            self.frames.wake();
        } else {
            self.frames.sleep();
        }
        self.exchange();
        while let Some((monitor, Monitor { width, height, .. })) = self.painter.unlinked() {
            let (first, second) = (WritablePixels::create(width, height)?, WritablePixels::create(width, height)?);
            let pair = Pair { buffers: [first.0, second.0], width: width as usize, missed: Vec::new() };
            self.painter.link(monitor, [first.1, second.1], Arc::new(Mutex::new(pair)));
            self.stale[monitor] = vec![Rect::sized(width, height)];
        }
        self.exchange();
        Ok(())
    }

    /// Starts on whatever is stale and has a free buffer, on another thread.
    pub fn paint(&mut self, source: &Buffers) {
        self.exchange();
        if self.painting.is_some() {
            return;
        }
        let mut jobs = Vec::new();
        for (monitor, stale) in self.stale.iter_mut().enumerate().filter(|(_, stale)| !stale.is_empty()) {
            let Some((slot, pair)) = self.painter.writable(monitor) else { continue };
            let panes = self.panes.iter().enumerate().filter(|(_, pane)| pane.monitor == monitor);
            let pictures: Vec<_> = panes.filter_map(|(place, &pane)| Some((pane, source.front(place)?.1))).collect();
            jobs.push((Job { monitor, slot, damage: std::mem::take(stale) }, pair.clone(), pictures));
            self.owed[monitor] = false;
        }
        if !jobs.is_empty() {
            self.painting = Some(tokio::task::spawn_blocking(move || {
                for (job, pair, pictures) in &jobs {
                    pair.lock().unwrap_or_else(PoisonError::into_inner).paint(job.slot.index, &job.damage, pictures);
                }
                jobs.into_iter().map(|(job, ..)| job).collect()
            }));
        }
    }

    /// Ready when there is a new frame.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let Some(painting) = &mut self.painting else { return Poll::Pending };
        let jobs = ready!(Pin::new(painting).poll(context)).unwrap_or_default();
        self.painting = None;
        for Job { monitor, slot, damage } in jobs {
            // Its buffers may have been retired meanwhile.
            if self.painter.writable(monitor).is_some_and(|(writable, _)| writable == slot) {
                self.painter.request(monitor, damage, None);
            }
        }
        self.exchange();
        Poll::Ready(())
    }

    /// Carries the messages of a Tab link whose two ends are both here.
    fn exchange(&mut self) {
        while let Some(message) = self.painter.poll_transmit() {
            match message {
                FromSession::FramebufferLink(link, [first, second]) => {
                    let map = |fd| SharedPixels::map(fd, link.width, link.height).map_err(|error| error.to_string());
                    self.frames.handle_link(link, || Ok([map(first)?, map(second)?].map(Arc::new)));
                }
                FromSession::Damage(damage) => self.frames.handle_damage(damage),
                FromSession::BufferRequest { slot, fence } => self.frames.handle_request(slot, fence),
                _ => {}
            }
        }
        while let Some(message) = self.frames.poll_transmit() {
            self.painter.handle(message);
        }
    }
}

impl Pair {
    /// What was missed comes from the other buffer, so that the two differ within `damage` alone.
    fn paint(&mut self, index: usize, damage: &[Rect], pictures: &[(Pane, Arc<SharedPixels>)]) {
        let ([first, second], width) = (&mut self.buffers, self.width);
        let (pixels, last) =
            if index == 0 { (first.pixels_mut(), second.pixels()) } else { (second.pixels_mut(), first.pixels()) };
        let rows = |area: Rect| {
            (area.y..area.bottom())
                .map(move |y| y as usize * width)
                .map(move |row| row + area.x as usize..row + area.right() as usize)
        };
        for &missed in self.missed.iter().filter(|&&missed| !damage.iter().any(|area| area.contains(missed))) {
            rows(missed).for_each(|row| pixels[row.clone()].copy_from_slice(&last[row]));
        }
        for &area in damage {
            if !pictures.iter().any(|(pane, _)| pane.area.contains(area)) {
                rows(area).for_each(|row| pixels[row].fill(BACKDROP));
            }
            pictures.iter().for_each(|(pane, picture)| pane.draw(picture.pixels(), area, pixels, width));
        }
        self.missed = damage.into();
    }
}
