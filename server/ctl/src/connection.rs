//! Finds the server's control socket, and sends requests to it.

use std::env;
use std::io::{BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use wayray_protocol::login::control::{self, Request, Response};
use wayray_protocol::login::frame;

use crate::settings::ServerSettings;

/// The wait for a response, which is longer than the server keeps a connection.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(30);
const NO_RESPONSE: &str = "the server did not answer; see its log, and try again";
pub const UNEXPECTED_RESPONSE: &str = "the server's answer makes no sense; restart it if WayRay has been upgraded";

/// The way to one server's control socket. Each request connects afresh.
pub struct ControlConnection {
    socket: PathBuf,
}

impl ControlConnection {
    /// Finds the socket in the named settings. With none named, it is that of the desktop that this program runs in,
    /// or else the one in the default settings.
    pub fn find(config: Option<&Path>) -> Result<Self> {
        let folder = match (config, env::var_os(control::SOCKET_VARIABLE)) {
            (Some(file), _) => ServerSettings::read(file)?.runtime_dir,
            (None, Some(socket)) => return Ok(Self { socket: socket.into() }),
            (None, None) => ServerSettings::find(None)?.runtime_dir,
        };
        Ok(Self { socket: folder.unwrap_or_else(|| control::DEFAULT_RUNTIME_DIR.into()).join(control::SOCKET_NAME) })
    }

    /// Sends a request, and returns its one response. A refusal is an error.
    pub fn request(&self, request: &Request) -> Result<Response> {
        self.responses(request, Some(RESPONSE_TIMEOUT))?.next().context(NO_RESPONSE)?
    }

    /// Sends a request, and returns each response until the server closes the connection.
    pub fn responses(
        &self,
        request: &Request,
        timeout: Option<Duration>,
    ) -> Result<impl Iterator<Item = Result<Response>> + use<>> {
        let mut stream = UnixStream::connect(&self.socket).map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
                anyhow!("no server listens at {:?}; start wayray-server as root, or name its --config", self.socket)
            }
            _ => anyhow!("cannot reach the server at {:?}: {error}", self.socket),
        })?;
        stream.set_read_timeout(timeout)?;
        stream.write_all(&frame::encode(request)?).map_err(|_| anyhow!(NO_RESPONSE))?;
        Ok(serde_json::Deserializer::from_reader(BufReader::new(stream)).into_iter().map(|response| match response {
            Ok(Response::Refused(cause)) => bail!(cause),
            Ok(response) => Ok(response),
            Err(error) if error.is_data() => bail!(UNEXPECTED_RESPONSE),
            Err(_) => bail!(NO_RESPONSE),
        }))
    }

    /// Sends a request whose only response is that it is done.
    pub fn execute(&self, request: &Request) -> Result<()> {
        self.request(request)?;
        Ok(())
    }
}
