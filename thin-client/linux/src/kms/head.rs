//! One lit monitor, with two buffers: one is drawn while the other is shown, and they change places between refreshes.

use std::sync::Arc;
use std::{io, mem};

use drm::buffer::DrmFourcc;
use drm::control::{Device as _, Mode, PageFlipFlags, connector, crtc, framebuffer};
use wayray_client_core::MonitorDisplay;
use wayray_codec::{Picture, Rect};
use wayray_protocol::seat::{Monitor, SCALE_ONE};

use super::cursor::SoftwareCursor;
use super::device::{DrmDevice, MappedBuffer};
use crate::damage::add_damage;

/// A connector, and the CRTC that drives it.
pub struct Head {
    pub device: Arc<DrmDevice>,
    pub connector: connector::Handle,
    pub crtc: crtc::Handle,
    /// The connector's name, such as `HDMI-A-1`.
    pub name: String,
    pub monitor: Monitor,
    /// The mode that the monitor asks for, which may not be the one that works.
    pub preferred_mode: Mode,
    mode: Mode,
    front: Framebuffer,
    back: Framebuffer,
    is_flipping: bool,
    damage: Vec<Rect>,
    /// The damage of the last drawing, which the back buffer lacks too.
    last_damage: Vec<Rect>,
    /// Whether the back buffer may hold a picture that is to be forgotten.
    must_wipe: bool,
    /// The cursor, if it is on this monitor and the hardware cannot show it.
    cursor: Option<SoftwareCursor>,
}

struct Framebuffer {
    device: Arc<DrmDevice>,
    handle: framebuffer::Handle,
    buffer: MappedBuffer,
}

impl Framebuffer {
    fn new(device: &Arc<DrmDevice>, monitor: Monitor) -> io::Result<Self> {
        let buffer = MappedBuffer::new(device, (monitor.width, monitor.height), DrmFourcc::Xrgb8888)?;
        Ok(Self { device: device.clone(), handle: device.add_framebuffer(&buffer.dumb, 24, 32)?, buffer })
    }
}

impl Drop for Framebuffer {
    fn drop(&mut self) {
        // A device that cannot be turned off would go on showing the user's picture.
        self.buffer.clear();
        let _ = self.device.dirty_framebuffer(self.handle, &[]);
        // If the buffer is being shown, this also turns the monitor off.
        let _ = self.device.destroy_framebuffer(self.handle);
    }
}

impl Head {
    /// Turns the monitor on in `mode`, black.
    pub fn enable(
        device: &Arc<DrmDevice>,
        connector: &connector::Info,
        crtc: crtc::Handle,
        preferred_mode: Mode,
        mode: Mode,
        monitor: Monitor,
    ) -> io::Result<Self> {
        let front = Framebuffer::new(device, monitor)?;
        let back = Framebuffer::new(device, monitor)?;
        let mut head = Self {
            device: device.clone(),
            connector: connector.handle(),
            crtc,
            name: format!("{}-{}", connector.interface().as_str(), connector.interface_id()),
            monitor,
            preferred_mode,
            mode,
            damage: vec![front.buffer.bounds()],
            front,
            back,
            is_flipping: false,
            last_damage: Vec::new(),
            must_wipe: false,
            cursor: None,
        };
        head.set_mode()?;
        Ok(head)
    }

    /// Sets the mode, which also trains a DisplayPort link again. If nothing has changed, nothing is seen.
    pub fn set_mode(&mut self) -> io::Result<()> {
        self.device.set_crtc(self.crtc, Some(self.front.handle), (0, 0), &[self.connector], Some(self.mode))
    }

    pub fn set_cursor(&mut self, cursor: Option<SoftwareCursor>) {
        if let Some(old) = self.cursor.take() {
            self.add_damage(old.bounds());
        }
        if let Some(new) = &cursor {
            self.add_damage(new.bounds());
        }
        self.cursor = cursor;
    }

    /// Notes that the last drawing has reached the monitor, so that the back buffer is free.
    pub fn handle_page_flip(&mut self) {
        self.is_flipping = false;
        // The drawing that replaced the picture has left all of the back buffer to be drawn again.
        if self.damage.is_empty() && mem::take(&mut self.must_wipe) {
            self.back.buffer.clear();
            self.last_damage = vec![self.bounds()];
        }
    }

    fn flip(&mut self) -> io::Result<()> {
        mem::swap(&mut self.front, &mut self.back);
        self.is_flipping = self.device.page_flip(self.crtc, self.front.handle, PageFlipFlags::EVENT, None).is_ok();
        // Some simple devices cannot flip.
        if !self.is_flipping {
            self.set_mode()?;
            self.handle_page_flip();
        }
        Ok(())
    }
}

impl MonitorDisplay for Head {
    fn bounds(&self) -> Rect {
        self.front.buffer.bounds()
    }

    fn scale(&self) -> f32 {
        self.monitor.scale as f32 / SCALE_ONE as f32
    }

    fn add_damage(&mut self, rect: Rect) {
        let visible = rect.intersection(self.bounds());
        add_damage(&mut self.damage, visible);
    }

    fn wipe(&mut self) {
        self.damage = vec![self.bounds()];
        self.must_wipe = true;
    }

    fn begin_drawing(&mut self) -> bool {
        !self.damage.is_empty() && !self.is_flipping
    }

    fn present(&mut self, picture: &Picture, panels: &[(Rect, &Picture)]) {
        let damage = mem::take(&mut self.damage);
        let mut stale = mem::take(&mut self.last_damage);
        for &rect in &damage {
            add_damage(&mut stale, rect);
        }
        self.last_damage = damage;
        for rect in stale {
            let buffer = &mut self.back.buffer;
            copy(buffer, rect, picture, picture.bounds());
            for &(panel_rect, panel) in panels {
                copy(buffer, rect.intersection(panel_rect), panel, panel_rect);
            }
            if let Some(cursor) = &self.cursor {
                let rect = rect.intersection(cursor.bounds());
                cursor.blend(rect, buffer.rows(rect));
            }
        }
        if let Err(error) = self.flip() {
            // This happens when the monitor has just been unplugged, or another console has taken it.
            tracing::info!("cannot draw on {}: {error}", self.name);
        }
    }

    fn is_behind(&self) -> bool {
        !self.damage.is_empty()
    }
}

/// Fills `rect` from a picture that lies at `picture_rect`, and starts neither right of `rect` nor below it.
fn copy(buffer: &mut MappedBuffer, rect: Rect, picture: &Picture, picture_rect: Rect) {
    if rect.is_empty() {
        return;
    }
    let mut source =
        picture.view().crop(Rect { x: rect.x - picture_rect.x, y: rect.y - picture_rect.y, ..rect }).rows();
    for row in buffer.rows(rect) {
        let pixels = source.next().unwrap_or_default();
        let (covered, beyond) = row.split_at_mut(pixels.len());
        covered.copy_from_slice(pixels);
        beyond.fill(0);
    }
}
