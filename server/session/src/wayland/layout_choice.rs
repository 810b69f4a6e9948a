//! `wayray_layout_v1`: a kiosk's program, such as the greeter, chooses the keyboard's layout.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};
use wayray_protocol::seat::Keyboard;

use self::protocol::wayray_layout_v1::Request;
pub use self::protocol::wayray_layout_v1::WayrayLayoutV1;

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use smithay::reexports::wayland_server;

    use self::interfaces::*;

    pub mod interfaces {
        use smithay::reexports::wayland_server::backend as wayland_backend;
        wayland_scanner::generate_interfaces!("../../libs/protocol/greeter/wayray-layout-v1.xml");
    }
    wayland_scanner::generate_server_code!("../../libs/protocol/greeter/wayray-layout-v1.xml");
}

pub trait LayoutChoiceHandler {
    /// Takes the keymap that a program has named, which has not been validated.
    fn choose_keymap(&mut self, keymap: Keyboard);
}

/// The server of the protocol, which has no state.
pub struct LayoutChoice;

impl<D: LayoutChoiceHandler> Dispatch<WayrayLayoutV1, (), D> for LayoutChoice {
    fn request(
        state: &mut D,
        _: &Client,
        _: &WayrayLayoutV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        if let Request::Choose { layout, variant, options } = request {
            state.choose_keymap(Keyboard { layout, variant, options, ..Keyboard::default() });
        }
    }
}
