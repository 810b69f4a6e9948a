//! The command line. Values are checked after clap has run, so that each mistake gets one line.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use ring::rand::{SystemRandom, generate};
use rustls::sign::CertifiedKey;
use wayray_client_core::{ServerAddress, TerminalConfig};
use wayray_codec::video::VideoBackend;
use wayray_h264::{BackendChoice, H264};
use wayray_protocol::seat::{Keyboard, Monitors};
use wayray_protocol::sound::Devices;
use wayray_protocol::ticket::{MAX_TICKET_BYTES, Ticket};

use crate::client::{ServerTarget, Trust, well_known_address};
use crate::settings::Settings;
use crate::state::{self, KnownServers, TerminalKeyError};

/// Shows a WayRay desktop.
#[derive(clap::Parser)]
#[command(name = "wayray-client", version)]
pub struct Options {
    /// The server: a name, an IPv4 address or an IPv6 address; the default port is 4772
    /// [default: search, with --kms or a fingerprint; else localhost]
    #[arg(value_name = "HOST[:PORT]")]
    server: Option<String>,
    /// The file `ticket` from a single-user server's state directory
    #[arg(long, value_name = "FILE", conflicts_with = "fingerprint")]
    ticket: Option<PathBuf>,
    /// Trust only the server whose certificate has this fingerprint [default: ask once, and remember]
    #[arg(long, value_name = "SHA256")]
    fingerprint: Option<String>,
    /// Fill every monitor, and take this desktop's shortcuts; Ctrl+Alt+Shift+F11 is the way out
    #[arg(long, conflicts_with = "headless")]
    pub fullscreen: bool,
    /// In fullscreen, fill only the monitor that the window is on
    #[arg(long, conflicts_with = "headless")]
    pub one_monitor: bool,
    /// Share no clipboard with this desktop
    #[arg(long, conflicts_with = "headless")]
    pub no_clipboard: bool,
    /// The size in physical pixels; with --headless, one for each monitor: 1920x1080,3840x2160@1.5
    #[arg(long, value_name = "WxH[@SCALE]", allow_hyphen_values = true)]
    size: Option<String>,
    /// The keyboard layout, such as de, fr(bepo) or us,ru,compose:menu [default: this desktop's, or us with --headless]
    #[arg(long, value_name = "XKB")]
    pub layout: Option<String>,
    /// Drive the monitors and input devices directly, with no desktop beneath
    #[arg(long, conflicts_with_all = ["headless", "fullscreen", "size"])]
    pub kms: bool,
    /// The terminal's settings [default: /etc/wayray/client.toml, with --kms or with no server named]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Check the settings, and exit
    #[arg(long, conflicts_with_all = ["key_fingerprint", "forget"])]
    pub check: bool,
    /// Keep the picture in memory and run commands, one a line
    #[arg(long)]
    pub headless: bool,
    /// Read the commands from this file instead of standard input
    #[arg(long, value_name = "FILE", requires = "headless")]
    pub script: Option<PathBuf>,
    /// Write every picture that the terminal holds to this file or pipe, uncompressed
    #[arg(long, value_name = "FILE", requires = "headless")]
    pub record: Option<PathBuf>,
    /// Where this terminal's key and known servers are kept [default: ~/.local/state/wayray-client]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Print the fingerprint of this terminal's key, for an administrator to approve, and exit
    #[arg(long, conflicts_with = "forget")]
    pub key_fingerprint: bool,
    /// Remove the server from the known servers, and exit
    #[arg(long)]
    pub forget: bool,
    /// At the card readers with this in their name, and no others, a tap toggles; may be repeated [default: at contactless ones]
    #[arg(long, value_name = "NAME")]
    tap_reader: Vec<String>,
    /// Leave this machine's card readers alone
    #[arg(long, conflicts_with = "tap_reader")]
    no_cards: bool,
    /// Play none of the desktop's sound
    #[arg(long)]
    no_sound: bool,
    /// Let the desktop's programs record from this machine's microphone; a mark shows while one does
    #[arg(long)]
    microphone: bool,
    /// What decodes H.264: auto, vaapi or software
    #[arg(long, value_name = "CHOICE", default_value_t)]
    decoder: BackendChoice,
    /// The GPU for VA-API, such as /dev/dri/renderD128
    #[arg(long, value_name = "DEVICE")]
    render_node: Option<PathBuf>,
}

impl Options {
    pub fn address(&self) -> Result<ServerAddress> {
        Ok(self.server.as_deref().unwrap_or("localhost").parse()?)
    }

