//! The generated client code for river's three protocols.

#![allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]

use wayland_client;
use wayland_client::protocol::*;

use self::interfaces::*;

mod interfaces {
    use wayland_client::backend as wayland_backend;
    use wayland_client::protocol::__interfaces::*;
    wayland_scanner::generate_interfaces!("../libs/protocol/river/river-window-management-v1.xml");

    pub use self::keys::*;
    pub use self::layers::*;

    mod keys {
        use super::*;
        wayland_scanner::generate_interfaces!("../libs/protocol/river/river-xkb-bindings-v1.xml");
    }

    mod layers {
        use super::*;
        wayland_scanner::generate_interfaces!("../libs/protocol/river/river-layer-shell-v1.xml");
    }
}

wayland_scanner::generate_client_code!("../libs/protocol/river/river-window-management-v1.xml");
wayland_scanner::generate_client_code!("../libs/protocol/river/river-xkb-bindings-v1.xml");
wayland_scanner::generate_client_code!("../libs/protocol/river/river-layer-shell-v1.xml");
