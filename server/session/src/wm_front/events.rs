//! The engine's notices, as events.

use smithay::reexports::wayland_server::{DisplayHandle, Resource};

use super::Front;
use super::protocol::wayray_wm_seat_v1::Modifiers;
use super::protocol::wayray_wm_window_v1::{self as window, WayrayWmWindowV1};
use super::window::WindowData;
use crate::engine::{
    ClientRequest, DecorationHint, LogicalRect, OutputGeometry, SeatEvent, StoredWorkspace, WindowId, WindowProperties,
    WmEvent,
};
use crate::session::Session;

impl Front {
    pub fn tell(&mut self, display: &DisplayHandle, notice: WmEvent) {
        // A notice about an object that the WM has destroyed has no one to go to.
        let _ = self.try_tell(display, notice);
    }

    fn try_tell(&mut self, display: &DisplayHandle, notice: WmEvent) -> Option<()> {
        let manager = &self.manager;
        match notice {
            WmEvent::OutputNew(place) => manager.output_new(place as i32),
            WmEvent::OutputRemoved(place) => manager.output_removed(place as i32),
            WmEvent::OutputChanged(place, OutputGeometry { origin, size, scale, usable }) => {
                manager.output_geometry(place as i32, origin.x, origin.y, size.width, size.height, scale);
                let LogicalRect { origin, size } = usable;
                manager.output_usable_area(place as i32, origin.x, origin.y, size.width, size.height);
            }
            WmEvent::WindowNew(id) => {
                let data = WindowData { id, manager: manager.clone() };
                let window =
                    manager.client()?.create_resource::<_, _, Session>(display, manager.version(), data).ok()?;
                manager.window_new(&window);
                self.windows.insert(id, window);
            }
            WmEvent::WindowClosed(id) => manager.window_closed(&self.windows.remove(&id)?),
            WmEvent::Properties { window, old, new } => self.tell_facts(self.window(window)?, old.as_ref(), &new),
            WmEvent::Dimensions(id, size) => self.window(id)?.dimensions(size.width, size.height),
            WmEvent::Placed { window, placement: look, maximized } => {
                let mut state = window::State::empty();
                state.set(window::State::Maximized, maximized);
                state.set(window::State::Fullscreen, look.fullscreen.is_some());
                state.set(window::State::Hidden, look.hidden);
                self.window(window)?.placed(look.position.x, look.position.y, state);
            }
            WmEvent::Focus(focus) => self.seat.as_ref()?.focus(focus.and_then(|id| self.window(id))),
            WmEvent::Memo(id, memo) => self.window(id)?.memo(memo),
            WmEvent::WorkspaceCreated(StoredWorkspace { name, output: screen, active, layout, .. }) => {
                self.workspaces.as_ref()?.workspace_created(name, screen as i32, active.into(), layout);
            }
            WmEvent::WorkspaceDestroyed(name) => self.workspaces.as_ref()?.workspace_destroyed(name),
            WmEvent::Assigned(id, member) => {
                self.workspaces.as_ref()?.window_assigned(self.window(id)?, member.workspace, member.tags);
            }
            WmEvent::ActiveTags(tags) => self.workspaces.as_ref()?.active_tags(tags),
            WmEvent::Command(serial, errand) => {
                manager.command(serial, errand.name, errand.argument, errand.window.and_then(|id| self.window(id)));
            }
            WmEvent::ClientRequest(id, wish) => tell_wish(self.window(id)?, wish),
            WmEvent::Seat(event) => self.tell_seat(event)?,
            WmEvent::ManageStart => manager.manage_start(),
            WmEvent::RenderStart => manager.render_start(),
        }
        Some(())
    }

    fn window(&self, id: WindowId) -> Option<&WayrayWmWindowV1> {
        self.windows.get(&id)
    }

    fn tell_facts(&self, window: &WayrayWmWindowV1, old: Option<&WindowProperties>, new: &WindowProperties) {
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
            SeatEvent::BindingRepeated(binding) => seat.binding_repeated(binding),
            SeatEvent::UnboundKey(keysym) => seat.unbound_key(keysym),
            SeatEvent::Modifiers { held, .. } => seat.modifiers(Modifiers::from_bits_truncate(held)),
            SeatEvent::Clicked(id) => seat.window_clicked(self.window(id?)?),
            SeatEvent::Hovered(over) => seat.window_hovered(over.and_then(|id| self.window(id))),
            SeatEvent::DragMotion(by) => seat.drag_motion(by.x, by.y),
            SeatEvent::DragEnd => seat.drag_end(),
            SeatEvent::BindingInterrupted(_) | SeatEvent::ShellClicked(_) => {}
        }
        Some(())
    }
}

fn tell_wish(window: &WayrayWmWindowV1, wish: ClientRequest) {
    match wish {
        ClientRequest::Fullscreen { wanted: true, output: screen } => {
            window.fullscreen_request(screen.map_or(-1, |place| place as i32))
        }
        ClientRequest::Fullscreen { wanted: false, .. } => window.leave_fullscreen_request(),
        ClientRequest::Maximize(wanted) => window.maximize_request(wanted.into()),
        ClientRequest::Minimize => window.minimize_request(),
        ClientRequest::Move => window.move_request(),
        ClientRequest::Resize(edges) => window.resize_request(window::Edges::from_bits_truncate(edges.0)),
        ClientRequest::Menu(_) => {}
    }
}
