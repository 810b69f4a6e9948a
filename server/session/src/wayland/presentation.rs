//! presentation-time. A frame counts as shown when it is handed to the gateway, since no later time is known here.

use std::time::Duration;

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::output::Output;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation::{Request, WpPresentation};
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::Kind;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};
use smithay::utils::{Clock, Monotonic};
use smithay::wayland::presentation::{PresentationFeedbackCachedState, PresentationState, Refresh};

pub trait PresentationHandler {
    fn presentation_feedback(&mut self) -> &mut PresentationFeedback;
}

#[derive(Default)]
pub struct PresentationFeedback {
    /// Some application has asked for feedback. Until one has, no frame looks for any.
    in_use: bool,
}

impl PresentationFeedback {
    /// Answers for these surface trees: as presented on `output`, or with none as discarded.
    pub fn send(&self, roots: impl Iterator<Item = WlSurface>, output: Option<&Output>) {
        if !self.in_use {
            return;
        }
        let mut feedbacks = Vec::new();
        for root in roots {
            with_surfaces_surface_tree(&root, |_, states| {
                feedbacks.append(&mut states.cached_state.get::<PresentationFeedbackCachedState>().current().callbacks);
            });
        }
        let Some(output) = output else {
            for feedback in feedbacks {
                feedback.discarded();
            }
            return;
        };
        // A frame goes out as soon as it is drawn, so the monitor's rate is only the most that there can be.
        let millihertz = output.current_mode().map_or(1, |mode| mode.refresh.max(1) as u32);
        let refresh = Refresh::Variable(Duration::from_secs(1000) / millihertz);
        let now = Clock::<Monotonic>::new().now();
        for feedback in feedbacks {
            feedback.presented(output, now, refresh, 0, Kind::empty());
        }
    }
}

impl<D: PresentationHandler> Dispatch<WpPresentation, u32, D> for PresentationFeedback
where
    PresentationState: Dispatch<WpPresentation, u32, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        global: &WpPresentation,
        request: Request,
        clock: &u32,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        state.presentation_feedback().in_use |= matches!(request, Request::Feedback { .. });
        PresentationState::request(state, client, global, request, clock, display, init);
    }
}
