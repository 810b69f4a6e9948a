use std::io::{self, Write};

use anyhow::{Result, bail};
use wayray_protocol::login::control::{Request, Response};

use crate::server::{ODD_ANSWER, Server};
use crate::table::{Format, ago, or_dash, span};

pub fn list(server: &Server, format: &Format) -> Result<()> {
    let Response::Sessions(rows) = server.ask(&Request::Sessions)? else { bail!(ODD_ANSWER) };
    format.print(&rows, ["ID", "USER", "UID", "STATE", "ADDRESS", "STARTED", "DETACHED", "SERVER"], |row| {
        [
            row.id.clone(),
            row.user.clone(),
            row.uid.to_string(),
            row.state.clone(),
            or_dash(row.address.map(|address| address.ip())),
            ago(row.started),
            or_dash(row.detached_seconds.map(span)),
            if row.duplicate { format!("{} (duplicate)", row.server) } else { row.server.clone() },
        ]
    })?;
    if rows.iter().any(|row| row.duplicate) {
        let cure = "once its work is saved, end one with `wayrayctl terminate ID` on its server";
        writeln!(io::stderr(), "wayrayctl: a user has desktops on two servers; {cure}")?;
    }
    if rows.iter().any(|row| row.stale) {
        writeln!(io::stderr(), "wayrayctl: etcd is out of reach, so other servers' rows may be out of date")?;
    }
    Ok(())
}
