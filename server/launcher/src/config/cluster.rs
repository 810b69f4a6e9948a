//! The `[cluster]` table, and the files that it names. Root reads them, so that no other user has to be able to.

use std::fs::File;
use std::io::Read;
use std::net::SocketAddr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use wayray_host::program;
use wayray_protocol::login::directory::EtcdAccess;
use wayray_protocol::login::site_key::{self, SiteKey};
use wayray_protocol::text;
use wayray_protocol::wire::MAX_ADDRESS_BYTES;

use super::check::{InvalidSetting, require};

pub const DIRECTORY_PROGRAM: &str = "wayray-directory";
const MAX_ENDPOINTS: usize = 16;
/// The limit for `etcd_ca`, which has room for the system's whole bundle of authorities.
const MAX_AUTHORITY_BYTES: u64 = 512 << 10;

/// The `[cluster]` table.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ClusterSettings {
    etcd: Vec<String>,
    advertise: Option<String>,
    name: Option<String>,
    site_key: PathBuf,
    pub user: String,
    prefix: String,
    etcd_ca: Option<PathBuf>,
    etcd_certificate: Option<PathBuf>,
    etcd_key: Option<PathBuf>,
    etcd_user: Option<String>,
    etcd_password_file: Option<PathBuf>,
    pub weight: u32,
    pub balance: bool,
    pub start_without_etcd: bool,
}

impl Default for ClusterSettings {
    fn default() -> Self {
        Self {
            etcd: Vec::new(),
            advertise: None,
            name: None,
            site_key: site_key::DEFAULT_PATH.into(),
            user: DIRECTORY_PROGRAM.into(),
            prefix: "/wayray/".into(),
            etcd_ca: None,
            etcd_certificate: None,
            etcd_key: None,
            etcd_user: None,
            etcd_password_file: None,
            weight: 1,
            balance: true,
            start_without_etcd: true,
        }
    }
}

impl ClusterSettings {
    pub fn is_enabled(&self) -> bool {
        !self.etcd.is_empty()
    }

    /// Returns the address at which terminals reach this server.
    pub fn address(&self, listen: SocketAddr) -> String {
        self.advertise.clone().unwrap_or_else(|| listen.to_string())
    }

    /// Returns this server's name in the cluster.
    pub fn name(&self, listen: SocketAddr) -> String {
        self.name.clone().unwrap_or_else(|| self.address(listen))
    }

    /// Returns whether going from `self` to `new` changes something that a reload cannot.
    pub(super) fn needs_restart(&self, new: &Self) -> bool {
        let Self { weight, balance, start_without_etcd, .. } = *self;
        *self != Self { weight, balance, start_without_etcd, ..new.clone() }
    }

    pub(super) fn check_values(&self, listen: SocketAddr) -> Result<(), InvalidSetting> {
        let need = |holds, key, message: &str| require(holds, &["cluster", key], message);
        if !self.is_enabled() {
            let fix = "a group needs etcd's addresses, as in etcd = [\"http://192.0.2.5:2379\"]";
            return require(*self == Self::default(), &["cluster"], fix);
        }
        let all_are = |scheme| self.etcd.iter().all(|url| url.strip_prefix(scheme).is_some_and(is_endpoint));
        let is_tls = all_are("https://");
        need(is_tls || all_are("http://"), "etcd", "write all as \"http://HOST:PORT\", or all with https://")?;
        need(self.etcd.len() <= MAX_ENDPOINTS, "etcd", &format!("name at most {MAX_ENDPOINTS}"))?;
        need(!is_tls || self.etcd_ca.is_some(), "etcd", "https needs etcd_ca, the authority of etcd's certificate")?;
        let has_tls_files = self.etcd_ca.is_some() || self.etcd_certificate.is_some();
        need(is_tls || !has_tls_files, "etcd", "with etcd_ca or etcd_certificate, the addresses need https://")?;
        for (key, has, other, has_other) in [
            ("etcd_certificate", self.etcd_certificate.is_some(), "etcd_key", self.etcd_key.is_some()),
            ("etcd_user", self.etcd_user.is_some(), "etcd_password_file", self.etcd_password_file.is_some()),
        ] {
            need(has == has_other, if has { key } else { other }, &format!("give both {key} and {other}, or neither"))?;
        }
        let is_anywhere = self.advertise.is_none() && listen.ip().is_unspecified();
        require(!is_anywhere, &["cluster"], "add advertise = \"HOST:PORT\", at which terminals reach this server")?;
        need(
            is_address(&self.address(listen)),
            "advertise",
            "write it like \"192.0.2.10:4772\" or \"one.example:4772\"",
        )?;
        let name = self.name(listen);
        need(
            is_plain(&name) && !name.contains('/'),
            "name",
            "use a short name in ASCII, with no space, quote or slash",
        )?;
        need(is_plain(&self.prefix) && self.prefix.ends_with('/'), "prefix", "write it like \"/wayray/\"")?;
        need(self.weight > 0, "weight", "give 1 or more; `wayrayctl drain` stops new desktops")
    }

