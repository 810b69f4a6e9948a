//! One lit monitor, with two buffers: one is drawn while the other is shown, and they change places between refreshes.

use std::sync::Arc;
use std::{io, mem};

use drm::buffer::DrmFourcc;
use drm::control::{Device as _, Mode, PageFlipFlags, connector, crtc, framebuffer};
use wayray_codec::{Picture, Rect};
use wayray_protocol::desk::Monitor;

use super::card::{Buffer, Card};
use super::cursor::Sprite;
use crate::damage::add_damage;

/// What a monitor shows, from the bottom up.
pub struct Layers<'a> {
    /// From the top left corner, with black beyond it.
    pub picture: &'a Picture,
    pub panels: [Option<(Rect, &'a Picture)>; 2],
    pub cursor: Option<&'a Sprite>,
}

pub struct Head {
    pub card: Arc<Card>,
    pub connector: connector::Handle,
    pub crtc: crtc::Handle,
    /// Such as `HDMI-A-1`.
    pub name: String,
    pub monitor: Monitor,
    /// The mode that the monitor asks for, which may not be the one that works.
    pub wish: Mode,
    mode: Mode,
    front: Page,
    back: Page,
    is_flipping: bool,
    damage: Vec<Rect>,
    /// What the back page lacks besides.
    last_damage: Vec<Rect>,
    /// The back page may hold a picture that is to be forgotten.
    must_wipe: bool,
}

struct Page {
    card: Arc<Card>,
    handle: framebuffer::Handle,
    buffer: Buffer,
}

impl Page {
    fn new(card: &Arc<Card>, monitor: Monitor) -> io::Result<Self> {
        let buffer = Buffer::new(card, (monitor.width, monitor.height), DrmFourcc::Xrgb8888)?;
        Ok(Self { card: card.clone(), handle: card.add_framebuffer(&buffer.dumb, 24, 32)?, buffer })
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        // A card that cannot be turned off would go on showing the user's picture.
        self.buffer.clear();
        let _ = self.card.dirty_framebuffer(self.handle, &[]);
        // If it is being shown, this also turns the monitor off.
        let _ = self.card.destroy_framebuffer(self.handle);
    }
}

impl Head {
    /// Turns the monitor on, black.
    pub fn light(
        card: &Arc<Card>,
        connector: &connector::Info,
        crtc: crtc::Handle,
        (wish, mode): (Mode, Mode),
        monitor: Monitor,
    ) -> io::Result<Self> {
        let (front, back) = (Page::new(card, monitor)?, Page::new(card, monitor)?);
        let name = format!("{}-{}", connector.interface().as_str(), connector.interface_id());
        let (card, connector, damage) = (card.clone(), connector.handle(), vec![front.buffer.bounds()]);
        let (is_flipping, last_damage, must_wipe) = Default::default();
        let mut head = Self {
            card,
            connector,
            crtc,
            name,
            monitor,
            wish,
            mode,
            front,
            back,
            is_flipping,
            damage,
            last_damage,
            must_wipe,
        };
        head.set_mode().map(|()| head)
    }

    /// Also trains a DisplayPort link again. If nothing has changed, nothing is seen.
    pub fn set_mode(&mut self) -> io::Result<()> {
        self.card.set_crtc(self.crtc, Some(self.front.handle), (0, 0), &[self.connector], Some(self.mode))
    }

    pub fn bounds(&self) -> Rect {
        self.front.buffer.bounds()
    }

    pub fn damage(&mut self, rects: impl IntoIterator<Item = Rect>) {
        let bounds = self.bounds();
        rects.into_iter().for_each(|rect| add_damage(&mut self.damage, rect.intersection(bounds)));
    }

    pub fn damage_all(&mut self) {
        self.damage = vec![self.bounds()];
    }

    /// As [`Self::damage_all`], and neither page keeps what it holds now.
    pub fn wipe(&mut self) {
        self.damage_all();
        self.must_wipe = true;
    }

    pub fn is_damaged(&self) -> bool {
        !self.damage.is_empty()
    }

    pub fn wants_drawing(&self) -> bool {
        self.is_damaged() && !self.is_flipping
    }

    pub fn flipped(&mut self) {
        self.is_flipping = false;
        // The drawing that replaced the picture has left all of the back page to be drawn again.
        if !self.is_damaged() && mem::take(&mut self.must_wipe) {
            self.back.buffer.clear();
            self.last_damage = vec![self.bounds()];
        }
    }

    pub fn present(&mut self, layers: &Layers<'_>) -> io::Result<()> {
        let damage = mem::take(&mut self.damage);
        let mut stale = mem::take(&mut self.last_damage);
        damage.iter().for_each(|&rect| add_damage(&mut stale, rect));
        self.last_damage = damage;
        for rect in stale {
            let buffer = &mut self.back.buffer;
            copy(buffer, rect, layers.picture, layers.picture.bounds());
            for &(place, panel) in layers.panels.iter().flatten() {
                copy(buffer, rect.intersection(place), panel, place);
            }
            if let Some(cursor) = layers.cursor {
                let rect = rect.intersection(cursor.bounds());
                cursor.blend(rect, buffer.rows(rect));
            }
        }
        mem::swap(&mut self.front, &mut self.back);
        self.is_flipping = self.card.page_flip(self.crtc, self.front.handle, PageFlipFlags::EVENT, None).is_ok();
        // Some simple devices cannot flip.
        if self.is_flipping { Ok(()) } else { self.set_mode().map(|()| self.flipped()) }
    }
}

/// Fills `rect` from a picture that lies at `place`, and starts neither right of `rect` nor below it.
fn copy(buffer: &mut Buffer, rect: Rect, picture: &Picture, place: Rect) {
    if rect.is_empty() {
        return;
    }
    let mut source = picture.view().crop(Rect { x: rect.x - place.x, y: rect.y - place.y, ..rect }).rows();
    for row in buffer.rows(rect) {
        let pixels = source.next().unwrap_or_default();
        let (covered, beyond) = row.split_at_mut(pixels.len());
        covered.copy_from_slice(pixels);
        beyond.fill(0);
    }
}
