//! The headless terminal's clipboard, which is filled from files and emptied into them.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use wayray_protocol::clipboard::{Format, MAX_BYTES, TransferError};
use wayray_protocol::text;

use crate::client::{self, Client, CopySource};

struct CopyInMemory(Bytes);

impl CopySource for CopyInMemory {
    fn open(&self, _: Format) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(Cursor::new(self.0.clone())))
    }
}

/// Copies a file's contents.
pub fn set(client: &Client, format: Format, path: &Path) -> Result<()> {
    let bytes = read(format, path).with_context(|| format!("cannot copy {path:?}"))?;
    client.offer_copy(&[format.names()[0].into()], Arc::new(CopyInMemory(bytes.into())));
    Ok(())
}

/// Pastes into a file, which is left alone unless the whole copy has come.
pub fn get(client: &Client, format: Format, path: &Path) -> Result<()> {
    let mut bytes = Vec::new();
    let local = client.local_copy();
    let offer = local.as_ref().map_or_else(|| client.desktop_offer(), |(offer, _)| *offer);
    ensure!(offer.has(format), "the clipboard holds no {}", format.names().last().unwrap_or(&"such thing"));
    match local {
        Some((_, source)) => _ = source.open(format)?.read_to_end(&mut bytes)?,
        None => bytes = client::paste(client, format)?,
    }
    fs::write(path, bytes).with_context(|| format!("cannot write {path:?}"))
}

/// Returns a file's bytes as they are, except that text with a byte-order mark becomes plain UTF-8.
fn read(format: Format, path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_BYTES, TransferError::TooLarge);
    if format != Format::Png && matches!(bytes[..], [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
        bytes = text::decode(&bytes)?.into_bytes();
    }
    ensure!(bytes.len() <= MAX_BYTES, TransferError::TooLarge);
    Ok(bytes)
}
