//! idle-notify and idle-inhibit. Input only notes the time, so that a key press arms no timer.

use std::time::Duration;

use smithay::desktop::find_popup_root_surface;
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notification_v1::{
    self, ExtIdleNotificationV1 as Notification,
};
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notifier_v1::{
    ExtIdleNotifierV1 as Notifier, Request,
};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};
use smithay::wayland::compositor::get_parent;
use smithay::wayland::idle_inhibit::{IdleInhibitHandler, IdleInhibitManagerState};

use crate::session::Session;

struct Watcher {
    notification: Notification,
    timeout: Duration,
    heeds_inhibitors: bool,
    /// `None` while it is idle.
    active_since: Option<Duration>,
}

#[derive(Default)]
pub struct Idle {
    watchers: Vec<Watcher>,
    /// Once for each of a surface's inhibitors.
    inhibitors: Vec<WlSurface>,
    inhibited: bool,
}

impl Idle {
    pub fn advertise(display: &DisplayHandle) {
        display.create_global::<Session, Notifier, ()>(2, ());
        IdleInhibitManagerState::new::<Session>(display);
    }

    /// Whether something that can be seen wants the desktop kept awake.
    pub fn is_inhibited(&self) -> bool {
        self.inhibited
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.watchers.iter().filter_map(|watcher| watcher.due(self.inhibited)).min()
    }
}

impl Watcher {
    fn due(&self, inhibited: bool) -> Option<Duration> {
        Some(self.active_since? + self.timeout).filter(|_| !(inhibited && self.heeds_inhibitors))
    }

    fn restart(&mut self, now: Duration) {
        if self.active_since.replace(now).is_none() {
            self.notification.resumed();
        }
    }
}

impl Session {
    pub fn note_activity(&mut self) {
        for index in 0..self.wayland.idle.watchers.len() {
            let now = self.now();
            self.wayland.idle.watchers[index].restart(now);
        }
    }

    pub fn notify_idle(&mut self) {
        if self.wayland.idle.deadline().is_none() {
            return;
        }
        let (now, Idle { watchers, inhibited, .. }) = (self.now(), &mut self.wayland.idle);
        for watcher in watchers.iter_mut().filter(|watcher| watcher.due(*inhibited).is_some_and(|due| due <= now)) {
            watcher.active_since = None;
            watcher.notification.idled();
        }
    }

    pub fn refresh_inhibitors(&mut self) {
        self.wayland.idle.inhibitors.retain(Resource::is_alive);
        let inhibited = self.wayland.idle.inhibitors.iter().any(|surface| self.is_seen(surface));
        let (now, idle) = (self.now(), &mut self.wayland.idle);
        if std::mem::replace(&mut idle.inhibited, inhibited) && !inhibited {
            let held_off = idle.watchers.iter_mut().filter(|watcher| watcher.heeds_inhibitors);
            held_off.for_each(|watcher| watcher.active_since = watcher.active_since.and(Some(now)));
        }
    }

    fn is_seen(&self, surface: &WlSurface) -> bool {
        let root = std::iter::successors(Some(surface.clone()), get_parent).last().unwrap_or_else(|| surface.clone());
        let popup = self.wayland.popups.find_popup(&root);
        let main = popup.and_then(|popup| find_popup_root_surface(&popup).ok()).unwrap_or(root);
        let window = self.windows.find(&main).and_then(|id| self.windows.get(id));
        window.map_or_else(|| self.layers.is_seen(&main), |window| window.paced_by.is_some())
    }
}

impl IdleInhibitHandler for Session {
    fn inhibit(&mut self, surface: WlSurface) {
        self.wayland.idle.inhibitors.push(surface);
        self.refresh_inhibitors();
    }

    fn uninhibit(&mut self, surface: WlSurface) {
        self.wayland.idle.inhibitors.extract_if(.., |other| *other == surface).next();
        self.refresh_inhibitors();
    }
}

impl GlobalDispatch<Notifier, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        super::is_trusted(&client)
    }

    fn bind(_: &mut Self, _: &DisplayHandle, _: &Client, new: New<Notifier>, _: &(), init: &mut DataInit<'_, Self>) {
        init.init(new, ());
    }
}

impl Dispatch<Notifier, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &Notifier,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let (new, timeout, heeds_inhibitors) = match request {
            Request::GetIdleNotification { id, timeout, .. } => (id, timeout, true),
            Request::GetInputIdleNotification { id, timeout, .. } => (id, timeout, false),
            _ => return,
        };
        let (timeout, active_since) = (Duration::from_millis(timeout.into()), Some(session.now()));
        let watcher = Watcher { notification: init.init(new, ()), timeout, heeds_inhibitors, active_since };
        session.wayland.idle.watchers.push(watcher);
    }
}

impl Dispatch<Notification, ()> for Session {
    fn request(
        _: &mut Self,
        _: &Client,
        _: &Notification,
        _destroy: ext_idle_notification_v1::Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
    }

    fn destroyed(session: &mut Self, _: ClientId, notification: &Notification, _: &()) {
        session.wayland.idle.watchers.retain(|watcher| watcher.notification != *notification);
    }
}

smithay::delegate_idle_inhibit!(Session);
