//! The engine's notices, as events.

use smithay::reexports::wayland_server::backend::GlobalId;
use smithay::reexports::wayland_server::{Dispatch, Resource};

use super::Front;
use super::protocol::river_window_v1::{self as window, Edges, RiverWindowV1};
use super::window::{Window, WindowData};
use crate::engine::{ClientRequest, DecorationHint, WindowId, WindowProperties, WmEvent};
use crate::session::Session;

impl Front {
    pub fn tell(&mut self, session: &Session, notice: WmEvent) {
        if !self.seat_announced {
            self.tell_outputs(session);
            self.announce_seat(session);
        }
        // A notice about an object that the WM has destroyed has no one to go to.
        let _ = self.try_tell(session, notice);
    }

    pub(super) fn create<Object: Resource + 'static, Data: Send + Sync + 'static>(
        &self,
        session: &Session,
        data: Data,
    ) -> Option<Object>
    where
        Session: Dispatch<Object, Data>,
    {
        self.manager
            .client()?
            .create_resource::<_, _, Session>(&session.wayland.display, self.manager.version(), data)
            .ok()
    }

    /// Its number in the registry.
    pub(super) fn name_of(&self, session: &Session, global: GlobalId) -> Option<u32> {
        self.manager.client()?.global_name(&session.wayland.display, global)
    }

    pub(super) fn window(&self, id: WindowId) -> Option<&RiverWindowV1> {
        self.windows.get(&id).map(|own| &own.object)
    }

    fn try_tell(&mut self, session: &Session, notice: WmEvent) -> Option<()> {
        match notice {
            WmEvent::OutputNew(_) | WmEvent::OutputChanged(..) | WmEvent::OutputRemoved(_) => {
                self.tell_outputs(session)?
            }
            WmEvent::WindowNew(id) => self.announce_window(session, id)?,
            WmEvent::WindowClosed(id) => {
                let closed = self.windows.remove(&id);
                self.tell_unhovered(id);
                closed?.object.closed();
            }
            WmEvent::Properties { window, old, new } => self.tell_facts(self.window(window)?, old.as_ref(), &new),
            WmEvent::Dimensions(id, size) => self.window(id)?.dimensions(size.width, size.height),
            WmEvent::ClientRequest(id, wish) => self.tell_wish(self.window(id)?, wish)?,
            WmEvent::Seat(event) => self.tell_seat(event)?,
            WmEvent::ManageStart => {
                self.tell_outputs(session);
                self.tell_pointer(session);
                self.tell_layer_focus(session);
                self.manager.manage_start();
            }
            WmEvent::RenderStart => self.manager.render_start(),
            // river's protocol has no words for these.
            WmEvent::Memo(..)
            | WmEvent::Placed { .. }
            | WmEvent::Focus(_)
            | WmEvent::WorkspaceCreated(_)
            | WmEvent::WorkspaceDestroyed(_)
            | WmEvent::Assigned(..)
            | WmEvent::ActiveTags(_)
            | WmEvent::Command(..) => {}
        }
        Some(())
    }

    fn announce_window(&mut self, session: &Session, id: WindowId) -> Option<()> {
        let object: RiverWindowV1 = self.create(session, WindowData { id, manager: self.manager.clone() })?;
        self.manager.window(&object);
        if object.version() >= window::EVT_UNRELIABLE_PID_SINCE {
            object.unreliable_pid(session.pid_of(id));
        }
        if object.version() >= window::EVT_IDENTIFIER_SINCE {
            object.identifier(id.0.to_string());
        }
        if object.version() >= window::EVT_CAPTURE_SESSIONS_SINCE {
            object.capture_sessions(0);
        }
        self.windows.insert(id, Window { object, has_node: false });
        Some(())
    }

    /// In river's order, since WMs that apply their rules at the title expect the rest by then.
    fn tell_facts(&self, window: &RiverWindowV1, old: Option<&WindowProperties>, new: &WindowProperties) {
        let text = |text: &String| (!text.is_empty()).then(|| text.clone());
        if old.is_none_or(|old| (old.min_size, old.max_size) != (new.min_size, new.max_size)) {
            let (least, most) = (new.min_size, new.max_size);
            let under = |least: i32, most: i32| if most == 0 { least } else { least.min(most) };
            let (width, height) = (under(least.width, most.width), under(least.height, most.height));
            window.dimensions_hint(width, height, most.width, most.height);
        }
        if old.is_none_or(|old| old.decoration != new.decoration) {
            window.decoration_hint(match new.decoration {
                DecorationHint::OnlyClient => window::DecorationHint::OnlySupportsCsd,
                DecorationHint::PrefersClient => window::DecorationHint::PrefersCsd,
                DecorationHint::PrefersServer => window::DecorationHint::PrefersSsd,
                DecorationHint::Either => window::DecorationHint::NoPreference,
            });
        }
        if old.and_then(|old| old.parent) != new.parent {
            window.parent(new.parent.and_then(|id| self.window(id)));
        }
        if old.is_none_or(|old| old.app_id != new.app_id) {
            window.app_id(text(&new.app_id));
        }
        if old.is_none_or(|old| old.title != new.title) {
            window.title(text(&new.title));
        }
    }

    fn tell_wish(&self, window: &RiverWindowV1, wish: ClientRequest) -> Option<()> {
        match wish {
            ClientRequest::Fullscreen { wanted: true, output: screen } => {
                let output = screen.and_then(|place| self.outputs.get(place)).map(|own| &own.object);
                window.fullscreen_requested(output.filter(|output| output.is_alive()));
            }
            ClientRequest::Fullscreen { wanted: false, .. } => window.exit_fullscreen_requested(),
            ClientRequest::Maximize(true) => window.maximize_requested(),
            ClientRequest::Maximize(false) => window.unmaximize_requested(),
            ClientRequest::Minimize => window.minimize_requested(),
            ClientRequest::Menu(at) => window.show_window_menu_requested(at.x, at.y),
            ClientRequest::Move => window.pointer_move_requested(&self.seat.as_ref()?.object),
            ClientRequest::Resize(edges) => {
                let edges = Edges::from_bits(edges.0).filter(|edges| !edges.is_empty())?;
                window.pointer_resize_requested(&self.seat.as_ref()?.object, edges);
            }
        }
        Some(())
    }
}
