//! The compositor's IPC, which is that of i3 and sway.

mod commands;
mod limits;

use std::io::Read;
use std::os::unix::net::UnixStream;

use serde_json::Value;
use wayray_tests::{Desktop, WAIT_TIMEOUT};

/// Runs swaymsg in the desktop, and returns its JSON reply, whether or not the command succeeded.
pub fn swaymsg(desktop: &Desktop, arguments: &str) -> Value {
    serde_json::from_str(&desktop.run(&format!("swaymsg -r {arguments} || true"))).unwrap()
}

pub fn connect(desktop: &Desktop) -> UnixStream {
    let stream = UnixStream::connect(desktop.run("echo $I3SOCK")).unwrap();
    stream.set_read_timeout(Some(WAIT_TIMEOUT)).unwrap();
    stream
}

/// Returns the bytes of a message of the type `kind`.
pub fn message(kind: u32, payload: &[u8]) -> Vec<u8> {
    [b"i3-ipc", &(payload.len() as u32).to_ne_bytes()[..], &kind.to_ne_bytes(), payload].concat()
}

/// Reads one message, and returns its JSON payload.
pub fn receive(stream: &mut UnixStream) -> Value {
    let mut header = [0; 14];
    stream.read_exact(&mut header).unwrap();
    let mut body = vec![0; u32::from_ne_bytes(header[6..10].try_into().unwrap()) as usize];
    stream.read_exact(&mut body).unwrap();
    serde_json::from_slice(&body).unwrap()
}
