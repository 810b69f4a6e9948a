//! Checks that this server is connected to its cluster. The server is asked, since its own route to etcd is the one
//! that counts.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use wayray_protocol::login::control::{Request, Response, Servers};

use super::{CheckResult, CheckStatus};
use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};
use crate::servers;
use crate::settings::ServerSettings;

/// Runs the check, unless the server is in no cluster.
pub fn check(config: Option<&Path>) -> Option<CheckResult> {
    let counts = match ServerSettings::find(config) {
        Ok(settings) if settings.cluster.etcd.is_empty() => return None,
        Ok(_) => ControlConnection::find(config).and_then(|server| check_cluster(&server)),
        Err(error) => Err(error),
    };
    Some(match counts {
        Ok((servers, sessions)) => CheckResult {
            figures: [("servers", servers as f64), ("sessions", sessions as f64)].into(),
            ..CheckResult::new("etcd", CheckStatus::Ok, format!("joined; servers: {servers}, desktops: {sessions}"))
        },
        Err(error) => CheckResult::new("etcd", CheckStatus::Failed, format!("{error:#}")),
    })
}

/// Returns the numbers of servers and of sessions, if the cluster is healthy.
fn check_cluster(server: &ControlConnection) -> Result<(usize, usize)> {
    let Servers { rows, is_group, trouble } = servers::request(server)?;
    ensure!(is_group, "the server was started before [cluster] was set; restart it");
    if let Some(trouble) = trouble {
        bail!(trouble);
    }
    let Response::Sessions(sessions) = server.request(&Request::Sessions)? else { bail!(UNEXPECTED_RESPONSE) };
    let duplicates: BTreeSet<_> = sessions.iter().filter(|row| row.duplicate).map(|row| &row.user).collect();
    if let Some(first) = duplicates.first() {
        bail!(
            "joined, but users have two desktops ({} in all, such as {first:?}); see `wayrayctl sessions`",
            duplicates.len()
        );
    }
    Ok((rows.len(), sessions.len()))
}
