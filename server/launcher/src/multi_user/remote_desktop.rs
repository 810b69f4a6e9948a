//! Finds out which other server has a desktop that a helper wants to shadow, so that the refusal can say where to go.

use anyhow::{Context, Result, bail};
use wayray_protocol::login::directory::{Query, QueryId, QueryResult};

use super::directory::{Directory, DirectoryReply};

/// A search that asks the directory first for the user's sessions, and then for their server's address. It always ends
/// in an error, which is the text for the helper.
#[derive(Clone)]
pub struct RemoteDesktopSearch {
    user: String,
    /// The name of the server that has the desktop, once that is known.
    server: Option<String>,
}

impl RemoteDesktopSearch {
    /// Starts a search, and returns it with the question that it waits for.
    pub fn start(user: String, uid: u32, directory: &mut dyn Directory) -> Result<(QueryId, Self)> {
        let reply = directory.ask(Query::Sessions { uid: Some(uid) });
        Self { user, server: None }.advance(reply, directory)
    }

    /// Takes the search as far as `reply` allows, and returns it with the next question that it waits for.
    pub fn advance(self, reply: DirectoryReply, directory: &mut dyn Directory) -> Result<(QueryId, Self)> {
        let Self { user, server } = &self;
        match (reply, server) {
            (DirectoryReply::Later(id), _) => Ok((id, self)),
            (DirectoryReply::Now(QueryResult::Sessions(listings)), None) => {
                let listing = listings.into_iter().next().with_context(|| format!("{user:?} is not logged in"))?;
                let reply = directory.ask(Query::Servers {});
                Self { server: Some(listing.row.server), ..self }.advance(reply, directory)
            }
            (DirectoryReply::Now(QueryResult::Servers(rows)), Some(server)) => {
                let address = rows.iter().find(|row| row.name == *server).map_or(server, |row| &row.address);
                bail!(
                    "{user:?} is on the server {server:?}, and yours must be the same; \
                     log out, connect your terminal to {address:?}, and log in there"
                )
            }
            _ => bail!("{user:?} has no desktop on this server, and the group does not answer; try again"),
        }
    }
}
