use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;
use std::{io, thread};

use anyhow::Result;
use wayray_opus::Encoder;
use wayray_pipewire::{Daemon, Device, Role, Stream};
use wayray_protocol::sound::{Datagram, Frame};
use wayray_sound::Framer;

use super::{Complaint, RETRY};

/// Half a second.
const MAX_WAITING: usize = 50;
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

static COMPLAINT: Complaint = Complaint::new();

/// Records until it is dropped.
pub struct Microphone {
    dropped: Arc<AtomicBool>,
}

impl Microphone {
    /// The datagrams that `send` is given follow the one numbered `sequence`.
    pub fn open(epoch: u64, sequence: u64, send: impl Fn(&Datagram) + Send + 'static) -> io::Result<Self> {
        let mut encoder = Encoder::new(epoch, sequence).map_err(io::Error::other)?;
        let (dropped, (frames, recorded)) = (Arc::new(AtomicBool::new(false)), mpsc::sync_channel(MAX_WAITING));
        // Sending waits for the link's lock, which PipeWire's thread must not.
        let shared = dropped.clone();
        thread::Builder::new().name("encoder".into()).spawn(move || {
            for frame in recorded.iter().take_while(|_| !shared.load(Ordering::Relaxed)) {
                encoder.encode(&frame).into_iter().for_each(&send);
            }
        })?;
        let shared = dropped.clone();
        thread::Builder::new().name("microphone".into()).spawn(move || {
            while !shared.load(Ordering::Relaxed) {
                if let Err(error) = record(frames.clone(), &shared) {
                    COMPLAINT.make("records nothing", &error);
                    thread::sleep(RETRY);
                }
            }
        })?;
        Ok(Self { dropped })
    }
}

impl Drop for Microphone {
    fn drop(&mut self) {
        self.dropped.store(true, Ordering::Relaxed);
    }
}

fn record(frames: SyncSender<Frame>, dropped: &AtomicBool) -> Result<()> {
    let (daemon, mut framer) = (Daemon::connect()?, Framer::default());
    daemon.require(Device::Microphone)?;
    let stream = Stream::input(&daemon, Role::Program, move |samples| {
        framer.push(samples, |frame| _ = frames.try_send(*frame))
    })?;
    while !dropped.load(Ordering::Relaxed) {
        daemon.wait(Some(CHECK_INTERVAL))?;
        // With no microphone left, PipeWire would offer what this machine plays in its place.
        daemon.require(Device::Microphone).and(stream.check())?;
        if stream.is_running() {
            COMPLAINT.withdraw();
        }
    }
    Ok(())
}
