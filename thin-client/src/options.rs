//! The command line. Values are checked after clap has run, so that each mistake gets one line.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use wayray_codec::video::Video;
use wayray_h264::{Choice, H264};
use wayray_protocol::desk::Monitors;
use wayray_protocol::ticket::{MAX_TICKET_BYTES, Ticket};

use crate::link::Server;

/// Shows a WayRay desktop.
#[derive(clap::Parser)]
#[command(name = "wayray-client", version)]
pub struct Options {
    /// The server: a name, an IPv4 address or an IPv6 address; the default port is 4772
    #[arg(value_name = "HOST[:PORT]", default_value = "localhost")]
    server: String,
    /// The file `ticket` from a single-user server's state directory
    #[arg(long, value_name = "FILE", conflicts_with = "fingerprint")]
    ticket: Option<PathBuf>,
    /// Trust only the server whose certificate has this fingerprint
    #[arg(long, value_name = "SHA256")]
    fingerprint: Option<String>,
    /// Fill the screen
    #[arg(long, conflicts_with = "headless")]
    pub fullscreen: bool,
    /// The size in physical pixels; with --headless, one for each monitor: 1920x1080,3840x2160@1.5
    #[arg(long, value_name = "WxH[@SCALE]", allow_hyphen_values = true)]
    size: Option<String>,
    /// The keyboard layout, such as de or fr(bepo) [default: this desktop's, or us with --headless]
    #[arg(long, value_name = "XKB")]
    pub layout: Option<String>,
    /// Keep the picture in memory and obey commands, one a line
    #[arg(long)]
    pub headless: bool,
    /// Read the commands from this file instead of standard input
    #[arg(long, value_name = "FILE", requires = "headless")]
    pub script: Option<PathBuf>,
    /// What decodes H.264: auto, vaapi or software
    #[arg(long, value_name = "CHOICE", default_value_t)]
    decoder: Choice,
    /// The GPU for VA-API, such as /dev/dri/renderD128
    #[arg(long, value_name = "DEVICE")]
    render_node: Option<PathBuf>,
}

impl Options {
    pub fn server(&self) -> Result<Server> {
        let address = self.server.parse()?;
        let (fingerprint, secret) = match (&self.ticket, &self.fingerprint) {
            (Some(path), _) => {
                let ticket = read_ticket(path).with_context(|| format!("cannot use the ticket {path:?}"))?;
                (ticket.fingerprint, Some(ticket.secret))
            }
            (None, Some(text)) => (text.parse().context("cannot use --fingerprint")?, None),
            (None, None) => bail!("there is no way to trust the server; pass --ticket FILE or --fingerprint SHA256"),
        };
        Ok(Server { address, fingerprint, secret })
    }

    pub fn size(&self) -> Result<Option<Monitors>> {
        self.size.as_deref().map(str::parse).transpose().context("cannot use --size")
    }

    pub fn video(&self) -> Arc<dyn Video> {
        Arc::new(H264::for_decoding(self.decoder, self.render_node.clone()))
    }
}

fn read_ticket(path: &Path) -> Result<Ticket> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_TICKET_BYTES).read_to_end(&mut bytes)?;
    Ok(Ticket::from_file(&bytes)?)
}
