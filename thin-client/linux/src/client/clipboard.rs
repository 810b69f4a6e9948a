//! Moves the clipboard's data. Each transfer has a thread that waits for it, since either end may be slow.

use std::io::{self, Read};
use std::task::Poll;

use bytes::Bytes;
use wayray_client_core::{TerminalCore, TransferId};
use wayray_protocol::clipboard::{CHUNK_BYTES, Format, TransferError};

use super::Client;
use crate::clock;

/// Something that has been copied on this side. It is read on a thread of its own, at each paste.
pub trait CopySource: Send + Sync {
    fn open(&self, format: Format) -> io::Result<Box<dyn Read>>;
}

/// The data of a paste that has come since it was last polled.
#[derive(Default)]
struct PasteBatch {
    chunks: Vec<Bytes>,
    is_last: bool,
}

/// Waits for the whole of the desktop's copy.
pub fn paste(client: &Client, format: Format) -> Result<Vec<u8>, TransferError> {
    let transfer = client.start_paste(format)?;
    let mut whole = Vec::new();
    loop {
        let batch = client.wait_for_transfer(|terminal| poll_batch(terminal, transfer))?;
        // The bytes are copied with the client unlocked, so that input does not wait for them.
        for chunk in batch.chunks {
            whole.extend_from_slice(&chunk);
        }
        if batch.is_last {
            return Ok(whole);
        }
    }
}

fn poll_batch(terminal: &mut TerminalCore, transfer: TransferId) -> Poll<Result<PasteBatch, TransferError>> {
    let now = clock::now();
    let mut batch = PasteBatch::default();
    while !batch.is_last {
        match terminal.poll_paste(now, transfer)? {
            Poll::Ready(Some(chunk)) => batch.chunks.push(chunk),
            Poll::Ready(None) => batch.is_last = true,
            Poll::Pending if batch.chunks.is_empty() => return Poll::Pending,
            Poll::Pending => break,
        }
    }
    Poll::Ready(Ok(batch))
}

/// Answers the desktop's request with the data of `source`, and returns when the transfer has ended.
pub fn copy(client: &Client, transfer: TransferId, source: &dyn CopySource, format: Format) {
    let result = send_pieces(client, transfer, source, format);
    client.with_terminal(|terminal| terminal.finish_copy(transfer, result));
}

fn send_pieces(
    client: &Client,
    transfer: TransferId,
    source: &dyn CopySource,
    format: Format,
) -> Result<(), TransferError> {
    let mut reader = source.open(format).map_err(to_refusal)?;
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        let count = reader.read(&mut buffer).map_err(to_refusal)?;
        if count == 0 {
            return Ok(());
        }
        let piece = Bytes::copy_from_slice(&buffer[..count]);
        client.with_terminal(|terminal| terminal.send_copy(clock::now(), transfer, piece));
        client.wait_for_transfer(|terminal| terminal.poll_copy(transfer))?;
    }
}

fn to_refusal(error: io::Error) -> TransferError {
    match error.kind() {
        io::ErrorKind::TimedOut => TransferError::Stalled,
        io::ErrorKind::FileTooLarge => TransferError::TooLarge,
        _ => TransferError::Gone,
    }
}
