//! A minimal WM, in which `layout N` makes a grid of N columns. It shows the compositor's own cost in a re-layout.

use std::os::unix::net::UnixStream;
use std::path::Path;

use anyhow::Result;
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::{Connection, delegate_noop, event_created_child};

use self::protocol::wayray_wm_manager_v1::{EVT_WINDOW_NEW_OPCODE, Event, WayrayWmManagerV1};
use self::protocol::wayray_wm_window_v1::WayrayWmWindowV1;
use crate::applications::on_event;

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use wayland_client;
    use wayland_client::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use wayland_client::backend as wayland_backend;
        use wayland_client::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("../../libs/protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_client_code!("../../libs/protocol/wm/wayray-wm-v1.xml");
}

#[derive(Default)]
struct Grid {
    windows: Vec<WayrayWmWindowV1>,
    /// The serial and the number of columns of the command to carry out in the next manage phase.
    pending_command: Option<(u32, i32)>,
}

/// Connects as the desktop's WM, on a thread of its own.
pub fn start(socket: &Path) -> Result<()> {
    let (globals, mut queue) = registry_queue_init(&Connection::from_socket(UnixStream::connect(socket)?)?)?;
    globals.bind::<WayrayWmManagerV1, _, _>(&queue.handle(), 1..=1, ())?;
    let mut grid = Grid::default();
    queue.roundtrip(&mut grid)?;
    // The thread ends with the session.
    std::thread::spawn(move || while queue.blocking_dispatch(&mut grid).is_ok() {});
    Ok(())
}

on_event!(Grid, WayrayWmManagerV1, (), |grid, manager, event, _| {
    match event {
        Event::WindowNew { window } => grid.windows.push(window),
        Event::Command { serial, argument, .. } => {
            grid.pending_command = argument.parse().ok().map(|columns| (serial, columns));
        }
        Event::ManageStart => {
            if let Some((serial, columns)) = grid.pending_command.take() {
                let (width, height) = (1920 / columns, 1080 / (grid.windows.len() as i32 / columns + 1));
                for (index, window) in (0..).zip(&grid.windows) {
                    window.propose_dimensions(width, height);
                    window.set_position(index % columns * width, index / columns * height);
                }
                manager.command_done(serial);
            }
            manager.manage_done();
        }
        Event::RenderStart => manager.render_done(),
        _ => {}
    }
} event_created_child!(Grid, WayrayWmManagerV1, [EVT_WINDOW_NEW_OPCODE => (WayrayWmWindowV1, ())]););

on_event!(Grid, WlRegistry, GlobalListContents, |_, _, _, _| {});
delegate_noop!(Grid: ignore WayrayWmWindowV1);
