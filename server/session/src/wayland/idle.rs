//! idle-notify and idle-inhibit. Input only notes the time, so that a key press arms no timer.

use std::time::Duration;

use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notification_v1::{
    self, ExtIdleNotificationV1,
};
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notifier_v1::{
    ExtIdleNotifierV1, Request,
};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::popups::Popups;
use crate::clock::SessionClock;
use crate::scene::Scene;

pub trait IdleNotifyHandler: Dispatch<ExtIdleNotificationV1, ()> + 'static {
    fn idle_notifier(&mut self) -> &mut IdleNotifier;
    fn now(&self) -> Duration;
}

struct IdleNotification {
    object: ExtIdleNotificationV1,
    timeout: Duration,
    respects_inhibitors: bool,
    /// The time from which the timeout counts, or `None` once the client has been told that the user is idle.
    active_since: Option<Duration>,
}

impl IdleNotification {
    fn deadline(&self, inhibited: bool) -> Option<Duration> {
        if inhibited && self.respects_inhibitors { None } else { Some(self.active_since? + self.timeout) }
    }
}

#[derive(Default)]
pub struct IdleNotifier {
    notifications: Vec<IdleNotification>,
    /// The surfaces that inhibit idleness, once for each of their inhibitors.
    inhibitors: Vec<WlSurface>,
    inhibited: bool,
}

impl IdleNotifier {
    /// Returns whether something that can be seen wants the desktop kept awake.
    pub fn is_inhibited(&self) -> bool {
        self.inhibited
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.notifications.iter().filter_map(|notification| notification.deadline(self.inhibited)).min()
    }

    /// Restarts every timeout, since the user has done something.
    pub fn note_activity(&mut self, clock: SessionClock) {
        for notification in &mut self.notifications {
            if notification.active_since.replace(clock.now()).is_none() {
                notification.object.resumed();
            }
        }
    }

    /// Tells each client whose timeout has passed that the user is idle.
    pub fn advance(&mut self, clock: SessionClock) {
        if self.deadline().is_none() {
            return;
        }
        let now = clock.now();
        for notification in &mut self.notifications {
            if notification.deadline(self.inhibited).is_some_and(|deadline| deadline <= now) {
                notification.active_since = None;
                notification.object.idled();
            }
        }
    }

    /// Adds an inhibitor, which counts from the next [`Self::refresh_inhibitors`].
    pub fn add_inhibitor(&mut self, surface: WlSurface) {
        self.inhibitors.push(surface);
    }

    pub fn remove_inhibitor(&mut self, surface: &WlSurface) {
        if let Some(index) = self.inhibitors.iter().position(|other| other == surface) {
            self.inhibitors.remove(index);
        }
    }

    /// Finds whether any inhibitor can be seen. When the last one goes, the timeouts that it held off start again.
    pub fn refresh_inhibitors(&mut self, scene: &Scene, popups: &Popups, clock: SessionClock) {
        self.inhibitors.retain(Resource::is_alive);
        let was_inhibited = self.inhibited;
        self.inhibited = self.inhibitors.iter().any(|surface| scene.is_visible(&popups.main_surface_of(surface)));
        if was_inhibited && !self.inhibited {
            let now = clock.now();
            for notification in &mut self.notifications {
                if notification.respects_inhibitors && notification.active_since.is_some() {
                    notification.active_since = Some(now);
                }
            }
        }
    }
}

impl<D: IdleNotifyHandler> Dispatch<ExtIdleNotifierV1, (), D> for IdleNotifier {
    fn request(
        state: &mut D,
        _: &Client,
        _: &ExtIdleNotifierV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        let (new, timeout, respects_inhibitors) = match request {
            Request::GetIdleNotification { id, timeout, .. } => (id, timeout, true),
            Request::GetInputIdleNotification { id, timeout, .. } => (id, timeout, false),
            _ => return,
        };
        let now = state.now();
        state.idle_notifier().notifications.push(IdleNotification {
            object: init.init(new, ()),
            timeout: Duration::from_millis(timeout.into()),
            respects_inhibitors,
            active_since: Some(now),
        });
    }
}

impl<D: IdleNotifyHandler> Dispatch<ExtIdleNotificationV1, (), D> for IdleNotifier {
    fn request(
        _: &mut D,
        _: &Client,
        _: &ExtIdleNotificationV1,
        _destroy: ext_idle_notification_v1::Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
    }

    fn destroyed(state: &mut D, _: ClientId, object: &ExtIdleNotificationV1, _: &()) {
        state.idle_notifier().notifications.retain(|notification| notification.object != *object);
    }
}
