//! The engine's notices, as events.

use smithay::reexports::wayland_server::{DisplayHandle, Resource};

use super::Front;
use super::protocol::wayray_wm_window_v1::{self as window, WayrayWmWindowV1};
use super::requests::WindowData;
use crate::engine::{DecorationHint, Facts, Notice, Screen, SeatEvent, WindowId, Wish};
use crate::session::Session;

impl Front {
    pub fn tell(&mut self, display: &DisplayHandle, notice: Notice) {
        // A notice about an object that the WM has destroyed has no one to go to.
        let _ = self.try_tell(display, notice);
    }

    fn try_tell(&mut self, display: &DisplayHandle, notice: Notice) -> Option<()> {
        let manager = &self.manager;
        match notice {
            Notice::ScreenNew(place) => manager.output_new(place as i32),
            Notice::ScreenRemoved(place) => manager.output_removed(place as i32),
            Notice::ScreenChanged(place, Screen { origin, size, scale }) => {
                manager.output_geometry(place as i32, origin.x, origin.y, size.width, size.height, scale);
            }
            Notice::WindowNew(id) => {
                let data = WindowData { id, manager: manager.clone() };
                let window =
                    manager.client()?.create_resource::<_, _, Session>(display, manager.version(), data).ok()?;
                manager.window_new(&window);
                self.windows.insert(id, window);
            }
            Notice::WindowClosed(id) => manager.window_closed(&self.windows.remove(&id)?),
            Notice::Facts { window, old, new } => self.tell_facts(self.window(window)?, old.as_ref(), &new),
            Notice::Dimensions(id, size) => self.window(id)?.dimensions(size.width, size.height),
            Notice::Placed { window, look, maximized } => {
                let mut state = window::State::empty();
                state.set(window::State::Maximized, maximized);
                state.set(window::State::Fullscreen, look.fullscreen.is_some());
                state.set(window::State::Hidden, look.hidden);
                self.window(window)?.placed(look.position.x, look.position.y, state);
            }
            Notice::Focus(focus) => self.seat.as_ref()?.focus(focus.and_then(|id| self.window(id))),
            Notice::Wish(id, wish) => tell_wish(self.window(id)?, wish),
            Notice::Seat(event) => self.tell_seat(event)?,
            Notice::ManageStart => manager.manage_start(),
            Notice::RenderStart => manager.render_start(),
        }
        Some(())
    }

    fn window(&self, id: WindowId) -> Option<&WayrayWmWindowV1> {
        self.windows.get(&id)
    }

    fn tell_facts(&self, window: &WayrayWmWindowV1, old: Option<&Facts>, new: &Facts) {
        if old.is_none_or(|old| old.title != new.title) {
            window.title(new.title.clone());
        }
        if old.is_none_or(|old| old.app_id != new.app_id) {
            window.app_id(new.app_id.clone());
        }
        if old.is_none_or(|old| old.parent != new.parent) {
            window.parent(new.parent.and_then(|id| self.window(id)));
        }
        if old.is_none_or(|old| (old.min_size, old.max_size) != (new.min_size, new.max_size)) {
            window.size_hints(new.min_size.width, new.min_size.height, new.max_size.width, new.max_size.height);
        }
        if old.is_none_or(|old| old.decoration != new.decoration) {
            window.decoration_hint(match new.decoration {
                DecorationHint::OnlyClient => window::Decoration::OnlyClient,
                DecorationHint::PrefersClient => window::Decoration::PrefersClient,
                DecorationHint::PrefersServer => window::Decoration::PrefersServer,
                DecorationHint::Either => window::Decoration::Either,
            });
        }
    }

    fn tell_seat(&self, event: SeatEvent) -> Option<()> {
        let seat = self.seat.as_ref()?;
        match event {
            SeatEvent::Pointer(at, over) => seat.pointer(at.x, at.y, over.and_then(|id| self.window(id))),
            SeatEvent::BindingPressed(binding) => seat.binding_pressed(binding),
            SeatEvent::BindingReleased(binding) => seat.binding_released(binding),
            SeatEvent::Clicked(id) => seat.window_clicked(self.window(id)?),
            SeatEvent::DragMotion(by) => seat.drag_motion(by.x, by.y),
            SeatEvent::DragEnd => seat.drag_end(),
        }
        Some(())
    }
}

fn tell_wish(window: &WayrayWmWindowV1, wish: Wish) {
    match wish {
        Wish::Fullscreen { wanted: true, screen } => window.fullscreen_request(screen.map_or(-1, |place| place as i32)),
        Wish::Fullscreen { wanted: false, .. } => window.leave_fullscreen_request(),
        Wish::Maximize(wanted) => window.maximize_request(wanted.into()),
        Wish::Move => window.move_request(),
        Wish::Resize(edges) => window.resize_request(window::Edges::from_bits_truncate(edges.0)),
    }
}
