//! A smart card for QEMU's USB reader, which passes all the PC's commands to a socket.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::thread;

/// QEMU's arguments for the reader.
pub const READER: &str = "-chardev socket,id=slot,path=/run/card,server=on,wait=off \
                          -device usb-ccid -device ccid-card-passthru,chardev=slot";
const ANSWER_TO_RESET: [u8; 4] = [0x3b, 0x02, 0x14, 0x50];

// These are the kinds of message on the reader's socket.
const ADD_READER: u32 = 3;
const INSERT: u32 = 5;
const REMOVE: u32 = 6;
const COMMAND: u32 = 7;
const NO_SUCH_FILE: [u8; 2] = [0x6a, 0x82];

/// A card that knows no command, so that only its answer to reset identifies it.
pub struct VirtualCard(UnixStream);

impl VirtualCard {
    pub fn insert() -> Self {
        let slot = UnixStream::connect("/run/card").unwrap();
        send(&slot, ADD_READER, &[]).unwrap();
        send(&slot, INSERT, &ANSWER_TO_RESET).unwrap();
        let served = slot.try_clone().unwrap();
        thread::spawn(move || serve(&served));
        Self(slot)
    }

    pub fn remove(&self) {
        send(&self.0, REMOVE, &[]).unwrap();
    }
}

/// Sends a message: its kind, the reader's number and its length, and then its body.
fn send(mut slot: &UnixStream, kind: u32, body: &[u8]) -> io::Result<()> {
    slot.write_all(&[[kind, 0, body.len() as u32].map(u32::to_be_bytes).as_flattened(), body].concat())
}

/// Answers every command with an error, until the socket closes.
fn serve(mut slot: &UnixStream) -> io::Result<()> {
    loop {
        let mut header = [[0; 4]; 3];
        slot.read_exact(header.as_flattened_mut())?;
        let [kind, _, length] = header.map(u32::from_be_bytes);
        slot.read_exact(&mut vec![0; length as usize])?;
        if kind == COMMAND {
            send(slot, COMMAND, &NO_SUCH_FILE)?;
        }
    }
}
