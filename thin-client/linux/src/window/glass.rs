//! Puts pixels on the window, touching only those that changed.

use std::num::NonZeroU32;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use softbuffer::{Context, SoftBufferError, Surface};
use wayray_codec::{Picture, Rect};
use wayray_protocol::visibility::Visibility;
use winit::dpi::PhysicalSize;
use winit::raw_window_handle::{DisplayHandle, HandleError, HasDisplayHandle, RawDisplayHandle, XcbDisplayHandle};
use winit::window::{Window, WindowId};

use super::host::Pacer;
use super::x11_pictures::X11Pictures;
use crate::damage::add_damage;

pub struct Glass {
    pub visibility: Visibility,
    id: WindowId,
    pacer: Option<Pacer>,
    surface: Surface<Display, Arc<Window>>,
    direct: Option<Arc<X11Pictures>>,
    bounds: Rect,
    damage: Vec<Rect>,
    /// What the other of two buffers lacks.
    last_damage: Vec<Rect>,
}

/// On X11, gives softbuffer a connection of its own, so that its round trips never wake or delay the input thread.
struct Display(Arc<Window>);

impl HasDisplayHandle for Display {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        let handle = self.0.display_handle()?;
        let RawDisplayHandle::Xlib(xlib) = handle.as_raw() else { return Ok(handle) };
        // SAFETY: this handle holds no pointer.
        Ok(unsafe { DisplayHandle::borrow_raw(XcbDisplayHandle::new(None, xlib.screen).into()) })
    }
}

impl Glass {
    pub fn new(window: Arc<Window>, pacer: Option<Pacer>, direct: Option<Arc<X11Pictures>>) -> Result<Self> {
        let id = window.id();
        let surface = Context::new(Display(window.clone())).and_then(|context| Surface::new(&context, window));
        let surface = surface.map_err(|error| anyhow!("{error}"))?;
        let (visibility, bounds, damage, last_damage) = Default::default();
        let mut glass = Self { visibility, id, pacer, surface, direct, bounds, damage, last_damage };
        // winit has waited for the first configure.
        glass.visibility.configure(false);
        Ok(glass)
    }

    pub fn id(&self) -> WindowId {
        self.id
    }

    pub fn bounds(&self) -> Rect {
        self.bounds
    }

    pub fn resize(&mut self, size: PhysicalSize<u32>) {
        let bounds = Rect::sized(size.width, size.height);
        if std::mem::replace(&mut self.bounds, bounds) != bounds {
            self.damage_all();
        }
    }

    /// On Wayland a buffer must fit the configure that winit has acknowledged, maybe an instant ago.
    pub fn refresh_size(&mut self) {
        if self.pacer.is_some() {
            self.resize(self.surface.window().inner_size());
        }
    }

    pub fn is_damaged(&self) -> bool {
        !self.damage.is_empty()
    }

    pub fn damage_all(&mut self) {
        self.damage.clear();
        self.damage([self.bounds]);
    }

    pub fn damage(&mut self, rects: impl IntoIterator<Item = Rect>) {
        for rect in rects {
            add_damage(&mut self.damage, rect.intersection(self.bounds));
        }
    }

    /// Shows `picture` from the top left corner, with black beyond it, and `panels` over it at their places.
    pub fn present(&mut self, picture: &Picture, panels: &[(Rect, &Picture)]) -> Result<(), SoftBufferError> {
        let damage = std::mem::take(&mut self.damage);
        // An X11 window takes only the damage from softbuffer, so what that misses meanwhile does not matter.
        let direct = self.direct.as_ref().filter(|_| panels.is_empty() && picture.bounds().contains(self.bounds));
        if direct.is_some_and(|direct| direct.show(self.id, picture, &damage)) {
            return Ok(());
        }
        let Some(whole) = to_softbuffer(self.bounds) else { return Ok(()) };
        self.surface.resize(whole.width, whole.height)?;
        let mut buffer = self.surface.buffer_mut()?;
        let mut stale = std::mem::replace(&mut self.last_damage, damage.clone());
        match buffer.age() {
            1 => stale.clone_from(&damage),
            2 => damage.iter().for_each(|&rect| add_damage(&mut stale, rect)),
            _ => stale = vec![self.bounds],
        }
        for rect in stale.into_iter().map(|rect| rect.intersection(self.bounds)) {
            copy(&mut buffer, self.bounds.width, rect, picture, picture.bounds());
            for &(place, panel) in panels {
                copy(&mut buffer, self.bounds.width, rect.intersection(place), panel, place);
            }
        }
        if let Some(pacer) = &self.pacer {
            pacer.request(self.visibility.drew());
        }
        buffer.present_with_damage(&damage.into_iter().filter_map(to_softbuffer).collect::<Vec<_>>())?;
        if self.pacer.is_none() {
            // On X11 this is what sends the requests, and it returns once the server has carried them out.
            self.surface.buffer_mut()?;
        }
        Ok(())
    }
}

/// Fills `rect` of the buffer from a picture that lies at `place`, and starts neither right of `rect` nor below it.
fn copy(buffer: &mut [u32], stride: u32, rect: Rect, picture: &Picture, place: Rect) {
    if rect.is_empty() {
        return;
    }
    let mut source = picture.view().crop(Rect { x: rect.x - place.x, y: rect.y - place.y, ..rect }).rows();
    for row in buffer.chunks_exact_mut(stride as usize).skip(rect.y as usize).take(rect.height as usize) {
        let pixels = source.next().unwrap_or_default();
        let (covered, beyond) = row[rect.x as usize..rect.right() as usize].split_at_mut(pixels.len());
        covered.copy_from_slice(pixels);
        beyond.fill(0);
    }
}

fn to_softbuffer(rect: Rect) -> Option<softbuffer::Rect> {
    let (width, height) = (NonZeroU32::new(rect.width)?, NonZeroU32::new(rect.height)?);
    Some(softbuffer::Rect { x: rect.x, y: rect.y, width, height })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_smaller_than_the_window_has_black_beyond_it() {
        let (mut buffer, mut picture) = ([9; 9], Picture::black(2, 2));
        picture.pixels_mut().copy_from_slice(&[1, 2, 3, 4]);
        copy(&mut buffer, 3, Rect::new(1, 0, 2, 3), &picture, picture.bounds());
        assert_eq!(buffer, [9, 2, 0, 9, 4, 0, 9, 0, 0]);
    }
}
