//! A terminal that is told to end closes its connection first, so that its desktop is locked at once.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

use crate::client::Client;

/// Starts a thread that waits for SIGINT or SIGTERM, closes the connection, and then dies of that signal.
pub fn watch(client: Arc<Client>) -> io::Result<()> {
    let caught = Arc::new(AtomicUsize::new(0));
    let (mut reader, writer) = UnixStream::pair()?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, caught.clone(), signal as usize)?;
        low_level::pipe::register(signal, writer.try_clone()?)?;
    }
    thread::Builder::new().name("signals".into()).spawn(move || {
        reader.read_exact(&mut [0])?;
        client.close();
        // The parent learns which signal it was.
        low_level::emulate_default_handler(caught.load(Ordering::SeqCst) as i32)
    })?;
    Ok(())
}
