//! Decodes frames, decides what each monitor shows, and when a frame counts as presented.

mod display;
mod overlay;

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use wayray_codec::video::VideoBackend;
use wayray_codec::{DecodeError, Decoder, Picture, PictureAllocator};

pub use self::display::{MonitorDisplay, NoDisplay};
use self::overlay::StatsOverlay;
use crate::stats::FrameMeter;
use crate::{
    ConnectionStats, ConnectionStatus, FrameId, PictureEvent, StatusMessage, StatusScreen, TerminalStats, Timestamp,
    screens,
};

/// Between two views the monitors are blank for up to this long, as a status screen would only flash.
const BLANK_TIMEOUT: Duration = Duration::from_secs(1);

/// Holds all that the terminal has of a user's pictures, and shows them, or the terminal's own screens, on displays.
///
/// After any change to it or to a display, the driver calls [`Self::draw`] and then [`Self::poll_presented`].
pub struct Presenter<D> {
    /// The displays, in the order of their monitors.
    displays: Vec<D>,
    video: Option<Arc<dyn VideoBackend>>,
    new_picture: PictureAllocator,
    /// The decoder of each monitor that has had a frame. It holds that monitor's picture.
    decoders: BTreeMap<u32, Decoder>,
    meter: FrameMeter,
    status_screen: StatusScreen,
    is_online: bool,
    /// The time until which a monitor with no picture is blank, and does not show the status screen.
    blank_until: Option<Timestamp>,
    wants_overlay: bool,
    /// The overlay on the first monitor, once it has been measured.
    overlay: Option<StatsOverlay>,
    /// The mark on every monitor, while the microphone is open.
    microphone_mark: Option<Picture>,
    /// One entry for each monitor that has yet to show a decoded frame, the oldest first.
    unpresented: Vec<UnpresentedFrame>,
    last_decoded: Option<FrameId>,
    last_presented: Option<FrameId>,
}

/// The oldest decoded frame that a monitor has yet to show.
struct UnpresentedFrame {
    monitor: usize,
    /// The frame that was decoded just before it, which is the newest that can be acknowledged meanwhile.
    previous: Option<FrameId>,
}

impl<D: MonitorDisplay> Presenter<D> {
    /// Returns a presenter with no displays yet. With no `video`, a frame that holds H.264 is an error.
    pub fn new(video: Option<Arc<dyn VideoBackend>>) -> Self {
        Self::with_pictures(video, Arc::new(Picture::black))
    }

    /// Returns a presenter that decodes into pictures that `new_picture` makes, such as in a display's own memory.
    pub fn with_pictures(video: Option<Arc<dyn VideoBackend>>, new_picture: PictureAllocator) -> Self {
        let message = StatusMessage::for_status(&ConnectionStatus::Connecting);
        Self {
            displays: Vec::new(),
            video,
            new_picture,
            decoders: BTreeMap::new(),
            meter: FrameMeter::default(),
            status_screen: StatusScreen::Message { message, notes: Vec::new() },
            is_online: false,
            blank_until: None,
            wants_overlay: false,
            overlay: None,
            microphone_mark: None,
            unpresented: Vec::new(),
            last_decoded: None,
            last_presented: None,
        }
    }

    /// Returns the displays, in the order of their monitors.
    pub fn displays(&self) -> &[D] {
        &self.displays
    }

    /// Returns the displays, for the driver to add, remove, reorder or update. A change of order calls for
    /// [`Self::damage_all`].
    pub fn displays_mut(&mut self) -> &mut Vec<D> {
        &mut self.displays
    }

    /// Has every display drawn again in full.
    pub fn damage_all(&mut self) {
        for display in &mut self.displays {
            display.add_damage(display.bounds());
        }
    }

    /// Returns a monitor's picture, once it has had a frame.
    pub fn picture(&self, monitor: u32) -> Option<&Picture> {
        self.decoders.get(&monitor).map(Decoder::picture)
    }

    /// Decodes a frame, or drops every picture, as the event says.
    ///
    /// An error is for [`TerminalCore::handle_decode_error`](crate::TerminalCore::handle_decode_error).
    pub fn handle_picture_event(&mut self, now: Timestamp, event: &PictureEvent) -> Result<(), (FrameId, DecodeError)> {
        match *event {
            PictureEvent::Clear | PictureEvent::Begin(_) => self.clear(now),
            PictureEvent::Frame { id, monitor, ref data } => {
                self.decode(now, id, monitor, data).map_err(|error| (id, error))?;
            }
            PictureEvent::Synced(_) => {}
        }
        Ok(())
    }

    /// Returns the screen that stands in for the desktop while there is no picture.
    pub fn status_screen(&self) -> &StatusScreen {
        &self.status_screen
    }

    /// Changes the screen that stands in for the desktop. Going online draws nothing, since a frame is about to follow.
    pub fn set_status_screen(&mut self, screen: StatusScreen, is_online: bool) {
        let was_online = mem::replace(&mut self.is_online, is_online);
        if !is_online && (was_online || screen != self.status_screen) {
            self.damage_all();
        }
        self.status_screen = screen;
    }

    /// Shows or hides the mark that says that the microphone is open.
    pub fn set_microphone_open(&mut self, is_open: bool) {
        self.microphone_mark = is_open.then(|| screens::microphone_mark(self.first_scale()));
        self.damage_all();
    }

