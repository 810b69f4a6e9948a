//! Decides what each monitor shows, and when a frame counts as shown.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::{DecodeError, Picture};
use wayray_discovery::{Network, network};
use wayray_protocol::desk::SCALE_ONE;
use wayray_protocol::wire::{Frame, FromTerminal};

use super::cursor::Sprite;
use super::head::{Head, Layers};
use crate::desktop::Desktop;
use crate::link::{Link, Status};
use crate::overlay::Overlay;
use crate::screens::{self, Message};

/// Between two views the monitors are plain, as a status screen would only flash.
const BLANK_PATIENCE: Duration = Duration::from_secs(1);

pub struct Canvas {
    /// From the left. Empty while the monitors are off.
    pub heads: Vec<Head>,
    pub desktop: Desktop,
    link: Arc<Link>,
    /// The server, unless it is searched for.
    named: Option<String>,
    message: Message,
    notes: Vec<String>,
    blank_until: Option<Instant>,
    overlay: Option<Overlay>,
    /// While the microphone is open.
    mark: Option<Picture>,
    /// Only where the hardware cannot show it.
    cursor: Option<Sprite>,
    /// The sequence and monitor of each frame that is not yet acknowledged.
    unshown: VecDeque<(u64, usize)>,
}

impl Canvas {
    pub fn new(
        link: Arc<Link>,
        desktop: Desktop,
        heads: Vec<Head>,
        named: Option<String>,
        first: Option<Message>,
    ) -> Self {
        let status = if named.is_some() { Status::Connecting } else { Status::Searching };
        let message = first.unwrap_or_else(|| Message::of(&status));
        let (notes, blank_until, overlay, cursor, unshown) = Default::default();
        Self { heads, desktop, link, named, message, notes, blank_until, overlay, mark: None, cursor, unshown }
    }

    pub fn decode(&mut self, frame: &Frame) -> Result<(), DecodeError> {
        let size = |desktop: &Desktop| desktop.picture(frame.monitor).map(Picture::bounds);
        let before = size(&self.desktop);
        let damage = self.desktop.decode(frame)?;
        match self.heads.get_mut(frame.monitor as usize) {
            Some(head) if size(&self.desktop) == before => head.damage(damage),
            Some(head) => head.damage_all(),
            None => {}
        }
        // However many frames of one monitor wait in a row, one acknowledgement covers them.
        self.unshown.pop_back_if(|&mut (_, monitor)| monitor == frame.monitor as usize);
        self.unshown.push_back((frame.sequence, frame.monitor as usize));
        self.blank_until.take_if(|_| frame.monitor == 0);
        Ok(())
    }

    pub fn forget(&mut self) {
        if !self.desktop.is_empty() {
            self.heads.iter_mut().for_each(Head::wipe);
            self.blank_until = Some(Instant::now() + BLANK_PATIENCE);
        }
        self.desktop.forget();
        self.unshown.clear();
    }

    pub fn set_status(&mut self, status: &Status) {
        let own = if let Network::Up(address) = network() { Some(format!("This terminal is {address}")) } else { None };
        let (message, notes) = (Message::of(status), self.named.iter().cloned().chain(own).collect::<Vec<_>>());
        if message != self.message {
            tracing::info!("status {}: {}", message.number, message.title);
        }
        let ends_blank = self.blank_until.take_if(|_| *status != Status::Online).is_some();
        if ends_blank || message != self.message || notes != self.notes {
            (self.message, self.notes) = (message, notes);
            self.heads.iter_mut().for_each(Head::damage_all);
        }
    }

    pub fn set_cursor(&mut self, cursor: Option<Sprite>) {
        for sprite in self.cursor.iter().chain(&cursor) {
            if let Some(head) = self.heads.get_mut(sprite.monitor) {
                head.damage([sprite.bounds()]);
            }
        }
        self.cursor = cursor;
    }

    pub fn set_microphone(&mut self, open: bool) {
        self.mark = open.then(|| screens::microphone_mark(self.scale()));
        self.heads.iter_mut().for_each(Head::damage_all);
    }

    pub fn toggle_overlay(&mut self) {
        let overlay = self.overlay.is_none().then(|| self.measure());
        self.set_overlay(overlay);
    }

    /// When [`Self::update`] is next needed even if nothing happens.
    pub fn deadline(&self) -> Option<Instant> {
        self.overlay.iter().map(Overlay::due).chain(self.blank_until).min()
    }

    /// Draws what has changed on each monitor that is ready for it, and tells the gateway.
    pub fn update(&mut self) {
        let now = Instant::now();
        if self.overlay.as_ref().is_some_and(|overlay| now >= overlay.due()) {
            self.set_overlay(Some(self.measure()));
        }
        if self.blank_until.take_if(|until| now >= *until).is_some() {
            self.heads.iter_mut().for_each(Head::damage_all);
        }
        for monitor in 0..self.heads.len() {
            if self.heads[monitor].wants_drawing() {
                self.draw(monitor);
            }
        }
        let is_shown = |&&(_, monitor): &&(u64, usize)| !self.heads.get(monitor).is_some_and(Head::is_damaged);
        let shown = self.unshown.iter().take_while(is_shown).count();
        if let Some((sequence, _)) = self.unshown.drain(..shown).next_back() {
            self.link.send(FromTerminal::Presented(sequence));
        }
    }

    fn draw(&mut self, monitor: usize) {
        let head = &mut self.heads[monitor];
        let (bounds, scale) = (head.bounds(), head.monitor.scale as f32 / SCALE_ONE as f32);
        let screen;
        let picture = match self.desktop.picture(monitor as u32) {
            Some(picture) => picture,
            None if self.blank_until.is_some() || !self.desktop.is_empty() => {
                screen = screens::blank(bounds.width, bounds.height);
                &screen
            }
            None => {
                screen = screens::message_screen(&self.message, &self.notes, bounds.width, bounds.height, scale);
                &screen
            }
        };
        let panel = self.overlay.as_ref().filter(|_| monitor == 0).map(|one| (one.place(bounds), &one.panel));
        let mark = self.mark.as_ref().map(|mark| (screens::mark_place(mark, bounds), mark));
        let cursor = self.cursor.as_ref().filter(|cursor| cursor.monitor == monitor);
        if let Err(error) = head.present(&Layers { picture, panels: [panel, mark], cursor }) {
            // As when the monitor has just been unplugged, or another console has taken it.
            tracing::info!("cannot draw on {}: {error}", head.name);
        }
    }

    fn scale(&self) -> f32 {
        self.heads.first().map_or(1.0, |head| head.monitor.scale as f32 / SCALE_ONE as f32)
    }

    fn measure(&self) -> Overlay {
        Overlay::measure(&self.link, &self.desktop.meter, self.overlay.as_ref(), self.scale(), Instant::now())
    }

    fn set_overlay(&mut self, overlay: Option<Overlay>) {
        if let Some(head) = self.heads.first_mut() {
            let bounds = head.bounds();
            head.damage(self.overlay.iter().chain(&overlay).map(|one| one.place(bounds)));
        }
        self.overlay = overlay;
    }
}
