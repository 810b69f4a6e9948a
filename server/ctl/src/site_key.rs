//! `wayrayctl site-key`: makes a cluster's site key from this server's key, so that the terminals which trust this
//! server trust the whole cluster.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use nix::libc::{O_NOFOLLOW, O_NONBLOCK};
use ring::rand::{SystemRandom, generate};
use wayray_protocol::login::site_key::{MAX_FILE_BYTES, SiteKey};
use wayray_protocol::text;
use wayray_protocol::ticket::Secret;

use crate::settings::ServerSettings;

/// Writes a new site key to `path`, which must not exist.
pub fn create(config: Option<&Path>, path: &Path) -> Result<()> {
    ensure!(nix::unistd::geteuid().is_root(), "only root may do that; use sudo");
    let folder = ServerSettings::find(config)?.gateway_folder();
    let key = read_gateway_file(&folder, "key.pem")?;
    let certificate = read_gateway_file(&folder, "certificate.pem")?;
    let pem = format!("{}\n{}\n", key.trim(), certificate.trim());
    let secret = generate(&SystemRandom::new()).map_err(|_| anyhow!("the system gives no random numbers"))?;
    let text = SiteKey { secret: Secret(secret.expose()), pem: pem.into() }.to_file();
    let is_usable = text.len() as u64 <= MAX_FILE_BYTES && SiteKey::from_file(text.as_bytes()).is_ok();
    ensure!(is_usable, "the key or the certificate in {folder:?} is damaged; restore it from a backup");
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(path).map_err(|error| {
        if error.kind() == ErrorKind::AlreadyExists {
            anyhow!("{path:?} exists, and a group's cards depend on it; to start afresh, remove it first")
        } else {
            anyhow!("cannot write {path:?}: {error}")
        }
    })?;
    if let Err(error) = file.write_all(text.as_bytes()).and_then(|()| file.sync_all()) {
        let _ = fs::remove_file(path);
        return Err(error).with_context(|| format!("cannot write {path:?}"));
    }
    Ok(writeln!(io::stdout(), "Made {}. Copy it to every server of the group, for root alone.", path.display())?)
}

/// Reads a text file in the gateway's folder. The gateway owns that folder, and must not lead root to a file that it
/// could not read itself.
pub fn read_gateway_file(folder: &Path, name: &str) -> Result<String> {
    let path = folder.join(name);
    let file = File::options().read(true).custom_flags(O_NOFOLLOW | O_NONBLOCK).open(&path);
    let file =
        file.map_err(|error| anyhow!("cannot read {path:?}: {error}; start this server once with no [cluster]"))?;
    let metadata = file.metadata()?;
    let is_readable = metadata.uid() == folder.metadata()?.uid() || metadata.mode() & 0o004 != 0;
    ensure!(metadata.is_file() && is_readable, "{path:?} is not the gateway's file; give it to the gateway's user");
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    text::decode(&bytes).with_context(|| format!("cannot read {path:?}"))
}
