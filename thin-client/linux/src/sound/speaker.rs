//! Decodes the desktop's sound, and plays it on PipeWire's default speaker.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use wayray_opus::Decoder;
use wayray_pipewire::{Daemon, Device, Stream, StreamRole};
use wayray_protocol::sound::Datagram;
use wayray_sound::JitterBuffer;

use super::{DeviceWarning, RETRY_DELAY};

/// As many datagrams as the jitter buffer holds may wait while the device opens.
const MAX_QUEUED_DATAGRAMS: usize = 50;
/// The device is let go after this much silence.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);
const CHECK_INTERVAL: Duration = Duration::from_millis(250);

static WARNING: DeviceWarning = DeviceWarning::new();

/// Plays one view's sound. Dropping it silences even what it has been given already.
pub struct Speaker {
    datagrams: SyncSender<Datagram>,
    flags: Arc<SpeakerFlags>,
    thread: JoinHandle<()>,
}

/// The flags by which a [`Speaker`] signals to its thread.
#[derive(Default)]
struct SpeakerFlags {
    has_new_sound: AtomicBool,
    dropped: AtomicBool,
}

impl Speaker {
    pub fn open() -> io::Result<Self> {
        let (datagrams, received) = mpsc::sync_channel(MAX_QUEUED_DATAGRAMS);
        let flags = Arc::new(SpeakerFlags::default());
        let shared = flags.clone();
        let thread = thread::Builder::new().name("speaker".into()).spawn(move || {
            if let Err(error) = play(received, &shared) {
                WARNING.warn("plays no sound", &error);
                thread::sleep(RETRY_DELAY);
            }
        })?;
        Ok(Self { datagrams, flags, thread })
    }

    /// Returns whether the speaker has closed, after silence or a failure. More sound then needs a new one.
    pub fn has_closed(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn play(&self, datagram: Datagram) {
        self.flags.has_new_sound.store(true, Ordering::Relaxed);
        // With no device to take it, the datagram is lost.
        let _ = self.datagrams.try_send(datagram);
    }
}

impl Drop for Speaker {
    fn drop(&mut self) {
        self.flags.dropped.store(true, Ordering::Relaxed);
    }
}

fn play(received: Receiver<Datagram>, flags: &Arc<SpeakerFlags>) -> Result<()> {
    let daemon = Daemon::connect()?;
    daemon.require(Device::Speaker)?;
    let mut decoder = Decoder::new()?;
    let mut buffer = JitterBuffer::default();
    let shared = flags.clone();
    let stream = Stream::output(&daemon, StreamRole::Program, move |samples| {
        if shared.dropped.load(Ordering::Relaxed) {
            return samples.fill([0; 2]);
        }
        for datagram in received.try_iter() {
            decoder.decode(&datagram, |frame| buffer.push(frame));
        }
        buffer.fill(samples, || Some(decoder.conceal()));
    })?;
    let mut last_sound = Instant::now();
    while !flags.dropped.load(Ordering::Relaxed) && last_sound.elapsed() < IDLE_TIMEOUT {
        daemon.wait(Some(CHECK_INTERVAL))?;
        daemon.require(Device::Speaker).and(stream.check())?;
        if stream.is_running() {
            WARNING.reset();
        }
        if flags.has_new_sound.swap(false, Ordering::Relaxed) {
            last_sound = Instant::now();
        }
    }
    Ok(())
}
