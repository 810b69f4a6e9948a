//! Finds the server's control socket, and asks it.

use std::io::{BufReader, ErrorKind, Write};
use std::net::SocketAddr;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, anyhow, bail};
use serde::Deserialize;
use wayray_protocol::login::control::{self, Request, Response};
use wayray_protocol::login::frame;
use wayray_protocol::text;

/// Longer than the server keeps a connection.
const PATIENCE: Duration = Duration::from_secs(30);
const SILENT: &str = "the server did not answer; see its log, and try again";
pub const ODD_ANSWER: &str = "the server's answer makes no sense; restart it if WayRay has been upgraded";

pub struct Server {
    socket: PathBuf,
}

impl Server {
    /// By the named settings; else the server of the desktop that we are in; else by the default settings.
    pub fn find(config: Option<&Path>) -> Result<Self> {
        let folder = match (config, env::var_os(control::SOCKET_VARIABLE)) {
            (Some(file), _) => Settings::read(file)?.runtime_dir,
            (None, Some(socket)) => return Ok(Self { socket: socket.into() }),
            (None, None) => Settings::find(None)?.runtime_dir,
        };
        Ok(Self { socket: folder.unwrap_or_else(|| control::DEFAULT_RUNTIME_DIR.into()).join(control::SOCKET_NAME) })
    }

    pub fn ask(&self, request: &Request) -> Result<Response> {
        self.follow(request, Some(PATIENCE))?.next().context(SILENT)?
    }

    /// Each response, until the server closes the connection.
    pub fn follow(
        &self,
        request: &Request,
        patience: Option<Duration>,
    ) -> Result<impl Iterator<Item = Result<Response>> + use<>> {
        let mut stream = UnixStream::connect(&self.socket).map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
                anyhow!("no server listens at {:?}; start wayray-server as root, or name its --config", self.socket)
            }
            _ => anyhow!("cannot reach the server at {:?}: {error}", self.socket),
        })?;
        stream.set_read_timeout(patience)?;
        stream.write_all(&frame::encode(request)?).map_err(|_| anyhow!(SILENT))?;
        Ok(serde_json::Deserializer::from_reader(BufReader::new(stream)).into_iter().map(|response| match response {
            Ok(Response::Refused(cause)) => bail!(cause),
            Ok(response) => Ok(response),
            Err(error) if error.is_data() => bail!(ODD_ANSWER),
            Err(_) => bail!(SILENT),
        }))
    }

    /// For a request whose only answer is that it is done.
    pub fn order(&self, request: &Request) -> Result<()> {
        self.ask(request).map(drop)
    }
}

/// The little of the server's settings that matters here.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Settings {
    runtime_dir: Option<PathBuf>,
    pub state_dir: Option<PathBuf>,
    pub listen: Option<SocketAddr>,
    pub login: Login,
    pub cluster: Cluster,
}

#[derive(Default, Deserialize)]
pub struct Login {
    pub pam_service: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Cluster {
    pub etcd: Vec<String>,
}

impl Settings {
    pub fn find(config: Option<&Path>) -> Result<Self> {
        // Users may not be allowed to read the default file.
        config.map_or_else(|| Ok(Self::read(Path::new(control::DEFAULT_CONFIG)).unwrap_or_default()), Self::read)
    }

    fn read(config: &Path) -> Result<Self> {
        let read = || -> Result<String> { Ok(text::decode(&fs::read(config)?)?) };
        let settings = toml::from_str(&read().with_context(|| format!("cannot read {config:?}"))?);
        settings.map_err(|_| anyhow!("{config:?} has a mistake; `wayray-server --check` shows it"))
    }
}