    /// Reads the site key, and the credentials with which to reach etcd.
    pub fn read_files(&self) -> Result<(SiteKey, EtcdAccess), InvalidSetting> {
        program::find(DIRECTORY_PROGRAM).map_err(|error| InvalidSetting::new(&["cluster"], error.to_string()))?;
        let bytes = read_file("site_key", &self.site_key, site_key::MAX_FILE_BYTES, 0o077)?;
        let site_key = SiteKey::from_file(&bytes).map_err(|error| invalid_file("site_key", &self.site_key, error))?;
        let read_text = |key, path: &Option<PathBuf>, limit, forbidden_mode, marker: &str| {
            let Some(path) = path else { return Ok(None) };
            let text = text::decode(&read_file(key, path, limit, forbidden_mode)?)
                .map_err(|error| invalid_file(key, path, error))?;
            match text.trim_matches(['\r', '\n']) {
                "" => Err(invalid_file(key, path, "it is empty; fill it in")),
                text if text.contains(marker) => Ok(Some(text.to_owned())),
                _ => Err(invalid_file(key, path, format!("it has no line with {marker}; name a file in PEM"))),
            }
        };
        let small = site_key::MAX_FILE_BYTES;
        let certificate = "BEGIN CERTIFICATE";
        let access = EtcdAccess {
            endpoints: self.etcd.iter().map(|url| url.trim_end_matches('/').into()).collect(),
            prefix: self.prefix.clone(),
            authority: read_text("etcd_ca", &self.etcd_ca, MAX_AUTHORITY_BYTES, 0, certificate)?,
            certificate: read_text("etcd_certificate", &self.etcd_certificate, small, 0, certificate)?,
            key: read_text("etcd_key", &self.etcd_key, small, 0o007, "PRIVATE KEY")?.map(Into::into),
            user: self.etcd_user.clone(),
            password: read_text("etcd_password_file", &self.etcd_password_file, small, 0o007, "")?.map(Into::into),
        };
        Ok((site_key, access))
    }
}

/// Returns whether `text` is short, and is printable ASCII with no space, double quote or backslash.
fn is_plain(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !b"\"\\".contains(&byte);
    (1..=MAX_ADDRESS_BYTES).contains(&text.len()) && text.bytes().all(is_plain)
}

fn is_endpoint(text: &str) -> bool {
    is_address(text.trim_end_matches('/'))
}

/// Returns whether `text` is a host and port that a client could connect to.
fn is_address(text: &str) -> bool {
    if let Ok(address) = text.parse::<SocketAddr>() {
        return address.port() != 0 && !address.ip().is_unspecified();
    }
    let is_name = |host: &str| host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    let Some((host, port)) = text.split_once(':') else { return false };
    is_plain(text) && !host.is_empty() && is_name(host) && port.parse::<u16>().is_ok_and(|port| port != 0)
}

fn invalid_file(key: &str, path: &Path, cause: impl std::fmt::Display) -> InvalidSetting {
    InvalidSetting::new(&["cluster", key], format!("{path:?}: {cause}"))
}

/// Reads the file that `key` names. `forbidden_mode` has the bits that its mode must not have; if there are any, the
/// file must also be root's.
fn read_file(key: &str, path: &Path, limit: u64, forbidden_mode: u32) -> Result<Vec<u8>, InvalidSetting> {
    let fix =
        if key == "site_key" { "make it once with `wayrayctl site-key`, and copy it here" } else { "check the path" };
    let unreadable = |error| invalid_file(key, path, format!("{error}; {fix}"));
    if !path.is_absolute() {
        return Err(invalid_file(key, path, "give a path that starts with /"));
    }
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    if forbidden_mode != 0 && (metadata.mode() & forbidden_mode != 0 || metadata.uid() != 0) {
        return Err(invalid_file(key, path, "it is open to others than root; use `chown root` and `chmod 600` on it"));
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(invalid_file(key, path, format!("it is larger than {} KiB; name the right file", limit >> 10)));
    }
    Ok(bytes)
}
