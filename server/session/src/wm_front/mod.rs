//! The `wayray_wm_*` protocol, as a front on the engine: it translates, and decides nothing.

mod events;
mod manager;
mod seat;
mod surface;
mod window;
mod workspace;

use std::collections::HashMap;

use smithay::reexports::wayland_server::{DisplayHandle, Resource};

use self::protocol::wayray_wm_manager_v1::{Error, WayrayWmManagerV1};
use self::protocol::wayray_wm_seat_v1::WayrayWmSeatV1;
use self::protocol::wayray_wm_window_v1::WayrayWmWindowV1;
use self::protocol::wayray_wm_workspace_v1::WayrayWmWorkspaceV1;
use crate::engine::{RequestError, WindowId, WmRequest};
use crate::fronts;
use crate::session::Session;

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use smithay::reexports::wayland_server;
    use smithay::reexports::wayland_server::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use smithay::reexports::wayland_server::backend as wayland_backend;
        use smithay::reexports::wayland_server::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("../../libs/protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_server_code!("../../libs/protocol/wm/wayray-wm-v1.xml");
}

/// The objects of the WM that is in charge.
pub struct Front {
    manager: WayrayWmManagerV1,
    seat: Option<WayrayWmSeatV1>,
    workspaces: Option<WayrayWmWorkspaceV1>,
    windows: HashMap<WindowId, WayrayWmWindowV1>,
}

impl Front {
    pub fn retire(self) {
        self.manager.replaced();
    }

    pub fn dismiss(self) {
        self.manager.post_error(Error::Unresponsive, "a phase has been left unanswered");
    }
}

pub fn advertise(display: &DisplayHandle) {
    display.create_global::<Session, WayrayWmManagerV1, ()>(1, ());
}

/// An output's number as a screen's place. The engine deals with one that is too large.
fn place(output: i32) -> usize {
    output.try_into().unwrap_or(0)
}

fn refuse(manager: &WayrayWmManagerV1, refusal: RequestError, request: &dyn std::fmt::Debug) {
    let (code, fault) = match refusal {
        RequestError::OutOfPhase => (Error::OutOfPhase, "is not allowed in this phase"),
        RequestError::OutOfRange => (Error::OutOfRange, "is out of range"),
        RequestError::UnknownMode => (Error::UnknownMode, "names a mode that was not created"),
    };
    // A message that quotes a long name would not fit on the wire.
    let request: String = format!("{request:?}").chars().take(200).collect();
    tracing::warn!("disconnecting the window manager: {request} {fault}");
    manager.post_error(code, format!("{request} {fault}"));
}

impl Session {
    /// `None` if this WM has been replaced.
    fn front_of(&mut self, manager: &WayrayWmManagerV1) -> Option<&mut Front> {
        match &mut self.front {
            Some(fronts::Front::Own(front)) if front.manager == *manager => Some(front),
            _ => None,
        }
    }

    fn obey(&mut self, manager: &WayrayWmManagerV1, command: WmRequest) {
        if self.front_of(manager).is_some() {
            match self.engine.handle_wm_request(&command, self.now()) {
                Ok(()) => self.apply_effects(),
                Err(refusal) => refuse(manager, refusal, &command),
            }
        }
    }
}