    /// Shows or hides the overlay of figures.
    pub fn toggle_overlay(&mut self) {
        self.wants_overlay = !self.wants_overlay;
        if self.overlay.take().is_some() {
            self.damage_all();
        }
    }

    /// Draws what has changed on each display that is ready for it.
    ///
    /// `measure` is called only when the overlay needs new figures. It should also
    /// [request a report](crate::TerminalCore::request_report) for the next time.
    pub fn draw(&mut self, now: Timestamp, measure: impl FnOnce() -> ConnectionStats) {
        if self.wants_overlay && self.overlay.as_ref().is_none_or(|overlay| now >= overlay.deadline()) {
            self.update_overlay(now, measure());
        }
        if self.blank_until.take_if(|until| now >= *until || !self.is_online).is_some() {
            self.damage_all();
        }
        for monitor in 0..self.displays.len() {
            if self.displays[monitor].begin_drawing() {
                self.draw_monitor(monitor);
            }
        }
    }

    /// Returns the newest frame up to which all have been presented, if that has changed. It is for
    /// [`TerminalCore::handle_presented`](crate::TerminalCore::handle_presented).
    pub fn poll_presented(&mut self) -> Option<FrameId> {
        self.unpresented.retain(|frame| self.displays.get(frame.monitor).is_some_and(D::is_behind));
        let presented = self.unpresented.first().map_or(self.last_decoded, |oldest| oldest.previous);
        if presented <= self.last_presented {
            return None;
        }
        self.last_presented = presented;
        presented
    }

    /// Returns the time at which [`Self::draw`] is next needed, even if nothing happens.
    pub fn poll_timeout(&self) -> Option<Timestamp> {
        [self.overlay.as_ref().map(StatsOverlay::deadline), self.blank_until].into_iter().flatten().min()
    }

    /// Joins the connection's figures to those of the frames.
    pub fn stats(&self, now: Timestamp, connection: ConnectionStats) -> TerminalStats {
        self.meter.stats(now, connection)
    }

    /// Returns the time of the last frame that held H.264.
    pub fn last_video(&self) -> Option<Timestamp> {
        self.meter.last_video()
    }

    /// Drops every picture, cache and history.
    fn clear(&mut self, now: Timestamp) {
        if !self.decoders.is_empty() {
            for display in &mut self.displays {
                display.wipe();
            }
            self.blank_until = Some(now + BLANK_TIMEOUT);
        }
        self.decoders.clear();
        self.unpresented.clear();
        self.last_decoded = None;
    }

    fn decode(&mut self, now: Timestamp, id: FrameId, monitor: u32, data: &[u8]) -> Result<(), DecodeError> {
        let showed_status = self.shows_status();
        let old_bounds = self.picture(monitor).map(Picture::bounds);
        let decoder = self
            .decoders
            .entry(monitor)
            .or_insert_with(|| Decoder::with_pictures(self.video.clone(), self.new_picture.clone()));
        let decoded = decoder.decode(data)?;
        let is_resized = old_bounds != Some(decoder.picture().bounds());
        self.meter.count(now, data.len(), decoded.video);

        if showed_status {
            self.damage_all();
        }
        let monitor = monitor as usize;
        if let Some(display) = self.displays.get_mut(monitor) {
            if is_resized {
                display.add_damage(display.bounds());
            }
            for rect in decoded.damage {
                display.add_damage(rect);
            }
            if self.unpresented.iter().all(|frame| frame.monitor != monitor) {
                self.unpresented.push(UnpresentedFrame { monitor, previous: self.last_decoded });
            }
        }
        self.last_decoded = Some(id);
        if monitor == 0 {
            self.blank_until = None;
        }
        Ok(())
    }

    /// Returns whether the monitors show the status screen. Otherwise one with no picture is blank.
    fn shows_status(&self) -> bool {
        self.decoders.is_empty() && self.blank_until.is_none()
    }

    fn draw_monitor(&mut self, monitor: usize) {
        let shows_status = self.shows_status();
        let display = &mut self.displays[monitor];
        let bounds = display.bounds();
        let own_screen;
        let picture = match self.decoders.get(&(monitor as u32)) {
            Some(decoder) => decoder.picture(),
            None if shows_status => {
                own_screen = self.status_screen.draw(bounds.width, bounds.height, display.scale());
                &own_screen
            }
            None => {
                own_screen = screens::blank(bounds.width, bounds.height);
                &own_screen
            }
        };
        let mut panels = Vec::new();
        if monitor == 0
            && let Some(overlay) = &self.overlay
        {
            panels.push((overlay.rect(bounds), &overlay.panel));
        }
        if let Some(mark) = &self.microphone_mark {
            panels.push((screens::microphone_mark_rect(mark, bounds), mark));
        }
        display.present(picture, &panels);
    }

    fn update_overlay(&mut self, now: Timestamp, connection: ConnectionStats) {
        let overlay = StatsOverlay::new(now, &self.stats(now, connection), self.overlay.as_ref(), self.first_scale());
        if let Some(display) = self.displays.first_mut() {
            if let Some(old) = &self.overlay {
                display.add_damage(old.rect(display.bounds()));
            }
            display.add_damage(overlay.rect(display.bounds()));
        }
        self.overlay = Some(overlay);
    }

    fn first_scale(&self) -> f32 {
        self.displays.first().map_or(1.0, D::scale)
    }
}
