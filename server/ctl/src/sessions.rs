use anyhow::{Result, bail};
use wayray_protocol::login::control::{Request, Response};

use crate::server::{ODD_ANSWER, Server};
use crate::table::{Format, ago, or_dash, span};

pub fn list(server: &Server, format: &Format) -> Result<()> {
    let Response::Sessions(rows) = server.ask(&Request::Sessions)? else { bail!(ODD_ANSWER) };
    format.print(&rows, ["ID", "USER", "UID", "STATE", "ADDRESS", "STARTED", "DETACHED"], |row| {
        [
            row.id.clone(),
            row.user.clone(),
            row.uid.to_string(),
            row.state.clone(),
            or_dash(row.address.map(|address| address.ip())),
            ago(row.started),
            or_dash(row.detached_seconds.map(span)),
        ]
    })
}
