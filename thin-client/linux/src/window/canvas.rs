//! Decides what the windows show, and when.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::{DecodeError, Picture, Rect};
use wayray_protocol::wire::{Frame, FromTerminal};

use super::presenter::Cue;
use super::sheet::Sheet;
use crate::desktop::Desktop;
use crate::link::{Link, Status};
use crate::overlay::Overlay;
use crate::screens;

/// Between two views the window is plain, as a status screen would only flash.
const BLANK_PATIENCE: Duration = Duration::from_secs(1);

pub struct Canvas {
    link: Arc<Link>,
    desktop: Desktop,
    /// By monitor.
    sheets: Vec<Sheet>,
    status: Status,
    /// On the first monitor.
    overlay: Option<Overlay>,
    /// While the microphone is open, on every monitor.
    mark: Option<Picture>,
    /// The newest frame of each kind.
    decoded: u64,
    acknowledged: u64,
    visible: bool,
    /// The windows still hold a forgotten picture, which a host may show in a preview even while they are hidden.
    must_wipe: bool,
    blank_until: Option<Instant>,
}

impl Canvas {
    pub fn new(link: Arc<Link>, desktop: Desktop) -> Self {
        let (sheets, status, overlay, decoded, acknowledged, must_wipe, blank_until) = Default::default();
        Self {
            link,
            desktop,
            sheets,
            status,
            overlay,
            mark: None,
            decoded,
            acknowledged,
            visible: true,
            must_wipe,
            blank_until,
        }
    }

    pub fn decode(&mut self, frame: &Frame) -> Result<(), DecodeError> {
        let size = |desktop: &Desktop| desktop.picture(frame.monitor).map(Picture::bounds);
        let before = size(&self.desktop);
        let damage = self.desktop.decode(frame)?;
        if size(&self.desktop) != before {
            self.damage_all();
        }
        if let Some(sheet) = self.sheets.get_mut(frame.monitor as usize) {
            sheet.glass.damage(damage);
            sheet.unshown.get_or_insert(frame.sequence);
        }
        self.decoded = frame.sequence;
        self.blank_until.take_if(|_| frame.monitor == 0);
        Ok(())
    }

    pub fn forget(&mut self) {
        if !self.desktop.is_empty() {
            self.damage_all();
            (self.must_wipe, self.blank_until) = (true, Some(Instant::now() + BLANK_PATIENCE));
        }
        self.desktop.forget();
        (self.decoded, self.acknowledged) = (0, 0);
        self.sheets.iter_mut().for_each(|sheet| sheet.unshown = None);
    }

    pub fn obey(&mut self, cue: Cue) {
        match cue {
            Cue::Opened(glass) => self.sheets.push(Sheet::new(*glass)),
            Cue::Arranged(order) => {
                self.sheets.retain(|sheet| order.contains(&sheet.glass.id()));
                self.sheets.sort_by_key(|sheet| order.iter().position(|&id| id == sheet.glass.id()));
                self.damage_all();
            }
            Cue::Pane(id, cue) => {
                if let Some(sheet) = self.sheets.iter_mut().find(|sheet| sheet.glass.id() == id) {
                    sheet.obey(cue);
                }
            }
            Cue::Status(Status::Online) => self.status = Status::Online,
            Cue::Status(status) => {
                if std::mem::replace(&mut self.status, status.clone()) != status {
                    self.damage_all();
                }
            }
            Cue::ToggleOverlay => match self.overlay.take() {
                Some(_) => self.damage_all(),
                None => self.measure(Instant::now()),
            },
            Cue::Microphone(open) => {
                self.mark =
                    open.then(|| screens::microphone_mark(self.sheets.first().map_or(1.0, |sheet| sheet.scale)));
                self.damage_all();
            }
            Cue::NewDeadline => {}
        }
    }

    /// When [`Self::update`] is next needed even if nothing happens.
    pub fn deadline(&self) -> Option<Instant> {
        let overlay = self.overlay.as_ref().map(Overlay::due);
        let callbacks = self.sheets.iter().filter_map(Sheet::deadline);
        overlay.into_iter().chain(callbacks).chain(self.blank_until).min().filter(|_| self.visible)
    }

    /// Draws what has changed, where a window may draw, and tells the gateway.
    pub fn update(&mut self) {
        let now = Instant::now();
        if self.overlay.as_ref().is_some_and(|overlay| now >= overlay.due()) {
            self.measure(now);
        }
        if self.blank_until.take_if(|until| now >= *until || self.status != Status::Online).is_some() {
            self.damage_all();
        }
        let must_wipe = std::mem::take(&mut self.must_wipe);
        for monitor in 0..self.sheets.len() {
            if must_wipe || self.sheets[monitor].wants_drawing() {
                self.draw(monitor);
            }
            self.sheets[monitor].settle(now);
        }
        let visible = self.sheets.is_empty() || self.sheets.iter().any(|sheet| sheet.visible);
        if std::mem::replace(&mut self.visible, visible) != visible {
            self.link.send(FromTerminal::Visible(visible));
        }
        let shown = self.sheets.iter().filter_map(|sheet| sheet.unshown).min().map_or(self.decoded, |first| first - 1);
        if shown > self.acknowledged {
            self.acknowledged = shown;
            self.link.send(FromTerminal::Presented(shown));
        }
    }

    fn damage_all(&mut self) {
        self.sheets.iter_mut().for_each(|sheet| sheet.glass.damage_all());
    }

    fn draw(&mut self, monitor: usize) {
        let sheet = &mut self.sheets[monitor];
        sheet.glass.refresh_size();
        let Rect { width, height, .. } = sheet.glass.bounds();
        let screen;
        let picture = match self.desktop.picture(monitor as u32) {
            Some(picture) => picture,
            None if self.blank_until.is_some() || !self.desktop.is_empty() => {
                screen = screens::blank(width, height);
                &screen
            }
            None => {
                screen = screens::status_screen(&self.status, self.link.address(), width, height, sheet.scale);
                &screen
            }
        };
        let overlay = self.overlay.as_ref().filter(|_| monitor == 0);
        let panel = overlay.map(|overlay| (overlay.place(sheet.glass.bounds()), &overlay.panel));
        let mark = self.mark.as_ref().map(|mark| (screens::mark_place(mark, sheet.glass.bounds()), mark));
        let panels: Vec<_> = panel.into_iter().chain(mark).collect();
        if let Err(error) = sheet.glass.present(picture, &panels) {
            tracing::warn!("cannot draw the window: {error}");
        }
    }

    fn measure(&mut self, now: Instant) {
        let Some(sheet) = self.sheets.first_mut() else { return };
        let overlay = Overlay::measure(&self.link, &self.desktop.meter, self.overlay.as_ref(), sheet.scale, now);
        let bounds = sheet.glass.bounds();
        sheet.glass.damage(self.overlay.iter().chain([&overlay]).map(|one| one.place(bounds)));
        self.overlay = Some(overlay);
    }
}
