//! The `wayray_wm_*` protocol, as a front on the engine: it translates, and decides nothing.

mod events;
mod requests;

use std::collections::HashMap;

use smithay::reexports::wayland_server::DisplayHandle;

use self::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use self::protocol::wayray_wm_seat_v1::WayrayWmSeatV1;
use self::protocol::wayray_wm_window_v1::WayrayWmWindowV1;
use crate::engine::WindowId;
use crate::session::Session;

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use smithay::reexports::wayland_server;

    use self::interfaces::*;

    pub mod interfaces {
        use smithay::reexports::wayland_server::backend as wayland_backend;
        wayland_scanner::generate_interfaces!("../../protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_server_code!("../../protocol/wm/wayray-wm-v1.xml");
}

/// The objects of the WM that is in charge.
pub struct Front {
    manager: WayrayWmManagerV1,
    seat: Option<WayrayWmSeatV1>,
    windows: HashMap<WindowId, WayrayWmWindowV1>,
}

pub fn advertise(display: &DisplayHandle) {
    display.create_global::<Session, WayrayWmManagerV1, ()>(1, ());
}