    /// Reads the settings. The default file is for the machine's own server, so it does not count for a window on
    /// another.
    pub fn settings(&self) -> Result<Settings> {
        let names_server = self.server.is_some() || self.ticket.is_some();
        if names_server && !self.kms && !self.check && self.config.is_none() {
            return Ok(Settings::default());
        }
        let kernel_command_line = if self.kms { fs::read("/proc/cmdline").unwrap_or_default() } else { Vec::new() };
        Settings::load(self.config.as_deref(), &String::from_utf8_lossy(&kernel_command_line))
    }

    pub fn server(&self) -> Result<ServerTarget> {
        self.server_with(&self.settings()?)
    }

    /// Returns the server that the command line and these settings ask for.
    pub fn server_with(&self, settings: &Settings) -> Result<ServerTarget> {
        let address = self.address()?;
        let unattended = self.kms;
        if let Some(path) = &self.ticket {
            let ticket = read_ticket(path).with_context(|| format!("cannot use the ticket {path:?}"))?;
            let trust = Trust::Pinned(ticket.fingerprint);
            return Ok(ServerTarget {
                address,
                search: None,
                unattended,
                trust,
                secret: Some(ticket.secret),
                key: None,
            });
        }
        let pin = self.fingerprint.as_deref().map(str::parse).transpose().context("cannot use --fingerprint")?;
        let pin = pin.or(settings.fingerprint);
        let (address, search) = match settings.servers.first().cloned() {
            _ if self.server.is_some() => (address, None),
            first if pin.is_some() => (first.unwrap_or_else(well_known_address), Some(settings.servers.clone())),
            Some(first) => (first, None),
            // The terminal can trust nothing that it finds, and its screen says so.
            None if unattended => (well_known_address(), Some(Vec::new())),
            None => (address, None),
        };
        let trust = match pin {
            Some(pin) => Trust::Pinned(pin),
            None => self.known_servers().find(&address)?.map_or(Trust::Unknown, Trust::Remembered),
        };
        ensure!(
            trust != Trust::Unknown || !self.headless,
            "{address} is not known here, and a headless terminal never asks; pass --fingerprint SHA256 or --ticket FILE"
        );
        Ok(ServerTarget { address, search, unattended, trust, secret: None, key: self.key()? })
    }

    /// Returns the part of the core's configuration that is the same for every front end.
    pub fn terminal_config(
        &self,
        server: &ServerTarget,
        monitors: Monitors,
        keyboard: Keyboard,
    ) -> Result<TerminalConfig> {
        let random = generate(&SystemRandom::new()).map_err(|_| anyhow!("the kernel gives no randomness"))?;
        let mut config = TerminalConfig::new(u64::from_le_bytes(random.expose()), monitors, keyboard);
        config.capabilities.h264 = true;
        config.sound = self.sound();
        config.secret = server.secret.clone();
        config.trusted = server.fingerprint();
        config.unattended = server.unattended;
        config.searches = server.search.is_some();
        Ok(config)
    }

    pub fn state_dir(&self) -> Result<PathBuf> {
        let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let states = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")));
        let folder = self.state_dir.clone().or_else(|| Some(states?.join("wayray-client")));
        folder.context("this terminal has nowhere to keep its files; set HOME or pass --state-dir")
    }

    pub fn known_servers(&self) -> KnownServers {
        KnownServers::new(self.state_dir().ok())
    }

    /// Returns the names from `--tap-reader`, or `None` if no reader is to be used. A single-user server has no use for
    /// cards.
    pub fn tap_readers(&self) -> Option<Vec<String>> {
        (!self.no_cards && self.ticket.is_none()).then(|| self.tap_reader.clone())
    }

    /// Returns this terminal's key. A machine with nowhere to keep one goes without, unless it was given a folder.
    fn key(&self) -> Result<Option<Arc<CertifiedKey>>> {
        match self.state_dir().ok().map(|folder| state::terminal_key(&folder)).transpose() {
            Err(error @ TerminalKeyError::Write(..)) if self.state_dir.is_none() => {
                tracing::info!("going without a key: {error}");
                Ok(None)
            }
            key => Ok(key?.map(Arc::new)),
        }
    }

    pub fn size(&self) -> Result<Option<Monitors>> {
        self.size.as_deref().map(str::parse).transpose().context("cannot use --size")
    }

    fn sound(&self) -> Devices {
        // Settings that cannot be read have been reported already.
        let settings = self.settings().unwrap_or_default();
        Devices { speaker: settings.sound && !self.no_sound, microphone: settings.microphone || self.microphone }
    }

    pub fn video(&self) -> Arc<dyn VideoBackend> {
        Arc::new(H264::for_decoding(self.decoder, self.render_node.clone()))
    }
}

fn read_ticket(path: &Path) -> Result<Ticket> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_TICKET_BYTES).read_to_end(&mut bytes)?;
    Ok(Ticket::from_file(&bytes)?)
}
