use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use wayray_opus::Decoder;
use wayray_pipewire::{Daemon, Device, Role, Stream};
use wayray_protocol::sound::Datagram;
use wayray_sound::JitterBuffer;

use super::{Complaint, RETRY};

/// As much as the jitter buffer holds, for while the device opens.
const MAX_WAITING: usize = 50;
/// After this much silence the device is let go.
const LINGER: Duration = Duration::from_secs(30);
const CHECK_INTERVAL: Duration = Duration::from_millis(250);

static COMPLAINT: Complaint = Complaint::new();

/// Plays one view's sound. Dropping it silences even what has arrived already.
pub struct Speaker {
    arrivals: SyncSender<Datagram>,
    signs: Arc<Signs>,
    thread: JoinHandle<()>,
}

#[derive(Default)]
struct Signs {
    heard: AtomicBool,
    dropped: AtomicBool,
}

impl Speaker {
    pub fn open() -> io::Result<Self> {
        let ((arrivals, arrived), signs) = (mpsc::sync_channel(MAX_WAITING), Arc::new(Signs::default()));
        let shared = signs.clone();
        let thread = thread::Builder::new().name("speaker".into()).spawn(move || {
            if let Err(error) = play(arrived, &shared) {
                COMPLAINT.make("plays no sound", &error);
                thread::sleep(RETRY);
            }
        })?;
        Ok(Self { arrivals, signs, thread })
    }

    /// After silence or a failure. More sound then needs another.
    pub fn has_closed(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn play(&self, datagram: Datagram) {
        self.signs.heard.store(true, Ordering::Relaxed);
        // With no device to take it, it is lost.
        let _ = self.arrivals.try_send(datagram);
    }
}

impl Drop for Speaker {
    fn drop(&mut self) {
        self.signs.dropped.store(true, Ordering::Relaxed);
    }
}

fn play(arrived: Receiver<Datagram>, signs: &Arc<Signs>) -> Result<()> {
    let daemon = Daemon::connect()?;
    daemon.require(Device::Speaker)?;
    let (mut decoder, mut buffer, shared) = (Decoder::new()?, JitterBuffer::default(), signs.clone());
    let stream = Stream::output(&daemon, Role::Program, move |samples| {
        if shared.dropped.load(Ordering::Relaxed) {
            return samples.fill([0; 2]);
        }
        arrived.try_iter().for_each(|datagram| decoder.decode(&datagram, |frame| buffer.push(frame)));
        buffer.fill(samples, || Some(decoder.conceal()));
    })?;
    let mut last_heard = Instant::now();
    while !signs.dropped.load(Ordering::Relaxed) && last_heard.elapsed() < LINGER {
        daemon.wait(Some(CHECK_INTERVAL))?;
        daemon.require(Device::Speaker).and(stream.check())?;
        if stream.is_running() {
            COMPLAINT.withdraw();
        }
        if signs.heard.swap(false, Ordering::Relaxed) {
            last_heard = Instant::now();
        }
    }
    Ok(())
}
