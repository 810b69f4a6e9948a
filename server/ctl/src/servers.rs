//! `wayrayctl servers`: lists this server and the others of its cluster.

use std::io::{self, Write};

use anyhow::{Result, bail};
use wayray_protocol::login::control::{Request, Response, Servers};

use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};
use crate::table::OutputFormat;

/// Asks the server for its own row and those of the rest of its cluster.
pub fn request(server: &ControlConnection) -> Result<Servers> {
    let Response::Servers(servers) = server.request(&Request::Servers)? else { bail!(UNEXPECTED_RESPONSE) };
    Ok(servers)
}

pub fn list(server: &ControlConnection, format: &OutputFormat) -> Result<()> {
    let Servers { rows, trouble, .. } = request(server)?;
    format.print(&rows, ["NAME", "ADDRESS", "STATE", "SESSIONS", "WEIGHT"], |row| {
        [row.name.clone(), row.address.clone(), row.state.clone(), row.sessions.to_string(), row.weight.to_string()]
    })?;
    if let Some(trouble) = trouble {
        writeln!(io::stderr(), "wayrayctl: this server is cut off, so other rows may be out of date: {trouble}")?;
    }
    Ok(())
}
