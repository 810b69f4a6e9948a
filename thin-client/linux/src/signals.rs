//! A terminal that is told to end says so, and its desktop is locked at once.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

use crate::link::Link;

pub fn say_goodbye_on_them(link: Arc<Link>) -> io::Result<()> {
    let (caught, (mut wakeups, waker)) = (Arc::new(AtomicUsize::new(0)), UnixStream::pair()?);
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, caught.clone(), signal as usize)?;
        low_level::pipe::register(signal, waker.try_clone()?)?;
    }
    let wait = move || {
        wakeups.read_exact(&mut [0])?;
        link.say_goodbye();
        // The parent learns which signal it was.
        low_level::emulate_default_handler(caught.load(Ordering::SeqCst) as i32)
    };
    thread::Builder::new().name("signals".into()).spawn(wait).map(drop)
}
