//! The shell around pacing: composites into the Tab buffers, and sends frame callbacks.

use std::time::Duration;

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::compositor::SurfaceAttributes;

use crate::pacing::{Cadence, Step};
use crate::picture::Canvas;
use crate::session::Session;

/// Keeps programs alive that block on a frame callback while they cannot be seen.
pub struct UnseenCallbacks {
    cadence: Cadence,
    pub wanted: bool,
}

impl Default for UnseenCallbacks {
    fn default() -> Self {
        Self { cadence: Cadence::new(Duration::from_secs(1)), wanted: false }
    }
}

pub fn take_callbacks(roots: impl IntoIterator<Item = WlSurface>) -> Vec<WlCallback> {
    let mut callbacks = Vec::new();
    for root in roots {
        with_surfaces_surface_tree(&root, |_, states| {
            callbacks.append(&mut states.cached_state.get::<SurfaceAttributes>().current().frame_callbacks);
        });
    }
    callbacks
}

impl Session {
    pub fn run_frames(&mut self) {
        self.link_buffers();
        for place in 0..self.outputs.screens.len() {
            loop {
                let (now, credit) = (self.now(), self.has_credit(place));
                match self.outputs.screens[place].pacer.poll(now, credit) {
                    None => break,
                    Some(Step::Composite) => self.composite(place),
                    Some(Step::Send(callbacks)) => {
                        self.send_callbacks(callbacks);
                        self.flush_clients();
                    }
                }
            }
        }
        let now = self.now();
        if self.unseen.wanted && self.unseen.cadence.beat(now) {
            self.unseen.wanted = false;
            self.send_feedback(None);
            self.send_callbacks(self.callbacks_on(None));
        }
    }

    pub fn frame_deadline(&mut self) -> Option<Duration> {
        let unseen = self.unseen.wanted.then_some(self.unseen.cadence.next());
        let seen = (0..self.outputs.screens.len()).filter_map(|place| {
            let credit = self.has_credit(place);
            self.outputs.screens[place].pacer.deadline(credit)
        });
        seen.chain(unseen).min()
    }

    /// Sends the callbacks that wait for credit or for the cadence.
    pub fn release_composited_callbacks(&mut self) {
        let waiting = self.outputs.screens.iter_mut().flat_map(|screen| screen.pacer.take_callbacks()).collect();
        self.send_callbacks(waiting);
    }

    /// Sends the callbacks of every window that can be seen, composited or not.
    pub fn release_seen_callbacks(&mut self) {
        self.release_composited_callbacks();
        (0..self.outputs.screens.len()).for_each(|place| self.send_callbacks(self.callbacks_on(Some(place))));
    }

    fn has_credit(&mut self, place: usize) -> bool {
        self.link.as_mut().is_some_and(|link| link.end.writable(place).is_some())
    }

    fn link_buffers(&mut self) {
        while let Some(link) = &mut self.link
            && let Some((place, monitor)) = link.end.unlinked()
        {
            match Canvas::new(monitor.width, monitor.height) {
                Ok((canvas, descriptors)) => link.end.link(place, descriptors, canvas),
                Err(error) => {
                    tracing::warn!("no memory for a picture of {}x{}: {error}", monitor.width, monitor.height);
                    self.drop_link();
                }
            }
            self.outputs.mark_dirty();
        }
    }

    fn composite(&mut self, place: usize) {
        let pieces = self.pieces(place);
        let Some(link) = &mut self.link else { return };
        let Some((slot, canvas)) = link.end.writable(place) else { return };
        let shapes = self.shadow.as_ref().map(|shadow| shadow.shapes(place, &self.outputs)).unwrap_or_default();
        let damage = canvas.update(&mut self.painter, slot.index, &pieces, shapes, self.outputs.screens[place].scale());
        if !damage.is_empty() {
            link.end.request(place, damage, None);
            link.transmit();
        }
        self.send_feedback(Some(place));
        let mut callbacks = self.callbacks_on(Some(place));
        callbacks.append(&mut self.wm_surfaces.callbacks);
        self.outputs.screens[place].pacer.composited(callbacks);
        self.sync.composited(place);
    }

    /// Takes the callbacks of what this screen paces, or of what cannot be seen.
    fn callbacks_on(&self, place: Option<usize>) -> Vec<WlCallback> {
        take_callbacks(self.roots_on(place))
    }

    pub fn roots_on(&self, place: Option<usize>) -> impl Iterator<Item = WlSurface> {
        let windows = self.windows.iter().filter(move |(_, window)| window.paced_by == place);
        let pointer = self.pointer_images.surfaces().filter(move |_| place == Some(0));
        windows
            .flat_map(|(_, window)| window.roots())
            .map(|(root, _)| root)
            .chain(pointer)
            .chain(self.x11_overlays_on(place))
            .chain(self.layers.paced_by(place))
    }

    pub fn send_callbacks(&self, callbacks: Vec<WlCallback>) {
        let time = self.timestamp();
        callbacks.into_iter().for_each(|callback| callback.done(time));
    }
}
