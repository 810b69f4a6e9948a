//! Whether this server is in touch with its group. The server says, since it is its own way to etcd that counts.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use wayray_protocol::login::control::{Request, Response, Servers};

use super::{Check, Status};
use crate::server::{ODD_ANSWER, Server, Settings};
use crate::servers;

/// None for a lone server.
pub fn check(config: Option<&Path>) -> Option<Check> {
    let outcome = match Settings::find(config) {
        Ok(settings) if settings.cluster.etcd.is_empty() => return None,
        settings => settings.and_then(|_| examine(&Server::find(config)?)),
    };
    let (status, detail, figures) = match outcome {
        Ok((servers, sessions)) => {
            let figures = [("servers", servers as f64), ("sessions", sessions as f64)];
            (Status::Ok, format!("joined; servers: {servers}, desktops: {sessions}"), figures.into())
        }
        Err(error) => (Status::Failed, format!("{error:#}"), [].into()),
    };
    Some(Check { name: "etcd", device: None, status, detail, figures })
}

/// Counts the servers and the sessions.
fn examine(server: &Server) -> Result<(usize, usize)> {
    let Servers { rows, is_group, trouble } = servers::ask(server)?;
    ensure!(is_group, "the server was started before [cluster] was set; restart it");
    if let Some(trouble) = trouble {
        bail!(trouble);
    }
    let Response::Sessions(sessions) = server.ask(&Request::Sessions)? else { bail!(ODD_ANSWER) };
    let doubled: BTreeSet<_> = sessions.iter().filter(|row| row.duplicate).map(|row| &row.user).collect();
    if let Some(first) = doubled.first() {
        bail!(
            "joined, but users have two desktops ({} in all, such as {first:?}); see `wayrayctl sessions`",
            doubled.len()
        );
    }
    Ok((rows.len(), sessions.len()))
}
