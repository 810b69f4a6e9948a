//! Records from PipeWire's default microphone, and encodes what it hears.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;
use std::{io, thread};

use anyhow::Result;
use wayray_opus::Encoder;
use wayray_pipewire::{Daemon, Device, Stream, StreamRole};
use wayray_protocol::sound::{AudioFrame, Datagram};
use wayray_sound::Framer;

use super::{DeviceWarning, RETRY_DELAY};

/// Half a second of sound may wait for the encoder.
const MAX_QUEUED_FRAMES: usize = 50;
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

static WARNING: DeviceWarning = DeviceWarning::new();

/// Records until it is dropped.
pub struct Microphone {
    dropped: Arc<AtomicBool>,
}

impl Microphone {
    /// Starts to record. The datagrams that `send` is given follow the one numbered `last_sequence`.
    pub fn open(epoch: u64, last_sequence: u64, send: impl Fn(&Datagram) + Send + 'static) -> io::Result<Self> {
        let mut encoder = Encoder::new(epoch, last_sequence).map_err(io::Error::other)?;
        let dropped = Arc::new(AtomicBool::new(false));
        let (frames, recorded) = mpsc::sync_channel(MAX_QUEUED_FRAMES);
        // Sending waits for the client's lock, which PipeWire's thread must not.
        let shared = dropped.clone();
        thread::Builder::new().name("encoder".into()).spawn(move || {
            for frame in recorded.iter().take_while(|_| !shared.load(Ordering::Relaxed)) {
                if let Ok(datagram) = encoder.encode(&frame) {
                    send(datagram);
                }
            }
        })?;
        let shared = dropped.clone();
        thread::Builder::new().name("microphone".into()).spawn(move || {
            while !shared.load(Ordering::Relaxed) {
                if let Err(error) = record(frames.clone(), &shared) {
                    WARNING.warn("records nothing", &error);
                    thread::sleep(RETRY_DELAY);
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

fn record(frames: SyncSender<AudioFrame>, dropped: &AtomicBool) -> Result<()> {
    let daemon = Daemon::connect()?;
    let mut framer = Framer::default();
    daemon.require(Device::Microphone)?;
    let stream = Stream::input(&daemon, StreamRole::Program, move |samples| {
        framer.push(samples, |frame| _ = frames.try_send(*frame))
    })?;
    while !dropped.load(Ordering::Relaxed) {
        daemon.wait(Some(CHECK_INTERVAL))?;
        // With no microphone left, PipeWire would offer what this machine plays in its place.
        daemon.require(Device::Microphone).and(stream.check())?;
        if stream.is_running() {
            WARNING.reset();
        }
    }
    Ok(())
}
