//! WayRay's default window manager: floating windows, as an ordinary client of the WM protocol.

mod bindings;
mod desk;
mod events;
mod geometry;
mod manager;

use std::process::ExitCode;

use anyhow::{Context, Result};
use wayland_client::globals::registry_queue_init;
use wayland_client::{Connection, DispatchError, backend::WaylandError};

use crate::manager::Manager;

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
    use wayland_client;
    use wayland_client::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use wayland_client::backend as wayland_backend;
        use wayland_client::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("../protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_client_code!("../protocol/wm/wayray-wm-v1.xml");
}

fn main() -> ExitCode {
    if let Err(error) = run() {
        eprintln!("wayray-wm: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run() -> Result<()> {
    if std::env::args_os().len() > 1 {
        anyhow::bail!("this is WayRay's default window manager; it takes no arguments, and a session starts it");
    }
    let connection = Connection::connect_to_env().context("cannot reach a desktop; run this in a WayRay session")?;
    let (globals, mut queue) = registry_queue_init(&connection)?;
    let global = globals.bind(&queue.handle(), 1..=1, ()).ok();
    let mut manager = Manager::new(global.context("this desktop is not a WayRay session")?, &queue.handle());
    while !manager.replaced {
        match queue.blocking_dispatch(&mut manager) {
            // The session has ended.
            Err(DispatchError::Backend(WaylandError::Io(_))) => break,
            result => result?,
        };
    }
    Ok(())
}
