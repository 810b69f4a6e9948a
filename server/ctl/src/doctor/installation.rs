//! Checks the settings, key, port and PAM service of a server for many users.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use wayray_host::program;
use wayray_key::{CERTIFICATE_FILE, KEY_FILE, ServerKey, ServerKeyError};
use wayray_protocol::login::control::{DEFAULT_CONFIG, DEFAULT_STATE_DIR, Request};
use wayray_protocol::wire::DEFAULT_PORT;

use super::{CheckResult, CheckStatus, pam};
use crate::connection::ControlConnection;
use crate::settings::ServerSettings;
use crate::site_key;

const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

/// Runs the checks. It runs none on a machine that has never been such a server.
pub fn check(config: Option<&Path>) -> Vec<CheckResult> {
    if config.is_none() && [DEFAULT_CONFIG, DEFAULT_STATE_DIR].iter().all(|path| !Path::new(path).exists()) {
        return Vec::new();
    }
    if !nix::unistd::geteuid().is_root() {
        let detail = "only root can check the settings, key, port and PAM; use sudo";
        return vec![CheckResult::new("settings", CheckStatus::Unavailable, detail)];
    }
    let mut checks = vec![describe("settings", check_settings(config))];
    if let Ok(settings) = ServerSettings::find(config) {
        let listen = settings.listen.unwrap_or((Ipv6Addr::UNSPECIFIED, DEFAULT_PORT).into());
        let pam_service = settings.login.pam_service.as_deref().unwrap_or("wayray");
        checks.push(describe("key", check_key(&settings.gateway_folder())));
        checks.push(describe("port", check_port(listen, config)));
        checks.push(describe("pam", pam::check_service(pam_service)));
    }
    checks
}

fn describe(name: &'static str, result: Result<String>) -> CheckResult {
    match result {
        Ok(detail) => CheckResult::new(name, CheckStatus::Ok, detail),
        Err(error) => CheckResult::new(name, CheckStatus::Failed, format!("{error:#}")),
    }
}

fn check_settings(config: Option<&Path>) -> Result<String> {
    let mut server = Command::new(program::find("wayray-server")?);
    server.arg("--check");
    if let Some(file) = config {
        server.arg("--config").arg(file);
    }
    let checked = server.output()?;
    let stderr = String::from_utf8_lossy(&checked.stderr);
    let last_line = stderr.lines().last().unwrap_or("`wayray-server --check` fails");
    ensure!(checked.status.success(), "{}", last_line.trim_start_matches("wayray-server: "));
    Ok("they are good, and the service users exist".into())
}

fn check_key(folder: &Path) -> Result<String> {
    let path = folder.join(KEY_FILE);
    let fix = "restore key.pem and certificate.pem from a backup";
    let metadata =
        path.metadata().map_err(|_| anyhow!("{path:?} is missing; the server makes a key as it first starts"))?;
    ensure!(metadata.mode() & 0o077 == 0, "others can read {path:?}; run `chmod 600` on it");
    let key = site_key::read_gateway_file(folder, KEY_FILE)?;
    let certificate = site_key::read_gateway_file(folder, CERTIFICATE_FILE)?;
    match ServerKey::from_pem(key.as_bytes(), certificate.as_bytes()) {
        Ok(key) => Ok(format!("this server's own has the fingerprint {}", key.fingerprint)),
        Err(ServerKeyError::Mismatch) => bail!("{path:?} does not match its certificate; {fix}"),
        Err(ServerKeyError::Key) => bail!("{path:?} is damaged; {fix}"),
        Err(ServerKeyError::Certificate) => bail!("{:?} is damaged; {fix}", folder.join(CERTIFICATE_FILE)),
    }
}

fn check_port(listen: SocketAddr, config: Option<&Path>) -> Result<String> {
    // The ping comes first, since a packet would start a server that systemd holds the port for.
    if let Err(error) = ControlConnection::find(config)?.request(&Request::Ping) {
        match UdpSocket::bind(listen).map_err(|error| error.kind()) {
            Err(ErrorKind::AddrInUse) => bail!("{error}; `ss -ulp` shows what has UDP port {}", listen.port()),
            Err(ErrorKind::AddrNotAvailable) => bail!("{} is no address of this machine; change `listen`", listen.ip()),
            _ => bail!(error),
        }
    }
    let ip = if listen.ip().is_unspecified() { Ipv4Addr::LOCALHOST.into() } else { listen.ip() };
    let target = SocketAddr::new(ip, listen.port());
    let fix = "restart the server if `listen` has changed, and else see its log";
    probe(target).map_err(|_| anyhow!("nothing answers QUIC on UDP {target}; {fix}"))?;
    Ok(format!("QUIC answers on UDP {listen}; a firewall must let terminals reach it"))
}

/// Sends a first packet of a version that QUIC reserves, and expects the Version Negotiation packet with which any
/// server answers that.
fn probe(address: SocketAddr) -> Result<()> {
    let mut packet = [0; 1200];
    packet[..6].copy_from_slice(&[0xc0, 0x1a, 0x2a, 0x3a, 0x4a, 8]);
    let socket = UdpSocket::bind(SocketAddr::new(address.ip(), 0))?;
    socket.set_read_timeout(Some(PROBE_TIMEOUT))?;
    socket.connect(address)?;
    socket.send(&packet)?;
    let length = socket.recv(&mut packet)?;
    ensure!(matches!(packet[..length], [0x80..=0xff, 0, 0, 0, 0, ..]));
    Ok(())
}
