//! The settings, key, port and PAM service of a server for many users.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use wayray_host::program;
use wayray_key::{CERTIFICATE_FILE, Flaw, KEY_FILE, ServerKey};
use wayray_protocol::login::control::{DEFAULT_CONFIG, DEFAULT_STATE_DIR, Request};
use wayray_protocol::wire::DEFAULT_PORT;

use super::{Check, Status, pam};
use crate::server::{Server, Settings};
use crate::site_key;

const PROBE_PATIENCE: Duration = Duration::from_secs(2);

/// None on a machine that has never been such a server.
pub fn check(config: Option<&Path>) -> Vec<Check> {
    if config.is_none() && [DEFAULT_CONFIG, DEFAULT_STATE_DIR].iter().all(|path| !Path::new(path).exists()) {
        return Vec::new();
    }
    if !nix::unistd::geteuid().is_root() {
        let detail = "only root can check the settings, key, port and PAM; use sudo".into();
        return vec![Check { name: "settings", device: None, status: Status::Unavailable, detail, figures: [].into() }];
    }
    let mut outcomes = vec![("settings", settings(config))];
    if let Ok(Settings { listen, state_dir, login, .. }) = Settings::find(config) {
        outcomes.push(("key", key(&state_dir.unwrap_or_else(|| DEFAULT_STATE_DIR.into()).join("gateway"))));
        outcomes.push(("port", port(listen.unwrap_or((Ipv6Addr::UNSPECIFIED, DEFAULT_PORT).into()), config)));
        outcomes.push(("pam", pam::examine(login.pam_service.as_deref().unwrap_or("wayray"))));
    }
    let describe = |(name, outcome): (_, Result<String>)| {
        let status = if outcome.is_ok() { Status::Ok } else { Status::Failed };
        let detail = outcome.unwrap_or_else(|error| format!("{error:#}"));
        Check { name, device: None, status, detail, figures: [].into() }
    };
    outcomes.into_iter().map(describe).collect()
}

fn settings(config: Option<&Path>) -> Result<String> {
    let mut server = Command::new(program::find("wayray-server")?);
    let checked = server.arg("--check").args(config.iter().flat_map(|file| [Path::new("--config"), file])).output()?;
    let complaint = String::from_utf8_lossy(&checked.stderr);
    let last = complaint.lines().last().unwrap_or("`wayray-server --check` fails");
    ensure!(checked.status.success(), "{}", last.trim_start_matches("wayray-server: "));
    Ok("they are good, and the service users exist".into())
}

fn key(folder: &Path) -> Result<String> {
    let (path, cure) = (folder.join(KEY_FILE), "restore key.pem and certificate.pem from a backup");
    let about =
        path.metadata().map_err(|_| anyhow!("{path:?} is missing; the server makes a key as it first starts"))?;
    ensure!(about.mode() & 0o077 == 0, "others can read {path:?}; run `chmod 600` on it");
    let [key, certificate] = [KEY_FILE, CERTIFICATE_FILE].map(|name| site_key::read(folder, name));
    match ServerKey::from_pem(key?.as_bytes(), certificate?.as_bytes()) {
        Ok(key) => Ok(format!("this server's own has the fingerprint {}", key.fingerprint)),
        Err(Flaw::Mismatch) => bail!("{path:?} does not match its certificate; {cure}"),
        Err(Flaw::Key) => bail!("{path:?} is damaged; {cure}"),
        Err(Flaw::Certificate) => bail!("{:?} is damaged; {cure}", folder.join(CERTIFICATE_FILE)),
    }
}

fn port(listen: SocketAddr, config: Option<&Path>) -> Result<String> {
    // First, since a packet would start a server that systemd holds the port for.
    if let Err(error) = Server::find(config)?.ask(&Request::Ping) {
        match UdpSocket::bind(listen).map_err(|error| error.kind()) {
            Err(ErrorKind::AddrInUse) => bail!("{error}; `ss -ulp` shows what has UDP port {}", listen.port()),
            Err(ErrorKind::AddrNotAvailable) => bail!("{} is no address of this machine; change `listen`", listen.ip()),
            _ => bail!(error),
        }
    }
    let own = SocketAddr::new(
        if listen.ip().is_unspecified() { Ipv4Addr::LOCALHOST.into() } else { listen.ip() },
        listen.port(),
    );
    let cure = "restart the server if `listen` has changed, and else see its log";
    probe(own).map_err(|_| anyhow!("nothing answers QUIC on UDP {own}; {cure}"))?;
    Ok(format!("QUIC answers on UDP {listen}; a firewall must let terminals reach it"))
}

/// A first packet of a version that QUIC reserves, which any server answers with the list of its own.
fn probe(address: SocketAddr) -> Result<()> {
    let mut packet = [0; 1200];
    packet[..6].copy_from_slice(&[0xc0, 0x1a, 0x2a, 0x3a, 0x4a, 8]);
    let socket = UdpSocket::bind(SocketAddr::new(address.ip(), 0))?;
    socket.set_read_timeout(Some(PROBE_PATIENCE))?;
    socket.connect(address)?;
    socket.send(&packet)?;
    let length = socket.recv(&mut packet)?;
    ensure!(matches!(packet[..length], [0x80..=0xff, 0, 0, 0, 0, ..]));
    Ok(())
}
