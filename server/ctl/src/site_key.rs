//! Makes a group's site key from this server's key, so that the terminals which trust this server trust the group.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use nix::libc::{O_NOFOLLOW, O_NONBLOCK};
use ring::rand::{SystemRandom, generate};
use wayray_protocol::login::control::DEFAULT_STATE_DIR;
use wayray_protocol::login::site_key::{MAX_FILE_BYTES, SiteKey};
use wayray_protocol::text;
use wayray_protocol::ticket::Secret;

use crate::server::Settings;

pub fn make(config: Option<&Path>, path: &Path) -> Result<()> {
    ensure!(nix::unistd::geteuid().is_root(), "only root may do that; use sudo");
    let folder = Settings::find(config)?.state_dir.unwrap_or_else(|| DEFAULT_STATE_DIR.into()).join("gateway");
    let pem = format!("{}\n{}\n", read(&folder, "key.pem")?.trim(), read(&folder, "certificate.pem")?.trim());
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
    let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
    written.inspect_err(|_| drop(fs::remove_file(path))).with_context(|| format!("cannot write {path:?}"))?;
    Ok(writeln!(io::stdout(), "Made {}. Copy it to every server of the group, for root alone.", path.display())?)
}

/// The gateway owns the folder, and must not lead root to a file that it could not read itself.
pub fn read(folder: &Path, name: &str) -> Result<String> {
    let path = folder.join(name);
    let file = File::options().read(true).custom_flags(O_NOFOLLOW | O_NONBLOCK).open(&path);
    let file =
        file.map_err(|error| anyhow!("cannot read {path:?}: {error}; start this server once with no [cluster]"))?;
    let about = file.metadata()?;
    let is_readable = about.uid() == folder.metadata()?.uid() || about.mode() & 0o004 != 0;
    ensure!(about.is_file() && is_readable, "{path:?} is not the gateway's file; give it to the gateway's user");
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    text::decode(&bytes).with_context(|| format!("cannot read {path:?}"))
}
