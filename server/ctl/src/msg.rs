//! `wayrayctl msg`: sends a command to the desktop that this runs in, by the IPC of i3 and sway.

use std::io::{BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde::de::DeserializeOwned;

const MAGIC: &[u8] = b"i3-ipc";
const RUN_COMMAND: u32 = 0;
/// The wait for a reply, which is longer than the desktop waits for its window manager.
const REPLY_TIMEOUT: Duration = Duration::from_secs(40);
const MAX_REPLY_BYTES: u64 = 1 << 20;

/// The desktop's reply to one command.
#[derive(Deserialize)]
pub struct IpcCommandReply {
    pub success: bool,
    #[serde(default)]
    pub error: String,
}

pub fn send(command: &str) -> Result<()> {
    let path = std::env::var_os("SWAYSOCK").context("SWAYSOCK is not set; run this in a WayRay desktop")?;
    let stream = UnixStream::connect(&path).with_context(|| format!("cannot reach the desktop at {path:?}"))?;
    let replies: Vec<IpcCommandReply> = exchange(stream, RUN_COMMAND, command)?;
    match replies.into_iter().find(|reply| !reply.success) {
        Some(failure) => bail!(failure.error),
        None => Ok(()),
    }
}

/// Sends one IPC message of type `kind`, and returns the reply.
pub fn exchange<Reply: DeserializeOwned>(mut stream: UnixStream, kind: u32, payload: &str) -> Result<Reply> {
    stream.set_read_timeout(Some(REPLY_TIMEOUT))?;
    let header = [MAGIC, &u32::try_from(payload.len())?.to_ne_bytes(), &kind.to_ne_bytes()].concat();
    stream.write_all(&[&header, payload.as_bytes()].concat()).context("the desktop did not take the command")?;

    let no_reply = "the desktop did not answer";
    let mut reply = BufReader::new(stream).take(MAX_REPLY_BYTES);
    reply.read_exact(&mut vec![0; header.len()]).context(no_reply)?;
    Reply::deserialize(&mut serde_json::Deserializer::from_reader(reply)).context(no_reply)
}
