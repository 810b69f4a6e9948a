//! The code for river's three protocols. The second and third use objects of the first.

#![allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]

use smithay::reexports::wayland_server;
use smithay::reexports::wayland_server::protocol::*;

use self::interfaces::*;

mod interfaces {
    use smithay::reexports::wayland_server::backend as wayland_backend;
    use smithay::reexports::wayland_server::protocol::__interfaces::*;
    wayland_scanner::generate_interfaces!("../../libs/protocol/river/river-window-management-v1.xml");

    pub use self::keys::*;
    pub use self::layers::*;

    mod keys {
        use super::*;
        wayland_scanner::generate_interfaces!("../../libs/protocol/river/river-xkb-bindings-v1.xml");
    }

    mod layers {
        use super::*;
        wayland_scanner::generate_interfaces!("../../libs/protocol/river/river-layer-shell-v1.xml");
    }
}

wayland_scanner::generate_server_code!("../../libs/protocol/river/river-window-management-v1.xml");
wayland_scanner::generate_server_code!("../../libs/protocol/river/river-xkb-bindings-v1.xml");
wayland_scanner::generate_server_code!("../../libs/protocol/river/river-layer-shell-v1.xml");
