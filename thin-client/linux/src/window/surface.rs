//! One window as the presenter sees it. It puts pixels on the window, touching only those that changed, and knows
//! whether anyone can see them.

use std::mem;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use softbuffer::{Context, SoftBufferError, Surface};
use wayray_client_core::{MonitorDisplay, Timestamp};
use wayray_codec::{Picture, Rect};
use wayray_protocol::visibility::{Callback, Visibility};
use winit::dpi::PhysicalSize;
use winit::raw_window_handle::{DisplayHandle, HandleError, HasDisplayHandle, RawDisplayHandle, XcbDisplayHandle};
use winit::window::{Window, WindowId};

use super::host::FrameCallbackRequester;
use super::x11_shm::X11Shm;
use crate::damage::add_damage;

/// winit does not pass on Wayland's `suspended`, but a frame callback that is this late says the same.
const CALLBACK_TIMEOUT: Duration = Duration::from_secs(2);

/// Something that the host has said about a window.
pub enum SurfaceEvent {
    /// The window has this size and scale.
    Geometry(PhysicalSize<u32>, f32),
    Exposed,
    Suspended(bool),
    /// Whether the window is on any of the host's outputs. On X11 that means that it is mapped.
    OnOutput(bool),
    FrameCallback(Callback),
}

pub struct WindowSurface {
    id: WindowId,
    /// The way to ask for frame callbacks, which only Wayland has.
    callbacks: Option<FrameCallbackRequester>,
    surface: Surface<SoftbufferDisplay, Arc<Window>>,
    /// The way to show a picture with no copy, on an X server that shares its memory.
    shm: Option<Arc<X11Shm>>,
    bounds: Rect,
    scale: f32,
    damage: Vec<Rect>,
    /// The damage of the last drawing, which the other of two buffers lacks too.
    last_damage: Vec<Rect>,
    /// Whether the window still holds a forgotten picture, which a host may show in a preview even while it is hidden.
    must_wipe: bool,
    visibility: Visibility,
    /// The time since which a drawing has waited for a frame callback.
    waiting_since: Option<Timestamp>,
    is_visible: bool,
}

/// Gives softbuffer a connection of its own on X11, so that its round trips never wake or delay the input thread.
struct SoftbufferDisplay(Arc<Window>);

impl HasDisplayHandle for SoftbufferDisplay {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        let handle = self.0.display_handle()?;
        let RawDisplayHandle::Xlib(xlib) = handle.as_raw() else { return Ok(handle) };
        // SAFETY: this handle holds no pointer.
        Ok(unsafe { DisplayHandle::borrow_raw(XcbDisplayHandle::new(None, xlib.screen).into()) })
    }
}

impl WindowSurface {
    pub fn new(
        window: Arc<Window>,
        callbacks: Option<FrameCallbackRequester>,
        shm: Option<Arc<X11Shm>>,
    ) -> Result<Self> {
        let id = window.id();
        let surface =
            Context::new(SoftbufferDisplay(window.clone())).and_then(|context| Surface::new(&context, window));
        let mut visibility = Visibility::default();
        // winit has waited for the first configure.
        visibility.configure(false);
        Ok(Self {
            id,
            callbacks,
            surface: surface.map_err(|error| anyhow!("{error}"))?,
            shm,
            bounds: Rect::default(),
            scale: 1.0,
            damage: Vec::new(),
            last_damage: Vec::new(),
            must_wipe: false,
            visibility,
            waiting_since: None,
            is_visible: true,
        })
    }

    pub fn id(&self) -> WindowId {
        self.id
    }

    pub fn handle_event(&mut self, event: SurfaceEvent) {
        match event {
            SurfaceEvent::Geometry(size, scale) => {
                self.resize(size);
                if mem::replace(&mut self.scale, scale) != scale {
                    self.damage_all();
                }
            }
            SurfaceEvent::Exposed => self.damage_all(),
            SurfaceEvent::Suspended(suspended) => self.visibility.configure(suspended),
            SurfaceEvent::OnOutput(on_output) => self.visibility.set_on_output(on_output),
            SurfaceEvent::FrameCallback(callback) => self.visibility.handle_callback(callback),
        }
    }

    /// Decides whether anyone can see the window, after it has had its chance to draw.
    pub fn update_visibility(&mut self, now: Timestamp) {
        let is_shown = self.visibility.is_shown();
        if is_shown && !self.damage.is_empty() {
            self.waiting_since.get_or_insert(now);
        } else {
            self.waiting_since = None;
        }
        self.is_visible = is_shown && self.waiting_since.is_none_or(|since| now < since + CALLBACK_TIMEOUT);
    }

