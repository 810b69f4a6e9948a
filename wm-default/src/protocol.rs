//! The generated client side of the WM protocol.

#![allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]

use wayland_client;
use wayland_client::protocol::*;

use self::interfaces::*;

pub mod interfaces {
    use wayland_client::backend as wayland_backend;
    use wayland_client::protocol::__interfaces::*;
    wayland_scanner::generate_interfaces!("../libs/protocol/wm/wayray-wm-v1.xml");
}
wayland_scanner::generate_client_code!("../libs/protocol/wm/wayray-wm-v1.xml");
