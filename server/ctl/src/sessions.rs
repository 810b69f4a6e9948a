//! `wayrayctl sessions`: lists the desktops.

use std::io::{self, Write};

use anyhow::{Result, bail};
use wayray_protocol::login::control::{Request, Response};

use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};
use crate::table::{OutputFormat, format_age, format_duration, or_dash};

pub fn list(server: &ControlConnection, format: &OutputFormat) -> Result<()> {
    let Response::Sessions(rows) = server.request(&Request::Sessions)? else { bail!(UNEXPECTED_RESPONSE) };
    format.print(&rows, ["ID", "USER", "UID", "STATE", "ADDRESS", "STARTED", "DETACHED", "SERVER"], |row| {
        [
            row.id.clone(),
            row.user.clone(),
            row.uid.to_string(),
            row.state.clone(),
            or_dash(row.address.map(|address| address.ip())),
            format_age(row.started),
            or_dash(row.detached_seconds.map(format_duration)),
            if row.duplicate { format!("{} (duplicate)", row.server) } else { row.server.clone() },
        ]
    })?;
    if rows.iter().any(|row| row.duplicate) {
        let fix = "once its work is saved, end one with `wayrayctl terminate ID` on its server";
        writeln!(io::stderr(), "wayrayctl: a user has desktops on two servers; {fix}")?;
    }
    if rows.iter().any(|row| row.stale) {
        writeln!(io::stderr(), "wayrayctl: etcd is out of reach, so other servers' rows may be out of date")?;
    }
    Ok(())
}
