//! The test application's second window: a dialog that shows a still picture.

use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, QueueHandle};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::xdg_toplevel::{self, XdgToplevel};

use super::App;
use super::client::AppClient;
use crate::Image;

struct Dialog {
    surface: WlSurface,
    picture: Image,
}

impl App {
    /// Opens a dialog above the window. The dialog keeps the size of `picture`.
    #[track_caller]
    pub fn open_dialog(&self, title: &str, picture: Image) {
        self.update(|window| {
            let surface = window.compositor.create_surface(&window.queue, ());
            let role =
                window.shell.get_xdg_surface(&surface, &window.queue, Dialog { surface: surface.clone(), picture });
            let toplevel = role.get_toplevel(&window.queue, surface.clone());
            toplevel.set_title(title.into());
            toplevel.set_parent(Some(&window.toplevel));
            surface.commit();
        });
    }
}

impl Dispatch<XdgSurface, Dialog> for AppClient {
    fn event(
        client: &mut Self,
        role: &XdgSurface,
        event: xdg_surface::Event,
        dialog: &Dialog,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_surface::Event::Configure { serial } = event {
            role.ack_configure(serial);
            client.window.lock().commit(&dialog.surface, &dialog.picture, Format::Xrgb8888);
        }
    }
}

impl Dispatch<XdgToplevel, WlSurface> for AppClient {
    fn event(
        _: &mut Self,
        _: &XdgToplevel,
        _: xdg_toplevel::Event,
        _: &WlSurface,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}