    pub fn is_visible(&self) -> bool {
        self.is_visible
    }

    /// Returns the time at which the window will count as hidden, if nothing happens.
    pub fn deadline(&self) -> Option<Timestamp> {
        self.waiting_since.filter(|_| self.is_visible).map(|since| since + CALLBACK_TIMEOUT)
    }

    fn resize(&mut self, size: PhysicalSize<u32>) {
        let bounds = Rect::sized(size.width, size.height);
        if mem::replace(&mut self.bounds, bounds) != bounds {
            self.damage_all();
        }
    }

    fn damage_all(&mut self) {
        self.damage.clear();
        self.add_damage(self.bounds);
    }

    fn draw(&mut self, picture: &Picture, panels: &[(Rect, &Picture)]) -> Result<(), SoftBufferError> {
        let damage = mem::take(&mut self.damage);
        // An X11 window takes only the damage from softbuffer, so what that misses meanwhile does not matter.
        if let Some(shm) = &self.shm
            && panels.is_empty()
            && picture.bounds().contains(self.bounds)
            && shm.present(self.id, picture, &damage)
        {
            return Ok(());
        }
        let Some(whole) = to_softbuffer(self.bounds) else { return Ok(()) };
        self.surface.resize(whole.width, whole.height)?;
        let mut buffer = self.surface.buffer_mut()?;
        let mut stale = mem::replace(&mut self.last_damage, damage.clone());
        match buffer.age() {
            1 => stale.clone_from(&damage),
            2 => {
                for &rect in &damage {
                    add_damage(&mut stale, rect);
                }
            }
            _ => stale = vec![self.bounds],
        }
        for rect in stale.into_iter().map(|rect| rect.intersection(self.bounds)) {
            copy(&mut buffer, self.bounds.width, rect, picture, picture.bounds());
            for &(panel_rect, panel) in panels {
                copy(&mut buffer, self.bounds.width, rect.intersection(panel_rect), panel, panel_rect);
            }
        }
        if let Some(callbacks) = &self.callbacks {
            callbacks.request(self.visibility.handle_commit());
        }
        buffer.present_with_damage(&damage.into_iter().filter_map(to_softbuffer).collect::<Vec<_>>())?;
        if self.callbacks.is_none() {
            // On X11 this is what sends the requests, and it returns once the server has carried them out.
            self.surface.buffer_mut()?;
        }
        Ok(())
    }
}

impl MonitorDisplay for WindowSurface {
    fn bounds(&self) -> Rect {
        self.bounds
    }

    fn scale(&self) -> f32 {
        self.scale
    }

    fn add_damage(&mut self, rect: Rect) {
        add_damage(&mut self.damage, rect.intersection(self.bounds));
    }

    fn wipe(&mut self) {
        self.damage_all();
        self.must_wipe = true;
    }

    fn begin_drawing(&mut self) -> bool {
        let must_wipe = mem::take(&mut self.must_wipe);
        let will_draw = must_wipe || (!self.damage.is_empty() && self.visibility.may_draw());
        // On Wayland a buffer must fit the configure that winit has acknowledged, maybe an instant ago.
        if will_draw && self.callbacks.is_some() {
            self.resize(self.surface.window().inner_size());
        }
        will_draw
    }

    fn present(&mut self, picture: &Picture, panels: &[(Rect, &Picture)]) {
        if let Err(error) = self.draw(picture, panels) {
            tracing::warn!("cannot draw the window: {error}");
        }
    }

    fn is_behind(&self) -> bool {
        // A hidden window holds no frame back.
        self.is_visible && !self.damage.is_empty()
    }
}

/// Fills `rect` from a picture that lies at `picture_rect`, and starts neither right of `rect` nor below it.
fn copy(buffer: &mut [u32], stride: u32, rect: Rect, picture: &Picture, picture_rect: Rect) {
    if rect.is_empty() {
        return;
    }
    let mut source =
        picture.view().crop(Rect { x: rect.x - picture_rect.x, y: rect.y - picture_rect.y, ..rect }).rows();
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
        let mut buffer = [9; 9];
        let mut picture = Picture::black(2, 2);
        picture.pixels_mut().copy_from_slice(&[1, 2, 3, 4]);
        copy(&mut buffer, 3, Rect::new(1, 0, 2, 3), &picture, picture.bounds());
        assert_eq!(buffer, [9, 2, 0, 9, 4, 0, 9, 0, 0]);
    }
}
