//! Reads the few keys of server.toml that `wayrayctl` needs. The server itself checks the whole file.

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;
use wayray_protocol::login::control::{DEFAULT_CONFIG, DEFAULT_STATE_DIR};
use wayray_protocol::text;

/// The part of the server's settings that matters here. A key that the file lacks is `None`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ServerSettings {
    pub runtime_dir: Option<PathBuf>,
    state_dir: Option<PathBuf>,
    pub listen: Option<SocketAddr>,
    pub login: LoginSection,
    pub cluster: ClusterSection,
}

#[derive(Default, Deserialize)]
pub struct LoginSection {
    pub pam_service: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ClusterSection {
    pub etcd: Vec<String>,
}

impl ServerSettings {
    /// Reads the named file, or else the default one.
    pub fn find(config: Option<&Path>) -> Result<Self> {
        match config {
            Some(file) => Self::read(file),
            // Users may not be allowed to read the default file.
            None => Ok(Self::read(Path::new(DEFAULT_CONFIG)).unwrap_or_default()),
        }
    }

    pub fn read(config: &Path) -> Result<Self> {
        let unreadable = || format!("cannot read {config:?}");
        let bytes = fs::read(config).with_context(unreadable)?;
        let text = text::decode(&bytes).with_context(unreadable)?;
        toml::from_str(&text).map_err(|_| anyhow!("{config:?} has a mistake; `wayray-server --check` shows it"))
    }

    /// Returns the folder in which the gateway keeps the server's key and certificate.
    pub fn gateway_folder(&self) -> PathBuf {
        self.state_dir.as_deref().unwrap_or(Path::new(DEFAULT_STATE_DIR)).join("gateway")
    }
}
