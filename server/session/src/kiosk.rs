//! `--kiosk`: one program fills the screen, with no WM and no protocol that could watch or steer it.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New};
use wayray_protocol::desk::Keyboard;
use wayray_protocol::tab::FromSession;

use self::protocol::wayray_layout_v1::{Request, WayrayLayoutV1};
use crate::engine::{ClientRequest, WindowId};
use crate::session::Session;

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

pub fn advertise(display: &DisplayHandle) {
    display.create_global::<Session, WayrayLayoutV1, ()>(1, ());
}

impl Session {
    /// Makes a kiosk's window fullscreen, whatever it has asked for, unless it is a dialog.
    pub fn fill_kiosk_screen(&mut self, id: WindowId) {
        if self.mode.forces_fullscreen() && self.engine.properties(id).is_some_and(|facts| facts.parent.is_none()) {
            self.engine.handle_client_request(id, ClientRequest::Fullscreen { wanted: true, output: None });
        }
    }
}

impl GlobalDispatch<WayrayLayoutV1, ()> for Session {
    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<WayrayLayoutV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, ());
    }
}

impl Dispatch<WayrayLayoutV1, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayLayoutV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let Request::Choose { layout, variant, options } = request else { return };
        let keyboard = Keyboard { layout, variant, options, ..Keyboard::default() };
        if keyboard.validate().is_ok()
            && session.adopt_keymap(keyboard.clone())
            && let Some(link) = &mut session.link
        {
            link.send(FromSession::KeyboardChosen(keyboard));
        }
        session.sync.barrier.stir();
    }
}
