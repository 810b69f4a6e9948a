//! Decides what the window shows, and when.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::{DecodeError, Picture, Rect};
use wayray_protocol::desk::Nothing;
use wayray_protocol::wire::{Frame, FromTerminal};

use super::glass::Glass;
use super::presenter::Cue;
use crate::desktop::Desktop;
use crate::link::{Link, Status};
use crate::screens;
use crate::stats::Stats;

const OVERLAY_INTERVAL: Duration = Duration::from_millis(500);
const OVERLAY_MARGIN: f32 = 16.0;
/// winit does not pass on Wayland's `suspended`, but a callback that is this late says the same.
const CALLBACK_PATIENCE: Duration = Duration::from_secs(2);
/// Between two views the window is plain, as a status screen would only flash.
const BLANK_PATIENCE: Duration = Duration::from_secs(1);

pub struct Canvas {
    link: Arc<Link>,
    desktop: Desktop,
    glass: Glass,
    scale: f32,
    status: Status,
    overlay: Option<Overlay>,
    /// The newest frame that is decoded but not acknowledged.
    unacknowledged: Option<u64>,
    /// Since when a drawing has waited for a frame callback.
    held_since: Option<Instant>,
    visible: bool,
    /// The window still holds a forgotten picture, which a host may show in a preview even while it is hidden.
    must_wipe: bool,
    blank_until: Option<Instant>,
}

struct Overlay {
    panel: Picture,
    measured_at: Instant,
    bytes_received: u64,
}

impl Canvas {
    pub fn new(link: Arc<Link>, desktop: Desktop, glass: Glass) -> Self {
        let (status, overlay, unacknowledged, held_since, must_wipe, blank_until) = Default::default();
        Self {
            link,
            desktop,
            glass,
            scale: 1.0,
            status,
            overlay,
            unacknowledged,
            held_since,
            visible: true,
            must_wipe,
            blank_until,
        }
    }

    pub fn decode(&mut self, frame: &Frame) -> Result<(), DecodeError> {
        let size = |desktop: &Desktop| desktop.picture(0).map(Picture::bounds);
        let before = size(&self.desktop);
        let damage = self.desktop.decode(frame)?;
        if size(&self.desktop) != before {
            self.glass.damage_all();
        } else if frame.monitor == 0 {
            self.glass.damage(damage);
        }
        self.unacknowledged = Some(frame.sequence);
        self.blank_until.take_if(|_| frame.monitor == 0);
        Ok(())
    }

    pub fn forget(&mut self) {
        if self.desktop.picture(0).is_some() {
            self.glass.damage_all();
            (self.must_wipe, self.blank_until) = (true, Some(Instant::now() + BLANK_PATIENCE));
        }
        self.desktop.forget();
        self.unacknowledged = None;
    }

    pub fn obey(&mut self, cue: Cue) {
        match cue {
            Cue::Shape(size, scale) => {
                self.glass.resize(size);
                if std::mem::replace(&mut self.scale, scale) != scale {
                    self.glass.damage_all();
                }
            }
            Cue::Exposed => self.glass.damage_all(),
            Cue::Status(Status::Online) => self.status = Status::Online,
            Cue::Status(status) => {
                if std::mem::replace(&mut self.status, status.clone()) != status {
                    self.glass.damage_all();
                }
            }
            Cue::ToggleOverlay => match self.overlay.take() {
                Some(overlay) => self.glass.damage([self.place(&overlay.panel)]),
                None => self.measure(Instant::now()),
            },
            Cue::Suspended(suspended) => self.glass.visibility.configure(suspended),
            Cue::OnOutput(on_output) => self.glass.visibility.set_on_output(on_output),
            Cue::CalledBack(callback) => self.glass.visibility.called_back(callback),
            Cue::NewDeadline => {}
        }
    }

    /// When [`Self::update`] is next needed even if nothing happens.
    pub fn deadline(&self) -> Option<Instant> {
        let overlay = self.overlay.as_ref().map(|overlay| overlay.measured_at + OVERLAY_INTERVAL);
        let callback = self.held_since.map(|since| since + CALLBACK_PATIENCE);
        overlay.into_iter().chain(callback).chain(self.blank_until).min().filter(|_| self.visible)
    }

    /// Draws what has changed, if the window may draw, and tells the gateway.
    pub fn update(&mut self) {
        let now = Instant::now();
        if self.overlay.as_ref().is_some_and(|overlay| now >= overlay.measured_at + OVERLAY_INTERVAL) {
            self.measure(now);
        }
        if self.blank_until.take_if(|until| now >= *until || self.status != Status::Online).is_some() {
            self.glass.damage_all();
        }
        if std::mem::take(&mut self.must_wipe) || (self.glass.is_damaged() && self.glass.visibility.may_draw()) {
            self.draw();
        }
        let shown = self.glass.visibility.is_shown();
        self.held_since = (shown && self.glass.is_damaged()).then(|| self.held_since.unwrap_or(now));
        let visible = shown && self.held_since.is_none_or(|since| now < since + CALLBACK_PATIENCE);
        if std::mem::replace(&mut self.visible, visible) != visible {
            self.link.send(FromTerminal::Visible(visible));
        }
        if let Some(sequence) = self.unacknowledged.take_if(|_| !visible || !self.glass.is_damaged()) {
            self.link.send(FromTerminal::Presented(sequence));
        }
    }

    fn draw(&mut self) {
        self.glass.refresh_size();
        let Rect { width, height, .. } = self.glass.bounds();
        let screen;
        let picture = match self.desktop.picture(0) {
            Some(picture) => picture,
            None if self.blank_until.is_some() => {
                screen = screens::blank(width, height);
                &screen
            }
            None => {
                screen = screens::status_screen(&self.status, self.link.address(), width, height, self.scale);
                &screen
            }
        };
        let panel = self.overlay.as_ref().map(|overlay| (self.place(&overlay.panel), &overlay.panel));
        if let Err(error) = self.glass.present(picture, panel) {
            tracing::warn!("cannot draw the window: {error}");
        }
    }

    /// In the top right corner.
    fn place(&self, panel: &Picture) -> Rect {
        let margin = (OVERLAY_MARGIN * self.scale) as u32;
        Rect { x: self.glass.bounds().width.saturating_sub(panel.width() + margin), y: margin, ..panel.bounds() }
    }

    fn measure(&mut self, now: Instant) {
        let (traffic, report) = self.link.measures();
        self.link.send(FromTerminal::Report(Nothing {}));
        let mut rate = 0.0;
        if let Some(last) = self.overlay.take() {
            rate = traffic.bytes_received.saturating_sub(last.bytes_received) as f64;
            rate /= (now - last.measured_at).as_secs_f64();
            self.glass.damage([self.place(&last.panel)]);
        }
        let panel = screens::overlay(&Stats::new(now, &self.desktop.meter, traffic, &report), rate, self.scale);
        self.glass.damage([self.place(&panel)]);
        self.overlay = Some(Overlay { panel, measured_at: now, bytes_received: traffic.bytes_received });
    }
}
