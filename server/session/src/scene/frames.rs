//! Frame callbacks: which surfaces each output paces, and the slow beat for those that cannot be seen.

use std::time::Duration;

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::compositor::{SurfaceAttributes, SurfaceData};

use super::Scene;
use super::pacing::{Cadence, PacerAction};
use crate::clock::event_time;
use crate::pointer_images::PointerImages;
use crate::x11::Xwayland;

const HIDDEN_INTERVAL: Duration = Duration::from_secs(1);

/// The beat that keeps programs alive which block on a frame callback while they cannot be seen.
pub struct HiddenCallbacks {
    cadence: Cadence,
    wanted: bool,
}

impl Default for HiddenCallbacks {
    fn default() -> Self {
        Self { cadence: Cadence::new(HIDDEN_INTERVAL), wanted: false }
    }
}

impl HiddenCallbacks {
    pub fn request(&mut self) {
        self.wanted = true;
    }
}

pub fn has_frame_callbacks(states: &SurfaceData) -> bool {
    !states.cached_state.get::<SurfaceAttributes>().current().frame_callbacks.is_empty()
}

/// Takes the frame callbacks of every surface in these trees.
pub fn take_callbacks(roots: impl IntoIterator<Item = WlSurface>) -> Vec<WlCallback> {
    let mut callbacks = Vec::new();
    for root in roots {
        with_surfaces_surface_tree(&root, |_, states| {
            callbacks.append(&mut states.cached_state.get::<SurfaceAttributes>().current().frame_callbacks);
        });
    }
    callbacks
}

pub fn send_callbacks(callbacks: Vec<WlCallback>) {
    let time = event_time();
    for callback in callbacks {
        callback.done(time);
    }
}

impl Scene {
    /// Returns the roots of the surface trees that follow an output's frames, or with `None` those that cannot be seen.
    pub fn paced_by(
        &self,
        output: Option<usize>,
        is_awake: bool,
        pointer_images: &PointerImages,
        xwayland: &Xwayland,
    ) -> impl Iterator<Item = WlSurface> {
        let windows = self.windows.iter().filter(move |(_, window)| window.paced_by == output);
        let pointer = pointer_images.surfaces().filter(move |_| output == Some(0));
        let pacer_of = move |area| is_awake.then(|| self.outputs.index_showing(area).unwrap_or(0));
        let x11_overlays = xwayland.windows().overlays().filter(move |&(_, area)| pacer_of(area) == output);
        windows
            .flat_map(|(_, window)| window.trees())
            .map(|(root, _)| root)
            .chain(pointer)
            .chain(x11_overlays.map(|(surface, _)| surface.clone()))
            .chain(self.layers.paced_by(output))
    }

    /// Returns what is due on an output. `has_credit` says whether it has a buffer to draw in.
    pub fn poll_frame(&mut self, output: usize, now: Duration, has_credit: bool) -> Option<PacerAction<WlCallback>> {
        self.outputs.all_mut()[output].pacer.poll(now, has_credit)
    }

    /// Notes that an output has been composited, and keeps these callbacks and the WM's for its next beat.
    pub fn finish_frame(&mut self, output: usize, callbacks: Vec<WlCallback>) {
        let callbacks = callbacks.into_iter().chain(self.wm_surfaces.drain_callbacks());
        self.outputs.all_mut()[output].pacer.composited(callbacks);
    }

    /// Sends the callbacks that wait for credit or for an output's beat.
    pub fn release_composited_callbacks(&mut self) {
        send_callbacks(self.outputs.all_mut().iter_mut().flat_map(|output| output.pacer.take_callbacks()).collect());
    }

    /// Asks for a beat for the surfaces that cannot be seen.
    pub fn request_hidden_beat(&mut self) {
        self.hidden_callbacks.request();
    }

    /// Returns whether the surfaces that cannot be seen are due their callbacks, and if so takes that beat.
    pub fn take_hidden_beat(&mut self, now: Duration) -> bool {
        let hidden = &mut self.hidden_callbacks;
        let is_due = hidden.wanted && hidden.cadence.beat(now);
        if is_due {
            hidden.wanted = false;
        }
        is_due
    }

    /// Returns the time at which frame callbacks are next due.
    pub fn frame_deadline(&self, mut has_credit: impl FnMut(usize) -> bool) -> Option<Duration> {
        let hidden = self.hidden_callbacks.wanted.then_some(self.hidden_callbacks.cadence.next());
        let shown =
            self.outputs.iter().enumerate().filter_map(|(index, output)| output.pacer.deadline(has_credit(index)));
        shown.chain(hidden).min()
    }
}
