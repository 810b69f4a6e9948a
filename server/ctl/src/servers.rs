use std::io::{self, Write};

use anyhow::{Result, bail};
use wayray_protocol::login::control::{Request, Response, Servers};

use crate::server::{ODD_ANSWER, Server};
use crate::table::Format;

pub fn ask(server: &Server) -> Result<Servers> {
    let Response::Servers(servers) = server.ask(&Request::Servers)? else { bail!(ODD_ANSWER) };
    Ok(servers)
}

pub fn list(server: &Server, format: &Format) -> Result<()> {
    let Servers { rows, trouble, .. } = ask(server)?;
    format.print(&rows, ["NAME", "ADDRESS", "STATE", "SESSIONS", "WEIGHT"], |row| {
        [row.name.clone(), row.address.clone(), row.state.clone(), row.sessions.to_string(), row.weight.to_string()]
    })?;
    if let Some(trouble) = trouble {
        writeln!(io::stderr(), "wayrayctl: this server is cut off, so other rows may be out of date: {trouble}")?;
    }
    Ok(())
}
