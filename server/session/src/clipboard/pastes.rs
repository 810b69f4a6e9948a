//! Pastes of what the terminal has copied. Each has a thread, since the program that pastes may be slow to read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::thread::{self, JoinHandle};

use wayray_host::pipe;
use wayray_protocol::clipboard::{MAX_BYTES, MAX_TRANSFERS, OfferedFormat, Paste, TRANSFER_TIMEOUT};

/// The most pastes at once. Those that are whole, and wait only for their program, count too.
const MAX_PASTES: usize = 2 * MAX_TRANSFERS;

#[derive(Default)]
pub struct TerminalPastes {
    last_id: u64,
    /// The pipe of each paste that the gateway has yet to answer, by the paste's id.
    requested: HashMap<u64, OwnedFd>,
    running: Vec<JoinHandle<()>>,
}

impl TerminalPastes {
    /// Keeps a program's pipe, and returns the request for the gateway. Returns `None` if too many are under way.
    pub fn begin(&mut self, wanted: OfferedFormat, target: OwnedFd) -> Option<Paste> {
        self.running.retain(|thread| !thread.is_finished());
        if self.requested.len() + self.running.len() >= MAX_PASTES {
            tracing::warn!("pasting nothing: {MAX_PASTES} pastes are under way already");
            return None;
        }
        self.last_id += 1;
        self.requested.insert(self.last_id, target);
        Some(Paste { id: self.last_id, wanted })
    }

    /// Starts to copy from the gateway's pipe. With no `source`, the program's pipe just closes.
    pub fn start(&mut self, id: u64, source: Option<OwnedFd>) {
        let Some(target) = self.requested.remove(&id) else { return };
        let Some(source) = source else { return };
        let paste = move || {
            if let Err(error) =
                read_chunks(File::from(source)).and_then(|whole| pipe::deliver(target, &whole, TRANSFER_TIMEOUT))
            {
                tracing::debug!("a paste from the terminal has failed: {error}");
            }
        };
        match thread::Builder::new().name("paste".into()).spawn(paste) {
            Ok(thread) => self.running.push(thread),
            Err(error) => tracing::warn!("pasting nothing: {error}"),
        }
    }

    /// Drops the pastes that are not answered yet. Those that run end by themselves, as the gateway's pipes close.
    pub fn abandon(&mut self) {
        self.requested.clear();
    }
}

/// Reads a whole copy, which comes as chunks that each follow their length, up to an empty one.
fn read_chunks(mut source: impl Read) -> io::Result<Vec<u8>> {
    let mut whole = Vec::new();
    let mut length = [0; 4];
    loop {
        source.read_exact(&mut length)?;
        let start = whole.len();
        let length = u32::from_le_bytes(length) as usize;
        if length == 0 {
            return Ok(whole);
        } else if length > MAX_BYTES - start {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        whole.resize(start + length, 0);
        source.read_exact(&mut whole[start..])?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_copy_that_reaches_its_last_chunk_is_pasted() {
        let chunks = b"\x02\0\0\0ab\x01\0\0\0c\0\0\0\0";
        assert_eq!(read_chunks(&chunks[..]).unwrap(), b"abc");
        assert!((0..chunks.len()).all(|cut| read_chunks(&chunks[..cut]).is_err()));
        assert_eq!(read_chunks(&b"\x01\0\0\x04"[..]).unwrap_err().kind(), io::ErrorKind::FileTooLarge);
    }
}
