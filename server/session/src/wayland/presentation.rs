//! presentation-time. A frame counts as shown when it is handed to the gateway, since no later time is known here.

use std::time::Duration;

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation::{Request, WpPresentation};
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::{
    Kind, WpPresentationFeedback,
};
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};
use smithay::reexports::wayland_server::{delegate_dispatch, delegate_global_dispatch};
use smithay::utils::{Clock, Monotonic};
use smithay::wayland::presentation::{
    PresentationFeedbackCachedState, PresentationFeedbackState, PresentationState, Refresh,
};

use crate::session::Session;

pub fn advertise(display: &DisplayHandle) {
    PresentationState::new::<Session>(display, Clock::<Monotonic>::new().id() as u32);
}

impl Session {
    /// Answers for what this screen has just composited, or for what cannot be seen.
    pub fn send_feedback(&self, place: Option<usize>) {
        if !self.wayland.feedback_in_use {
            return;
        }
        let mut feedbacks = Vec::new();
        for root in self.roots_on(place) {
            with_surfaces_surface_tree(&root, |_, states| {
                feedbacks.append(&mut states.cached_state.get::<PresentationFeedbackCachedState>().current().callbacks);
            });
        }
        let Some(screen) = place.and_then(|place| self.outputs.screens.get(place)) else {
            return feedbacks.into_iter().for_each(|feedback| feedback.discarded());
        };
        // A frame goes out as soon as it is drawn, so the monitor's rate is only the most that there can be.
        let millihertz = screen.output.current_mode().map_or(1, |mode| mode.refresh.max(1) as u32);
        let (now, refresh) =
            (Clock::<Monotonic>::new().now(), Refresh::Variable(Duration::from_secs(1000) / millihertz));
        feedbacks.into_iter().for_each(|feedback| feedback.presented(&screen.output, now, refresh, 0, Kind::empty()));
    }
}

impl Dispatch<WpPresentation, u32> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        global: &WpPresentation,
        request: Request,
        clock: &u32,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        session.wayland.feedback_in_use |= matches!(request, Request::Feedback { .. });
        <PresentationState as Dispatch<_, _, Self>>::request(session, client, global, request, clock, display, init);
    }
}

delegate_global_dispatch!(Session: [WpPresentation: u32] => PresentationState);
delegate_dispatch!(Session: [WpPresentationFeedback: ()] => PresentationFeedbackState);
