//! Pastes of what the terminal has copied. Each has a thread, since the program that pastes may be slow to read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::thread::{self, JoinHandle};

use wayray_host::pipe;
use wayray_protocol::clipboard::{MAX_BYTES, MAX_TRANSFERS, PATIENCE, Paste, Wanted};

/// Those that are whole, and wait only for their program, count here too.
const MAX_PASTES: usize = 2 * MAX_TRANSFERS;

#[derive(Default)]
pub struct Pastes {
    last_id: u64,
    /// Where each goes, until the gateway answers.
    asked: HashMap<u64, OwnedFd>,
    running: Vec<JoinHandle<()>>,
}

impl Pastes {
    pub fn begin(&mut self, wanted: Wanted, target: OwnedFd) -> Option<Paste> {
        self.running.retain(|thread| !thread.is_finished());
        if self.asked.len() + self.running.len() >= MAX_PASTES {
            tracing::warn!("pasting nothing: {MAX_PASTES} pastes are under way already");
            return None;
        }
        self.last_id += 1;
        self.asked.insert(self.last_id, target);
        Some(Paste { id: self.last_id, wanted })
    }

    pub fn answered(&mut self, id: u64, source: Option<OwnedFd>) {
        let Some((target, source)) = self.asked.remove(&id).zip(source) else { return };
        let paste = move || {
            if let Err(error) = collect(File::from(source)).and_then(|whole| pipe::deliver(target, &whole, PATIENCE)) {
                tracing::debug!("a paste from the terminal has failed: {error}");
            }
        };
        match thread::Builder::new().name("paste".into()).spawn(paste) {
            Ok(thread) => self.running.push(thread),
            Err(error) => tracing::warn!("pasting nothing: {error}"),
        }
    }

    /// Those that run end by themselves, as the gateway's pipes close.
    pub fn abandon(&mut self) {
        self.asked.clear();
    }
}

fn collect(mut source: impl Read) -> io::Result<Vec<u8>> {
    let (mut whole, mut length) = (Vec::new(), [0; 4]);
    loop {
        source.read_exact(&mut length)?;
        let (start, length) = (whole.len(), u32::from_le_bytes(length) as usize);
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
    fn only_a_copy_that_reaches_its_last_piece_is_pasted() {
        let pieces = b"\x02\0\0\0ab\x01\0\0\0c\0\0\0\0";
        assert_eq!(collect(&pieces[..]).unwrap(), b"abc");
        assert!((0..pieces.len()).all(|cut| collect(&pieces[..cut]).is_err()));
        assert_eq!(collect(&b"\x01\0\0\x04"[..]).unwrap_err().kind(), io::ErrorKind::FileTooLarge);
    }
}
